"""One poll of one source. Each feed's releases and its cursor are stored together, and each feed fails alone."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from datetime import UTC, date, datetime, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from pydantic import TypeAdapter
from sqlalchemy import Connection, delete, insert, select, update

from daycast.errors import DaycastError, InvalidInputError, NotReadyError
from daycast.pipeline import leases
from daycast.pipeline.backoff import backoff
from daycast.pipeline.imports import known_series, take_in
from daycast.pipeline.poll_times import next_poll
from daycast.sources.remote import Fetched, PausedError, Source, SourceConfig, open_source
from daycast.store import journal, tables
from daycast.store.catalog import Record
from daycast.store.database import Database
from daycast.store.polling import announced_releases

_log = logging.getLogger(__name__)
_CONFIG: TypeAdapter[SourceConfig] = TypeAdapter(SourceConfig)
_feed, _announced = tables.feeds.c, tables.announcements.c

_FIRST_WAIT, _LONGEST_WAIT, _LONGEST_PAUSE = timedelta(minutes=1), timedelta(hours=1), timedelta(days=1)
_OVERDUE_FOR = timedelta(days=14)  # an announced day may rightly pass without a change to the series


class Poller(NamedTuple):
    """Who polls, and by which clock. `sleep` may raise a `BaseException` to end a poll."""

    worker: str
    clock: Callable[[], datetime]
    today: Callable[[datetime], date]
    sleep: Callable[[float], object]
    environ: Mapping[str, str]


class _LeaseLostError(Exception):
    pass


def poll(database: Database, source: Record, poller: Poller) -> None:
    """Poll a due source, unless another worker gets there first. One that lacks its key stays due."""
    run = _Poll(database, source, poller)
    try:
        opened = open_source(run.config, known=known_series(database), environ=poller.environ, sleep=poller.sleep)
    except (NotReadyError, InvalidInputError) as error:
        if source.configured or source.error != str(error):
            _log.info("The source %s is not configured: %s", source.id, error)
            with database.write() as connection:
                run.update(connection, configured=False, error=str(error))
        return
    with closing(opened), suppress(_LeaseLostError):
        if leases.take(database, source, poller.worker, poller.clock()):
            try:
                run.all_feeds(opened)
            except _LeaseLostError:
                raise
            except Exception as error:
                run.finish(None, _reason(error))


def _reason(error: Exception) -> str:
    if isinstance(error, DaycastError):
        return str(error).replace("\0", "")
    _log.error("A source failed unexpectedly", exc_info=error)
    return f"an unexpected {type(error).__name__}: see the log"


class _Poll:
    def __init__(self, database: Database, source: Record, poller: Poller) -> None:
        self._database, self._source, self._poller = database, source, poller
        self.config = _CONFIG.validate_python(source.settings)
        self._started, self._releases = datetime.now(UTC), 0

    def update(self, connection: Connection, **values: Any) -> None:
        connection.execute(update(tables.sources).where(tables.sources.c.id == self._source.id).values(values))

    def all_feeds(self, opened: Source) -> None:
        with self._database.read() as connection:
            held = {
                row.id: row for row in connection.execute(select(tables.feeds).where(_feed.source == self._source.id))
            }
        feeds = opened.feeds()
        for feed in feeds:
            self._poller.sleep(0)
            row, now = held.get(feed), self._poller.clock()
            if row and row.retry_at and row.retry_at > now:
                continue
            # A release day must not lie in the future of either the source or the service.
            today = min(now.astimezone(ZoneInfo(self.config.timezone)).date(), self._poller.today(now))
            try:
                fetched = opened.fetch(feed, row.cursor if row else {}, today)
                if fetched.releases or dict(fetched.cursor) != (row.cursor if row else {}) or (row and row.error):
                    self._store(feed, fetched, today)
            except _LeaseLostError:
                raise
            except PausedError as error:
                return self.finish(
                    feeds, str(error), timedelta(seconds=min(error.seconds, _LONGEST_PAUSE.total_seconds()))
                )
            except Exception as error:
                failures = row.failures + 1 if row else 1
                failed = {"error": _reason(error), "failures": failures, "retry_at": self._retry_at(failures)}
                with self._write() as connection:
                    self._put(connection, feed, cursor=row.cursor if row else {}, **failed)
        return self.finish(feeds, None)

    def _retry_at(self, failures: int) -> datetime:
        longest = min(5 * timedelta(minutes=self.config.poll_minutes), _LONGEST_WAIT)
        return self._poller.clock() + backoff(failures, _FIRST_WAIT, longest)

    @contextmanager
    def _write(self) -> Iterator[Connection]:
        with self._database.write() as connection:
            if not leases.holds(connection, self._source, self._poller.worker):
                raise _LeaseLostError
            yield connection

    def _put(self, connection: Connection, feed: str, **values: Any) -> None:
        connection.execute(delete(tables.feeds).where(_feed.source == self._source.id, _feed.id == feed))
        connection.execute(insert(tables.feeds), {"source": self._source.id, "id": feed, **values})

    def _store(self, feed: str, fetched: Fetched, today: date) -> None:
        name = self._source.id
        with self._write() as connection:
            receipts = take_in(connection, fetched.releases, fetched.descriptions, today=today, origin=f"source:{name}")
            self._put(connection, feed, cursor=dict(fetched.cursor))
            stale = (_announced.day >= today) | (_announced.day < today - _OVERDUE_FOR)
            connection.execute(
                delete(tables.announcements).where(_announced.source == name, _announced.series == feed, stale)
            )
            if coming := [{"source": name, "series": feed, "day": day} for day in set(fetched.coming)]:
                connection.execute(insert(tables.announcements), coming)
        self._releases += sum(receipt.changed > 0 for receipt in receipts)

    def finish(self, feeds: list[str] | None, error: str | None, pause: timedelta = timedelta()) -> None:
        """Record the outcome, set the next poll and let go of the lease. `error` is of the source as a whole."""
        name, now, failures = self._source.id, self._poller.clock(), self._source.failures + 1
        with self._write() as connection:
            failing = list(
                connection.execute(select(tables.feeds).where(_feed.source == name, _feed.error.is_not(None)))
            )
            if feeds is not None:
                # A feed that has gone keeps its cursor, in case it comes back.
                for row in (row for row in failing if row.id not in feeds):
                    self._put(connection, row.id, cursor=row.cursor)
                failing = [row for row in failing if row.id in feeds]
                dropped = _announced.series.not_in(self.config.series)
                connection.execute(delete(tables.announcements).where(_announced.source == name, dropped))
            awaited = {one.day for one in announced_releases(connection, date.min) if one.source == name}
            regular = next_poll(self.config, now, awaited)
            if error:
                next_at = max(self._retry_at(failures), now + pause)
            elif failing:
                next_at = min([regular, *(row.retry_at for row in failing if row.retry_at)])
                first = min(failing, key=lambda row: row.id)
                error = f"{first.id}: {first.error}" + (f" (and {len(failing) - 1} more failed)" if failing[1:] else "")
            else:
                next_at = regular
            outcome = {"failures": failures} if error else {"failures": 0, "last_success_at": now}
            self.update(connection, leased_by=None, last_poll_at=now, next_poll_at=next_at, error=error, **outcome)
            if self._releases or error != self._source.error:
                message = "; ".join(filter(None, [f"{self._releases} releases", error]))
                journal.add_run(connection, "poll", name, self._started, message, ok=error is None)
                _log.log(logging.WARNING if error else logging.INFO, "Polled %s: %s", name, message)
