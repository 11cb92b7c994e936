"""Scores of estimates in served units, and the test of one forecaster against another."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtr

from daycast_engine import units
from daycast_engine.arrays import Floats

_ROUNDING = 1e-9  # an interval of no width covers the figure that it repeats


@dataclass(frozen=True)
class Scores:
    """How well some estimates did. The track record and the backtest's table extend it."""

    targets: int
    rmse: float
    mae: float
    bias: float
    """The mean of estimate less actual."""
    crps: float | None
    """None for estimates that have no variances, as is `coverage`."""
    coverage: float | None
    """The share of outcomes inside the interval, by default that of 90%."""


class Comparison(NamedTuple):
    """A statistic that is negative where the first forecaster did better, and its two-sided p-value."""

    statistic: float
    p_value: float


def crps(mean: Floats, variance: Floats, actual: Floats) -> Floats:
    """The continuous ranked probability score of N(mean, variance): σ (z (2Φ(z) − 1) + 2φ(z) − 1/√π)."""
    gap, deviation = np.abs(actual - mean), np.sqrt(variance)
    z = np.minimum(gap / np.maximum(deviation, 1e-100), 40.0)
    return gap * (2 * ndtr(z) - 1) + deviation * (np.sqrt(2 / np.pi) * np.exp(-(z**2) / 2) - 1 / np.sqrt(np.pi))


def score(mean: Floats, variance: Floats, actual: Floats, is_percent: bool, level: float = 0.9) -> Scores:
    """The scores of one or more estimates. A variance may be NaN.

    Coverage is that of the intervals as served, which are lognormal where the unit `is_percent`.
    """
    error = mean - actual
    plain = len(error), float(np.sqrt(np.mean(error**2))), float(np.abs(error).mean()), float(error.mean())
    if np.isnan(variance).any():
        return Scores(*plain, None, None)
    intervals = [units.interval(m, v, is_percent, level) for m, v in zip(mean, variance, strict=True)]
    lower, upper = np.array(intervals).T
    covered = (lower - _ROUNDING <= actual) & (actual <= upper + _ROUNDING)
    return Scores(*plain, float(crps(mean, variance, actual).mean()), float(covered.mean()))


def diebold_mariano(errors: Floats, others: Floats, steps: int = 1) -> Comparison | None:
    """The test of equal mean squared error, with the small-sample correction of Harvey, Leybourne and Newbold.

    Errors are in order of time, and `steps` is the number of periods unknown when a forecast was made. None
    where there are too few errors, or their losses differ by a constant.
    """
    gaps, n = errors**2 - others**2, len(errors)
    if n < 2 * steps + 2:
        return None
    centred = gaps - gaps.mean()
    covariances = np.array([centred[k:] @ centred[: n - k] for k in range(steps)]) / n
    if covariances[0] <= (_ROUNDING * np.mean(errors**2 + others**2)) ** 2:
        return None
    variance = 2 * covariances.sum() - covariances[0]
    if variance <= 0.0:  # the truncated sum can be negative, and Bartlett's cannot
        variance = 2 * covariances @ (1 - np.arange(steps) / steps) - covariances[0]
    statistic = gaps.mean() * np.sqrt((n + 1 - 2 * steps + steps * (steps - 1) / n) / variance)
    return Comparison(float(statistic), float(2 * stdtr(n - 1, -abs(statistic))))
