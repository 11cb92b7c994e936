"""Locales that cannot spell everything, and Ctrl-C as Windows delivers it."""

import io
import json
import subprocess
import sys

import pytest

from daycast.cli import main
from daycast.cli.streams import escape_what_cannot_be_shown
from tests.operations.processes import environment

NAME = "Zürich→東京𝛑"

# Windows only notes the signal, and wakes no thread that waits on a lock. `interrupt_main` does just that.
_WORKER_INTERRUPTED = """
import _thread, threading
from daycast.cli.serving import worker
from daycast.scheduler import Scheduler

start = Scheduler.start
Scheduler.start = lambda self: (start(self), threading.Timer(0.3, _thread.interrupt_main).start())
worker()
"""


@pytest.fixture(params=["ascii", "cp1252"])
def narrow(request, monkeypatch):
    """Gives standard output and error that encoding and Windows' line ends, and returns output's bytes."""

    def replace_streams():
        for name in ("stdout", "stderr"):
            monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), request.param, newline="\r\n"))
        return sys.stdout

    return replace_streams


def test_commands_end_well_and_an_export_is_exact(narrow, tmp_path, monkeypatch):
    def run(*arguments, status=0):
        out = narrow()
        monkeypatch.setattr(sys, "argv", ["daycast", *arguments])
        with pytest.raises(SystemExit) as ended:
            main()
        assert ended.value.code == status
        out.flush()
        return out.buffer.getvalue()

    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text(f"date,{NAME}\n2020-01,1\n2020-02,2\n", "utf-8")
    assert rb"rich\u2192" in run("import", "a.csv")
    run("export", f"{NAME}.csv")
    assert run("export") == (tmp_path / f"{NAME}.csv").read_bytes()
    run("export", "--series", f"{NAME}?", status=1)
    run("export", "--series", "Z\udcfcrich", status=1)  # a byte that the locale could not read
    run("export", "a.parquet")
    assert b"Stored 0 new values" in run("import", "a.parquet")


def test_json_keeps_its_meaning(narrow):
    out = narrow()
    escape_what_cannot_be_shown()
    print(json.dumps(NAME, ensure_ascii=False), flush=True)
    assert json.loads(out.buffer.getvalue().decode(out.encoding)) == NAME


@pytest.mark.slow
def test_the_worker_stops_for_a_signal_that_interrupts_no_wait(tmp_path):
    env = environment(f"sqlite:///{tmp_path / 'daycast.db'}")
    subprocess.run([sys.executable, "-c", _WORKER_INTERRUPTED], env=env, check=True, timeout=120)
