"""Days and reference periods as integers.

A day is the number of days since 1970-01-01. A period is named by its last day, whatever its frequency, so a
reporting lag is a subtraction. A week is the seven days that close on the day naming it.
"""

import re
from bisect import bisect_right
from datetime import date
from typing import Literal, TypeAlias, TypeVar

import numpy as np

from daycast_engine.arrays import Ints

Frequency: TypeAlias = Literal["daily", "weekly", "monthly", "quarterly", "annual"]
Days = TypeVar("Days", int, Ints)

FIRST_YEAR, LAST_YEAR = 1700, 2299
PER_YEAR: dict[Frequency, int] = {"daily": 365, "weekly": 52, "monthly": 12, "quarterly": 4, "annual": 1}

_EPOCH = date(1970, 1, 1).toordinal()
_MONTHS = {"monthly": 1, "quarterly": 3, "annual": 12}
_DAYS = {"daily": 1, "weekly": 7}
# The table reaches a century past the years accepted, so lags and forecasts stay inside it.
_TABLE_YEAR = FIRST_YEAR - 100
_MONTH_STARTS = (
    np.arange(f"{_TABLE_YEAR}-01", f"{LAST_YEAR + 101}-01", dtype="datetime64[M]")
    .astype("datetime64[D]")
    .astype(np.int64)
)
_LISTED_STARTS: list[int] = _MONTH_STARTS.tolist()  # for a single day, on which numpy takes several times as long
_MONTHS_TO_EPOCH = (1970 - _TABLE_YEAR) * 12


class PeriodError(ValueError):
    """Text that names no period, or none of the frequency asked for."""


def to_day(when: date) -> int:
    """The day number of a date."""
    return when.toordinal() - _EPOCH


def to_date(day: int) -> date:
    """The date of a day number."""
    return date.fromordinal(_EPOCH + int(day))


def weekday(days: Days) -> Days:
    """0 for Monday to 6 for Sunday."""
    return (days + 3) % 7


def ordinal(frequency: Frequency, days: Days) -> Days:
    """A count of periods that rises by one from each period to the next; 0 holds 1970-01-01."""
    if frequency in _DAYS:
        return days // _DAYS[frequency]
    if isinstance(days, np.ndarray):
        return (_MONTH_STARTS.searchsorted(days, side="right") - (1 + _MONTHS_TO_EPOCH)) // _MONTHS[frequency]
    return (bisect_right(_LISTED_STARTS, int(days)) - (1 + _MONTHS_TO_EPOCH)) // _MONTHS[frequency]


def end_of_ordinal(frequency: Frequency, ordinals: Days) -> Days:
    """The last day that has each ordinal. Not for weeks, whose closing weekday an ordinal does not keep."""
    if frequency == "daily":
        return ordinals
    following = (ordinals + 1) * _MONTHS[frequency] + _MONTHS_TO_EPOCH
    if isinstance(following, np.ndarray):
        return _MONTH_STARTS[following] - 1
    return _LISTED_STARTS[following] - 1


def shift(frequency: Frequency, days: Days, periods: int) -> Days:
    """The period that lies `periods` after the one holding each day."""
    if frequency in _DAYS:
        return days + periods * _DAYS[frequency]
    return end_of_ordinal(frequency, ordinal(frequency, days) + periods)


def period_of(frequency: Frequency, days: Days) -> Days:
    """The period that holds each day. For weeks, the day is taken as the closing day."""
    return shift(frequency, days, 0)


def first_day(frequency: Frequency, periods: Days) -> Days:
    """The first day of each period."""
    return shift(frequency, periods, -1) + 1


def length(frequency: Frequency, periods: Days) -> Days:
    """The number of days in each period."""
    return period_of(frequency, periods) - shift(frequency, periods, -1)


def periods_between(frequency: Frequency, first: int, last: int) -> Ints:
    """Every period from the one holding `first` to the one holding `last`."""
    if frequency in _DAYS:
        return np.arange(first, last + 1, _DAYS[frequency])
    return end_of_ordinal(frequency, np.arange(ordinal(frequency, first), ordinal(frequency, last) + 1))


def format_period(frequency: Frequency, period: int) -> str:
    """`2019`, `2019Q4`, `2019-12`, or the closing day."""
    end = to_date(period)
    if frequency == "annual":
        return str(end.year)
    if frequency == "quarterly":
        return f"{end.year}Q{(end.month + 2) // 3}"
    return end.isoformat()[:7] if frequency == "monthly" else end.isoformat()


_SPELLINGS: dict[Frequency, re.Pattern[str]] = {
    "annual": re.compile(r"([0-9]{4})"),
    "quarterly": re.compile(r"([0-9]{4})[- ]?Q([0-9]{1,2})"),
    "monthly": re.compile(r"([0-9]{4})(?:-|-?M)([0-9]{1,2})"),
    "daily": re.compile(r"([0-9]{4})-([0-9]{2})-([0-9]{2})"),
}
_EXAMPLES: dict[Frequency, str] = {
    "annual": "2019",
    "quarterly": "2019Q4",
    "monthly": "2019-12",
    "weekly": "its closing day, 2019-12-28",
    "daily": "2019-12-31",
}


def read_period(text: str) -> tuple[Frequency, int]:
    """The frequency and the period that `2019`, `2019Q4`, `2019-Q4`, `2019-12` or `2019-12-31` spells."""
    for frequency, spelling in _SPELLINGS.items():
        if match := spelling.fullmatch(text.strip().upper()):
            year, *rest = map(int, match.groups())
            if not FIRST_YEAR <= year <= LAST_YEAR:
                raise PeriodError(f"{text!r} lies outside the years {FIRST_YEAR} to {LAST_YEAR}")
            if frequency == "quarterly" and not 1 <= rest[0] <= 4:
                raise PeriodError(f"{text!r} is no quarter: a year has the quarters Q1 to Q4")
            month = rest[0] * _MONTHS.get(frequency, 1) if rest else 1
            try:
                day = date(year, month, rest[1] if frequency == "daily" else 1)
            except ValueError as error:
                raise PeriodError(f"{text!r} is no date: {error}") from None
            return frequency, period_of(frequency, to_day(day))
    raise PeriodError(f"{text!r} is no period: write it as 2019Q4, 2019-12 or 2019-12-31")


def parse_period(text: str, frequency: Frequency, *, any_day: bool = False) -> int:
    """The period of `frequency` that `text` names.

    A day names a month, quarter or year if it is its first or last day, or with `any_day` lies inside it.
    """
    spelt, day = read_period(text)
    period = period_of(frequency, day)
    if spelt == frequency or (spelt == "daily" and (any_day or day in (period, first_day(frequency, day)))):
        return period
    raise PeriodError(f"period {text!r} does not fit the {frequency} frequency: write it as {_EXAMPLES[frequency]}")
