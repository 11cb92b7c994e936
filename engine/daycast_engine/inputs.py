"""What a model reads: series, transformed within one vintage."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, NamedTuple, Self, TypeAlias

import numpy as np

from daycast_engine import calendar, units
from daycast_engine.arrays import Floats, Ints, Mask
from daycast_engine.calendar import Frequency
from daycast_engine.vintages import Vintages

Transform: TypeAlias = Literal["log_diff", "diff", "log", "level"]
"""100 × the change in the log, the change, 100 × the log, or the value as it is."""


@dataclass(frozen=True, kw_only=True)
class Indicator:
    """A series as a model's settings name it."""

    __pydantic_config__: ClassVar[dict[str, str]] = {"extra": "forbid"}

    series: str
    transform: Transform = "log_diff"
    seasonal: bool = False
    """It is not yet seasonally adjusted, so each fit adjusts it."""

    @property
    def logged(self) -> bool:
        """Whether the series must be positive."""
        return self.transform in ("log_diff", "log")

    @property
    def sources(self) -> tuple[str, ...]:
        """Every series that it needs: its own, and in some families others, such as a deflator."""
        return (self.series,)


@dataclass(frozen=True)
class Input:
    """A transformed series. Changes are taken over `span` periods.

    A family with a transform of its own overrides `values`, and with it `sources` and `first_affected`.
    """

    series: str
    frequency: Frequency
    transform: Transform
    span: int = 1

    @property
    def sources(self) -> tuple[str, ...]:
        """Every series that `values` reads."""
        return (self.series,)

    @property
    def differenced(self) -> bool:
        """Whether a value compares its period with an earlier one."""
        return self.transform in ("log_diff", "diff")

    @property
    def unit(self) -> units.Unit:
        """How values are shown in news."""
        if self.transform == "log_diff":
            if self.span == calendar.PER_YEAR[self.frequency]:
                return units.percent(detail="year on year")
            return units.ANNUALISED if (self.frequency, self.span) == ("quarterly", 1) else units.percent()
        if self.transform == "log":
            return units.LEVEL_FROM_LOG
        return units.CHANGE if self.transform == "diff" else units.LEVEL

    def values(self, data: Vintages, periods: Ints, days: Ints | int) -> Floats:
        """The transformed value of each period within the vintage of its day; NaN where it has none."""
        if not self.differenced:
            return self._levels(data, periods, days)
        both = np.concatenate([periods, calendar.shift(self.frequency, periods, -self.span)])
        levels = self._levels(data, both, np.concatenate([days, days]) if isinstance(days, np.ndarray) else days)
        return levels[: len(periods)] - levels[len(periods) :]

    def over(self, span: int) -> "Input":
        """The same series, with its changes taken over another number of periods."""
        return replace(self, span=span)

    def first_affected(self, source: str, period: int) -> int:
        """A day no later than the earliest period whose value a change to `period` of `source` can move."""
        return period

    def _levels(self, data: Vintages, periods: Ints, days: Ints | int) -> Floats:
        levels = data[self.series].at(periods, days)
        if self.transform in ("log_diff", "log"):
            return 100.0 * np.log(np.where(levels > 0.0, levels, np.nan))
        return levels


class Readings(NamedTuple):
    """The values that a model uses, one for each observation of its system. All arrays are (readings,)."""

    input: Ints  # position in the model's inputs
    period: Ints
    day: Ints  # where it enters the system: its period's end, or in release time its release day
    value: Floats
    context: Floats  # for the family's own use; fixed for the life of the reading

    @classmethod
    def of(cls, position: int, period: Ints, day: Ints, value: Floats, context: Floats | None = None) -> Self:
        """The readings of one input, without those that have no value."""
        context = np.zeros(len(period)) if context is None else context
        whole, missing = cls(np.full(len(period), position), period, day, value, context), np.isnan(value)
        return whole.take(~missing) if missing.any() else whole

    @classmethod
    def joined(cls, parts: Iterable["Readings"]) -> Self:
        """Readings in the order in which they are filtered: by day, then input, then period."""
        none = np.empty(0, dtype=np.int64)
        columns = zip((none, none, none, np.empty(0), np.empty(0)), *parts, strict=True)
        whole = cls(*map(np.concatenate, columns))
        return whole.take(np.lexsort((whole.period, whole.input, whole.day)))

    def take(self, which: Ints | Mask) -> Self:
        """Some of the readings."""
        return type(self)(*(column[which] for column in self))  # type: ignore[arg-type]

    def find(self, inputs: Ints, periods: Ints) -> Ints:
        """The position of the reading of each input and period, or −1."""
        if not len(self.input):
            return np.full(len(inputs), -1)
        keys, wanted = (self.input << 32) + self.period, (inputs << 32) + periods
        order = np.argsort(keys)
        found = order[np.minimum(keys.searchsorted(wanted, sorter=order), len(keys) - 1)]
        return np.where(keys[found] == wanted, found, -1)
