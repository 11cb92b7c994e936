"""Fits and long replays, each in a process of its own: the API stays quick, and the memory goes with the process."""

import operator
import os
import signal
import threading
from contextlib import closing, suppress
from datetime import UTC, date, datetime
from typing import NamedTuple

from daycast.errors import InvalidInputError, UnavailableError
from daycast.modelling.advance import Advanced, advance
from daycast.modelling.executor import executor
from daycast.modelling.first_fit import first_fit
from daycast.scheduler.jobs import Stopped
from daycast.store import journal
from daycast.store.database import Database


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


class LongWork:
    """Runs jobs for several threads, and can end them all."""

    def __init__(self, database: Database, stopping: threading.Event) -> None:
        self._database, self._stopping = database, stopping
        self._processes: set[int] = set()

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
        with executor(processes=1) as map:
            (process,) = map(operator.call, [os.getpid])
            self._processes.add(process)
            try:
                if self._stopping.is_set():
                    raise Stopped
                (outcome,) = map(_work, [job])
            finally:
                self._processes.discard(process)
        return outcome

    def end_all(self) -> None:
        """Cut the jobs off. What they have committed stays, and the next start carries on from there."""
        for process in self._processes.copy():
            with suppress(OSError):
                os.kill(process, signal.SIGTERM)
