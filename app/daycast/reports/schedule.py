"""When a series' next releases are due: by its source's calendar, or else by its past lags."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from daycast.config.families import build_model
from daycast.store import catalog, polling
from daycast.store.catalog import SeriesRow
from daycast.store.database import Connection
from daycast_engine import calendar, outlook
from daycast_engine.calendar import Frequency
from daycast_engine.stages import usual_stages
from daycast_engine.vintages import History

# How many days a release may stray from its usual lag, through weekends and holidays, and still be on time.
_LEEWAY: dict[Frequency, int] = {"daily": 4, "weekly": 3, "monthly": 10, "quarterly": 14, "annual": 45}
_SATURDAY = 5
_FEW_RELEASES, _NEW_TIMETABLE = 5, 7  # a median lag of the last few that is over so many days from the usual one


class DueRelease(NamedTuple):
    """A release to come."""

    day: date
    period: int
    revises: bool  # it restates the newest period, and brings no new one
    estimated: bool
    overdue: bool


def announced(connection: Connection, first: date) -> dict[str, list[date]]:
    """The release days from `first` on that sources have announced, by series."""
    days: dict[str, list[date]] = defaultdict(list)
    for release in polling.announced_releases(connection, first):
        days[release.series].append(release.day)
    return days


def dropped_series(connection: Connection) -> set[str]:
    """The series that a model once read and none reads now. Nobody waits for their releases."""
    models = catalog.all_models(connection)
    once = {name for model in models for name in model.reads} | {
        s.id for s in catalog.all_series(connection) if s.dropped
    }
    return once - {name for model in models for name in build_model(model.family, model.settings).series}


def usual_lag(series: SeriesRow, history: History, day: int) -> int:
    """The observed lag. A single vintage shows none, so the declared one stands until there is a second."""
    observed = history.usual_lag(day) or 0
    if series.lag_days is not None and not len(history.released(history.first_vintage + 1, day)):
        return series.lag_days
    return observed


def coming(series: SeriesRow, history: History, days: Sequence[date], as_of: date) -> list[DueRelease]:
    """The releases up to the one that brings the next period, given the announced `days`. Empty without values."""
    now, frequency = calendar.to_day(as_of), history.frequency
    periods = history.as_of(now)[0]
    if not len(periods):
        return []
    last, leeway = int(periods[-1]), _LEEWAY[frequency]
    period, released = outlook.next_period(frequency, periods), int(history.day[history.day <= now].max())
    usual = period + usual_lag(series, history, now)
    overdue = now > usual + leeway

    ahead = [day for day in map(calendar.to_day, sorted(set(days))) if day >= now and day > released]
    restated = [day for day in ahead if day < usual - leeway]
    found = [DueRelease(calendar.to_date(day), last, True, False, False) for day in restated]
    if not ahead and frequency == "quarterly":
        stages = (_working_day(last + lag) for lag in usual_stages(history, now, 3)[1:])
        due = (day for day in stages if max(released + leeway, now - leeway) < day < usual - leeway)
        found = [DueRelease(calendar.to_date(max(day, now)), last, True, True, False) for day in due]
    if len(ahead) > len(restated):
        return [*found, DueRelease(calendar.to_date(ahead[len(restated)]), period, False, False, overdue)]
    day = _by_habit(usual, history, now)
    return [*found, DueRelease(calendar.to_date(day if overdue else max(day, now)), period, False, True, overdue)]


def likely_day(history: History, due: DueRelease, as_of: date) -> date:
    """`due.day`, or the day by the last few lags if the publisher has changed its timetable.

    The usual lag takes years to follow. German GDP has come out 15 days sooner since 2020.
    """
    now = calendar.to_day(as_of)
    if not due.estimated or due.revises or due.overdue:
        return due.day
    lately, usual = history.usual_lag(now, _FEW_RELEASES) or 0, history.usual_lag(now) or 0
    if abs(lately - usual) <= _NEW_TIMETABLE:
        return due.day
    return calendar.to_date(max(_by_habit(due.period + lately, history, now), now))


def first_release_due(
    series: SeriesRow, history: History, days: Sequence[date], period: int, as_of: date
) -> date | None:
    """When the period that ends on the day `period` is likely to come out. None if it is out already, or overdue."""
    due, now = coming(series, history, days, as_of), calendar.to_day(as_of)
    if not due or period < due[-1].period or due[-1].overdue:
        return None
    usual = calendar.to_date(_by_habit(period + usual_lag(series, history, now), history, now))
    own = due[-1] if period == due[-1].period else DueRelease(usual, period, False, True, False)
    return likely_day(history, own, as_of)


def _by_habit(day: int, history: History, now: int) -> int:
    """A day moved to the weekday that a series keeps to, as payrolls do to Fridays, or else off the weekend."""
    days = history.first_releases[1]
    weekdays = np.bincount(calendar.weekday(np.unique(days[days <= now])[-36:]), minlength=7)
    if weekdays.sum() >= 6 and weekdays.max() >= 0.8 * weekdays.sum():
        return day + (int(weekdays.argmax()) - calendar.weekday(day) + 3) % 7 - 3
    return day if weekdays[_SATURDAY:].sum() > 0.1 * weekdays.sum() else _working_day(day)


def _working_day(day: int) -> int:
    """The day, or the Monday after it if it falls on a weekend."""
    return day + 7 - calendar.weekday(day) if calendar.weekday(day) >= _SATURDAY else day
