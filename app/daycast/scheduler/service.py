"""The scheduler's rounds. Any number of schedulers may share a database: leases and locks divide the work."""

import os
import socket
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import closing
from datetime import UTC, datetime, timedelta
from functools import partial

from daycast.config.settings import Settings
from daycast.scheduler import leases
from daycast.scheduler.deliveries import deliver, due_webhooks
from daycast.scheduler.dispatcher import ModelDispatcher
from daycast.scheduler.housekeeping import expire_logs
from daycast.scheduler.jobs import Jobs
from daycast.scheduler.polls import PollContext, poll
from daycast.scheduler.webhooks import queue_moves
from daycast.store import journal, workers
from daycast.store.database import Database
from daycast.store.watch import Watch
from daycast.store.workers import HEARTBEAT_EVERY

_GLANCE_SECONDS = 0.04  # between looks for what other processes have written
_ROUND_SECONDS = 1.0
_HOUSEKEEPING_SECONDS = 3600.0
_STOP_SECONDS = 5.0


class Scheduler:
    """Polls the sources, keeps the models up to date and sends the webhooks, from `start` until `stop`.

    `clock` gives the present with its zone. Every decision is taken by it; only the pace of the rounds is real time.
    """

    def __init__(
        self, database: Database, settings: Settings, *, clock: Callable[[], datetime] = lambda: datetime.now(UTC)
    ) -> None:
        self._database, self._settings, self._clock = database, settings, clock
        self._jobs, self._woken = Jobs(), threading.Event()
        self._worker = f"{socket.gethostname()}-{os.getpid()}-{uuid.uuid4().hex[:8]}"
        self._polling = PollContext(
            self._worker, clock, settings.today, self._jobs.sleep, os.environ, settings.hold_suspect_releases
        )
        self._dispatcher = ModelDispatcher(database, self._jobs, clock, self.wake)
        self._watch = Watch(database)
        self._seen: tuple[int, float] = (0, 0.0)  # the last event, and when the models were last looked at
        self._requests: set[str] = set()  # the jobs that call other hosts, and are not waited for at the end

    def start(self) -> None:
        """Begin the rounds in the background, and return at once."""
        self._jobs.repeat("heartbeat", self._beat, HEARTBEAT_EVERY.total_seconds())
        self._jobs.repeat("sources", self._poll_sources, _ROUND_SECONDS)
        self._jobs.repeat("webhooks", self._send_webhooks, _ROUND_SECONDS)
        self._jobs.repeat("models", self._glance, _GLANCE_SECONDS)
        self._jobs.repeat("housekeeping", self._keep_house, _HOUSEKEEPING_SECONDS)

    def wake(self) -> None:
        """Look at the models now, because something was just written."""
        self._woken.set()
        self._jobs.hurry("models")

    def stop(self) -> None:
        """End the rounds within seconds. Unfinished work is left for the next start, or for another worker."""
        self._jobs.stopping.set()
        self._dispatcher.long_work.end_all()
        self._jobs.join(_STOP_SECONDS, but=self._requests)
        self._jobs.close()
        with closing(Jobs()) as leaving:  # the database may hang
            leaving.run_once("sign-off", partial(leases.sign_off, self._database, self._worker))
            leaving.run_once("watch", self._watch.close)
            leaving.join(_STOP_SECONDS / 2)

    def catch_up(self) -> None:
        """In place of `start`: do all that is due by the clock, and return when it is done."""
        self._beat()
        self._poll_sources()
        self._jobs.join()
        while self._dispatcher.dispatch(self._settings.today(self._clock()), patient=False):
            self._jobs.join()
        self._send_webhooks()
        self._jobs.join()
        self._keep_house()
        self._jobs.close()

    def _beat(self) -> None:
        with self._database.write() as connection:
            self._jobs.sleep(0)
            workers.beat(connection, self._worker, self._clock())

    def _keep_house(self) -> None:
        if days := self._settings.retention_days:
            expire_logs(self._database, self._clock() - timedelta(days), self._jobs.sleep)

    def _poll_sources(self) -> None:
        with self._database.read() as connection:
            due = leases.due_sources(connection, self._worker, self._clock())
        for name, source in due.items():
            self._request(f"requests to source {name}", partial(poll, self._database, source, self._polling))

    def _send_webhooks(self) -> None:
        now = self._clock()
        queue_moves(self._database, self._settings.today(now), now)
        with self._database.read() as connection:
            due = due_webhooks(connection, now)
        for name in due:
            self._request(f"requests to webhook {name}", partial(self._deliver_all, name))

    def _deliver_all(self, name: str) -> None:
        while deliver(self._database, name, self._clock, os.environ):
            self._jobs.sleep(0)

    def _request(self, name: str, work: Callable[[], object]) -> None:
        self._requests.add(name)
        self._jobs.run_once(name, work)

    def _glance(self) -> None:
        """Dispatch the models if anything may have given them work, and otherwise twice a second."""
        woken, (seen, dispatched) = self._woken.is_set(), self._seen
        self._woken.clear()
        event, work = self._watch.read()[0], False
        if event != seen:
            with self._database.read() as connection:
                work = journal.work_since(connection, seen)
        self._seen = (event, dispatched)
        if woken or work or time.monotonic() - dispatched >= _ROUND_SECONDS / 2:
            self._seen = (event, time.monotonic())
            self._dispatcher.dispatch(self._settings.today(self._clock()))
