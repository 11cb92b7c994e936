"""Every value that a series ever had, and what was known of it on any day."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from daycast_engine.arrays import Floats, Ints
from daycast_engine.calendar import Frequency

NO_RELEASE = -1
DAY_BITS = 21  # a day may be negative, so only half of this range is used


def sort_keys(periods: Ints, days: Ints | int) -> Ints:
    """One integer that sorts by period and then by day."""
    return (periods << DAY_BITS) + days


@dataclass(frozen=True, eq=False)
class History:
    """The changes of one series, sorted by period and then by release day. Build one with `History.of`.

    All arrays have shape (rows,). A NaN value is a withdrawal.
    """

    frequency: Frequency
    period: Ints
    day: Ints
    value: Floats
    release: Ints

    @classmethod
    def of(
        cls,
        frequency: Frequency,
        period: ArrayLike,
        day: ArrayLike,
        value: ArrayLike,
        release: ArrayLike = NO_RELEASE,
    ) -> Self:
        """From rows in order of arrival. A day's last row for a period wins; rows that change nothing go."""
        periods = np.asarray(period, dtype=np.int64)
        days, releases = (np.broadcast_to(np.asarray(x, np.int64), periods.shape) for x in (day, release))
        values = np.asarray(value, dtype=np.float64)
        keys = sort_keys(periods, days)
        order = np.argsort(keys, kind="stable")
        if len(order):
            order = order[np.append(np.diff(keys[order]) != 0, True)]
            now = values[order]
            before = np.append(np.nan, np.where(np.diff(periods[order]) == 0, now[:-1], np.nan))
            order = order[(now != before) & ~(np.isnan(now) & np.isnan(before))]
        return cls(frequency, periods[order], days[order], values[order], releases[order])

    def extended(self, period: ArrayLike, day: ArrayLike, value: ArrayLike, release: ArrayLike) -> Self:
        """This history with rows that arrived after it and are dated no earlier than its last release."""
        added = np.broadcast_arrays(np.atleast_1d(period), day, value, release)
        held = (self.period, self.day, self.value, self.release)
        return self.of(self.frequency, *(np.concatenate(pair) for pair in zip(held, added, strict=True)))

    def until(self, day: int) -> Self:
        """This history without anything released after `day`."""
        known = self.day <= day
        columns = (self.period[known], self.day[known], self.value[known], self.release[known])
        return type(self)(self.frequency, *columns)

    @cached_property
    def _sorted_keys(self) -> Ints:
        return sort_keys(self.period, self.day)

    @cached_property
    def _by_day(self) -> tuple[Ints, Ints]:
        order = np.argsort(self.day, kind="stable")
        return order, self.day[order]

    @cached_property
    def first_releases(self) -> tuple[Ints, Ints]:
        """Every period that ever had a value, ascending, and the day on which it first had one."""
        periods, rows = np.unique(self.period, return_index=True)
        return periods, self.day[rows]

    @cached_property
    def first_vintage(self) -> int:
        """The day of the first release."""
        return int(self.day.min())

    @cached_property
    def never_withdrawn(self) -> Self:
        """This history without its withdrawals, so that every period keeps the last value that it had."""
        stated = ~np.isnan(self.value)
        return self.of(self.frequency, self.period[stated], self.day[stated], self.value[stated], self.release[stated])

    def at(self, periods: Ints, days: Ints | int) -> Floats:
        """The value of each period as of its day; NaN where none was known."""
        if not len(self.period):
            return np.full(len(periods), np.nan)
        rows = self._sorted_keys.searchsorted(sort_keys(periods, days), side="right") - 1
        return np.where((rows >= 0) & (self.period[rows] == periods), self.value[rows], np.nan)

    def periods(self, day: int, after: int | None = None) -> Ints:
        """The periods, ending after `after`, that had been released by `day`, withdrawn ones included."""
        periods, first = self.first_releases
        start = 0 if after is None else periods.searchsorted(after, side="right")
        return periods[start:][first[start:] <= day]

    def as_of(self, day: int) -> tuple[Ints, Floats]:
        """The vintage of a day: periods and their values."""
        periods = self.periods(day)
        values = self.at(periods, day)
        known = ~np.isnan(values)
        return periods[known], values[known]

    def released(self, first: int, last: int) -> Ints:
        """The rows released from day `first` to day `last`, by day and then by period."""
        order, days = self._by_day
        return order[days.searchsorted(first) : days.searchsorted(last, side="right")]

    def usual_lag(self, day: int, recent: int = 36) -> int | None:
        """The median reporting lag of the latest `recent` new periods, or None before the first release.

        A vintage counts once, by its newest period, so a back history does not lengthen the lag.
        """
        periods, first = self.first_releases
        periods, first = periods[first <= day], first[first <= day]
        if not len(periods):
            return None
        newest = first < np.append(np.minimum.accumulate(first[::-1])[-2::-1], day + 1)
        return round(float(np.median((first - periods)[newest][-recent:])))


Vintages: TypeAlias = Mapping[str, History]
"""Histories by series id. A series with no release yet may be absent."""


def known_by(data: Vintages, day: int) -> Vintages:
    """The histories up to `day`, without the series that had no release by then."""
    return {series: past for series, history in data.items() if len((past := history.until(day)).day)}
