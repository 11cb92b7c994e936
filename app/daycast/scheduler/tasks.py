"""Named background work, one thread a name, so that whatever fails or hangs holds up nothing else."""

import logging
import threading
from collections.abc import Callable

from daycast.errors import DaycastError

_log = logging.getLogger(__name__)


class Stopped(BaseException):
    """Ends a task because the scheduler is stopping. It is no failure, so nothing that catches those sees it."""


class Tasks:
    """The threads are daemons: all work is safe to cut off, and a request that hangs must not delay an exit."""

    def __init__(self) -> None:
        self.stopping = threading.Event()
        self._changed = threading.Condition()
        self._running: set[str] = set()
        self._complaints: dict[str, str] = {}

    def is_running(self, name: str) -> bool:
        """Whether a task of this name is under way."""
        return name in self._running

    def start(self, name: str, work: Callable[[], object], then: Callable[[], object] = lambda: None) -> None:
        """Begin `work`, unless its name is taken. `then` is called once the name is free again."""
        with self._changed:
            if name in self._running or self.stopping.is_set():
                return
            self._running.add(name)

        def run() -> None:
            try:
                self.attempt(name, work)
            finally:
                with self._changed:
                    self._running.discard(name)
                    self._changed.notify_all()
                then()

        threading.Thread(target=run, name=name, daemon=True).start()

    def attempt(self, name: str, work: Callable[[], object]) -> None:
        """Do `work` here. A failure is logged, but not again while it repeats itself."""
        try:
            work()
        except Stopped:
            return
        except Exception as error:
            if self._complaints.get(name) != str(error):
                _log.error("Scheduler, %s: %s", name, error, exc_info=not isinstance(error, DaycastError))
            self._complaints[name] = str(error)
        else:
            self._complaints.pop(name, None)

    def sleep(self, seconds: float) -> None:
        """Wait, or raise `Stopped` as soon as the scheduler stops."""
        if self.stopping.wait(seconds):
            raise Stopped

    def join(self, seconds: float | None = None, *, but: str | None = None) -> None:
        """Wait until no task is left, other than those whose name begins with `but`."""
        with self._changed:
            self._changed.wait_for(lambda: all(but and name.startswith(but) for name in self._running), seconds)
