"""Keeping every model advanced to today.

Work is sorted into lanes by what it is expected to cost, and each lane does one model at a time. So a release
reaches the quick models at once, whatever a slow one is doing.
"""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import partial
from typing import Any, NoReturn

from daycast.errors import DaycastError, UnavailableError
from daycast.modelling.advance import Advanced, advance
from daycast.modelling.first_fit import awaiting_first_fit
from daycast.modelling.progress import is_behind
from daycast.scheduler.backoff import backoff
from daycast.scheduler.jobs import Jobs
from daycast.scheduler.long_work import LongWork
from daycast.store import catalog, versions
from daycast.store.catalog import ModelRow
from daycast.store.database import Database

_log = logging.getLogger(__name__)

_QUICK_SECONDS, _LONG_SECONDS = 0.15, 3.0  # of processor time: the lanes' borders
_GUESSED_DAY_SECONDS = 0.02
_SECOND_PROCESS_AFTER = timedelta(seconds=60)
_QUIET = timedelta(seconds=5)  # without new data, before a first fit
_WHILE_LOCKED = timedelta(seconds=0.1)
_FIRST_WAIT, _LONGEST_WAIT = timedelta(seconds=1), timedelta(hours=1)
_FIRST_FIT_WAIT, _OUTAGE_WAIT = timedelta(minutes=1), timedelta(seconds=15)


class _FitDueError(DaycastError):
    """An advance has reached a refit, which the serving process does not do."""


def _no_fits(*_: Any) -> NoReturn:
    raise _FitDueError


@dataclass
class _Memory:
    """What this process remembers of a model."""

    busy: bool = False
    waiting_since: int | None = None  # the round
    day_seconds: float = _GUESSED_DAY_SECONDS
    fit_due: bool = False
    failures: int = 0
    not_before: datetime | None = None
    failed_on: object = None  # the model's record after the failure: a change to it earns a new try at once
    data: tuple[int, datetime] | None = None  # the data's revision, and since when it has stood


class ModelDispatcher:
    """`dispatch` is called from one thread at a time. `done` is called whenever a lane comes free."""

    def __init__(self, database: Database, jobs: Jobs, clock: Callable[[], datetime], done: Callable[[], None]) -> None:
        self._database, self._jobs, self._clock, self._done = database, jobs, clock, done
        self.long_work = LongWork(database, jobs.stopping)
        self._memories: dict[str, _Memory] = {}
        self._round = 0
        self._long_since = clock()

    def dispatch(self, today: date, *, patient: bool = True) -> bool:
        """Give each free lane the model that has waited longest, and say whether any work was begun.

        `patient` lets data stand for a few seconds before a first fit, in case more are on their way.
        """
        # Read before the records, since a job that ends in between would otherwise be begun again.
        busy = {name for name, memory in self._memories.items() if memory.busy}
        now = self._clock()
        with self._database.read() as connection:
            models = [model for model in catalog.all_models(connection) if model.id not in busy]
            fitted = versions.fitted_models(connection)
            unfitted = awaiting_first_fit(connection, [model for model in models if model.id not in fitted])
        self._round += 1
        waiting = []
        for model in models:
            memory = self._memories.setdefault(model.id, _Memory())
            if model.id in unfitted:
                if memory.data is None or memory.data[0] != unfitted[model.id]:
                    memory.data = (unfitted[model.id], now)
                wanted = not patient or now - memory.data[1] >= _QUIET
            else:
                wanted = model.id in fitted and is_behind(model, today)
            if wanted and _may_try(memory, model, model.id in fitted, now):
                memory.waiting_since = memory.waiting_since or self._round
                waiting.append(
                    ((model.id in unfitted, memory.waiting_since, not model.is_default, memory.day_seconds), model)
                )
            else:
                memory.waiting_since = None
        begun = [
            self._begin(model, today, now, fitted=model.id in fitted)
            for _, model in sorted(waiting, key=lambda pair: pair[0])
        ]
        return any(begun)

    def _begin(self, model: ModelRow, today: date, now: datetime, *, fitted: bool) -> bool:
        memory = self._memories[model.id]
        first = min(
            model.settled_through + timedelta(1) if model.settled_through else date.min, model.touched_from or today
        )
        seconds = ((today - first).days + 1) * memory.day_seconds
        work: Callable[[], Advanced | None]
        if fitted and not memory.fit_due and seconds <= max(_LONG_SECONDS, 2 * memory.day_seconds):
            lane, work = "quick" if seconds <= _QUICK_SECONDS else "slow", partial(self._advance, model.id, today)
        else:
            lane, work = "long", partial(self.long_work.run, model.id, today, fitted=fitted)
            if not self._jobs.is_running("models long"):
                self._long_since = now
            elif fitted and now - self._long_since >= _SECOND_PROCESS_AFTER:
                lane = "long, second"
        if self._jobs.is_running(f"models {lane}"):
            return False
        memory.busy, memory.waiting_since = True, None
        self._jobs.run_once(f"models {lane}", partial(self._job, model.id, work, fitted=fitted), self._done)
        return True

    def _advance(self, name: str, today: date) -> Advanced | None:
        before = time.thread_time()
        done = advance(
            self._database, name, today, today=today, wait=False, progress=lambda *_: self._jobs.sleep(0), map=_no_fits
        )
        if done and done.days:
            self._memories[name].day_seconds = (time.thread_time() - before) / done.days
        return done

    def _job(self, name: str, work: Callable[[], Advanced | None], *, fitted: bool) -> None:
        memory = self._memories[name]
        try:
            done = work()
        except _FitDueError:
            memory.fit_due = True
        except Exception as error:
            memory.failures += 1
            longest = _OUTAGE_WAIT if isinstance(error, UnavailableError) and fitted else _LONGEST_WAIT
            wait = backoff(memory.failures, _FIRST_WAIT if fitted else _FIRST_FIT_WAIT, longest)
            memory.not_before, memory.failed_on = self._clock() + wait, None
            unexpected = not isinstance(error, DaycastError)
            _log.error("%s failed, and waits %s: %s", name, wait, error, exc_info=unexpected)
        else:
            memory.failures, memory.fit_due = 0, False
            memory.not_before = None if done else self._clock() + _WHILE_LOCKED
            if done and done.days:
                _log.info("Advanced %s through %s (days: %d, refits: %d)", name, done.through, done.days, done.refits)
            if done and done.refits and done.failed:
                _log.warning("The refit of %s as of %s failed: %s", name, done.failed.as_of, done.failed.message)
        finally:
            memory.busy = False


def _may_try(memory: _Memory, model: ModelRow, fitted: bool, now: datetime) -> bool:
    if memory.not_before is None or now >= memory.not_before:
        return True
    record = (model.settings, fitted and (model.revision, model.touched_from))
    memory.failed_on = memory.failed_on or record
    return memory.failures > 0 and memory.failed_on != record
