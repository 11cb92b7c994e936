"""A server whose database goes away, or runs out of room, and comes back."""

import resource
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import date

import pytest

from daycast.modelling.verify import verify
from daycast.store.database import Database
from tests.conftest import running_postgres
from tests.economy import TODAY, fit, store
from tests.operations.processes import post, serving, values_of, wait_until_current
from tests.scheduler.helpers import declare_evans, eventually, released

FITTED = date(2020, 1, 2)
POSTED = released(after=FITTED, through=TODAY)
EVERYTHING = {
    (release.series, period, release.released_on): value
    for release in released(through=TODAY)
    for period, value in release.values.items()
}


def prepared(url):
    database = Database.open(url)
    declare_evans(database)
    store(database, released(through=FITTED))
    fit(database, "evans", FITTED)
    return closing(database)


def assert_unavailable(reply):
    assert (reply.status_code, reply.headers["content-type"]) == (503, "application/problem+json")
    assert "database" in reply.json()["detail"]


def assert_whole(database):
    wait_until_current(database, "evans")
    assert values_of(database) == EVERYTHING
    assert verify(database, "evans")[1::2] == (0, [])


@pytest.fixture
def own_postgres():
    with running_postgres() as server:
        yield server


@pytest.mark.slow
def test_postgresql_crashes_under_load_and_comes_back(own_postgres):
    url, refusals, acknowledged, crashing = own_postgres.new_url(), [], [], threading.Event()

    def keep_posting(release):
        """Each release is posted until it is acknowledged, and never again."""
        if POSTED.index(release) >= 4:
            crashing.wait()
        while (reply := post(client, release)).is_error:
            assert_unavailable(reply)
            refusals.append(reply)
        acknowledged.append(release)

    def keep_reading():
        while len(acknowledged) < len(POSTED) and not done.is_set():
            if (reply := client.get("/v1/releases", params={"limit": 5})).is_error:
                assert_unavailable(reply)

    with prepared(url) as database, serving(url) as (_, client), ThreadPoolExecutor(len(POSTED) + 1) as pool:
        done = threading.Event()
        load = [pool.submit(keep_reading), *(pool.submit(keep_posting, release) for release in POSTED[:-1])]
        try:
            eventually(lambda: len(acknowledged) >= 4)
            crashing.set()
            own_postgres.crash()
            load.append(pool.submit(keep_posting, POSTED[-1]))
            eventually(lambda: refusals)
            assert_unavailable(client.get("/readyz"))
            assert client.get("/healthz").status_code == 200
        finally:
            crashing.set()
            own_postgres.start()
            done.set()
        for one in load:
            one.result()
        assert client.get("/readyz").status_code == 200
        assert_whole(database)


@pytest.mark.skipif(sys.platform != "linux", reason="it limits the file sizes of another process")
@pytest.mark.slow
def test_sqlite_runs_out_of_room_and_gets_some(tmp_path):
    url = f"sqlite:///{tmp_path / 'daycast.db'}"
    with prepared(url) as database, serving(url, stderr=subprocess.PIPE) as (server, client):
        wait_until_current(database, "evans")
        usual = resource.prlimit(server.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(server.pid, resource.RLIMIT_FSIZE, (4096, usual[1]))
        for release in POSTED[:3]:
            assert_unavailable(post(client, release))
        assert client.get("/v1/models/evans/latest").json()["as_of"] == str(TODAY)
        assert len(values_of(database)) == len(EVERYTHING) - len(POSTED)
        resource.prlimit(server.pid, resource.RLIMIT_FSIZE, usual)
        assert {post(client, release).status_code for release in POSTED} == {201}
        assert_whole(database)
