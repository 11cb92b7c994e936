"""One poll of one source. Each feed's releases and its cursor are stored together, and each feed fails alone."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from pydantic import TypeAdapter

from daycast.errors import DaycastError, InvalidInputError, NotReadyError
from daycast.ingest.imports import check_files, known_series, store_files, take_in
from daycast.ingest.writing import Intake
from daycast.scheduler import leases
from daycast.scheduler.backoff import backoff
from daycast.scheduler.poll_times import next_poll
from daycast.sources.files import Reading
from daycast.sources.remote import (
    FeedUpdate,
    InDoubtError,
    PausedError,
    PolledSource,
    SourceConfig,
    open_source,
    pace_of,
)
from daycast.store import journal, polling
from daycast.store.database import Connection, Database
from daycast.store.polling import FeedRow, SourceRow

_log = logging.getLogger(__name__)
_CONFIG: TypeAdapter[SourceConfig] = TypeAdapter(SourceConfig)

_FIRST_WAIT, _LONGEST_WAIT, _LONGEST_PAUSE = timedelta(minutes=1), timedelta(hours=1), timedelta(days=1)
_OVERDUE_FOR = timedelta(days=14)  # an announced day may rightly pass without a change to the series


class PollContext(NamedTuple):
    """Who polls, and by which clock. `sleep` may raise a `BaseException` to end a poll."""

    worker: str
    clock: Callable[[], datetime]
    today: Callable[[datetime], date]
    sleep: Callable[[float], object]
    environ: Mapping[str, str]
    hold: bool = True  # the suspect releases of a watched folder


class _LeaseLostError(Exception):
    pass


def poll(database: Database, source: SourceRow, context: PollContext) -> None:
    """Poll a due source, unless another worker gets there first. One that lacks its key stays due."""
    run = _Poll(database, source, context)
    try:
        known = known_series(database)
        opened = open_source(run.config, known=known, environ=context.environ, sleep=context.sleep, clock=context.clock)
    except (NotReadyError, InvalidInputError) as error:
        if source.configured or source.error != str(error):
            _log.info("The source %s is not configured: %s", source.id, error)
            with database.write() as connection:
                present = polling.find_source(connection, source.id) or source
                polling.put_source(connection, present._replace(configured=False, error=str(error)))
        return
    with closing(opened), suppress(_LeaseLostError):
        if leases.take(database, source, context.worker, context.clock()):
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


def _was_stopped(feed: FeedRow) -> bool:
    return feed.retry_at is not None and feed.error is None


class _Poll:
    def __init__(self, database: Database, source: SourceRow, context: PollContext) -> None:
        self._database, self._source, self._context = database, source, context
        self.config = _CONFIG.validate_python(source.settings)
        self._started, self._releases = datetime.now(UTC), 0

    def all_feeds(self, opened: PolledSource) -> None:
        with self._database.read() as connection:
            held = {row.id: row for row in polling.feeds(connection, self._source.id)}
        feeds = opened.feeds()
        # A poll that a pause ended goes on where it stopped, or the last feeds might never have their turn.
        stopped = next((at for at, feed in enumerate(feeds) if feed in held and _was_stopped(held[feed])), 0)
        for feed in feeds[stopped:] + feeds[:stopped]:
            self._context.sleep(0)
            row, now = held.get(feed, FeedRow(self._source.id, feed, {})), self._context.clock()
            if row.retry_at and row.retry_at > now:
                continue
            # A release day must not lie in the future of either the source or the service.
            today = min(now.astimezone(ZoneInfo(self.config.timezone)).date(), self._context.today(now))
            try:
                fetched = opened.fetch(feed, row.cursor, today)
                if fetched.releases or dict(fetched.cursor) != row.cursor or row.error or row.retry_at:
                    self._store(feed, fetched, today)
            except _LeaseLostError:
                raise
            except PausedError as error:
                with self._write() as connection:
                    polling.put_feed(connection, row._replace(error=None, retry_at=now))
                return self.finish(
                    feeds, str(error), timedelta(seconds=min(error.seconds, _LONGEST_PAUSE.total_seconds()))
                )
            except Exception as error:
                failures = row.failures + 1
                row = row._replace(cursor=error.cursor) if isinstance(error, InDoubtError) else row
                failed = row._replace(error=_reason(error), failures=failures, retry_at=self._retry_at(failures))
                with self._write() as connection:
                    polling.put_feed(connection, failed)
        return self.finish(feeds, None)

    def _retry_at(self, failures: int) -> datetime:
        longest = min(5 * timedelta(minutes=self.config.poll_minutes), _LONGEST_WAIT)
        return self._context.clock() + backoff(failures, _FIRST_WAIT, longest)

    @contextmanager
    def _write(self) -> Iterator[Connection]:
        with self._database.write() as connection:
            if not leases.holds(connection, self._source, self._context.worker):
                raise _LeaseLostError
            yield connection

    def _store(self, feed: str, fetched: FeedUpdate, today: date) -> None:
        name, files = self._source.id, []
        intake = Intake(today, f"source:{name}", skip_retracted=True)
        if self.config.kind == "folder" and (fetched.releases or fetched.descriptions):
            dated, digest = not any(release.undated for release in fetched.releases), fetched.cursor["hash"]
            file = Reading(feed, "", fetched.releases, fetched.descriptions, dated=dated, fingerprint=digest)
            intake = intake._replace(hold=self._context.hold)
            files = list(check_files(self._database, [file], intake))
        with self._write() as connection:
            if self.config.kind != "folder":  # what a publisher serves is trusted
                intake = intake._replace(by_hand=any(release.undated for release in fetched.releases))
                stored = take_in(connection, fetched.releases, fetched.descriptions, intake).values()
                self._releases += sum(receipt.changed > 0 for own in stored for receipt in own.receipts)
            elif files:
                (report,) = store_files(connection, files, intake)
                self._releases += sum(series.new_releases for series in report.series)
            polling.put_feed(connection, FeedRow(name, feed, dict(fetched.cursor)))
            polling.announce(connection, name, feed, fetched.coming, today=today, kept_from=today - _OVERDUE_FOR)

    def finish(self, feeds: list[str] | None, error: str | None, pause: timedelta = timedelta()) -> None:
        """SourceRow the outcome, set the next poll and let go of the lease. `error` is of the source as a whole."""
        name, now, failures = self._source.id, self._context.clock(), self._source.failures + 1
        with self._write() as connection:
            failing = polling.feeds(connection, name, only_failing=True)
            if feeds is not None:
                # A feed that has gone keeps its cursor, in case it comes back.
                for row in (row for row in failing if row.id not in feeds):
                    polling.put_feed(connection, FeedRow(name, row.id, row.cursor))
                failing = [row for row in failing if row.id in feeds]
                polling.keep_announcements_of(connection, name, self.config.series)
            awaited = {one.day for one in polling.announced_releases(connection, date.min) if one.source == name}
            regular = next_poll(self.config, now, awaited)
            if error:
                next_at = max(self._retry_at(failures), now + pause)
            elif failing:
                next_at = min([regular, *(row.retry_at for row in failing if row.retry_at)])
                first = failing[0]
                error = f"{first.id}: {first.error}" + (f" (and {len(failing) - 1} more failed)" if failing[1:] else "")
            else:
                next_at = regular
            next_at = max(next_at, now + timedelta(seconds=pace_of(self.config).rest))
            ended = self._source._replace(
                configured=True, leased_by=None, last_poll_at=now, next_poll_at=next_at, error=error, failures=failures
            )
            polling.put_source(connection, ended if error else ended._replace(failures=0, last_success_at=now))
            if self._releases or error != self._source.error:
                message = "; ".join(filter(None, [f"{self._releases} releases", error]))
                journal.add_run(connection, "poll", name, self._started, message, ok=error is None)
                _log.log(logging.WARNING if error else logging.INFO, "Polled %s: %s", name, message)
