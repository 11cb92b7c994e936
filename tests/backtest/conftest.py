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


@pytest.fixture
def nobody():
    """A loopback address that this test holds and does not listen on."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"tcp://127.0.0.1:{held.getsockname()[1]}"
