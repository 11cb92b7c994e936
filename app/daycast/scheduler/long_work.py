"""Fits and long replays, in a separate process: the API stays quick, and the memory goes with the process.

Starting a process costs more than a small model's fit. So while more long work is waiting, a process that has done
little so far takes the next job too.
"""

import operator
import os
import signal
import threading
import time
from contextlib import ExitStack, closing, suppress
from datetime import UTC, date, datetime
from typing import NamedTuple

from daycast.errors import InvalidInputError, UnavailableError
from daycast.modelling.advance import Advanced, advance
from daycast.modelling.executor import executor
from daycast.modelling.first_fit import first_fit
from daycast.scheduler.jobs import Stopped
from daycast.store import journal
from daycast.store.database import Database

_RETIRED_AFTER_SECONDS = 20.0  # of processor time, which bounds what a process can have left lying in its memory


class _Job(NamedTuple):
    url: str
    model: str
    today: date
    fitted: bool


def _work(job: _Job) -> Advanced | None:
    with closing(Database(job.url)) as database:
        if not job.fitted and not (converged := first_fit(database, job.model, job.today)):
            if converged is None:
                return None
            raise InvalidInputError(f"its first fit did not converge: `daycast fit {job.model}` shows why")
        return advance(database, job.model, job.today, today=job.today, wait=False)


class _Process:
    """A process that runs what `map` is given, until it is closed."""

    def __init__(self) -> None:
        with ExitStack() as stack:
            self.map = stack.enter_context(executor(processes=1))
            (self.id,) = self.map(operator.call, [os.getpid])
            self.close = stack.pop_all().close

    def is_worn(self) -> bool:
        (seconds,) = self.map(operator.call, [time.process_time])
        return seconds >= _RETIRED_AFTER_SECONDS


class LongWork:
    """Runs jobs for several threads, and can end them all."""

    def __init__(self, database: Database, stopping: threading.Event) -> None:
        self._database, self._stopping = database, stopping
        self._at_work: set[int] = set()
        self._idle: list[_Process] = []

    def run(self, model: str, today: date, *, fitted: bool) -> Advanced | None:
        """Bring a model up to `today`, with a first fit if it has none. None if someone else is at work on it."""
        database, started = self._database, datetime.now(UTC)
        # The first lock keeps two workers from each starting a process. The second is the process's to take.
        with database.lock(f"long work on {model}", wait=False) as ours:
            with database.lock(f"model {model}", wait=False) as free:
                if not (ours and free):
                    return None
            try:
                return self._in_process(_Job(database.url.render_as_string(hide_password=False), model, today, fitted))
            except UnavailableError as error:
                if self._stopping.is_set():
                    raise Stopped from None
                with suppress(UnavailableError), database.write() as connection:
                    journal.add_run(connection, "advance" if fitted else "fit", model, started, str(error), ok=False)
                raise

    def _in_process(self, job: _Job) -> Advanced | None:
        process = self._take_idle() or _Process()
        with ExitStack() as ending:
            ending.callback(process.close)
            self._at_work.add(process.id)
            try:
                if self._stopping.is_set():
                    raise Stopped
                (outcome,) = process.map(_work, [job])
                if not self._idle and not process.is_worn():
                    ending.pop_all()
                    self._idle.append(process)
            finally:
                self._at_work.discard(process.id)
        if self._stopping.is_set():
            self.end_idle()
        return outcome

    def _take_idle(self) -> _Process | None:
        with suppress(IndexError):
            return self._idle.pop()
        return None

    @property
    def has_idle(self) -> bool:
        """Whether a process is waiting for another job."""
        return bool(self._idle)

    def end_idle(self) -> None:
        """End the processes that have no job, and wait until they have gone."""
        while process := self._take_idle():
            process.close()

    def end_all(self) -> None:
        """Cut the jobs off. What they have committed stays, and the next start carries on from there."""
        for process in self._at_work.copy():
            with suppress(OSError):
                os.kill(process, signal.SIGTERM)
        self.end_idle()
