"""How the service is doing: the run log, the sources, and what is late."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import Literal
from zoneinfo import ZoneInfo

from daycast.bodies import Body
from daycast.reports import models, releases, series
from daycast.reports.base import WHOLE, Page, PageRequest, Span
from daycast.store import catalog, journal, polling, workers
from daycast.store.database import Connection, Database

# FRED's terms of use ask for these words.
_FRED_NOTICE = (
    "This product uses the FRED® API but is not endorsed or certified by the Federal Reserve Bank of St. Louis."
)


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
    held: list[releases.StoredRelease]
    """The releases that wait to be confirmed or corrected."""


def runs(
    database: Database, kind: str | None, subject: str | None, ok: bool | None, paging: PageRequest = WHOLE
) -> Page[Run]:
    """The run log."""
    if paging.after is not None and not (len(paging.after) == 18 and paging.after.isdecimal()):
        raise paging.foreign()
    beyond = None if paging.after is None else int(paging.after)
    with database.read() as connection:
        rows = journal.runs(connection, beyond, newest_first=paging.newest_first, kind=kind, subject=subject, ok=ok)
        return paging.page(((f"{row.id:018}", row) for row in rows), lambda row: Run(**row._asdict()))


def _sources(connection: Connection, now: datetime) -> Iterator[Source]:
    announced, failing = polling.announced_releases(connection, date.min), polling.feeds(connection, only_failing=True)
    for row in polling.all_sources(connection):
        today, kind = now.astimezone(ZoneInfo(row.settings["timezone"])).date(), row.settings["kind"]
        polled = row.state not in ("disabled", "not configured")
        yield Source(
            id=row.id,
            kind=kind,
            state=row.state,
            series=list(row.settings["series"]),
            last_poll_at=row.last_poll_at,
            last_success_at=row.last_success_at,
            next_poll_at=row.next_poll_at if polled else None,
            error=row.error,
            failing=[
                FailingFeed(feed=feed.id, error=feed.error, failures=feed.failures)
                for feed in failing
                if polled and feed.source == row.id and feed.error is not None
            ],
            overdue=[
                MissedDay(series=one.series, day=one.day)
                for one in announced
                if polled and one.source == row.id and one.day < today
            ],
            notice=_FRED_NOTICE if kind == "fred" else None,
        )


def sources(database: Database, now: datetime, paging: PageRequest = WHOLE) -> Page[Source]:
    """Every source, by id."""
    with database.read() as connection:
        return paging.page(((source.id, source) for source in _sources(connection, now)), lambda source: source)


def scheduler_state(database: Database, now: datetime) -> SchedulerState:
    """The schedulers' last sign of life."""
    with database.read() as connection:
        beat = workers.last_heartbeat(connection)
    if beat is None:
        return SchedulerState(state="absent", heartbeat_at=None)
    return SchedulerState(state="silent" if now - beat > workers.HEARTBEAT_LASTS else "running", heartbeat_at=beat)


def status(database: Database, now: datetime, today: date) -> Status:
    """The state of the service at `now`."""
    with database.read() as connection:
        polled = list(_sources(connection, now))
        known = list(series.described(database, connection, catalog.all_series(connection), today))
    return Status(
        today=today,
        simulated=any(own.simulated for own in known),
        scheduler=scheduler_state(database, now),
        models=models.listed(database, today=today).items,
        sources=polled,
        overdue=[own for own in known if own.overdue],
        notices=sorted({source.notice for source in polled if source.notice}),
        held=releases.listed(database, None, Span(), held=True).items,
    )
