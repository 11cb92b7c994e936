"""Periods as the service holds them: each is named by the date of its last day."""

from datetime import date, timedelta
from functools import cache, lru_cache
from itertools import accumulate

from daycast_engine import calendar
from daycast_engine.calendar import Frequency


def shifted(frequency: Frequency, period: date, periods: int) -> date:
    """The period that lies so many after the one that holds a day."""
    if frequency == "daily":
        return period + timedelta(periods)
    return calendar.to_date(calendar.shift(frequency, calendar.to_day(period), periods))


@lru_cache(maxsize=2**16)
def period_before(frequency: Frequency, period: date) -> date:
    """The period before the one that holds a day."""
    return shifted(frequency, period, -1)


@lru_cache(maxsize=2**16)
def period_after(frequency: Frequency, period: date) -> date:
    """The period after the one that holds a day."""
    return shifted(frequency, period, 1)


class Neighbours(dict[date, tuple[date, ...]]):
    """For each period, the `count` that follow it, nearest first. If `count` is negative, those before it.

    They are found when first asked for, from those of the period before if that is known.
    """

    def __init__(self, frequency: Frequency, count: int) -> None:
        self._frequency, self._count = frequency, count

    def __missing__(self, period: date) -> tuple[date, ...]:
        frequency, count = self._frequency, self._count
        if len(self) > 2**12:
            self.clear()
        eve = period_before(frequency, period)
        if (known := self.get(eve)) and period_after(frequency, eve) == period:
            found = (eve, *known[:-1]) if count < 0 else (*known[1:], period_after(frequency, known[-1]))
        else:
            move = period_before if count < 0 else period_after
            found = tuple(accumulate(range(abs(count)), lambda own, _: move(frequency, own), initial=period))[1:]
        self[period] = found
        return found


neighbours = cache(Neighbours)
"""One `Neighbours` for all series of a frequency."""


@lru_cache(maxsize=2**9)
def ending_with(frequency: Frequency, last: date, count: int) -> tuple[date, ...]:
    """So many periods in order, or as many as there are after the year 1600."""
    found: list[date] = []
    while len(found) < count and last.year > 1600:
        found.append(last)
        last = period_before(frequency, last)
    return tuple(reversed(found))


def label(frequency: Frequency, period: date) -> str:
    """A period as users write it."""
    return calendar.format_period(frequency, calendar.to_day(period))
