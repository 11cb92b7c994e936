"""Where fits and backtests run: in local processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

from threadpoolctl import threadpool_limits

from daycast.errors import InvalidInputError, UnavailableError
from daycast_engine.selection import Mapper

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60


@contextmanager
def executor(cluster: str | None = None, processes: int | None = None) -> Iterator[Mapper]:
    """A `map` that yields results in order and raises what a task raised. Functions and tasks must pickle.

    `cluster` is a Dask scheduler's address. Without it there is a local process for each core, started when
    first needed, and a lone task runs in the caller. With `processes`, every task runs in one of that many.
    """
    if processes is not None and processes < 1:
        raise InvalidInputError(f"the number of processes must be at least 1, not {processes}")
    with closing(_Local(processes) if cluster is None else _Cluster(cluster)) as runner:
        yield runner.map


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _single_threaded(function: Callable[[Any], Any], task: Any) -> Any:
    """Threads in linear algebra would fight over the cores, and their number would show in the last digits."""
    with threadpool_limits(1):
        return function(task)


def _follow_parent(lifeline: Connection) -> None:
    """Leave Ctrl-C to the parent, and end as soon as it lets go of the lifeline or dies."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


class _Local:
    """Processes are spawned, not forked: a fork would copy the locks that other threads hold."""

    def __init__(self, processes: int | None) -> None:
        self._processes, self._lock = processes, threading.Lock()
        self._pool: ProcessPoolExecutor | None = None
        self._lifeline: tuple[Connection, ...] = ()
        self._running: set[Future[Any]] = set()

    def map(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        listed, run = list(tasks), partial(_single_threaded, function)
        if not listed or (self._processes is None and min(len(listed), _cores()) == 1):
            yield from map(run, listed)
            return
        pool, futures = self._started(), []
        try:
            for task in listed:
                futures.append(pool.submit(run, task))
                self._running.add(futures[-1])
                futures[-1].add_done_callback(self._running.discard)
            while futures:
                yield futures.pop(0).result()
        except BrokenProcessPool:
            self.close(pool)
            raise UnavailableError("a worker process ended abruptly, perhaps for lack of memory") from None

    def _started(self) -> ProcessPoolExecutor:
        with self._lock:
            if self._pool is None:
                context = multiprocessing.get_context("spawn")
                self._lifeline = context.Pipe(duplex=False)
                self._pool = ProcessPoolExecutor(
                    self._processes or _cores(), context, _follow_parent, (self._lifeline[0],)
                )
            return self._pool

    def close(self, only: ProcessPoolExecutor | None = None) -> None:
        """End the processes, without waiting for tasks whose results nobody will read."""
        with self._lock:
            if self._pool is None or only not in (None, self._pool):
                return
            if any(not future.done() for future in self._running.copy()):
                self._lifeline[1].close()
            self._pool.shutdown(cancel_futures=True)
            for end in self._lifeline:
                end.close()
            self._pool = None


class _Cluster:
    """The workers need the same release of Daycast, and neither the database nor any file."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InvalidInputError("--cluster needs Dask: install daycast with the `cluster` extra") from None
        if not address.strip():
            raise InvalidInputError("--cluster needs a scheduler's address, such as tcp://127.0.0.1:8786")
        self._address = address
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (ValueError, TypeError) as error:
            raise InvalidInputError(f"{address!r} is no address of a Dask scheduler: {error}") from None
        except OSError:
            raise UnavailableError(f"no Dask scheduler answered at {address} within {_CONNECT_SECONDS} s") from None

    def map(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        try:
            self._client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise UnavailableError(f"the Dask scheduler at {self._address} has no workers") from None
        except OSError as error:
            raise UnavailableError(f"the Dask scheduler at {self._address} was lost: {error}") from None
        try:
            # Bound beforehand, since Dask would read a tuple among the arguments as part of its graph.
            calls = (partial(_single_threaded, function, task) for task in tasks)
            futures = [self._client.submit(_Call(call), pure=False) for call in calls]
            while futures:
                yield futures.pop(0).result()
        except (KilledWorker, OSError, CancelledError) as error:
            raise UnavailableError(f"the Dask cluster at {self._address} did not finish the work: {error}") from None

    def close(self) -> None:
        self._client.close()


class _Call:
    """A call that Dask cannot look into."""

    def __init__(self, call: Callable[[], Any]) -> None:
        self._call = call

    def __call__(self) -> Any:
        return self._call()
