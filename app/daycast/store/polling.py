"""The sources that are polled, how far each of their feeds has been read, and the days that they announce."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime
from typing import Any, Literal, NamedTuple, TypeAlias

from sqlalchemy import Connection, delete, exists, insert, update

from daycast.store import tables
from daycast.store.queries import fetch_all, fetch_first, insert_rows, matching, select_as, upsert
from daycast.store.releases import LIVE

_source, _feed, _announced = tables.sources.c, tables.feeds.c, tables.announcements.c

SourceState: TypeAlias = Literal["ok", "waiting", "failing", "not configured", "disabled"]


class SourceRow(NamedTuple):
    """A row of `tables.sources`, which describes the columns."""

    id: str
    settings: dict[str, Any]
    configured: bool = True
    error: str | None = None
    failures: int = 0
    last_poll_at: datetime | None = None
    last_success_at: datetime | None = None
    next_poll_at: datetime | None = None
    leased_by: str | None = None

    @property
    def state(self) -> SourceState:
        """How the source is doing. `waiting` lasts until its first poll has ended."""
        if not self.settings["enabled"]:
            return "disabled"
        if not self.configured:
            return "not configured"
        return "waiting" if self.last_poll_at is None else "failing" if self.error else "ok"


class FeedRow(NamedTuple):
    """A row of `tables.feeds`: one series of a source, or one file of a watched folder."""

    source: str
    id: str
    cursor: Mapping[str, str]
    error: str | None = None
    failures: int = 0
    retry_at: datetime | None = None


class AnnouncedRelease(NamedTuple):
    """A day on which a source expects a series to be published."""

    series: str
    day: date
    source: str


_SOURCES = select_as(SourceRow, tables.sources)


def all_sources(connection: Connection) -> list[SourceRow]:
    """Every source, by id."""
    return sorted(fetch_all(connection, SourceRow, _SOURCES), key=lambda row: row.id)


def find_source(connection: Connection, name: str) -> SourceRow | None:
    """One source, if it is declared."""
    return fetch_first(connection, SourceRow, _SOURCES.where(_source.id == name))


def put_source(connection: Connection, source: SourceRow) -> None:
    """Store a new source, or a changed one that was read in this transaction."""
    upsert(connection, tables.sources, source.id, source._asdict())


def end_leases(connection: Connection, worker: str) -> None:
    """Free the sources that a worker holds."""
    connection.execute(update(tables.sources).where(_source.leased_by == worker).values(leased_by=None))


def feeds(connection: Connection, source: str | None = None, *, only_failing: bool = False) -> list[FeedRow]:
    """The feeds of one source or of all, by id."""
    query = matching(select_as(FeedRow, tables.feeds), tables.feeds, source=source)
    found = fetch_all(connection, FeedRow, query.where(_feed.error.is_not(None)) if only_failing else query)
    return sorted(found, key=lambda row: row.id)


def put_feed(connection: Connection, feed: FeedRow) -> None:
    """Store a feed in place of what was known of it."""
    connection.execute(delete(tables.feeds).where(_feed.source == feed.source, _feed.id == feed.id))
    connection.execute(insert(tables.feeds), feed._asdict())


def retry_feeds_now(connection: Connection, source: str) -> None:
    """End the waits of a source's failing feeds."""
    connection.execute(update(tables.feeds).where(_feed.source == source).values(retry_at=None))


def announced_releases(connection: Connection, first_day: date) -> list[AnnouncedRelease]:
    """The announced days from `first_day` on whose release has not arrived, soonest first."""
    release = tables.releases.c
    arrived = exists().where(release.series == _announced.series, release.released_on >= _announced.day, LIVE)
    query = select_as(AnnouncedRelease, tables.announcements).where(_announced.day >= first_day, ~arrived)
    return sorted(fetch_all(connection, AnnouncedRelease, query), key=lambda one: (one.day, one))


def announce(
    connection: Connection, source: str, series: str, coming: Iterable[date], *, today: date, kept_from: date
) -> None:
    """Replace a series' announced days from `today` on. Past ones stay, back to `kept_from`."""
    stale = (_announced.day >= today) | (_announced.day < kept_from)
    own = (_announced.source == source, _announced.series == series)
    connection.execute(delete(tables.announcements).where(*own, stale))
    insert_rows(connection, tables.announcements, [(source, series, day) for day in set(coming)])


def keep_announcements_of(connection: Connection, source: str, names: Iterable[str]) -> None:
    """Forget what a source announced of any other series."""
    connection.execute(delete(tables.announcements).where(_announced.source == source, _announced.series.not_in(names)))
