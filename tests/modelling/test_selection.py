"""`daycast select` on a Dask cluster, against the same search in one process. The economy is simulated."""

from contextlib import closing

import pytest

from daycast.modelling import executor
from daycast.modelling.selection import select
from daycast.store.database import Database
from daycast_engine.models.mariano_murasawa import selection
from daycast_engine.models.mariano_murasawa.selection import Orders
from tests.economy import FITTED, TODAY, declare_economy, releases, store
from tests.scheduler.helpers import declare_text

pytestmark = [pytest.mark.slow, pytest.mark.guard]
# Both forms, models that start from a smaller one's estimates, and one that is too large to be fitted.
GRID = [Orders(0, 1, 0), Orders(0, 2, 0), Orders(0, 12, 0), Orders(1, 0, 0), Orders(1, 1, 0), Orders(1, 1, 1)]
MODEL = """
[models.growth]
family = "mariano_murasawa"
target = { series = "SIM_GDP" }
indicators = [{ series = "SIM_JOBS" }, { series = "SIM_OUTPUT" }]
"""


def test_a_cluster_finds_every_digit_that_one_process_does(cluster, daycast, tmp_path, monkeypatch):
    monkeypatch.setattr(selection, "GRID", GRID)
    monkeypatch.setattr(executor, "_cores", lambda: 1)
    with closing(Database.open(f"sqlite:///{tmp_path / 'daycast.db'}")) as database:
        declare_economy(database)
        store(database, releases())
        declare_text(database, tmp_path, MODEL)
        with executor.executor() as alone, executor.executor(cluster) as dask:
            serial, spread = (
                list(select(database, "growth", FITTED, today=TODAY, map=way)[1]) for way in (alone, dask)
            )
    assert [candidate.failure is None for candidate in serial].count(True) == len(GRID) - 1
    assert repr(spread) == repr(serial)  # as text, since the figures of the model that was not fitted are NaN
    command = ("select", "growth", "--as-of", FITTED)
    printed = daycast(*command)
    monkeypatch.setattr(executor, "_Local", None)
    assert daycast(*command, "--cluster", cluster) == printed
