"""Vintages in the names of files that differ in nothing else, such as `sales-2020-03-17.csv`."""

import re
from collections import defaultdict
from typing import NamedTuple

from daycast.errors import InvalidInputError
from daycast.records import DayKind
from daycast.sources.files.options import ReadOptions
from daycast.sources.files.spelling import DATE_IN_TEXT, ParsedPeriod, is_period, parse_period_cell
from daycast_engine import calendar

_TIME = re.compile(r"^[-_T ][0-9]{2}[-_.:]?[0-9]{2}([-_.:]?[0-9]{2})?(?![0-9])")


class NamedDay(NamedTuple):
    """The day that a file's name gives: the last day, assumed, if it names a month or a quarter."""

    day: int
    kind: DayKind


def without_date(stem: str) -> str:
    """`sales`, for `sales-2020-03-17`."""
    found = DATE_IN_TEXT.search(stem)
    rest = stem[: found.start()].rstrip("-_. ") + _TIME.sub("", stem[found.end() :]) if found else stem
    return rest.strip("-_. ")


def _days(dates: dict[str, ParsedPeriod], options: ReadOptions) -> dict[str, NamedDay]:
    marked, option = [own for own in dates.values() if own.mark], options.spell_option
    orders = [first for first in (True, False) if all((own.day if first else own.swapped) for own in marked)]
    if options.day_first is not None and marked:
        orders = [first for first in orders if first == options.day_first]
    if not orders or (len(orders) == 2 and any(own.mark != "." and own.day != own.swapped for own in marked)):
        raise InvalidInputError(
            f"{next(iter(dates))}: the dates in the files' names may have the day or the month first: "
            f"give the one of {option('day_first', True)} and {option('day_first', False)} that suits them all"
        )
    days, today = {}, calendar.to_day(options.today)
    for name, own in dates.items():
        day = own.swapped if own.mark and not orders[0] else own.day
        assert day is not None
        # The name may then stand for the period that the file covers, so a day still to come is no fault.
        days[name] = NamedDay(min(day, today), "actual" if own.frequency == "daily" and day <= today else "assumed")
    return days


def named_days(names: list[str], options: ReadOptions) -> dict[str, NamedDay]:
    """The day of each path that differs from another only in one date, in its own name or a folder's."""
    families: dict[tuple[str, str], dict[str, ParsedPeriod]] = defaultdict(dict)
    for name in [] if options.released_on else names:
        for found in DATE_IN_TEXT.finditer(name):
            if is_period(text := found[0].replace("_", "-")):
                # A folder may be named after the same date as its file.
                before = name[: found.start()].replace(found[0], "")
                after = _TIME.sub("", name[found.end() :]).rsplit(".", 1)[0].replace(found[0], "")
                families[before, after][name] = parse_period_cell(text, options.today.year)
    days: dict[str, NamedDay] = {}
    for dates in families.values():
        if len(set(dates.values())) > 1:
            days |= _days(dates, options)
    return days
