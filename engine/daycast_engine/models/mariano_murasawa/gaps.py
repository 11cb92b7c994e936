"""The law of a VAR's unseen months given the seen ones: the E step, at a cost that the seen months hardly add to.

A *gap* is a month of a series that is not seen, as all months of a quarterly series are not. With z all gaps stacked,
the VAR's density is ∝ exp(h'z − z'J z / 2), and the published quarters say C z = q exactly. So

    [J  C'] [E z]   [h]
    [C  0 ] [ μ ] = [q],    and Var z is the upper left block of the inverse of that matrix.

The *unknowns* are the gaps and the Lagrange multipliers μ. In order of month, each multiplier after its quarter's
gaps, the matrix is banded and has a factorisation L D L' without pivoting. Takahashi's recursion then gives the band
of its inverse. The Kalman smoother gives the same moments, but carries every series' lags through every month.

The first p months have no equation: those seen are taken as given, and a gap among them is N(0, 1).
"""

from typing import NamedTuple

import numpy as np

from daycast_engine.arrays import Floats, Ints, Mask
from daycast_engine.kalman.jit import kernel
from daycast_engine.models.mariano_murasawa.aggregation import MONTHS, TRIANGLE


class Expectation(NamedTuple):
    """What the data say at given parameters, with w = (y, y₋₁, …, y₋ₚ) the *window* of a month."""

    products: Floats  # Σ E[w w'] over the months that have an equation
    loglike: float  # less a constant


class Gaps:
    """The gaps of `values`, (months, series), for a VAR of this order. A quarter stands in its last month."""

    def __init__(self, values: Floats, quarterly: Mask, order: int) -> None:
        (months, n), self.order = values.shape, order
        self.equations = months - order
        unseen, published = np.isnan(values) | quarterly, np.isfinite(values) & quarterly
        published[: MONTHS - 1] = False  # its five months begin before the panel
        self._seen = np.where(unseen, 0.0, values)

        month, column = np.nonzero(np.hstack([unseen, published]))
        self._gaps, multipliers = np.flatnonzero(column < n), np.flatnonzero(column >= n)
        self._month, self._series = month[self._gaps], column[self._gaps]
        self._first_gap = self._month.searchsorted(np.arange(months + 1))
        self._reach = month.searchsorted(month + max(order, MONTHS - 1), side="right") - np.arange(len(month))

        # The parts of the matrix and of the right-hand side that no parameter moves. Entry (i, j ≥ i) is at [i, j − i].
        self._band, self._right = np.zeros((len(month), self._reach.max(initial=1))), np.zeros(len(month))
        self._band[self._gaps[self._month < order], 0] = 1.0
        place = np.zeros((months, n), dtype=np.int64)
        place[unseen] = self._gaps
        for lag, weight in enumerate(TRIANGLE):
            gaps = place[month[multipliers] - lag, column[multipliers] - n]
            self._band[gaps, multipliers - gaps] = weight
        self._right[multipliers] = values[published]

    def _windows(self, table: Floats) -> Floats:
        return np.hstack([table[self.order - lag : len(table) - lag] for lag in range(self.order + 1)])

    def expect(self, transition: Floats, covariance: Floats) -> Expectation:
        """The moments under Φ = [Φ₁ … Φₚ] and Σ. Raises `LinAlgError` unless Σ is positive definite."""
        n, root = len(covariance), np.linalg.cholesky(covariance)
        whitening = np.linalg.solve(root, np.hstack([np.eye(n), -transition]))  # takes a window to N(0, I) shocks
        pull = (self._windows(self._seen) @ whitening.T) @ whitening
        band, solution = self._band.copy(), self._right.copy()
        where = (self._gaps, self._month, self._series, self._first_gap, n, self.order)
        _add_equations(band, solution, whitening.T @ whitening, pull, where)
        _solve(band, solution, self._reach)

        filled = self._seen.copy()
        filled[self._month, self._series] = solution[self._gaps]
        windows = self._windows(filled)
        squares = np.square(windows @ whitening.T).sum() + np.square((filled - self._seen)[: self.order]).sum()
        determinants = 2.0 * self.equations * np.log(root.diagonal()).sum() + np.log(np.abs(band[:, 0])).sum()
        spread = _summed_over_windows(_inverse_band(band, self._reach), where)
        return Expectation(windows.T @ windows + spread, -0.5 * float(squares + determinants))


_Where = tuple[Ints, Ints, Ints, Ints, int, int]
"""Each gap's position among the unknowns, its month and its series; each month's first gap; n; and p."""


@kernel
def _add_equations(band: Floats, right: Floats, precision: Floats, pull: Floats, where: _Where) -> None:
    """Add each month's equation to J and h. `precision` is a window's, and `pull` that times its seen part."""
    unknown, month, series, first, n, order = where
    for t in range(order, len(first) - 1):
        for a in range(first[t - order], first[t + 1]):
            one, i = (t - month[a]) * n + series[a], unknown[a]
            right[i] -= pull[t - order, one]
            for b in range(a, first[t + 1]):
                band[i, unknown[b] - i] += precision[one, (t - month[b]) * n + series[b]]


@kernel
def _solve(band: Floats, right: Floats, reach: Ints) -> None:
    """Overwrite `band` by D and the columns of L below it, and `right` by the solution."""
    for j in range(len(band)):
        column = band[j]
        for k in range(1, reach[j]):
            factor, later, rest = column[k] / column[0], band[j + k], column[k : reach[j]]
            for d in range(len(rest)):
                later[d] -= factor * rest[d]
            column[k] = factor
            right[j + k] -= factor * right[j]
    for j in range(len(band) - 1, -1, -1):
        right[j] /= band[j, 0]
        for k in range(1, reach[j]):
            right[j] -= band[j, k] * right[j + k]


@kernel
def _inverse_band(factors: Floats, reach: Ints) -> Floats:
    """The band of Z = (L D L')⁻¹, from Z = D⁻¹ L⁻¹ + (I − L') Z, last row first."""
    inverse = np.zeros(factors.shape)
    for j in range(len(factors) - 1, -1, -1):
        inverse[j, 0] = 1.0 / factors[j, 0]
        for k in range(1, reach[j]):
            later, column, row = inverse[j + k, 1:], factors[j, k + 1 : reach[j]], inverse[j, k + 1 : reach[j]]
            factor = factors[j, k]
            total = factor * inverse[j + k, 0]
            for d in range(len(column)):
                total += later[d] * column[d]
                row[d] -= later[d] * factor
            inverse[j, k] -= total
            inverse[j, 0] -= factor * inverse[j, k]
    return inverse


@kernel
def _summed_over_windows(inverse: Floats, where: _Where) -> Floats:
    """Σ Var w over the months that have an equation."""
    unknown, month, series, first, n, order = where
    half = np.zeros((n * (order + 1), n * (order + 1)))
    for t in range(order, len(first) - 1):
        for a in range(first[t - order], first[t + 1]):
            one, i = (t - month[a]) * n + series[a], unknown[a]
            half[one, one] += 0.5 * inverse[i, 0]
            for b in range(a + 1, first[t + 1]):
                half[one, (t - month[b]) * n + series[b]] += inverse[i, unknown[b] - i]
    return half + half.T
