"""Pools, on simulated accounts and on real ones."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from daycast.config.families import build_model, stored_settings
from daycast.errors import InvalidInputError
from daycast_engine import outlook
from daycast_engine.errors import ModelError
from daycast_engine.measures import MeasuredTracker
from daycast_engine.models.pool import record, weighing
from daycast_engine.state import DayState, StateError
from daycast_engine.tracking import Tracker
from tests.engine.family_suite import (
    FamilySuite,
    assert_news_adds_up,
    distorted_after,
    fitted_case,
    follow,
    preset_model,
)
from tests.engine.simulated_accounts import BRIDGE, COMPONENTS, FITTED, POOL, accounts, built
from tests.realdata import day, needs_data, us_with_more

PUBLISHED = day("2019-01-29")


@pytest.fixture(scope="module")
def case():
    return fitted_case(built(POOL), accounts(), FITTED, 40)


class PoolSuite(FamilySuite):
    test_a_seasonal_indicator_is_adjusted_and_is_expected_in_its_raw_units = None  # each member adjusts its own


@pytest.mark.slow
@pytest.mark.guard
class TestSuite(PoolSuite):
    pass


@needs_data
@pytest.mark.slow
class TestSuiteOnThePreset(PoolSuite):
    @pytest.fixture(scope="class")
    @classmethod
    def case(cls):
        return fitted_case(preset_model("us-nowcast"), us_with_more(), day("2019-01-01"), 60)


def test_it_is_the_weighted_mean_of_its_members_run_alone(case):
    alone = [replace(one.settings, volatility=True) for one in case.model.members]
    states = [fitted_case(model, case.data, FITTED).tracker().start(FITTED).state for model in alone]
    ours = case.tracker().start(FITTED).state
    for place, label in ((-3, "due"), (-2, "later"), (-1, "later")):
        weights, correlations = map(np.array, case.fit.parameters[label].values())
        means, spreads = np.array([(own.mean[place], own.variance[place] ** 0.5) for own in states]).T
        assert ours.mean[place] == pytest.approx(weights @ means, abs=1e-12)
        assert ours.variance[place] == pytest.approx(weights @ (correlations * np.outer(spreads, spreads)) @ weights)
        assert weights.sum() == pytest.approx(1.0)
    assert case.fit.parameters["due"]["weights"][0] == 0 < case.fit.parameters["later"]["weights"][0]
    assert case.fit.parameters["due"]["weights"][1] > 0.55  # the member that knows how the accounts were made


def test_a_release_has_one_row_and_the_next_quarter_changes_weights_when_it_falls_due(case):
    eve, today = follow(case.tracker(), PUBLISHED - 1, 1)
    due, following = (own.target for own in today.estimates[-3:-1])
    rows = [row for row in today.news if row.target == due and row.cause.series]
    assert len({(row.cause.series, row.cause.period) for row in rows}) == len(rows)
    (printed,) = (row for row in rows if row.cause.series == "SIM_GDP")
    assert printed.cause.expected == pytest.approx(eve.estimates[-3].mean, abs=1e-9)
    assert [row.target for row in today.news if row.cause.kind == "reestimation" and row.impact] == [following]


def test_a_scenario_and_an_expectation_agree(case):
    tracker, on = case.tracker(), FITTED + 40
    state = tracker.start(on).state
    expected = outlook.expect(tracker, state, "SIM_SALES")
    low, high = (
        outlook.what_if(tracker, on, {"SIM_SALES": {expected.period: expected.level + step}}) for step in (-0.01, 0.01)
    )
    slopes = [(up.mean - down.mean) / 0.02 for down, up in zip(low.estimates, high.estimates, strict=True)]
    assert_allclose(slopes, list(expected.weights.values()), rtol=0.02, atol=1e-9)


def test_a_measure_of_one_period_has_the_pools_own_variance(case):
    plain = case.tracker()
    assert_allclose(
        MeasuredTracker(plain.dynamics, case.data, "annualised").start(FITTED).estimates,
        plain.start(FITTED).estimates,
        atol=1e-9,
    )


def test_members_on_other_clocks_and_nonlinear_ones_are_pooled():
    reads = {"target": "SIM_GDP", "indicators": ["SIM_SALES", "SIM_BOUGHT"], "order": 1}
    members = [{"name": name, "family": name, **reads} for name in ("evans", "proietti_moauro")]
    mixed = fitted_case(built(POOL, members=members, start="2018-06-01"), accounts(), FITTED)
    assert mixed.fit.converged, mixed.fit.message
    path = follow(mixed.tracker(), PUBLISHED - 16, 17)
    for before, after in pairwise(path):
        assert_news_adds_up(before, after)
    assert_allclose(path[-1].estimates, mixed.tracker().start(PUBLISHED + 1).estimates, rtol=0, atol=1e-9)


def test_a_past_error_is_that_of_a_fit_and_a_vintage_of_its_time(case):
    member, source = built(BRIDGE), case.tracker().dynamics.target_input
    asked = record.trials(case.model, source, case.data, FITTED)
    errors, place = record.errors(member, case.data, asked), 10
    on, opening = int(asked.day[place]), int(asked.opening[place])
    assert (on, opening) == (day("2013-04-28"), day("2012-01-01"))
    state = Tracker(member.dynamics(member.fit(case.data, opening).parameters), case.data).start(on).state
    outcomes = source.values(case.data, asked.periods[place], FITTED)
    assert_allclose(errors[place], state.mean[state.targets.searchsorted(asked.periods[place])] - outcomes, atol=1e-9)
    # What is remembered of a span must not outlive a change to its data.
    again = record.errors(member, distorted_after(case.data, on), asked)
    assert (again[: place + 1] == errors[: place + 1]).all()
    assert (again[place + 1 :, 0] != errors[place + 1 :, 0]).all()


def test_the_weights_minimise_what_the_docstring_says():
    rng = np.random.default_rng(0)
    errors, evidence = rng.uniform(-1, 1, (40, 1)) + rng.uniform(-1, 1, (40, 3)) * [0.3, 1, 1.5], rng.uniform(0, 1, 40)
    size = np.average((errors**2).mean(axis=1), weights=evidence)
    best = minimize(
        lambda w: evidence @ (errors @ w) ** 2 / size + 2.0 * ((w - 1 / 3) ** 2).sum(),
        np.full(3, 1 / 3),
        bounds=[(0, 1)] * 3,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-12,
    )
    assert_allclose(weighing.blend(errors, evidence, 2.0).weights, best.x, atol=1e-5)
    assert_allclose(weighing.blend(errors, evidence, 1e9).weights, 1 / 3, atol=1e-5)
    assert_allclose(weighing.blend(errors[:0], evidence[:0], 2.0).weights, 1 / 3)


def test_settings_and_state_are_stored_whole(case):
    assert build_model("pool", stored_settings("pool", case.model)) == case.model
    stored = case.tracker().start(FITTED).state.to_bytes()
    assert DayState.from_bytes(stored).to_bytes() == stored
    with pytest.raises(StateError, match="damaged"):
        DayState.from_bytes(stored[:-100] + stored[-92:])


def test_a_member_that_cannot_be_fitted_is_named():
    data = {name: history for name, history in accounts().items() if name != "SIM_INV"}
    with pytest.raises(ModelError, match=r"parts: inventories \(SIM_INV\) has no release"):
        built(POOL).fit(data, FITTED)


@pytest.mark.parametrize(
    ("second", "said"),
    [
        ("wholle", "no model 'wholle' is declared"),
        ({"name": "a", **BRIDGE}, "a is named twice"),
        ({"name": "b", **BRIDGE, "target": "SIM_C"}, "a pool has one target"),
        ({"name": "b", **POOL}, "b is a pool itself"),
        ({"name": "b", **BRIDGE, "factor": 2}, r"members\.b\.factor: unknown key"),
        (BRIDGE, "a table with a name"),
    ],
)
def test_faulty_members_are_named(second, said):
    with pytest.raises(InvalidInputError, match=said):
        built(POOL, members=[{"name": "a", **COMPONENTS}, second])


def test_members_in_different_units_are_refused():
    other = {"name": "b", **BRIDGE, "target": {"series": "SIM_GDP", "transform": "diff"}}
    with pytest.raises(ModelError, match="they do not add"):
        built(POOL, members=[{"name": "a", **BRIDGE}, other]).fit(accounts(), FITTED)
