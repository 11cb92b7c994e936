"""Variances that follow the size of recent surprises."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from daycast_engine import outlook, volatility
from daycast_engine.window import Window
from tests.engine.family_suite import fitted_case, follow
from tests.engine.oracle import statsmodels_twin
from tests.engine.simulated_accounts import BRIDGE, FITTED, accounts, built


@pytest.fixture(scope="module", params=["bridge", "evans", "proietti_moauro"])
def plain(request):
    reads = {"target": "SIM_GDP", "indicators": BRIDGE["indicators"], "order": 1}
    return fitted_case(built({"family": request.param, **reads}), accounts(), FITTED)


def scaled(case):
    return case._replace(model=replace(case.model, volatility=True))


def test_means_and_news_stay_and_stepping_equals_batch(plain):
    ours, theirs = (follow(case.tracker(), FITTED + 11, 19) for case in (scaled(plain), plain))
    for one, other in zip(ours, theirs, strict=True):
        assert (one.news, one.state.mean.tolist()) == (other.news, other.state.mean.tolist())
    assert not np.allclose(ours[-1].state.variance, theirs[-1].state.variance, rtol=1e-3)
    for one in ours[::6]:
        assert_allclose(one.estimates, scaled(plain).tracker().start(one.state.day).estimates, rtol=0, atol=1e-9)


def test_a_coming_release_is_as_much_less_certain_as_the_estimates(plain):
    (state, coming), (usual_state, usual) = (
        (state := tracker.start(FITTED + 20).state, outlook.expect(tracker, state, "SIM_SALES"))
        for tracker in (scaled(plain).tracker(), plain.tracker())
    )
    factor = state.variance[-1] / usual_state.variance[-1]
    assert factor != pytest.approx(1.0, abs=1e-3)
    assert (coming.level, coming.deviation**2) == pytest.approx((usual.level, factor * usual.deviation**2), rel=1e-9)


def test_a_crisis_widens_the_interval_and_calm_narrows_it_again(plain):
    rng, data = np.random.default_rng(0), dict(plain.data)
    for name in BRIDGE["indicators"]:
        history = data[name]
        crisis = (history.period > FITTED) & (history.period < FITTED + 95)
        shocks = np.where(crisis, rng.choice([-0.08, 0.08], len(crisis)), 0.0)
        data[name] = replace(history, value=history.value * np.exp(shocks.cumsum()))
    before, during, after = (
        scaled(plain).tracker(data).start(on).state.variance[-1] / plain.tracker(data).start(on).state.variance[-1]
        for on in (FITTED, FITTED + 110, FITTED + 450)
    )
    assert during > 6 > 2.5 > max(before, after) >= min(before, after) > 0.4


def test_the_factor_equals_that_from_statsmodels_innovations():
    tracker = fitted_case(built(BRIDGE), accounts(), FITTED).tracker()
    window = Window.whole(tracker.dynamics, tracker.data, FITTED, FITTED)
    twin = statsmodels_twin(window.system())
    twin.filter_univariate = True
    # Its public results recompute the errors of a month with a missing value jointly, and not one by one.
    done, steps = twin._filter(), window.system().observations.step
    column = np.arange(len(steps)) - steps.searchsorted(steps)
    errors = np.array(done.forecast_error)[column, steps] / np.sqrt(
        np.array(done.forecast_error_cov)[column, column, steps]
    )
    ages = window.readings.day.max() - window.readings.day
    weights = 0.5 ** (ages / 61) * (ages < 488)
    expected = ((weights @ np.abs(errors) / np.sqrt(2 / np.pi) + 5) / (weights.sum() + 5)) ** 2
    assert volatility.scale(tracker.dynamics, tracker.data, FITTED, ()) == pytest.approx(expected, rel=1e-8)
