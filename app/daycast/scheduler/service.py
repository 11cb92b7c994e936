"""The scheduler's rounds. Any number of schedulers may share a database: leases and locks divide the work."""

import logging
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial

from apscheduler.executors.debug import DebugExecutor
from apscheduler.schedulers.background import BackgroundScheduler

from daycast.pipeline import leases
from daycast.pipeline.deliveries import deliver, due_webhooks
from daycast.pipeline.polls import Poller, poll
from daycast.pipeline.webhooks import queue_moves
from daycast.scheduler.keeper import Keeper
from daycast.scheduler.tasks import Tasks
from daycast.settings import Settings
from daycast.store import journal
from daycast.store.database import Database
from daycast.store.polling import HEARTBEAT_EVERY

_GLANCE_SECONDS = 0.04  # between looks for what other processes have written
_ROUND_SECONDS = 1.0
_STOP_SECONDS = 5.0


class Scheduler:
    """Polls the sources, keeps the models up to date and sends the webhooks, from `start` until `stop`.

    `clock` gives the present with its zone. Every decision is taken by it; only the pace of the rounds is real time.
    """

    def __init__(
        self, database: Database, settings: Settings, *, clock: Callable[[], datetime] = lambda: datetime.now(UTC)
    ) -> None:
        self._database, self._settings, self._clock = database, settings, clock
        self._tasks, self._woken = Tasks(), threading.Event()
        self._worker = f"{socket.gethostname()}-{os.getpid()}-{uuid.uuid4().hex[:8]}"
        self._poller = Poller(self._worker, clock, settings.today, self._tasks.sleep, os.environ)
        self._keeper = Keeper(database, self._tasks, clock, self.wake)
        self._seen: tuple[int, float] = (0, 0.0)  # the last event, and when the models were last looked at
        # The timer only begins tasks, so it needs no threads of its own. It would log every one of them.
        quiet = logging.getLogger("apscheduler")
        quiet.setLevel(quiet.level or logging.WARNING)
        self._timer = BackgroundScheduler(
            timezone=UTC, executors={"default": DebugExecutor()}, job_defaults={"misfire_grace_time": None}
        )

    def start(self) -> None:
        """Begin the rounds in the background, and return at once."""
        rounds = (
            ("heartbeat", self._beat, HEARTBEAT_EVERY.total_seconds()),
            ("sources", self._poll_sources, _ROUND_SECONDS),
            ("webhooks", self._send_webhooks, _ROUND_SECONDS),
        )
        for name, work, seconds in rounds:
            self._timer.add_job(
                self._tasks.start, "interval", (name, work), seconds=seconds, next_run_time=datetime.now(UTC)
            )
        self._timer.start()
        self._tasks.start("watch", self._watch)

    def wake(self) -> None:
        """Look at the models now, because something was just written. It never blocks."""
        self._woken.set()

    def stop(self) -> None:
        """End the rounds within seconds. Unfinished work is left for the next start, or for another worker."""
        self._tasks.stopping.set()
        self.wake()
        if self._timer.running:
            self._timer.shutdown()
        self._keeper.long_work.end_all()
        self._tasks.join(_STOP_SECONDS, but="request")
        leaving = Tasks()
        leaving.start("sign-off", partial(leases.sign_off, self._database, self._worker))
        leaving.join(_STOP_SECONDS / 2)

    def catch_up(self) -> None:
        """In place of `start`: do all that is due by the clock, and return when it is done."""
        self._beat()
        self._poll_sources()
        self._tasks.join()
        while self._keeper.dispatch(self._settings.today(self._clock()), patient=False):
            self._tasks.join()
        self._send_webhooks()
        self._tasks.join()

    def _beat(self) -> None:
        with self._database.write() as connection:
            self._tasks.sleep(0)
            leases.beat(connection, self._worker, self._clock())

    def _poll_sources(self) -> None:
        with self._database.read() as connection:
            due = leases.due_sources(connection, self._worker, self._clock())
        for name, source in due.items():
            self._tasks.start(f"requests to source {name}", partial(poll, self._database, source, self._poller))

    def _send_webhooks(self) -> None:
        now = self._clock()
        queue_moves(self._database, self._settings.today(now), now)
        with self._database.read() as connection:
            due = due_webhooks(connection, now)
        for name in due:
            self._tasks.start(f"requests to webhook {name}", partial(self._deliver_all, name))

    def _deliver_all(self, name: str) -> None:
        while deliver(self._database, name, self._clock, os.environ):
            self._tasks.sleep(0)

    def _watch(self) -> None:
        while not self._tasks.stopping.is_set():
            woken = self._woken.is_set()
            self._woken.clear()
            self._tasks.attempt("models", partial(self._glance, woken))
            self._woken.wait(_GLANCE_SECONDS)

    def _glance(self, woken: bool) -> None:
        with self._database.read() as connection:
            event = journal.last_event_id(connection)
        if woken or event != self._seen[0] or time.monotonic() - self._seen[1] >= _ROUND_SECONDS / 2:
            self._seen = (event, time.monotonic())
            self._keeper.dispatch(self._settings.today(self._clock()))
