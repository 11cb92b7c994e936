import socket
from contextlib import closing

import pytest

from daycast.store.database import Database
from tests import economy


@pytest.fixture(scope="session")
def imported_url(tmp_path_factory):
    """A store with the simulated economy's models and releases, and no fit. Tests only read it."""
    url = f"sqlite:///{tmp_path_factory.mktemp('backtest') / 'daycast.db'}"
    with closing(Database.open(url)) as database:
        economy.declare_economy(database)
        economy.store(database, economy.releases())
    return url


@pytest.fixture
def imported(imported_url):
    with closing(Database.open(imported_url)) as database:
        yield database


@pytest.fixture(scope="session")
def cluster():
    """The address of a Dask scheduler on loopback with two worker processes."""
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": 0}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, scheduler_kwargs=scheduler, **options) as local:
        yield local.scheduler_address


@pytest.fixture
def nobody():
    """A loopback address that this test holds and does not listen on."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"tcp://127.0.0.1:{held.getsockname()[1]}"
