"""Recomputing a model from its releases, to compare with what is stored."""

import math
from collections.abc import Callable, Iterator, Mapping
from datetime import date, timedelta
from typing import Any, NamedTuple

from sqlalchemy import Connection, Table, select

from daycast.pipeline.timeline import in_force, tracker_of, walk
from daycast.store import catalog, results, tables
from daycast.store.database import Database
from daycast.store.results import DayRows
from daycast_engine import calendar
from daycast_engine.state import StateError

TOLERANCE = 1e-9
_BATCH_EVERY = 180  # days between checks against one run over the whole history
_MOST_FAULTS = 20


class Verdict(NamedTuple):
    """`waiting` counts stored days that a late release or a new fit has marked for replay; they are not compared."""

    days: int
    waiting: int
    largest_gap: float
    faults: list[str]


class _Comparison:
    def __init__(self) -> None:
        self.largest_gap = 0.0
        self.faults: list[str] = []

    def rows(self, what: str, day: date, stored: list[Mapping[Any, Any]], fresh: list[dict[str, Any]]) -> None:
        if len(stored) != len(fresh):
            self.faults.append(f"{day}: {len(stored)} {what} rows are stored, and {len(fresh)} expected")
            return
        for old, new in zip(stored, fresh, strict=True):
            for column, value in new.items():
                if isinstance(value, float) and isinstance(old[column], float):
                    gap = abs(value - old[column]) / max(1.0, abs(value))
                    self.largest_gap = max(self.largest_gap, gap)
                else:
                    gap = 0.0 if value == old[column] else math.inf
                if not gap <= TOLERANCE:
                    self.faults.append(f"{day}: {what} for {new['target']} has {column} {old[column]}, not {value}")


def verify(database: Database, name: str, progress: Callable[[date, date], None] = lambda done, last: None) -> Verdict:
    """Compare every settled day's estimates and news, and the stored states. Nothing is written."""
    with database.read() as connection:
        model, versions = catalog.get_model(connection, name), catalog.all_versions(connection, name)
        data, schedule = database.histories.load(connection, model.reads), in_force(versions)
        if model.settled_through is None:
            return Verdict(0, 0, 0.0, [])
        settled = min(model.settled_through, (model.touched_from or date.max) - timedelta(1))
        first, last = min(schedule), calendar.to_day(settled)
        found = _Comparison()
        for fresh in walk(model, versions, data, first, last, None) if first <= last else ():
            day = calendar.to_date(fresh.state.day)
            estimates = _stored(connection, tables.estimates, name, day, "target")
            found.rows("estimate", day, estimates, fresh.estimates)
            found.rows("news", day, _stored(connection, tables.news, name, day, "position"), fresh.news)
            if (last - fresh.state.day) % _BATCH_EVERY == 0:
                version = schedule[max(start for start in schedule if start <= fresh.state.day)]
                tracker = tracker_of(model, version, data)
                batch = results.day_rows(name, version.number, tracker, tracker.start(fresh.state.day))
                found.rows("estimate", day, estimates, batch.estimates)
            if last - fresh.state.day < results.STATES_KEPT:
                found.faults += _state_faults(connection, name, fresh)
            progress(day, settled)
            if len(found.faults) >= _MOST_FAULTS:
                break
    days = max(last - first + 1, 0)
    return Verdict(days, calendar.to_day(model.advanced_through) - first + 1 - days, found.largest_gap, found.faults)


def _stored(connection: Connection, table: Table, model: str, day: date, order: str) -> list[Mapping[Any, Any]]:
    query = select(table).where(table.c.model == model, table.c.as_of == day).order_by(table.c[order])
    return list(connection.execute(query).mappings())


def _state_faults(connection: Connection, model: str, fresh: DayRows) -> Iterator[str]:
    day = calendar.to_date(fresh.state.day)
    try:
        stored = results.stored_state(connection, model, day)
    except StateError as error:
        yield f"{day}: {error}; `daycast advance {model}` rebuilds it from the releases"
        return
    if stored and (len(stored.mean) != len(fresh.state.mean) or abs(stored.mean - fresh.state.mean).max() > TOLERANCE):
        yield f"{day}: the stored state differs from the releases"
