"""The scheduler's care of models, on a simulated economy."""

import multiprocessing
import os
import signal
from contextlib import closing
from datetime import date, timedelta

import pytest
from sqlalchemy import update

from daycast.ingest.imports import import_readings
from daycast.modelling import fit as fitting
from daycast.modelling.advance import advance
from daycast.modelling.first_fit import first_fit_days
from daycast.modelling.fit import fit_models
from daycast.modelling.progress import is_behind
from daycast.modelling.verify import verify
from daycast.sources.files import ReadOptions, read_paths
from daycast.store import tables
from daycast.store.database import Database
from daycast_engine import calendar
from daycast_engine.vintages import History
from tests import economy
from tests.economy import FITTED, TODAY, declare_economy, fit, record, store
from tests.realdata import DATA, needs_data
from tests.scheduler.helpers import (
    Clock,
    declare_evans,
    declare_text,
    economy_at_fred,
    eventually,
    fred_source,
    model,
    released,
    rows,
    running,
    runs,
    scheduler,
)
from tests.sources.fred_standin import FredStandIn

DECEMBER = date(2019, 12, 20)


@pytest.fixture
def new_store(tmp_path_factory):
    """Makes SQLite stores that hold the one model `evans`."""
    opened = []

    def make(through=None, **settings):
        opened.append(Database.open(f"sqlite:///{tmp_path_factory.mktemp('store') / 'daycast.db'}"))
        declare_evans(opened[-1], **settings)
        if through:
            store(opened[-1], released(through=through))
        return opened[-1]

    yield make
    for database in opened:
        database.close()


def versions(database):
    return [(row.as_of, row.converged) for row in rows(database, tables.versions) if not row.superseded]


def test_a_model_is_fitted_once_its_source_has_backfilled_and_then_follows_it(
    new_store, tmp_path, monkeypatch, fits_in_process
):
    database, batch, clock = new_store(), new_store(TODAY), Clock(DECEMBER)
    worker = scheduler(database, clock)
    with economy_at_fred(DECEMBER) as fred:
        declare_text(database, tmp_path, fred_source(fred, monkeypatch, economy.SERIES))
        held_back = fred.series.pop("SIM_RETAIL")
        worker.catch_up()
        assert versions(database) == []
        fred.series["SIM_RETAIL"] = held_back
        for fred.today in (DECEMBER + timedelta(days) for days in (1, 2, 11, 12, 13, 17, 18, 45)):
            clock.go_to(fred.today)
            worker.catch_up()
    assert versions(database) == [(date(2019, 1, 1), True), (date(2020, 1, 1), True)]
    fit(batch, "evans", date(2019, 1, 1))
    advance(batch, "evans", fred.today, today=TODAY)
    assert record(database, "evans") == pytest.approx(record(batch, "evans"), abs=1e-9)


@needs_data
@pytest.mark.slow
def test_replaying_2019_day_by_day_gives_the_batch_run(new_database, tmp_path, monkeypatch, fits_in_process):
    names, last = ["GDPC1", "PAYEMS", "INDPRO", "RSAFS", "HOUST"], date(2020, 1, 31)
    indicators = ", ".join(f'{{ series = "{name}" }}' for name in names[1:])
    text = '[models.m]\nfamily = "evans"\nstart = 1992-01-01\n'
    text += f'target = {{ series = "GDPC1" }}\nindicators = [{indicators}]\n'
    database, batch, clock = new_database(), new_database(), Clock(date(2019, 1, 1))
    worker = scheduler(database, clock)
    with FredStandIn.of_folder(DATA / "us", names) as fred:
        declare_text(database, tmp_path, text + fred_source(fred, monkeypatch, names))
        while clock().date() <= last:
            fred.today = clock().date()
            worker.catch_up()
            clock.wait(days=1)
    declare_text(batch, tmp_path, text)
    files = read_paths([DATA / "us" / f"{name}.csv" for name in names], ReadOptions(today=date(2024, 1, 1)))
    import_readings(batch, files, today=date(2024, 1, 1), origin="test")
    list(fit_models(batch, ["m"], date(2018, 1, 1), today=last))
    advance(batch, "m", last, today=last)
    assert len(record(batch, "m")) > 4000
    assert record(database, "m") == pytest.approx(record(batch, "m"), abs=1e-9)


@pytest.mark.parametrize(
    ("today", "target_since", "other_since", "expected"),
    [
        ("2020-06-30", "2000-01-01", "2000-01-01", ["2019-01-01"]),
        ("2020-07-01", "2000-01-01", "2000-01-01", ["2020-01-01"]),
        ("2020-07-01", "2000-01-01", "2020-05-05", ["2020-01-01", "2020-05-05"]),
        ("2020-07-01", "2020-07-01", "2000-01-01", ["2020-07-01"]),
    ],
)
def test_the_day_of_a_first_fit(today, target_since, other_since, expected):
    since = {"target": target_since, "other": other_since}
    data = {
        name: History.of("daily", [0], calendar.to_day(date.fromisoformat(day)), [1.0]) for name, day in since.items()
    }
    assert list(map(str, first_fit_days(data, "target", date.fromisoformat(today)))) == expected


