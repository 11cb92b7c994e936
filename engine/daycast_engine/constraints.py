"""Maps from free numbers to constrained parameters, and back.

The forward maps act along the last axis and are analytic, so one call on a complex batch gives their Jacobian.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from daycast_engine.arrays import Floats

Numbers: TypeAlias = NDArray[Any]  # real or complex
Constraint: TypeAlias = Callable[[Numbers], Numbers]

LEAST_VARIANCE = 1e-6
"""No estimated variance goes below this, on data of order one: at zero a likelihood can be unbounded."""


def variance(free: Numbers) -> Numbers:
    """A variance from its log."""
    return LEAST_VARIANCE + np.exp(free)


def free_variance(value: ArrayLike) -> Floats:
    """The inverse of `variance`."""
    return np.log(np.maximum(np.asarray(value) - LEAST_VARIANCE, LEAST_VARIANCE))


def autoregression(free: Numbers) -> Numbers:
    """Stationary AR coefficients (..., p) whose partial autocorrelations are tanh(free), by Durbin-Levinson."""
    coefficients = np.tanh(free)
    for k in range(1, free.shape[-1]):
        coefficients[..., :k] = coefficients[..., :k] - coefficients[..., k, None] * coefficients[..., k - 1 :: -1]
    return coefficients


def free_autoregression(coefficients: ArrayLike) -> Floats:
    """The inverse of `autoregression`, (p,). A partial autocorrelation outside (−1, 1) is pulled inside."""
    partial = np.array(coefficients, dtype=np.float64)
    for k in range(len(partial) - 1, -1, -1):
        partial[k] = last = np.clip(partial[k], -0.99999, 0.99999)
        partial[:k] = (partial[:k] + last * partial[:k][::-1]) / (1.0 - last * last)
    return np.arctanh(partial)


def with_jacobian(constrain: Constraint, free: Floats) -> tuple[Floats, Floats]:
    """constrain(free), shape (c,), and its Jacobian (free, c), exact to rounding by the complex step."""
    stepped = constrain(free + 1e-30j * np.eye(len(free)))
    return stepped[0].real.copy(), stepped.imag * 1e30
