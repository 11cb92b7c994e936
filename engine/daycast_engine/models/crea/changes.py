"""What CREA reads: a series deflated, gathered into weeks or months if need be, and then differenced."""

from dataclasses import dataclass, field

import numpy as np

from daycast_engine import calendar, units
from daycast_engine.arrays import Floats, Ints
from daycast_engine.models._daily.clock import LEAP_DAYS, Clock, Grid
from daycast_engine.models._daily.inputs import StorableInput
from daycast_engine.models.crea import deflation
from daycast_engine.vintages import Vintages

COMMON_YEARS = Clock("daily", common_years=True)

_SUNDAY = 6
_GAP = 6  # days that may pass without a value at either end of a gathered period


@dataclass(frozen=True)
class ChangeInput(StorableInput):
    """`frequency` is that of the readings, which for a `gathered` series is lower than its own."""

    gathered: bool = False
    flow: bool = False
    deflator: dict[str, float | str] = field(default_factory=dict)

    @property
    def sources(self) -> tuple[str, ...]:
        weights = (weight for weight in self.deflator.values() if isinstance(weight, str))
        return (self.series, *self.deflator, *weights)

    @property
    def unit(self) -> units.Unit:
        if (self.transform, self.frequency, self.span) == ("log_diff", "daily", 364):
            return units.percent(detail="year on year")
        return super().unit

    @property
    def _grid(self) -> Grid:
        return Grid(self.frequency, _SUNDAY)

    @property
    def _same_date(self) -> bool:
        """Whether a day is compared with the same date of the year before."""
        return (self.frequency, self.span) == ("daily", 365) and self.differenced

    def periods(self, data: Vintages, day: int, after: int) -> Ints:
        if self.gathered:
            periods = np.unique(self._grid.holding(data[self.series].periods(day, after - 31)))
            return periods[periods > after]
        return super().periods(data, day, after)

    def base(self, periods: Ints) -> Ints:
        if not self._same_date:
            return super().base(periods)
        earlier = periods - 365
        return earlier - (COMMON_YEARS.tick(periods) - COMMON_YEARS.tick(earlier - 1) < 366)

    def values(self, data: Vintages, periods: Ints, days: Ints | int) -> Floats:
        values = self._levels(data, periods, days)
        if self.differenced:
            values -= self._levels(data, self.base(periods), days)
        if self.gathered:
            return np.where(self._grid.holding(periods) == periods, values, np.nan)
        return np.where(COMMON_YEARS.idle(periods), np.nan, values) if self.frequency == "daily" else values

    def first_affected(self, source: str, period: int) -> int:
        if source in self.deflator:
            return period - 366 - _GAP  # no price index has periods longer than a year
        if self._same_date and self.flow and period - (new_year := calendar.first_day("annual", period)) < 60:
            return new_year  # a release that starts here may hold 29 February
        return period - _GAP if self.gathered else period

    def why_unused(self, period: int) -> str | None:
        if self.gathered:
            return f"counts as part of its {self.frequency.removesuffix('ly')}, once that is complete"
        return "29 February is not read" if self.frequency == "daily" and period in LEAP_DAYS else None

    def _levels(self, data: Vintages, periods: Ints, days: Ints | int) -> Floats:
        if self.gathered:
            levels = self._gather(data, periods, days)
        else:
            levels = self._real(data, periods, days)
            if self._same_date and self.flow:
                levels = levels + self._leap_share(data, periods, days)
        if self.transform in ("log_diff", "log"):
            return 100.0 * np.log(np.where(levels > 0.0, levels, np.nan))
        return levels

    def _real(self, data: Vintages, periods: Ints, days: Ints | int) -> Floats:
        history = data[self.series]
        nominal = history.at(periods, days)
        if not self.deflator:
            return nominal
        return 100.0 * nominal / deflation.deflator(self.deflator, history.frequency, data, periods, days)

    def _leap_share(self, data: Vintages, periods: Ints, days: Ints | int) -> Floats:
        """In a leap year, each day's 365th of 29 February, from the day on which that is known."""
        sixtieth = calendar.shift("annual", periods, -1) + 60
        return np.where(COMMON_YEARS.idle(sixtieth), np.nan_to_num(self._real(data, sixtieth, days)) / 365.0, 0.0)

    def _gather(self, data: Vintages, periods: Ints, days: Ints | int) -> Floats:
        """The mean of the values in each period, if the series is known to have reached past both its ends."""
        length = calendar.length(self.frequency, periods)[:, None]
        back = np.arange(-_GAP, length.max(initial=0) + _GAP)
        dates = periods[:, None] - back
        known = np.broadcast_to(np.reshape(days, (-1, 1)), dates.shape)
        values = self._real(data, dates.ravel(), known.ravel()).reshape(dates.shape)
        seen = ~np.isnan(values)
        inside = seen & (back >= 0) & (back < length)
        begun = (seen & (back >= length - 1) & (back < length + _GAP)).any(axis=1)
        complete = begun & (seen & (back <= 0)).any(axis=1) & inside.any(axis=1)
        # A running sum adds in one order whatever the other periods' lengths, so readings repeat to the last bit.
        total = np.where(inside, values, 0.0).cumsum(axis=1)[:, -1]
        return total / np.where(complete, inside.sum(axis=1), np.nan)
