"""The single-index model at given parameters, linearised at its conditional mode.

Every series has a diffuse level of its own, so all that the data say is in the changes from one published level to
the next. The model reads those changes. That is the exact diffuse start, and a new base year leaves it untouched.
"""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Self

import numpy as np

from daycast_engine import calendar, kalman
from daycast_engine.arrays import Floats, Ints
from daycast_engine.dynamics import Index
from daycast_engine.inputs import Input, Readings
from daycast_engine.models.mariano_murasawa.aggregation import MONTHS, Shares
from daycast_engine.models.mariano_murasawa.dynamics import MonthlyDynamics
from daycast_engine.models.mariano_murasawa.outputs import sparse_rows
from daycast_engine.models.mariano_murasawa.parameters import MonthlyParameters
from daycast_engine.vintages import Vintages
from daycast_engine.window import Window, origin

_SPANS = (2, 3)  # months from level to level across a gap; after a longer one the level is diffuse again
_QUARTERS_AHEAD = 4  # past the last reading, for which the mode is found
_SETTLED = 1e-8  # log points; each round gains about two digits
_ROUNDS = 50
_REMEMBERED = 3


@dataclass(frozen=True)
class AcrossGap(Input):
    """The change over `span` months, read only where the months between have no value."""

    def values(self, data: Vintages, periods: Ints, days: Ints | int) -> Floats:
        values = super().values(data, periods, days)
        for back in range(1, self.span):
            values[~np.isnan(self._levels(data, calendar.shift(self.frequency, periods, -back), days))] = np.nan
        return values


class LevelDynamics(MonthlyDynamics):
    """Until it is linearised, a quarter is the geometric mean of its months."""

    def __init__(self, fitted: MonthlyParameters) -> None:
        changes = [s for s in fitted.signals if s.frequency == "monthly" and s.transform != "level"]
        super().__init__(fitted, [AcrossGap(s.series, s.frequency, s.transform, k) for s in changes for k in _SPANS])
        self._curved = [i for i in self.shares if fitted.signals[i].transform == "log_diff"]
        self._geometric = self.shares
        self._modes: list[tuple[bytes, Self]] = []
        if "common" in self.components:
            self.components = {**self.components, "common": "The coincident index, with the target's drift and loading"}

    def checkpoints(self, day: int) -> Sequence[int]:
        return () if self._curved else super().checkpoints(day)

    def linearised(self, readings: Readings) -> Self:
        if not self._curved:
            return self
        # Today's readings are the next release day's old ones, so remembering the mode halves the work.
        key = b"".join(part.tobytes() for part in readings)
        mode = next((linear for known, linear in self._modes if known == key), None) or self._at_mode(readings)
        self._modes = [(key, mode), *(pair for pair in self._modes if pair[0] != key)][:_REMEMBERED]
        return mode

    def _at_mode(self, readings: Readings) -> Self:
        """Steps (i) to (iv) of section 5. They always begin at the geometric mean, so no history shows in the mode."""
        last = calendar.shift("quarterly", int(readings.day.max(initial=self.origin)), _QUARTERS_AHEAD)
        quarters = calendar.periods_between("quarterly", self.origin, last)
        before = calendar.ordinal("quarterly", self.origin) - 1
        signals = [self.fitted.signals[i] for i in self._curved]
        mean, scale = np.array([(signal.mean, signal.scale) for signal in signals]).T[..., None, None]

        # The growth into each quarter's second and third month. The first step also holds the quarter before.
        ends = calendar.ordinal("monthly", np.append(quarters[0], quarters)) - calendar.ordinal("monthly", self.origin)
        lags = np.array([(4, 3), *[(1, 0)] * len(quarters)])
        row = MONTHS * np.arange(len(signals))[:, None, None] + lags
        rows = sparse_rows(np.concatenate([self.loadings(i, np.eye(MONTHS)) for i in self._curved]))
        probes = kalman.Probes(np.broadcast_to(ends[:, None], row.shape).ravel(), row.ravel(), rows)

        linear, trial = self.sharing(self._geometric), np.zeros(row.shape)
        for _ in range(_ROUNDS):
            system = Window(linear, origin(self), readings, last).system()
            growth = mean + scale * kalman.smooth(system, probes).mean.reshape(row.shape)
            shares = {i: Shares.along(before, *own.T) for i, own in zip(self._curved, growth, strict=True)}
            linear = self.sharing({**self._geometric, **shares})
            if np.abs(growth - trial).max() < _SETTLED:
                break
            trial = growth
        return linear

    def sharing(self, shares: Mapping[int, Shares]) -> Self:
        """This model, linear where the months of each quarterly series have these shares."""
        linear = copy(self)
        linear.shares, linear._modes = shares, []
        return linear

    def index(self, component: str, data: Vintages, day: int) -> Index:
        index = super().index(component, data, day)
        if component != "common" or self.fitted.signals[0].transform != "log_diff":
            return index
        # Section 6 takes the mean of exp(CI), which is exp(E CI + V/2).
        growth = np.exp(0.5 * index.variance / index.mean**2)
        return index._replace(mean=index.mean * growth, variance=index.variance * growth**2)
