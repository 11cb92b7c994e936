"""Named background jobs, all run by APScheduler. A job never overlaps another of its name."""

import logging
import threading
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from apscheduler.events import EVENT_JOB_EXECUTED
from apscheduler.executors.base import BaseExecutor, run_job
from apscheduler.jobstores.base import JobLookupError
from apscheduler.schedulers.background import BackgroundScheduler

from daycast.errors import DaycastError

_log = logging.getLogger(__name__)
# APScheduler would log every run, and warn of every one that it skips because the last has not ended.
_quiet = logging.getLogger("apscheduler.daycast")
_quiet.setLevel(logging.ERROR)


class Stopped(BaseException):
    """Ends a job because the scheduler is stopping. It is no failure, so nothing that catches those sees it."""


class _DaemonThreads(BaseExecutor):  # type: ignore[misc]
    """A thread for each run. APScheduler's own pool is waited for at exit, which a request that hangs would delay."""

    def _do_submit_job(self, job: Any, run_times: list[datetime]) -> None:
        def run() -> None:
            self._run_job_success(job.id, run_job(job, "default", run_times, _quiet.name))

        threading.Thread(target=run, name=job.id, daemon=True).start()

    def running(self) -> set[str]:
        with self._lock:
            return {name for name, count in self._instances.items() if count}


class Jobs:
    """Whatever fails or hangs holds up nothing else, and all work is safe to cut off."""

    def __init__(self) -> None:
        self.stopping = threading.Event()
        self._executor = _DaemonThreads()
        self._timer = BackgroundScheduler(
            timezone=UTC,
            logger=_quiet,
            executors={"default": self._executor},
            job_defaults={"misfire_grace_time": None, "coalesce": True, "max_instances": 1},
        )
        self._timer.add_listener(self._ended, EVENT_JOB_EXECUTED)
        self._once: dict[str, Callable[[], object]] = {}
        self._complaints: dict[str, str] = {}

    def repeat(self, name: str, work: Callable[[], object], seconds: float) -> None:
        """Do `work` now, and again every so many seconds."""
        self._add(name, work, trigger="interval", seconds=seconds)

    def run_once(self, name: str, work: Callable[[], object], then: Callable[[], object] = lambda: None) -> None:
        """Do `work` now, unless a job of this name is under way. `then` is called once the name is free again."""
        if not self.is_running(name):
            self._once[name] = then
            self._add(name, work, trigger="date")

    def hurry(self, name: str) -> None:
        """Bring a repeated job's next run forward to now."""
        with suppress(JobLookupError):
            self._timer.modify_job(name, next_run_time=datetime.now(UTC))

    def is_running(self, name: str) -> bool:
        """Whether a job begun by `run_once` has yet to end."""
        return bool(self._timer.running and (self._timer.get_job(name) or name in self._executor.running()))

    def sleep(self, seconds: float) -> None:
        """Wait, or raise `Stopped` as soon as the scheduler stops."""
        if self.stopping.wait(seconds):
            raise Stopped

    def join(self, seconds: float = float("inf"), *, but: Collection[str] = ()) -> None:
        """Wait until no job is under way, other than those named."""
        deadline = time.monotonic() + seconds
        while self._timer.running and time.monotonic() < deadline:
            waiting = {job.id for job in self._timer.get_jobs()} & self._once.copy().keys()
            if not (waiting | self._executor.running()) - set(but):
                return
            time.sleep(0.002)

    def close(self) -> None:
        """End APScheduler's thread. Jobs that are under way run on, and a later job starts it again."""
        if self._timer.running:
            self._timer.remove_all_jobs()  # it waits for a round under way, which a shutdown would trip up
            self._timer.shutdown()

    def _ended(self, event: Any) -> None:
        if then := self._once.get(event.job_id):
            then()

    def _add(self, name: str, work: Callable[[], object], **when: object) -> None:
        if not self._timer.running and not self.stopping.is_set():
            self._timer.start()
        now = datetime.now(UTC)
        self._timer.add_job(self._attempt, args=(name, work), id=name, next_run_time=now, replace_existing=True, **when)

    def _attempt(self, name: str, work: Callable[[], object]) -> None:
        """A failure is logged, but not again while it repeats itself."""
        try:
            self.sleep(0)
            work()
        except Stopped:
            return
        except Exception as error:
            if self._complaints.get(name) != str(error):
                _log.error("Scheduler, %s: %s", name, error, exc_info=not isinstance(error, DaycastError))
            self._complaints[name] = str(error)
        else:
            self._complaints.pop(name, None)
