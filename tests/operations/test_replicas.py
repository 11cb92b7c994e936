"""Several servers and workers on one database."""

import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from datetime import date

import httpx
import psutil
import pytest

from daycast.modelling.advance import advance
from daycast.modelling.verify import verify
from daycast.store import tables
from tests.economy import MODELS, TODAY, declare_economy, fit, record, store
from tests.operations.processes import (
    DAYCAST,
    environment,
    post,
    serving,
    started,
    url_of,
    values_of,
    wait_until_current,
)
from tests.scheduler.helpers import declare_evans, eventually, model, released, rows

pytestmark = pytest.mark.slow


def two_workers(stack, database):
    workers = [stack.enter_context(started([*DAYCAST, "worker"], environment(url_of(database)))) for _ in range(2)]
    eventually(lambda: len(rows(database, tables.workers)) == 2)
    return workers


def test_twenty_writers_on_two_replicas_end_where_a_serial_run_does(new_database):
    shared, serial, fitted = new_database(), new_database(), date(2019, 6, 1)
    arriving = released(after=fitted, through=TODAY)
    for database in (shared, serial):
        declare_economy(database)
        store(database, released(through=fitted))
        for name in MODELS:
            assert fit(database, name, fitted).converged
    for release in arriving:
        store(serial, [release])
        for name in MODELS:
            advance(serial, name, release.released_on, today=TODAY)

    def write(seed):
        """Half of the releases, in any order. A writer whose replica has died goes on with the other."""
        chance, ids = random.Random(seed), {}
        for turn, release in enumerate(chance.sample(arriving[seed % 2 :: 2], len(arriving[seed % 2 :: 2]))):
            if (seed, turn) == (0, 5):
                replicas[0][0].kill()
            try:
                reply = post(chance.choice(replicas)[1], release)
            except httpx.TransportError:
                reply = post(replicas[1][1], release)
            ids[arriving.index(release)] = reply.raise_for_status().json()["id"]
        return ids

    with ExitStack() as stack, ThreadPoolExecutor(20) as pool:
        replicas = [stack.enter_context(serving(url_of(shared), "--no-scheduler")) for _ in range(2)]
        workers = two_workers(stack, shared)
        receipts = list(pool.map(write, range(20)))
        wait_until_current(shared, *MODELS)
    assert [worker.returncode for worker in workers] == [0, 0]
    assert receipts == receipts[:2] * 10
    assert values_of(shared) == values_of(serial)
    for name in MODELS:
        advance(serial, name, TODAY, today=TODAY)
        assert record(shared, name) == pytest.approx(record(serial, name), abs=1e-9)


def test_when_the_worker_that_holds_a_model_dies_the_other_takes_over(database):
    declare_evans(database, refit="quarterly")
    store(database, released(through=TODAY))

    def at_work(worker):
        with suppress(psutil.NoSuchProcess):
            return [child for child in worker.children() if "--multiprocessing-fork" in child.cmdline()]

    def has_ended(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() == psutil.STATUS_ZOMBIE
        return True

    with ExitStack() as stack:
        fit(database, "evans", date(2017, 1, 1))
        workers = two_workers(stack, database)
        eventually(lambda: model(database, "evans").settled_through)
        ((holder, (job,)),) = [(worker, jobs) for worker in workers if (jobs := at_work(worker))]
        holder.kill()
        eventually(lambda: has_ended(job))
        assert model(database, "evans").settled_through < TODAY
        wait_until_current(database, "evans")
    assert verify(database, "evans")[1::2] == (0, [])
    assert len(rows(database, tables.versions)) == 13
