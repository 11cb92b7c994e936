"""How the dispatcher shares out the work of many models, on a simulated economy."""

import multiprocessing
from contextlib import closing
from datetime import date
from unittest.mock import Mock

import pytest

from daycast.config.files import Configuration, model_config
from daycast.ingest.declare import declare
from daycast.modelling.fit import fit_models
from daycast.modelling.progress import is_behind
from daycast.scheduler import dispatcher, long_work
from daycast.scheduler.jobs import Jobs
from daycast.store import tables
from daycast.store.database import Database
from tests.economy import MODELS, TODAY, store
from tests.scheduler.helpers import Clock, declare_evans, model, released, rows, scheduler

NAMES, EVE = ["evans", "second", "third"], date(2019, 12, 31)


@pytest.fixture
def fleet(tmp_path):
    """Three models that are fitted on the eve of a refit, and have not been advanced."""
    with closing(Database.open(f"sqlite:///{tmp_path / 'daycast.db'}")) as database:
        declare_evans(database)
        declare(database, Configuration({}, {name: model_config(name, MODELS["evans"]) for name in NAMES}, {}, None))
        store(database, released(through=EVE))
        list(fit_models(database, NAMES, EVE, today=TODAY))
        yield database


def dispatched(database, monkeypatch, advance):
    """One dispatch with `advance` in place of the real one. Returns how often another was called for."""
    with closing(Jobs()) as jobs:
        lanes = dispatcher.ModelDispatcher(database, jobs, Clock(EVE), done := Mock())
        monkeypatch.setattr(lanes, "_advance", lambda name, today: advance(lanes, name, today))
        assert lanes.dispatch(EVE)
        jobs.join()
    return done.call_count


def test_one_dispatch_advances_every_quick_model(fleet, monkeypatch):
    assert dispatched(fleet, monkeypatch, dispatcher.ModelDispatcher._advance) <= 1
    assert [is_behind(model(fleet, name), EVE) for name in NAMES] == [False] * 3


def test_a_turn_lapses_if_the_model_has_had_one_since_it_was_queued(fleet, monkeypatch):
    """Or a model that has just failed would be tried again without its wait."""
    tried = []

    def advance(lanes, name, today):
        if not tried:
            lanes._queues["quick"].extend(list(lanes._queues["quick"]))
        tried.append(name)

    dispatched(fleet, monkeypatch, advance)
    assert tried == NAMES


@pytest.mark.slow
@pytest.mark.parametrize(("retired_after", "processes"), [(1e9, 1), (0, 3)])
def test_waiting_refits_share_a_process_until_it_is_worn(fleet, monkeypatch, retired_after, processes):
    monkeypatch.setattr(long_work, "_RETIRED_AFTER_SECONDS", retired_after)
    monkeypatch.setattr(long_work, "_Process", begun := Mock(side_effect=long_work._Process))
    before = set(multiprocessing.active_children())
    scheduler(fleet, Clock(date(2020, 1, 1))).catch_up()
    assert len(rows(fleet, tables.versions)) == 2 * len(NAMES)
    assert begun.call_count == processes
    assert set(multiprocessing.active_children()) <= before
