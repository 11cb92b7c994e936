"""Values published ahead of their period, as policy rates are. They are kept back until the period has begun."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from functools import lru_cache

from daycast.records import Release
from daycast_engine import calendar
from daycast_engine.calendar import Frequency


@lru_cache(maxsize=2**16)
def first_day(frequency: Frequency, period: date) -> date:
    """The day on which a period begins."""
    return calendar.to_date(calendar.first_day(frequency, calendar.to_day(period)))


def periods_ahead(release: Release) -> list[date]:
    """The periods of a release that had not begun on its day."""
    day = release.released_on
    return [period for period in release.values if period > day and first_day(release.frequency, period) > day]


def when_begun(releases: Iterable[Release], today: date) -> list[Release]:
    """One series' releases, oldest first, with each value that came early moved to its period's first day.

    What moves is the last word on the period before it began. If it begins after `today`, the value is left out.
    """
    on_time: list[Release] = []
    early: dict[date, Release] = {}
    for release in releases:
        if release.complete:
            day = release.released_on
            early = {period: by for period, by in early.items() if first_day(by.frequency, period) <= day}
        ahead = dict.fromkeys(periods_ahead(release), release)
        early |= ahead
        if not ahead:
            on_time.append(release)
        elif values := {period: value for period, value in release.values.items() if period not in ahead}:
            on_time.append(replace(release, values=values))
    moved = [
        replace(by, released_on=day, values={period: by.values[period]}, complete=False)
        for period, by in early.items()
        if (day := first_day(by.frequency, period)) <= today and by.values[period] is not None
    ]
    # Within a day the later release wins, and what was published on the day itself is the later word.
    return sorted([*moved, *on_time], key=lambda release: release.released_on)
