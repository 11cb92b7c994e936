"""What the scheduler has recorded of its sources and of itself."""

from datetime import date, datetime, timedelta
from typing import Literal, NamedTuple, TypeAlias
from zoneinfo import ZoneInfo

from sqlalchemy import Connection, exists, select

from daycast.store import tables
from daycast.store.catalog import Record

HEARTBEAT_EVERY = timedelta(seconds=5)
HEARTBEAT_LASTS = timedelta(seconds=30)
"""A worker that has been silent for longer counts as dead, and loses its leases."""

SourceState: TypeAlias = Literal["ok", "waiting", "failing", "not configured", "disabled"]


class Heartbeat(NamedTuple):
    """A scheduler's last sign of life."""

    worker: str
    at: datetime


class AnnouncedRelease(NamedTuple):
    """A day on which a source expects a series to be published."""

    series: str
    day: date
    source: str


class FeedError(NamedTuple):
    """Why one series of a source, or one file of a watched folder, could not be taken in."""

    feed: str
    error: str
    failures: int


class SourceHealth(NamedTuple):
    """How a source is doing. `waiting` lasts until its first poll has ended; `overdue` days brought no release."""

    id: str
    kind: str
    state: SourceState
    series: tuple[str, ...]
    last_poll_at: datetime | None
    last_success_at: datetime | None
    next_poll_at: datetime | None
    error: str | None
    failing: tuple[FeedError, ...]
    overdue: tuple[AnnouncedRelease, ...]


def last_heartbeat(connection: Connection) -> Heartbeat | None:
    """The latest heartbeat of any scheduler; None if all have stopped, or none ever ran."""
    worker = tables.workers.c
    row = connection.execute(select(worker.id, worker.heartbeat_at).order_by(worker.heartbeat_at.desc())).first()
    return Heartbeat(*row) if row else None


def announced_releases(connection: Connection, first_day: date) -> list[AnnouncedRelease]:
    """The announced days from `first_day` on whose release has not arrived, soonest first."""
    announced, release = tables.announcements.c, tables.releases.c
    arrived = exists().where(release.series == announced.series, release.released_on >= announced.day)
    query = select(announced.series, announced.day, announced.source).where(announced.day >= first_day, ~arrived)
    return sorted((AnnouncedRelease(*row) for row in connection.execute(query)), key=lambda one: (one.day, one))


def source_health(connection: Connection, now: datetime) -> list[SourceHealth]:
    """Every source, by id."""
    announced = announced_releases(connection, date.min)
    feed = tables.feeds.c
    faulty = connection.execute(
        select(feed.source, feed.id, feed.error, feed.failures).where(feed.error.is_not(None))
    ).all()
    found = []
    for source in sorted(connection.execute(select(tables.sources)), key=lambda row: row.id):
        state, today = source_state(source), now.astimezone(ZoneInfo(source.settings["timezone"])).date()
        polled = state not in ("disabled", "not configured")
        found.append(
            SourceHealth(
                source.id,
                source.settings["kind"],
                state,
                tuple(source.settings["series"]),
                source.last_poll_at,
                source.last_success_at,
                source.next_poll_at if polled else None,
                source.error,
                tuple(sorted(FeedError(*row[1:]) for row in faulty if polled and row.source == source.id)),
                tuple(one for one in announced if polled and one.source == source.id and one.day < today),
            )
        )
    return found


def source_state(source: Record) -> SourceState:
    """The state of a row of `sources`."""
    if not source.settings["enabled"]:
        return "disabled"
    if not source.configured:
        return "not configured"
    return "waiting" if source.last_poll_at is None else "failing" if source.error else "ok"
