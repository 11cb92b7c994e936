from contextlib import closing

import pytest

from daycast.store.database import Database
from tests.api.helpers import client_on, with_economy, with_series


@pytest.fixture(scope="session")
def economy_store(new_url):
    """Two models with a record. No test may write to it."""
    with closing(Database.open(new_url())) as database:
        yield with_economy(database)


@pytest.fixture(scope="session")
def reader(economy_store):
    with client_on(economy_store) as client:
        yield client


@pytest.fixture
def writer(database):
    """A client of a store that has two monthly series and nothing else."""
    with client_on(with_series(database, "A", "B")) as client:
        yield client


@pytest.fixture
def lite(tmp_path):
    """Such a store on SQLite alone, for what does not touch the database."""
    with closing(Database.open(f"sqlite:///{tmp_path / 'daycast.db'}")) as database:
        yield with_series(database, "A", "B")
