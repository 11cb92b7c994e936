"""Real databases for the tests: a SQLite file, and a PostgreSQL server that is started once."""

import gc
import os
import shutil
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from daycast.cli import main

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests run side by side

import pytest

from daycast.store.database import Database
from tests.dask_cluster import local_cluster
from tests.postgres import ABSENT, cluster_in, programs

_ON_BOTH = ("config", "ingest", "modelling", "api")

gc.set_threshold(50_000, 20, 20)  # as the command does


@pytest.fixture(autouse=True)
def _no_outside_settings(monkeypatch):
    """No test may reach a developer's own database or the real FRED."""
    for name in list(os.environ):
        if name == "FRED_API_KEY" or (name.startswith("DAYCAST_") and name != "DAYCAST_TEST_DATA"):
            monkeypatch.delenv(name)


@contextmanager
def scratch_folder():
    """In memory where there is room, since hundreds of databases would spend minutes syncing to a disk."""
    roomy = os.access("/dev/shm", os.W_OK) and shutil.disk_usage("/dev/shm").free > 6e9
    with tempfile.TemporaryDirectory(prefix="daycast-", dir="/dev/shm" if roomy else None) as folder:
        yield Path(folder)


@contextmanager
def running_postgres():
    if programs() is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(ABSENT)
    with scratch_folder() as folder, cluster_in(folder) as server:
        yield server


@pytest.fixture(scope="session")
def postgres():
    with running_postgres() as server:
        yield server


@pytest.fixture(scope="session")
def cluster():
    with local_cluster() as address:
        yield address


@pytest.fixture(scope="session")
def sqlite_folder():
    with scratch_folder() as folder:
        yield folder


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """By default PostgreSQL is tried for ingesting, modelling and the API, with one family. The rest is slow."""
    for item in items:
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        beyond = parameters.get("model") == "bridge" or item.path.parent.name not in _ON_BOTH
        if parameters.get("new_url") == "postgresql" and beyond:
            if item.path.name == "test_ordinary_mistakes.py" and not item.get_closest_marker("slow"):
                item.add_marker(pytest.mark.guard)
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session", params=["sqlite", "postgresql"])
def new_url(request, sqlite_folder):
    """Makes the address of an empty database. Whatever uses it runs on both kinds."""
    if request.param == "sqlite":
        return lambda: f"sqlite:///{tempfile.mkdtemp(dir=sqlite_folder)}/daycast.db"
    return request.getfixturevalue("postgres").new_url


@pytest.fixture
def new_database(new_url):
    """Makes empty stores, and closes them after the test."""
    opened = []

    def make():
        opened.append(Database.open(new_url()))
        return opened[-1]

    yield make
    for database in opened:
        database.close()


@pytest.fixture
def database(new_database):
    return new_database()


@pytest.fixture
def daycast(tmp_path, monkeypatch, capsys):
    """Runs a command in an empty folder, and gives what it printed. `notes` is what the last one put on stderr."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["daycast", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        printed = capsys.readouterr()
        assert ended.value.code == status, printed
        run.notes = printed.err
        return printed.err if status else printed.out

    return run
