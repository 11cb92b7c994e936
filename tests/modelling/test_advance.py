"""The invariant: a day's estimate is a pure function of the releases up to it, on both databases."""

import random
from dataclasses import replace
from datetime import date, timedelta

import pytest
from sqlalchemy import select, update

from daycast.errors import InvalidInputError, NotReadyError
from daycast.ingest.corrections import retract
from daycast.modelling.advance import advance
from daycast.modelling.verify import verify
from daycast.store import tables
from daycast.store.versions import all_versions
from tests.economy import FITTED, MODELS, TODAY, declare_economy, fit, in_force, record, releases, run, store

each_model = pytest.mark.parametrize("model", MODELS)
_batches = {}


@pytest.fixture
def batch(new_database, model):
    """The record of one run with every release in place."""
    if model not in _batches:
        _batches[model] = record(run(new_database(), model, releases()), model)
    return pytest.approx(_batches[model], abs=1e-9)


def first_after(day, series="SIM_OUTPUT"):
    return next(release for release in releases() if release.series == series and release.released_on > day)


def versions(database, model):
    with database.read() as connection:
        return all_versions(connection, model)


@each_model
def test_releases_taken_as_they_come_equal_one_batch(database, model, batch):
    run(database, model, [release for release in releases() if release.released_on <= FITTED], FITTED)
    for release in (release for release in releases() if release.released_on > FITTED):
        advance(database, model, release.released_on, today=TODAY)
        store(database, [release])
    advance(database, model, TODAY, today=TODAY)
    assert record(database, model) == batch
    assert verify(database, model).faults == []


@each_model
def test_a_late_release_equals_one_on_time_and_the_run_log_names_the_days(database, model, batch):
    late = first_after(date(2019, 12, 1))  # before the refit of 1 January, which must be done again
    run(database, model, [release for release in releases() if release is not late])
    assert record(database, model) != batch
    store(database, [late])
    assert verify(database, model).waiting == (TODAY - late.released_on).days + 1
    assert advance(database, model, TODAY, today=TODAY).restated == (late.released_on, TODAY)
    assert record(database, model) == batch
    with database.read() as connection:
        logged = connection.execute(select(tables.runs).order_by(tables.runs.c.id.desc())).first()
    assert (logged.restated_from, logged.restated_through) == (late.released_on, TODAY)


@each_model
def test_the_order_of_arrival_does_not_matter(database, model, batch):
    old, recent = releases()[:-30], releases()[-30:]
    run(database, model, old)
    random.Random(0).shuffle(recent)
    for third in (recent[:10], recent[10:20], recent[20:]):
        for release in third:
            store(database, [release])
        advance(database, model, TODAY, today=TODAY)
    assert record(database, model) == batch


@each_model
def test_a_retracted_release_leaves_no_trace_in_the_estimates(database, model, batch):
    true = first_after(date(2020, 2, 1))
    slip = replace(true, values={period: 1.05 * value for period, value in true.values.items()})
    run(database, model, releases())
    (receipt,) = store(database, [slip])
    advance(database, model, TODAY, today=TODAY)
    assert record(database, model) != batch
    retract(database, receipt.id, by="test", reason="a slip")
    advance(database, model, TODAY, today=TODAY)
    assert record(database, model) == batch


@each_model
def test_what_is_released_later_changes_no_earlier_day(database, model, batch):
    cut = date(2020, 1, 20)
    altered = [
        replace(r, values={period: 1.3 * value for period, value in r.values.items()}) if r.released_on > cut else r
        for r in releases()
    ]
    ours = record(run(database, model, altered), model, cut)
    assert ours == {key: value for key, value in batch.expected.items() if key[0] <= cut}
    assert record(database, model) != batch


def test_the_scheduled_refit_is_news_of_its_own_kind(database):
    stored = record(run(database, "evans", releases()), "evans")
    assert [(v.as_of, v.scheduled) for v in versions(database, "evans")] == [(FITTED, False), (date(2020, 1, 1), True)]
    eve, day = date(2019, 12, 31), date(2020, 1, 1)
    impacts = {key[2]: value for key, value in stored.items() if len(key) == 5 and key[:2] == (day, "2019Q4")}
    assert impacts["reestimation"] != 0
    assert sum(impacts.values()) == pytest.approx(stored[day, "2019Q4", "mean"] - stored[eve, "2019Q4", "mean"])


def test_an_unconverged_fit_is_recorded_and_the_old_parameters_stay(database):
    before = record(run(database, "evans", releases()), "evans")
    assert "new settings" in declare_economy(database, max_iterations=1)[0]
    assert not fit(database, "evans", TODAY).converged
    assert advance(database, "evans", TODAY, today=TODAY).failed.as_of == TODAY
    assert record(database, "evans") == before
    with database.read() as connection:
        assert in_force(connection, "evans", TODAY).as_of == date(2020, 1, 1)


def test_verify_finds_a_changed_estimate(database):
    run(database, "evans", releases())
    e = tables.estimates.c
    with database.write() as connection:
        connection.execute(update(tables.estimates).where(e.as_of == date(2020, 2, 3)).values(mean=e.mean + 1e-6))
    faults = verify(database, "evans").faults
    assert faults
    assert all(fault.startswith("2020-02-03: estimate") for fault in faults)


def test_a_stopped_advance_keeps_whole_days_and_goes_on(database):
    def stop(day, last):
        if day == date(2020, 2, 10):
            raise KeyboardInterrupt

    run(database, "evans", releases(), FITTED)
    with pytest.raises(KeyboardInterrupt):
        advance(database, "evans", TODAY, today=TODAY, progress=stop)
    assert verify(database, "evans").days == (date(2019, 12, 31) - FITTED).days + 1
    advance(database, "evans", TODAY, today=TODAY)
    assert verify(database, "evans")[::3] == ((TODAY - FITTED).days + 1, [])


def test_work_out_of_turn_names_the_step_that_is_missing(database):
    declare_economy(database)
    with pytest.raises(NotReadyError, match="daycast fit evans"):
        advance(database, "evans", TODAY, today=TODAY)
    assert "import its data first" in fit(database, "evans").message
    store(database, releases())
    fit(database, "evans")
    with pytest.raises(NotReadyError, match="no parameters before 2019-11-01"):
        advance(database, "evans", FITTED - timedelta(1), today=TODAY)
    with pytest.raises(InvalidInputError, match="in the future"):
        advance(database, "evans", TODAY + timedelta(1), today=TODAY)
    with pytest.raises(InvalidInputError, match="in the future"):
        fit(database, "evans", TODAY + timedelta(1))
