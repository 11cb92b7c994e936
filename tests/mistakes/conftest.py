from contextlib import ExitStack

import pytest

from daycast.config.settings import Settings
from tests.mistakes.desk import REAL, SIMULATED, Desk
from tests.realdata import needs_data


@pytest.fixture
def new_desk(new_database, tmp_path, monkeypatch, capsys):
    """Makes an operator's desk: a database with a record, the command line and the API."""
    with ExitStack() as stack:

        def make(economy=SIMULATED, **options):
            desk = stack.enter_context(Desk(new_database(), economy, tmp_path, monkeypatch, capsys))
            monkeypatch.setattr(Settings, "today", lambda *_: desk.today)
            return desk.begin(**options)

        monkeypatch.chdir(tmp_path)
        yield make


@pytest.fixture(params=[SIMULATED, pytest.param(REAL, marks=[needs_data, pytest.mark.slow])], ids=["simulated", "us"])
def economy(request):
    return request.param


@pytest.fixture
def desk(new_desk):
    return new_desk()
