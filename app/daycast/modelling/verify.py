"""Recomputing a model from its releases, to compare with what is stored."""

import math
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from typing import NamedTuple

from daycast.modelling.plan import plan_versions
from daycast.modelling.progress import current_through
from daycast.modelling.timeline import day_rows, tracker_of, walk
from daycast.store import catalog, results
from daycast.store.database import Connection, Database
from daycast.store.results import DayRows, EstimateRow, NewsRow
from daycast.store.versions import all_versions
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

    def rows(
        self, what: str, day: date, stored: Sequence[EstimateRow | NewsRow], fresh: Sequence[EstimateRow | NewsRow]
    ) -> None:
        if len(stored) != len(fresh):
            self.faults.append(f"{day}: {len(stored)} {what} rows are stored, and {len(fresh)} expected")
            return
        for old, new in zip(stored, fresh, strict=True):
            for column, was, value in zip(new._fields, old, new, strict=True):
                if isinstance(value, float) and isinstance(was, float):
                    gap = abs(value - was) / max(1.0, abs(value))
                    self.largest_gap = max(self.largest_gap, gap)
                else:
                    gap = 0.0 if value == was else math.inf
                if not gap <= TOLERANCE:
                    self.faults.append(f"{day}: {what} for {new.target} has {column} {was}, not {value}")


def verify(database: Database, name: str, progress: Callable[[date, date], None] = lambda done, last: None) -> Verdict:
    """Compare every settled day's estimates and news, and the stored states. Nothing is written."""
    with database.read() as connection:
        model, plan = catalog.get_model(connection, name), plan_versions(all_versions(connection, name))
        if not ((last := current_through(model)) and model.advanced_through):
            return Verdict(0, 0, 0.0, [])
        data, first, found = database.histories.load(connection, model.reads), min(plan.in_force), _Comparison()
        for fresh in walk(model, plan, data, first, last, None) if first <= last else ():
            day = calendar.to_date(fresh.state.day)
            estimates = results.estimates_on(connection, name, [day])
            found.rows("estimate", day, estimates, fresh.estimates)
            found.rows("news", day, results.news_on(connection, name, day), fresh.news)
            if (last - day).days % _BATCH_EVERY == 0 and (version := plan.version_on(day)):
                tracker = tracker_of(model, version, data)
                batch = day_rows(name, version.number, tracker, tracker.start(fresh.state.day))
                found.rows("estimate", day, estimates, batch.estimates)
            if (last - day).days < results.STATES_KEPT:
                found.faults += _state_faults(connection, name, fresh)
            progress(day, last)
            if len(found.faults) >= _MOST_FAULTS:
                break
    days = max((last - first).days + 1, 0)
    return Verdict(days, (model.advanced_through - first).days + 1 - days, found.largest_gap, found.faults)


def _state_faults(connection: Connection, model: str, fresh: DayRows) -> Iterator[str]:
    day = calendar.to_date(fresh.state.day)
    try:
        stored = results.stored_state(connection, model, day)
    except StateError as error:
        yield f"{day}: {error}; `daycast advance {model}` rebuilds it from the releases"
        return
    if stored and (len(stored.mean) != len(fresh.state.mean) or abs(stored.mean - fresh.state.mean).max() > TOLERANCE):
        yield f"{day}: the stored state differs from the releases"
