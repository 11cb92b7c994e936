"""How the kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Sums may be reordered, which lets them be vectorised. NaN and infinity keep their meaning.
_MATH = {"reassoc", "contract", "nsz"}


def kernel(function: _Function) -> _Function:
    """Compile to machine code that is cached on disk and runs without the interpreter lock."""
    return cast(_Function, njit(cache=True, nogil=True, fastmath=_MATH, error_model="numpy")(function))
