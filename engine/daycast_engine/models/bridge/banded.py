"""A Gaussian chain in information form: the E step of the factor model, whatever the panel's width.

Given the data, the factors of all months, stacked as g, have the density

    p(g) ∝ exp(h'g − g'J g / 2),    so that    E g = J⁻¹ h,    Var g = J⁻¹.

J is the precision and h the shift. Each month ties together only a window of a few consecutive months, so J is banded.
One banded factorisation then gives the mean and the band of J⁻¹, in time linear in the number of months.
The band is so narrow that LAPACK's routines spend longer on their calls than on arithmetic.
"""

from typing import NamedTuple

import numpy as np

from daycast_engine.arrays import Floats
from daycast_engine.kalman.jit import Arrays, bare_kernel
from daycast_engine.kalman.vectors import keep_loops_plain


class WindowMoments(NamedTuple):
    """The moments of each window, and log ∫ exp(h'g − g'Jg / 2) dg less its constant in 2π."""

    means: Floats  # (windows, width)
    covariances: Floats  # (windows, width, width)
    log_integral: float


def solve_chain(precisions: Floats, shifts: Floats, stride: int) -> WindowMoments:
    """The density ∝ Π_t exp(h_t'g_t − g_t'J_t g_t / 2), where window g_t starts at element t · stride.

    `precisions` holds J, (windows, width, width), and `shifts` holds h, (windows, width).
    """
    windows, width = shifts.shape
    size = (windows - 1) * stride + width
    (band, inverse), (shift, mean) = np.zeros((2, size + width, width)), np.zeros((2, size + width))
    means, covariances = np.empty(shifts.shape), np.empty(precisions.shape)
    _solve(precisions, shifts, stride, (band, inverse, shift, mean), means, covariances)
    if not (pivots := band[:size, 0]).min() > 0.0:
        raise np.linalg.LinAlgError("the factors' precision is not positive definite")
    return WindowMoments(means, covariances, float(shift[:size] @ (shift[:size] / pivots) - np.log(pivots).sum()) / 2)


@bare_kernel
def _solve(precisions: Floats, shifts: Floats, stride: int, work: Arrays, means: Floats, covariances: Floats) -> None:
    """J = L D L', with D left in `band[:, 0]` and L⁻¹h in `shift`. Entry (i, j ≥ i) of a band is at [i, j − i]."""
    keep_loops_plain()
    band, inverse, shift, mean = work  # each has a window of zeros after its end
    windows, width, one = np.uint64(len(shifts)), np.uint64(shifts.shape[1]), np.uint64(1)
    size, step = np.uint64(len(band)) - width, np.uint64(stride)
    for t in range(windows):
        for a in range(width):
            shift[t * step + a] += shifts[t, a]
            for b in range(a, width):
                band[t * step + a, b - a] += precisions[t, a, b]
    for j in range(size):
        reciprocal = 1.0 / band[j, 0]
        for k in range(one, width):
            factor = band[j, k] * reciprocal
            for d in range(width - k):
                band[j + k, d] -= factor * band[j, k + d]
            band[j, k] = factor
            shift[j + k] -= factor * shift[j]
    # Back substitution, and Takahashi's recursion for the band of the inverse.
    for back in range(size):
        i = size - one - back
        own, total = 1.0 / band[i, 0], shift[i] / band[i, 0]
        for d in range(one, width):
            entry = 0.0
            for k in range(one, d):
                entry -= band[i, k] * inverse[i + k, d - k]
            for k in range(d, width):
                entry -= band[i, k] * inverse[i + d, k - d]
            inverse[i, d] = entry
            own -= band[i, d] * entry
            total -= band[i, d] * mean[i + d]
        inverse[i, 0], mean[i] = own, total
    for t in range(windows):
        for a in range(width):
            means[t, a] = mean[t * step + a]
            for b in range(a, width):
                covariances[t, a, b] = covariances[t, b, a] = inverse[t * step + a, b - a]
