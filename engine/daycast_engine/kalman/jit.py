"""How the kernels are compiled."""

import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import config, njit

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Sums may be reordered, which lets them be vectorised. NaN and infinity keep their meaning.
_MATH = {"reassoc", "contract", "nsz"}


def kernel(function: _Function) -> _Function:
    """Compile to machine code that is cached on disk and runs without the interpreter lock.

    numba caches in NUMBA_CACHE_DIR, beside the source, or in the user's cache folder: the first that it can write to.
    If there is none, a private temporary folder serves, and failing that every process compiles for itself.
    """
    with suppress(RuntimeError):
        return _compiled(function, cache=True)
    with suppress(RuntimeError, OSError, AttributeError):
        folder = Path(tempfile.gettempdir(), f"daycast-kernels-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        # Cached code is run, so nobody else may be able to put it there.
        if (found.st_uid, found.st_mode & ~stat.S_ISGID) == (os.getuid(), stat.S_IFDIR | 0o700):
            vars(config)["CACHE_DIR"] = str(folder)
            return _compiled(function, cache=True)
    return _compiled(function, cache=False)


def _compiled(function: _Function, *, cache: bool) -> _Function:
    return cast(_Function, njit(cache=cache, nogil=True, fastmath=_MATH, error_model="numpy")(function))
