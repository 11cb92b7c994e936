"""The run log, and the events that tell every process what has changed."""

from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime
from typing import Any, Literal, NamedTuple, TypeAlias

from sqlalchemy import Connection, bindparam, delete, func, literal, select

from daycast.store import tables
from daycast.store.queries import fetch_all, inserting, matching, next_id, select_as, stream

EventKind: TypeAlias = Literal[
    "declared", "release", "hold", "confirmation", "retraction", "fit", "estimate", "removed", "renamed"
]
_event, _run = tables.events.c, tables.runs.c


class EventRow(NamedTuple):
    """A row of `tables.events`."""

    id: int
    kind: EventKind
    data: dict[str, Any]
    at: datetime


class RunRow(NamedTuple):
    """A row of `tables.runs`, which describes the columns."""

    id: int
    kind: str
    subject: str
    ok: bool
    message: str
    restated_from: date | None
    restated_through: date | None
    started_at: datetime
    seconds: float


class RunTotal(NamedTuple):
    """The number of runs with one kind, subject and outcome, and the time that they took."""

    kind: str
    subject: str
    ok: bool
    runs: int
    seconds: float


_RUNS = select_as(RunRow, tables.runs)
_LAST_RUNS = _RUNS.where(
    _run.id.in_(select(func.max(_run.id)).where(_run.subject.in_(bindparam("names"))).group_by(_run.subject, _run.kind))
).order_by(_run.id)
_LAST_EVENT_BUT_ESTIMATES = select(func.max(_event.id)).where(_event.id > bindparam("id"), _event.kind != "estimate")


def add_event(connection: Connection, kind: EventKind, **data: Any) -> None:
    """Record a change in the transaction that makes it."""
    row = EventRow(next_id(connection, tables.events), kind, data, datetime.now(UTC))
    connection.execute(inserting(tables.events), row._asdict())


def last_event_id(connection: Connection) -> int:
    """A number that rises whenever series, releases, models, estimates or news change."""
    return next_id(connection, tables.events) - 1


def work_since(connection: Connection, id: int) -> bool:
    """Whether any event after this one may have given a model work to do, which another model's estimate never has."""
    return connection.scalar(_LAST_EVENT_BUT_ESTIMATES, {"id": id}) is not None


def events_after(connection: Connection, id: int, most: int) -> list[EventRow]:
    """The next events."""
    query = select_as(EventRow, tables.events).where(_event.id > id).order_by(_event.id)
    return fetch_all(connection, EventRow, query.limit(most))


def add_run(
    connection: Connection,
    kind: str,
    subject: str,
    started_at: datetime,
    message: str,
    *,
    ok: bool = True,
    restated: tuple[date, date] | None = None,
    replacing: int | None = None,
) -> int:
    """Log a piece of work that ends now, and return the entry's id.

    `restated` are the first and last day whose estimates it replaced. Work that commits in parts logs each part
    `replacing` the entry of the one before.
    """
    (first, last), seconds = restated or (None, None), (datetime.now(UTC) - started_at).total_seconds()
    id = next_id(connection, tables.runs)
    row = RunRow(id, kind, subject, ok, message, first, last, started_at, seconds)
    connection.execute(inserting(tables.runs), row._asdict())
    if replacing:
        connection.execute(delete(tables.runs).where(_run.id == replacing))
    return id


def runs(
    connection: Connection,
    beyond: int | None = None,
    *,
    newest_first: bool = False,
    kind: str | None = None,
    subject: str | None = None,
    ok: bool | None = None,
) -> Iterator[RunRow]:
    """The run log from the entry that follows id `beyond`."""
    query = matching(_RUNS, tables.runs, kind=kind, subject=subject, ok=ok)
    if beyond is not None:
        query = query.where(_run.id < beyond if newest_first else _run.id > beyond)
    return stream(connection, RunRow, query.order_by(_run.id.desc() if newest_first else _run.id))


def last_runs(connection: Connection, subjects: Iterable[str]) -> list[RunRow]:
    """The latest run of each kind for each subject, oldest first."""
    return fetch_all(connection, RunRow, _LAST_RUNS, names=list(subjects))


def run_totals(connection: Connection) -> list[RunTotal]:
    """The runs added up, with those that have been deleted for their age."""
    kept = select(_run.kind, _run.subject, _run.ok, literal(1).label("runs"), _run.seconds)
    both = kept.union_all(select(tables.expired_runs)).subquery().c
    groups = (both.kind, both.subject, both.ok)
    rows = connection.execute(select(*groups, func.sum(both.runs), func.sum(both.seconds)).group_by(*groups))
    # Runs are timed to the microsecond. Without the rounding, adding them in another order could lower a total.
    return [RunTotal(kind, subject, ok, int(runs), round(seconds, 6)) for kind, subject, ok, runs, seconds in rows]
