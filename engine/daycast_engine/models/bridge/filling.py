"""The months that were still missing on the eve of each print, filled by the monthly law.

    E[x_M | x_O] = −Ω_MM⁻¹ Ω_MO x_O,    V = Var[x_M | x_O] = Ω_MM⁻¹,

with M the missing values of a window, O the observed ones, and Ω the inverse of the whole window's stationary
covariance. Ω is the same for all windows, so each costs only as much as it lacks.

A quarterly indicator's months are all missing, and its values are sums of them, q = H x_M. Conditioning on those too
adds G (q − H E x_M) to the mean and takes G H V from the variance, with the gain G = V H' (H V H')⁻¹.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
import scipy

from daycast_engine import kalman
from daycast_engine.arrays import Floats, Mask
from daycast_engine.models.bridge.monthly import MonthlyLaw, is_wide, joint_law, month_states, value_rows
from daycast_engine.models.bridge.parameters import Equation, Signal


class Filler(Protocol):
    """What a fit needs of `MonthFiller`."""

    filled: Floats

    def variances(self, weights: Floats) -> Floats: ...


def filler_of(
    dynamics: Floats, shocks: Floats, system: Sequence[Equation], signals: Sequence[Signal], windows: Floats
) -> Filler:
    """The `MonthFiller` of the joint law, or for a wide panel one that gives the same at less cost."""
    if not is_wide(signals):
        return MonthFiller(joint_law(dynamics, shocks, system), windows, [signal.weights for signal in signals])
    from daycast_engine.models.bridge import wide  # loads scipy's sparse matrices

    rows = value_rows(signals, month_states(system, dynamics.shape[1]))
    return wide.WideFiller(wide.wide_law(dynamics, shocks, system), windows, rows)


class MonthFiller:
    """Conditions any number of windows of consecutive months on their known values."""

    def __init__(self, law: MonthlyLaw, windows: Floats, weights: Sequence[Floats]) -> None:
        """`windows` is (cases, months, n), oldest month first, with NaN for what was not known.

        `weights` are each series' `Signal.weights`. A value whose months begin before the window is not used.
        """
        _, months, n = windows.shape
        precision = np.linalg.inv(_covariance(law, months, n)).astype(np.float64, copy=False)
        sums, summed = _sums(weights, months), np.tile([len(own) > 1 for own in weights], months)
        flat = windows.reshape(len(windows), -1)
        missing, totals = np.isnan(flat) | summed, np.isfinite(flat) & sums.any(axis=1)
        filled = np.where(missing, 0.0, flat)
        patterns: dict[bytes, _Unknown] = {}
        self._cases = []
        for row, values, lacks, known, pull in zip(filled, flat, missing, totals, filled @ precision, strict=True):
            if (key := lacks.tobytes() + known.tobytes()) not in patterns:
                patterns[key] = _Unknown(precision, lacks, sums[np.ix_(known, lacks)])
            self._cases.append(patterns[key])
            row[lacks] = patterns[key].mean(pull, values[known])
        self.filled = filled.reshape(windows.shape)

    def variances(self, weights: Floats) -> Floats:
        """The variance of Σ weights × window in each case, (cases,), for `weights` of shape (months, n)."""
        return self.covariances(weights[None])[:, 0, 0].clip(min=0.0)

    def covariances(self, weights: Floats) -> Floats:
        """The covariance of k such sums in each case, (cases, k, k), for `weights` of shape (k, months, n)."""
        flat = weights.reshape(len(weights), -1)
        by_pattern = {case: case.covariance(flat) for case in set(self._cases)}
        return np.array([by_pattern[case] for case in self._cases])


class _Unknown:
    """The law of x_M for one pattern of missing values. `sums` is H."""

    def __init__(self, precision: Floats, missing: Mask, sums: Floats) -> None:
        self._missing, self._sums = missing, sums
        self._root = scipy.linalg.cho_factor(precision[np.ix_(missing, missing)])
        self._cross = scipy.linalg.cho_solve(self._root, sums.T)  # V H'
        self._gain = np.linalg.solve(sums @ self._cross, self._cross.T).T

    def mean(self, pull: Floats, totals: Floats) -> Floats:
        """`pull` is Ω times the window with zeros for M, and `totals` is q."""
        mean = -scipy.linalg.cho_solve(self._root, pull[self._missing])
        return mean + self._gain @ (totals - self._sums @ mean)

    def covariance(self, weights: Floats) -> Floats:
        w = weights[:, self._missing]
        return w @ scipy.linalg.cho_solve(self._root, w.T) - (w @ self._gain) @ (w @ self._cross).T


def _covariance(law: MonthlyLaw, months: int, n: int) -> Floats:
    ahead, lagged = kalman.lyapunov(*law)[:, :n], []
    for _ in range(months):
        lagged.append(ahead[:n])
        ahead = law.matrix @ ahead
    span = range(months)
    return np.block([[lagged[a - b] if a >= b else lagged[b - a].T for b in span] for a in span])


def _sums(weights: Sequence[Floats], months: int) -> Floats:
    """For each place in a flat window, the row of H of a quarterly value that stands there, or zeros."""
    n = len(weights)
    sums = np.zeros((months, n, months, n))
    for k, own in enumerate(weights):
        if len(own) > 1:
            for end in range(len(own), months + 1):
                sums[end - 1, k, end - len(own) : end, k] = own
    return sums.reshape(months * n, -1)