def test_a_first_fit_that_fails_waits_for_new_data_and_for_its_backoff(new_store, fits_in_process):
    database, clock = new_store(DECEMBER, max_iterations=1), Clock(TODAY)
    worker = scheduler(database, clock)
    worker.catch_up()
    assert versions(database) == [(date(2019, 1, 1), False), (TODAY, False)]
    scheduler(database, clock).catch_up()
    store(database, released(after=DECEMBER, through=TODAY))
    worker.catch_up()
    assert len(versions(database)) == 2
    clock.wait(minutes=1)
    worker.catch_up()
    assert len(versions(database)) == 4


def test_a_model_that_someone_is_fitting_or_has_fitted_is_left_to_them(new_store, fits_in_process):
    database, clock = new_store(DECEMBER), Clock(DECEMBER)
    with database.lock("model evans", wait=True):
        scheduler(database, clock).catch_up()
    assert versions(database) == []
    assert not fit(database, "evans", date(2008, 2, 1)).converged
    scheduler(database, clock).catch_up()
    fit(database, "evans")
    scheduler(database, clock).catch_up()
    assert versions(database) == [(date(2008, 2, 1), False), (FITTED, True)]
    assert model(database, "evans").settled_through == DECEMBER


def test_an_earlier_fit_by_hand_takes_over_from_the_schedulers(new_store, fits_in_process):
    database, clock = new_store(DECEMBER, refit="never"), Clock(date(2019, 7, 1))
    scheduler(database, clock).catch_up()
    assert versions(database) == [(date(2019, 1, 1), True)]
    fit(database, "evans", date(2018, 12, 1))
    scheduler(database, clock).catch_up()
    assert versions(database) == [(date(2018, 12, 1), True)]
    assert {row.parameter_version for row in rows(database, tables.estimates)} == {2}


def test_a_failing_model_backs_off_and_holds_up_no_other(database, fits_in_process):
    declare_economy(database)
    store(database, released(through=DECEMBER))
    fit(database, "evans", DECEMBER - timedelta(5))
    fit(database, "bridge", DECEMBER - timedelta(5))
    with database.write() as connection:
        connection.execute(update(tables.versions).where(tables.versions.c.model == "bridge").values(parameters={}))
    clock, failures = Clock(DECEMBER), []
    worker = scheduler(database, clock)
    for _ in range(8):
        worker.catch_up()
        failures.append(sum(not run.ok for run in runs(database, "advance")))
        clock.wait(seconds=1)
    assert failures == [1, 2, 2, 3, 3, 3, 3, 4]
    assert model(database, "evans").settled_through == DECEMBER
    fit(database, "bridge", DECEMBER - timedelta(5))
    worker.catch_up()
    assert model(database, "bridge").settled_through == DECEMBER


def test_a_running_scheduler_follows_what_others_write_and_the_turn_of_the_day(database):
    day = max(release.released_on for release in released(through=DECEMBER))
    clock = Clock(day - timedelta(1))
    declare_evans(database)
    store(database, released(through=clock().date()))
    fit(database, "evans", clock().date())
    with running(database, clock), closing(Database(database.url.render_as_string(hide_password=False))) as replica:
        clock.go_to(day)
        eventually(lambda: not is_behind(model(database, "evans"), day))
        (receipt, *_) = store(replica, released(after=day - timedelta(1), through=day))
        eventually(lambda: rows(database, tables.news, tables.news.c.release_id == receipt.id))
    assert verify(database, "evans").faults == []


def test_a_refit_runs_in_a_process_that_may_be_stopped_or_die_and_is_gone_afterwards(new_store, monkeypatch):
    database, clock = new_store(TODAY), Clock(date(2020, 1, 2))
    fit(database, "evans", date(2019, 12, 30))
    monkeypatch.setattr(fitting, "run_fit", None)
    before = set(multiprocessing.active_children())

    def children():
        return set(multiprocessing.active_children()) - before

    with running(database, clock):
        eventually(children)
    eventually(lambda: not children())
    assert all(run.ok for run in runs(database, "advance"))
    with running(database, clock):
        os.kill(eventually(children).pop().pid, signal.SIGKILL)
        (failure,) = eventually(lambda: [run for run in runs(database, "advance") if not run.ok])
        assert "ended abruptly" in failure.message

        def caught_up():
            clock.wait(seconds=1)
            return not is_behind(model(database, "evans"), date(2020, 1, 2)) and not children()

        eventually(caught_up)
    assert versions(database) == [(date(2019, 12, 30), True), (date(2020, 1, 1), True)]
