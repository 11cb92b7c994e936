"""Periods as the service holds them: each is named by the date of its last day."""

from datetime import date
from functools import lru_cache

from daycast_engine import calendar
from daycast_engine.calendar import Frequency


def shifted(frequency: Frequency, period: date, periods: int) -> date:
    """The period that lies so many after the one that holds a day."""
    return calendar.to_date(calendar.shift(frequency, calendar.to_day(period), periods))


@lru_cache(maxsize=2**16)
def period_before(frequency: Frequency, period: date) -> date:
    """The period before the one that holds a day."""
    return shifted(frequency, period, -1)


@lru_cache(maxsize=2**16)
def period_after(frequency: Frequency, period: date) -> date:
    """The period after the one that holds a day."""
    return shifted(frequency, period, 1)


def label(frequency: Frequency, period: date) -> str:
    """A period as users write it."""
    return calendar.format_period(frequency, calendar.to_day(period))
