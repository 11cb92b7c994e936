"""Compiled code is cached even where neither the package's folder nor the home folder can be written to."""

import os
import subprocess
import sys

import pytest

SOURCE = "from daycast_engine.kalman.jit import kernel\n\n@kernel\ndef twice(x):\n    return 2 * x\n"
USE = "from doubling import twice; print(twice(21), twice.stats.cache_hits.total())"


@pytest.mark.slow
def test_with_nowhere_else_to_write_a_private_temporary_folder_is_used(tmp_path):
    (tmp_path / "doubling.py").write_text(SOURCE)
    # A file where a folder is wanted stops root too, as permissions would not.
    (blocked := tmp_path / "__pycache__").touch()
    places = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked)) | {"TMPDIR": str(tmp_path)}

    def result_and_hits():
        return subprocess.check_output([sys.executable, "-c", USE], cwd=tmp_path, env=os.environ | places).split()

    assert [result_and_hits(), result_and_hits()] == [[b"42", b"0"], [b"42", b"1"]]
    (folder,) = tmp_path.glob("daycast-kernels-*")
    folder.chmod(0o777)
    assert result_and_hits() == [b"42", b"0"]
