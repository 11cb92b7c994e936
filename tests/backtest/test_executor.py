"""Tasks are functions of the standard library, which any worker can import."""

import multiprocessing
import operator
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from daycast.errors import InvalidInputError, UnavailableError
from daycast.modelling import executor as module
from daycast.modelling.executor import executor


def pids(map, count):
    return set(map(operator.call, [os.getpid] * count))


def test_a_lone_task_starts_no_process():
    before = set(multiprocessing.active_children())
    with executor() as map:
        assert (list(map(abs, [])), pids(map, 1)) == ([], {os.getpid()})
        assert set(multiprocessing.active_children()) == before


def test_threads_share_one_pool_that_keeps_order_and_passes_errors_on(monkeypatch):
    monkeypatch.setattr(module, "_cores", lambda: 2)
    before = set(multiprocessing.active_children())
    with executor() as map, ThreadPoolExecutor(4) as threads:
        workers = set().union(*threads.map(lambda _: pids(map, 3), range(4)))
        assert os.getpid() not in workers
        assert len(workers) <= 2
        with pytest.raises(ValueError, match="invalid literal"):
            list(map(int, ["1", "x"]))
        assert list(map(abs, range(0, -9, -1))) == list(range(9))
    assert set(multiprocessing.active_children()) == before


def test_a_worker_that_dies_is_reported_and_replaced():
    with executor(processes=1) as map:
        with pytest.raises(UnavailableError, match="ended abruptly"):
            list(map(os._exit, [1]))
        assert pids(map, 1) != {os.getpid()}


def test_leaving_early_ends_the_running_tasks():
    before = set(multiprocessing.active_children())
    with executor(processes=1) as map:
        next(iter(map(time.sleep, [0, 10**6])))
    assert set(multiprocessing.active_children()) == before


def test_dask_keeps_order_and_passes_errors_on(cluster):
    with executor(cluster) as map:
        assert list(map(len, [(abs, -1), (), "abc"])) == [2, 0, 3]
        assert os.getpid() not in pids(map, 1)
        with pytest.raises(ValueError, match="invalid literal"):
            list(map(int, ["x"]))


def test_a_scheduler_that_does_not_answer(nobody, monkeypatch):
    monkeypatch.setattr(module, "_CONNECT_SECONDS", 0.3)
    with pytest.raises(UnavailableError, match=f"no Dask scheduler answered at {nobody}"), executor(nobody):
        pass


def test_a_scheduler_without_workers(monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(module, "_WORKER_SECONDS", 0.3)
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=scheduler) as empty,
        executor(empty.scheduler_address) as map,
        pytest.raises(UnavailableError, match="has no workers"),
    ):
        list(map(abs, [1]))


def test_what_cannot_run_is_named(nobody, monkeypatch):
    for options, message in (
        ({"processes": 0}, "at least 1"),
        ({"cluster": " "}, "needs a scheduler's address"),
        ({"cluster": nobody.replace("tcp", "ftp")}, "is no address"),
    ):
        with pytest.raises(InvalidInputError, match=message), executor(**options):
            pass
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InvalidInputError, match="`cluster` extra"), executor(nobody):
        pass
