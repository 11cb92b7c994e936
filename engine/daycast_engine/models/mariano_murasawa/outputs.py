"""The monthly histories of the target: its level, its growth, and the part of each that the factors explain."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from daycast_engine import kalman, units
from daycast_engine.arrays import Floats, Ints
from daycast_engine.dynamics import Index
from daycast_engine.errors import ModelError
from daycast_engine.inputs import Input
from daycast_engine.kalman.inference import Marginals
from daycast_engine.models.mariano_murasawa.aggregation import Shares
from daycast_engine.models.mariano_murasawa.layout import Layout, Row
from daycast_engine.models.mariano_murasawa.panel import Signal

_GROWTH_RATES = ("growth", "common_growth")
_OF_THE_FACTORS = ("common", "common_growth")


def components(target: Signal, *, common: bool) -> dict[str, str]:
    """The indices on offer. A target that is given as a growth rate has no level, and a VAR nothing common."""
    offered = {
        "level": f"Monthly {target.series}, in its own units",
        "common": "The level that the common factors alone would give",
        "growth": f"The growth of {target.series} from month to month",
        "common_growth": "The part of that growth that the common factors explain",
    }
    return {
        name: description
        for name, description in offered.items()
        if (common or name not in _OF_THE_FACTORS) and (target.transform != "level" or name in _GROWTH_RATES)
    }


def sparse_rows(matrix: Floats) -> kalman.Rows:
    """The rows of a dense matrix in the filter's form."""
    row, column = np.nonzero(matrix)
    start = row.searchsorted(np.arange(len(matrix) + 1))
    return kalman.Rows(start.astype(np.uint32), column.astype(np.uint32), matrix[row, column])


class Histories(NamedTuple):
    """One vintage, ready for smoothing. `months` name the system's first steps, and end with a quarter."""

    system: kalman.System
    layout: Layout
    target: Signal
    shares: Shares
    months: Ints
    published: Floats  # the level of each quarter that ends in `months`, or NaN

    def served(self, component: str) -> Index:
        """One of `components`, in served units."""
        logged = self.target.transform == "log_diff"
        if component in _GROWTH_RATES:
            row = self._growth(common=component == "common_growth")
            mean, variance = self._smooth(self.system, np.arange(len(self.months)), [row])
            mean = mean + self.target.mean
            unit = Input(self.target.series, "monthly", self.target.transform).unit
        else:
            mean, variance = self.common_level() if component == "common" else self.level()
            unit = units.LEVEL_FROM_LOG if logged else units.LEVEL
        return Index(self.months[-len(mean) :], unit.serve(mean), unit.variance(mean, variance), unit)

    def level(self) -> Marginals:
        """The monthly level, in log points if logged, from the first whole quarter that is published.

        A month of a published quarter is tied to that quarter. Any other is carried on from the last such quarter.
        """
        skipped, drift = len(self.months) % 3, self.target.mean
        ends, levels = np.arange(skipped + 2, len(self.months), 3), self.published[bool(skipped) :]
        if self.target.transform == "log_diff":
            levels = 100.0 * np.log(np.where(levels > 0.0, levels, np.nan))
        if not (known := np.isfinite(levels)).any():
            raise ModelError(f"{self.target.series} has no published level on this day to tie its months to")
        ends, levels = ends[known], levels[known]
        weights, constant = self.shares.departures(self.months[ends])
        tied = (ends[:, None] + np.arange(-2, 1)).ravel()
        loose = np.setdiff1d(np.arange(tied[0], len(self.months)), tied)
        anchor = ends.searchsorted(loose) - 1

        restarts = {int(ends[k]) + 1: self.layout.weighted(0, weights[k, 2].tolist()) for k in np.unique(anchor)}
        system, total = self._cumulating(self._growth(common=False), restarts)
        rows = [total, *(self.layout.weighted(0, pair) for pair in weights.reshape(-1, 2).tolist())]
        which = np.append(1 + np.arange(len(tied)), np.zeros_like(loose))
        mean, variance = self._smooth(system, np.append(np.repeat(ends, 3), loose), rows, which)
        fixed = (levels + constant)[:, None] + drift * weights.sum(axis=2)
        mean = mean + np.append(fixed, fixed[anchor, 2] + drift * (loose - ends[anchor]))
        order = np.argsort(np.append(tied, loose))
        return Marginals(mean[order], variance[order])

    def common_level(self) -> Marginals:
        """The common part of growth, with the target's drift, added up from the first month of `level`."""
        level = self.level().mean
        first = len(self.months) - len(level)
        system, total = self._cumulating(self._growth(common=True), {first + 1: {}})
        mean, variance = self._smooth(system, np.arange(first + 1, len(self.months)), [total])
        trend = level[0] + self.target.mean * np.arange(len(level))
        return Marginals(trend + np.append(0.0, mean), np.append(0.0, variance))

    def _growth(self, *, common: bool) -> Row:
        return (self.layout.common or {}) if common else self.layout.months[0][0]

    def _cumulating(self, growth: Row, restarts: Mapping[int, Row]) -> tuple[kalman.System, Row]:
        """The system with a running sum of `growth`, and the row that reads it.

        The new state holds the sum up to the month before. At a step in `restarts` it is that row of the old state.
        """
        size, move = self.layout.size, self.layout.move
        total = {**growth, size: 1.0}
        moves = [kalman.Move({**move.rows, size: row}, move.noise) for row in (total, *restarts.values())]
        kinds = self.system.kinds.copy()
        kinds[list(restarts)] = 1 + np.arange(len(restarts))
        start = kalman.State(*(np.pad(part, (0, 1)) for part in self.system.start))
        return self.system._replace(start=start, transitions=kalman.compile_moves(size + 1, moves), kinds=kinds), total

    def _smooth(self, system: kalman.System, steps: Ints, rows: Sequence[Row], which: Ints | int = 0) -> Marginals:
        probes = kalman.Probes(steps, np.zeros_like(steps) + which, kalman.compile_rows(rows))
        mean, variance = kalman.smooth(system, probes)
        return Marginals(self.target.scale * mean, self.target.scale**2 * variance)
