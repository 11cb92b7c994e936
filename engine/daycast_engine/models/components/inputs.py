"""The two ways of reading a series that this family adds. Both are ratios, so a change of base year moves neither."""

from dataclasses import dataclass

import numpy as np

from daycast_engine import calendar, units
from daycast_engine.arrays import Floats, Ints
from daycast_engine.inputs import Input
from daycast_engine.vintages import Vintages


def _percent_of(part: Floats, whole: Floats) -> Floats:
    return 100.0 * part / np.where(whole > 0.0, whole, np.nan)


@dataclass(frozen=True, kw_only=True)
class SignedLevel(Input):
    """100 × the level / the aggregate of the quarter before. Its change is, very nearly, its contribution."""

    aggregate: str

    @property
    def sources(self) -> tuple[str, ...]:
        return (self.series, self.aggregate)

    @property
    def unit(self) -> units.Unit:
        return units.Unit("percent of the aggregate")

    def values(self, data: Vintages, periods: Ints, days: Ints | int) -> Floats:
        before = calendar.shift(self.frequency, periods, -1)
        return _percent_of(data[self.series].at(periods, days), data[self.aggregate].at(before, days))


@dataclass(frozen=True, kw_only=True)
class EarlyChange(Input):
    """100 × the month's change / the total of the `later` series in the month before.

    Some early reports hold their newest month alone. The month before then counts at the last value that it had.
    """

    later: tuple[str, ...]

    @property
    def sources(self) -> tuple[str, ...]:
        return (self.series, *self.later)

    @property
    def unit(self) -> units.Unit:
        return units.Unit("change, percent of gross flows", is_change=True)

    def values(self, data: Vintages, periods: Ints, days: Ints | int) -> Floats:
        history, before = data[self.series], calendar.shift(self.frequency, periods, -1)
        total = np.sum([data[series].at(before, days) for series in self.later], axis=0)
        return _percent_of(history.at(periods, days) - history.never_withdrawn.at(before, days), total)
