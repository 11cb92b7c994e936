"""A Gaussian chain in information form: the E step of the factor model, whatever the panel's width.

Given the data, the factors of all months, stacked as g, have the density

    p(g) ∝ exp(h'g − g'J g / 2),    so that    E g = J⁻¹ h,    Var g = J⁻¹.

J is the precision and h the shift. Each month ties together only a window of a few consecutive months, so J is banded.
One banded Cholesky factorisation then gives the mean and the band of J⁻¹, in time linear in the number of months.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import cho_solve_banded, cholesky_banded

from daycast_engine.arrays import Floats
from daycast_engine.kalman.jit import kernel


class WindowMoments(NamedTuple):
    """The moments of each window, and log ∫ exp(h'g − g'Jg / 2) dg less its constant in 2π."""

    means: Floats  # (windows, width)
    covariances: Floats  # (windows, width, width)
    log_integral: float


def solve_chain(precisions: Floats, shifts: Floats, stride: int) -> WindowMoments:
    """The density ∝ Π_t exp(h_t'g_t − g_t'J_t g_t / 2), where window g_t starts at element t · stride.

    `precisions` holds J, (windows, width, width), and `shifts` holds h, (windows, width).
    """
    band, shift = _assemble(precisions, shifts, stride)
    root = cholesky_banded(band, lower=True, check_finite=False)
    mean = cho_solve_banded((root, True), shift, check_finite=False)
    return WindowMoments(
        np.ascontiguousarray(sliding_window_view(mean, len(band))[::stride]),
        _window_covariances(np.asfortranarray(root), stride),
        float(shift @ mean / 2 - np.log(root[0]).sum()),
    )


@kernel
def _assemble(precisions: Floats, shifts: Floats, stride: int) -> tuple[Floats, Floats]:
    windows, width = shifts.shape
    size = (windows - 1) * stride + width
    band, shift = np.zeros((size, width)), np.zeros(size)
    for t in range(windows):
        for a in range(width):
            shift[t * stride + a] += shifts[t, a]
            for b in range(a, width):
                band[t * stride + a, b - a] += precisions[t, a, b]
    return band.T, shift


@kernel
def _window_covariances(root: Floats, stride: int) -> Floats:
    """Takahashi's recursion: the band of the inverse from the band of the Cholesky factor."""
    width, size = root.shape
    inverse = np.zeros((size, width))
    for j in range(size - 1, -1, -1):
        reach = min(width, size - j)
        for d in range(reach - 1, -1, -1):
            total = 1 / root[0, j] if d == 0 else 0.0
            for k in range(1, reach):
                total -= root[k, j] * inverse[j + min(k, d), abs(k - d)]
            inverse[j, d] = total / root[0, j]
    windows = np.empty(((size - width) // stride + 1, width, width))
    for t in range(len(windows)):
        for a in range(width):
            for b in range(width):
                windows[t, a, b] = inverse[t * stride + min(a, b), abs(a - b)]
    return windows
