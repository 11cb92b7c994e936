"""Keeping every model advanced to today.

Work is sorted into lanes by what it is expected to cost, and each lane does one model at a time. So a release
reaches the quick models at once, whatever a slow one is doing. The quick and the slow lane each work through a queue,
which every dispatch writes anew. A dispatch reads all the models, so one for each advance would make the cost of a
release grow with the square of their number.
"""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import partial
from typing import Any, NamedTuple, NoReturn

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
_LONG_LANES = ("long", "long, second")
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
    turns: int = 0  # how often work on it has begun
    touched_meanwhile: bool = False  # a dispatch found it busy, and with releases to take in
    waiting_since: int | None = None  # the round
    day_seconds: float = _GUESSED_DAY_SECONDS
    fit_due: bool = False
    failures: int = 0
    not_before: datetime | None = None
    failed_on: object = None  # the model's record after the failure: a change to it earns a new try at once
    data: tuple[int, datetime] | None = None  # the data's revision, and since when it has stood


class _Turn(NamedTuple):
    """Work that a dispatch found to do. It lapses if other work on the model begins first."""

    model: str
    after_turns: int
    work: Callable[[], Advanced | None]
    fitted: bool


class ModelDispatcher:
    """`dispatch` is called from one thread at a time. `done` is called whenever another is called for."""

    def __init__(self, database: Database, jobs: Jobs, clock: Callable[[], datetime], done: Callable[[], None]) -> None:
        self._database, self._jobs, self._clock, self._done = database, jobs, clock, done
        self.long_work = LongWork(database, jobs.stopping)
        self._memories: dict[str, _Memory] = {}
        self._queues: dict[str, deque[_Turn]] = {}
        self._taking = threading.Lock()
        self._round = 0
        self._long_since = clock()

    def dispatch(self, today: date, *, patient: bool = True) -> bool:
        """Give the lanes the models that have waited longest, and say whether any work was begun.

        `patient` lets data stand for a few seconds before a first fit, in case more are on their way.
        """
        # Read before the records, since a job that ends in between would otherwise be begun again.
        with self._taking:
            busy = {name for name, memory in self._memories.items() if memory.busy}
            turns = {name: memory.turns for name, memory in self._memories.items()}
        now = self._clock()
        with self._database.read() as connection:
            declared, fitted = catalog.all_models(connection), versions.fitted_models(connection)
            models = [model for model in declared if model.id not in busy]
            unfitted = awaiting_first_fit(connection, [model for model in models if model.id not in fitted])
        for model in declared:
            if model.id in busy and model.touched_from:
                self._memories[model.id].touched_meanwhile = True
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
        queues: dict[str, deque[_Turn]] = {"quick": deque(), "slow": deque()}
        begun = False
        for _, model in sorted(waiting, key=lambda pair: pair[0]):
            name, has_fit = model.id, model.id in fitted
            if has_fit and (lane := self._lane_in_process(model, fitted[name], today)):
                queues[lane].append(_Turn(name, turns.get(name, 0), partial(self._advance, name, today), has_fit))
            else:
                work = partial(self.long_work.run, name, today, fitted=has_fit)
                begun |= self._begin_long(_Turn(name, turns.get(name, 0), work, has_fit), now)
        self._queues = queues
        for lane in [lane for lane, queue in queues.items() if queue]:
            if not self._jobs.is_running(f"models {lane}"):
                self._jobs.run_once(f"models {lane}", partial(self._work_through, lane), self._done)
                begun = True
        if self.long_work.has_idle and not any(self._jobs.is_running(f"models {lane}") for lane in _LONG_LANES):
            self._jobs.run_once("idle process", self.long_work.end_idle)
        return begun

    def _lane_in_process(self, model: ModelRow, first_fitted: date, today: date) -> str | None:
        """The lane of a fitted model, or None if its work is long."""
        memory = self._memories[model.id]
        first = model.settled_through + timedelta(1) if model.settled_through else first_fitted
        seconds = ((today - min(first, model.touched_from or today)).days + 1) * memory.day_seconds
        if memory.fit_due or seconds > max(_LONG_SECONDS, 2 * memory.day_seconds):
            return None
        return "quick" if seconds <= _QUICK_SECONDS else "slow"

    def _begin_long(self, turn: _Turn, now: datetime) -> bool:
        lane, second = _LONG_LANES
        if not self._jobs.is_running(f"models {lane}"):
            self._long_since = now
        elif turn.fitted and now - self._long_since >= _SECOND_PROCESS_AFTER:
            lane = second
        if self._jobs.is_running(f"models {lane}") or not self._take(turn):
            return False
        self._jobs.run_once(f"models {lane}", partial(self._job, turn), self._done)
        return True

    def _work_through(self, lane: str) -> None:
        while queue := self._queues[lane]:
            self._jobs.sleep(0)
            if self._take(turn := queue.popleft()):
                self._job(turn)
                if (memory := self._memories[turn.model]).touched_meanwhile or memory.fit_due:
                    self._done()

    def _take(self, turn: _Turn) -> bool:
        """Mark a model as busy, unless the turn has lapsed."""
        with self._taking:
            if (memory := self._memories[turn.model]).turns != turn.after_turns:
                return False
            memory.turns += 1
            memory.busy, memory.touched_meanwhile, memory.waiting_since = True, False, None
            return True

    def _advance(self, name: str, today: date) -> Advanced | None:
        before = time.thread_time()
        done = advance(
            self._database, name, today, today=today, wait=False, progress=lambda *_: self._jobs.sleep(0), map=_no_fits
        )
        if done and done.days:
            self._memories[name].day_seconds = (time.thread_time() - before) / done.days
        return done

    def _job(self, turn: _Turn) -> None:
        name, fitted, memory = turn.model, turn.fitted, self._memories[turn.model]
        try:
            done = turn.work()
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
