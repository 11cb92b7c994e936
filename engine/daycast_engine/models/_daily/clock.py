"""The factor's steps, and the periods that they fall into."""

from typing import NamedTuple

import numpy as np

from daycast_engine import calendar
from daycast_engine.arrays import Ints, Mask
from daycast_engine.calendar import Days, Frequency

_FEBRUARIES = calendar.end_of_ordinal(
    "monthly", 12 * np.arange(calendar.FIRST_YEAR - 1980, calendar.LAST_YEAR - 1960) + 1
)
LEAP_DAYS = _FEBRUARIES[calendar.length("monthly", _FEBRUARIES) == 29]


class Grid(NamedTuple):
    """The periods of one frequency. Weeks close on `weekday`, where 0 is Monday."""

    frequency: Frequency
    weekday: int = 0

    @classmethod
    def of(cls, frequency: Frequency, period: int) -> "Grid":
        """The grid that has this period."""
        return cls(frequency, calendar.weekday(period) if frequency == "weekly" else 0)

    def holding(self, days: Days) -> Days:
        """The period that holds each day."""
        if self.frequency == "weekly":
            return days + (self.weekday - calendar.weekday(days)) % 7
        return calendar.period_of(self.frequency, days)


class Clock(NamedTuple):
    """Steps of a day or a month. With `common_years`, time stands still on 29 February."""

    step: Frequency
    common_years: bool = False

    def tick(self, days: Ints) -> Ints:
        """A count of the steps up to and including each day."""
        if self.common_years:
            return days - LEAP_DAYS.searchsorted(days, side="right")
        return calendar.ordinal(self.step, days)

    def idle(self, days: Ints) -> Mask:
        """The days on which nothing moves."""
        return self.tick(days) == self.tick(days - 1) if self.common_years else np.zeros(len(days), dtype=np.bool_)

    def ordinal(self, frequency: Frequency, periods: Ints) -> Ints:
        """A count that rises by one from each period to the next."""
        return self.tick(periods) if frequency == self.step else calendar.ordinal(frequency, periods)

    def length(self, frequency: Frequency, periods: Ints) -> Ints:
        """The number of steps in each period."""
        return self.tick(periods) - self.tick(calendar.shift(frequency, periods, -1))

    def position(self, grid: Grid, days: Ints) -> Ints:
        """Each day's step within its period, from 1."""
        return self.tick(days) - self.tick(calendar.shift(grid.frequency, grid.holding(days), -1))

    def lengths(self, frequency: Frequency) -> range:
        """The lengths that a period can have."""
        if self.step == "monthly":
            shortest = longest = 12 // calendar.PER_YEAR[frequency]
        else:
            shortest, longest = (_COMMON_DAYS if self.common_years else _DAYS)[frequency]
        return range(shortest, longest + 1)

    def usual_length(self, frequency: Frequency) -> float:
        """The number of steps in a typical period."""
        if frequency == "weekly":
            return 7.0
        return calendar.PER_YEAR[self.step] / calendar.PER_YEAR[frequency]


_DAYS = {"daily": (1, 1), "weekly": (7, 7), "monthly": (28, 31), "quarterly": (90, 92), "annual": (365, 366)}
_COMMON_DAYS = {**_DAYS, "weekly": (6, 7), "annual": (365, 365)}
