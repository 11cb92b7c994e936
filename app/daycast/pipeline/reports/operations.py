"""How the service is doing: the run log, the sources, and what is late."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Literal

from sqlalchemy import Connection

from daycast.pipeline.reports import models, series
from daycast.pipeline.reports.base import WHOLE, Body, Cut, Page
from daycast.sources.remote import FRED_NOTICE
from daycast.store import catalog, polling, reading
from daycast.store.database import Database


class Run(Body):
    """A piece of work that has ended."""

    id: int
    kind: str
    """Such as `import`, `poll`, `fit` or `advance`."""
    subject: str
    """The model, source or origin."""
    ok: bool
    message: str
    restated_from: date | None
    """With `restated_through`, the days whose stored estimates were replaced."""
    restated_through: date | None
    started_at: datetime
    seconds: float


class FailingFeed(Body):
    """A series of a source, or a file of a watched folder, that could not be taken in."""

    feed: str
    error: str
    failures: int


class MissedDay(Body):
    """A day that a source announced, and that brought no release."""

    series: str
    day: date


class Source(Body):
    """A source that the scheduler polls."""

    id: str
    kind: str
    state: polling.SourceState
    series: list[str]
    last_poll_at: datetime | None
    last_success_at: datetime | None
    next_poll_at: datetime | None
    error: str | None
    failing: list[FailingFeed]
    overdue: list[MissedDay]
    notice: str | None = None
    """What the source requires to be shown beside its data."""


class SchedulerState(Body):
    """Whether any scheduler is at work on this database."""

    state: Literal["running", "silent", "absent"]
    """`silent` has missed its heartbeats; `absent` was stopped or never started."""
    heartbeat_at: datetime | None


class Status(Body):
    """All that an operator looks at first."""

    today: date
    simulated: bool
    """Whether any series is simulated."""
    scheduler: SchedulerState
    models: list[models.ModelSummary]
    sources: list[Source]
    overdue: list[series.Series]
    """The series whose next period is later than usual."""
    notices: list[str]


def runs(database: Database, kind: str | None, subject: str | None, ok: bool | None, cut: Cut = WHOLE) -> Page[Run]:
    """The run log."""
    if cut.after is not None and not (len(cut.after) == 18 and cut.after.isdecimal()):
        raise cut.foreign()
    beyond = None if cut.after is None else int(cut.after)
    with database.read() as connection:
        rows = reading.runs(connection, beyond, newest_first=cut.newest_first, kind=kind, subject=subject, ok=ok)
        return cut.page(((f"{row.id:018}", row) for row in rows), lambda row: Run(**row._asdict()))


def _sources(connection: Connection, now: datetime) -> Sequence[Source]:
    found = [Source.model_validate(own, from_attributes=True) for own in polling.source_health(connection, now)]
    for source in found:
        source.notice = FRED_NOTICE if source.kind == "fred" else None
    return found


def sources(database: Database, now: datetime, cut: Cut = WHOLE) -> Page[Source]:
    """Every source, by id."""
    with database.read() as connection:
        return cut.page(((source.id, source) for source in _sources(connection, now)), lambda source: source)


def scheduler_state(database: Database, now: datetime) -> SchedulerState:
    """The schedulers' last sign of life."""
    with database.read() as connection:
        beat = polling.last_heartbeat(connection)
    if beat is None:
        return SchedulerState(state="absent", heartbeat_at=None)
    return SchedulerState(
        state="silent" if now - beat.at > polling.HEARTBEAT_LASTS else "running", heartbeat_at=beat.at
    )


def status(database: Database, now: datetime, today: date) -> Status:
    """The state of the service at `now`."""
    with database.read() as connection:
        polled = _sources(connection, now)
        known = list(series.described(database, connection, catalog.all_series(connection), today))
    return Status(
        today=today,
        simulated=any(own.simulated for own in known),
        scheduler=scheduler_state(database, now),
        models=models.listed(database, today=today).items,
        sources=list(polled),
        overdue=[own for own in known if own.overdue],
        notices=sorted({source.notice for source in polled if source.notice}),
    )
