"""A model's days as rows: estimates, news and filter states."""

from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

from sqlalchemy import Connection, delete, insert, select

from daycast.store import tables
from daycast_engine import calendar
from daycast_engine.state import DayState
from daycast_engine.tracking import Day, Tracker

# Yesterday's state is kept beside today's, so a release posted today replays one day and no more.
STATES_KEPT = 2
_label = lru_cache(maxsize=2**14)(calendar.format_period)


class DayRows(NamedTuple):
    """A day's outcome in the columns of `estimates` and `news`."""

    state: DayState
    estimates: list[dict[str, Any]]
    news: list[dict[str, Any]]


def day_rows(model: str, version: int, tracker: Tracker, day: Day) -> DayRows:
    """The rows of a day that ended under `tracker`, whose parameter version is `version`."""
    key = {"model": model, "as_of": calendar.to_date(day.state.day)}
    targets = {e.target: _label(tracker.dynamics.target_frequency, e.target) for e in day.estimates}
    estimates = [
        {**key, "target": targets[target], "mean": mean, "variance": variance, "parameter_version": version}
        for target, mean, variance in day.estimates
    ]
    news = [
        {
            **key,
            "position": position,
            "target": targets[target],
            "kind": kind,
            "release_id": release,
            "series": series,
            "period": None if series is None else _label(tracker.data[series].frequency, period),
            "actual": actual,
            "expected": expected,
            "unit": unit,
            "weight": weight,
            "impact": impact + 0.0,  # never −0
            "note": note,
        }
        for position, (target, cause, weight, impact) in enumerate(day.news)
        for kind, release, series, period, actual, expected, unit, note in [cause]
    ]
    return DayRows(day.state, estimates, news)


def replace_days(connection: Connection, model: str, days: Sequence[DayRows]) -> None:
    """Write consecutive days over whatever was stored for them."""
    first, last = (calendar.to_date(day.state.day) for day in (days[0], days[-1]))
    estimates, news = [row for day in days for row in day.estimates], [row for day in days for row in day.news]
    for table, rows in ((tables.estimates, estimates), (tables.news, news)):
        connection.execute(delete(table).where(table.c.model == model, table.c.as_of.between(first, last)))
        if rows:
            connection.execute(insert(table), rows)
    state, oldest = tables.states.c, calendar.to_date(days[-1].state.day - STATES_KEPT + 1)
    connection.execute(
        delete(tables.states).where(state.model == model, (state.as_of < oldest) | (state.as_of >= first))
    )
    kept = [
        {"model": model, "as_of": calendar.to_date(day.state.day), "state": day.state.to_bytes()}
        for day in days[-STATES_KEPT:]
    ]
    connection.execute(insert(tables.states), kept)


def stored_state(connection: Connection, model: str, day: date) -> DayState | None:
    """The state at the end of a day, if it is kept. Raises `StateError` if it is damaged."""
    state = tables.states.c
    stored = connection.scalar(select(state.state).where(state.model == model, state.as_of == day))
    return None if stored is None else DayState.from_bytes(bytes(stored))
