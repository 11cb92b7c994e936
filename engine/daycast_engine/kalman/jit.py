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
Arrays = tuple[Any, ...]
"""Arrays that a kernel takes as one argument, and unpacks."""

# Sums may be reordered, which lets them be vectorised. NaN and infinity keep their meaning.
_MATH = {"reassoc", "contract", "nsz"}


def kernel(function: _Function) -> _Function:
    """Compile to machine code that is cached on disk and runs without the interpreter lock.

    numba caches in NUMBA_CACHE_DIR, beside the source, or in the user's cache folder: the first that it can write to.
    If there is none, a private temporary folder serves, and failing that every process compiles for itself.
    """
    return _cached(function)


def bare_kernel(function: _Function) -> _Function:
    """A `kernel` that makes no array and returns none. It needs no reference counts, and compiles much sooner."""
    return _cached(function, _nrt=False)


def _cached(function: _Function, **options: bool) -> _Function:
    with suppress(RuntimeError):
        return _compiled(function, cache=True, **options)
    with suppress(RuntimeError, OSError, AttributeError):
        folder = Path(tempfile.gettempdir(), f"daycast-kernels-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        # Cached code is run, so nobody else may be able to put it there.
        if (found.st_uid, found.st_mode & ~stat.S_ISGID) == (os.getuid(), stat.S_IFDIR | 0o700):
            vars(config)["CACHE_DIR"] = str(folder)
            return _compiled(function, cache=True, **options)
    return _compiled(function, cache=False, **options)


def _compiled(function: _Function, **options: bool) -> _Function:
    compiler = njit(nogil=True, fastmath=_MATH, error_model="numpy", no_cfunc_wrapper=True, **options)
    return cast(_Function, compiler(function))
