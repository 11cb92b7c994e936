"""Levels that stay comparable when their publisher changes the base year."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np

from daycast_engine import calendar
from daycast_engine.arrays import Floats, Ints
from daycast_engine.models._daily.inputs import StorableInput
from daycast_engine.vintages import Vintages

_SETTLED_AFTER = 5  # years: routine revisions reach no further, and even a short vintage does


@dataclass(frozen=True)
class LinkedInput(StorableInput):
    """With an `anchor`, every vintage is rescaled so that this period has the value `anchor_value`."""

    anchor: int | None = None
    anchor_value: float = 1.0

    def anchored(self, data: Vintages, day: int) -> Self:
        """This input in the units of the vintage of `day`."""
        periods, values = data[self.series].as_of(day)
        settled = periods[-1] - 365 * _SETTLED_AFTER
        at = min(periods.searchsorted(settled), len(periods) - 1)
        return replace(self, anchor=int(periods[at]), anchor_value=float(values[at]))

    def first_affected(self, source: str, period: int) -> int:
        if self.anchor is not None and period <= self.anchor:
            return calendar.to_day(date(calendar.FIRST_YEAR, 1, 1))
        return period

    def _levels(self, data: Vintages, periods: Ints, days: Ints | int) -> Floats:
        levels = super()._levels(data, periods, days)
        if self.anchor is None:
            return levels
        current = data[self.series].at(np.full(len(periods), self.anchor), days)
        ratio = self.anchor_value / np.where(current > 0.0, current, np.nan)
        return levels + 100.0 * np.log(ratio) if self.transform in ("log", "log_diff") else levels * ratio
