"""Late targets over long spans. `FamilySuite` holds every family to the days around a late release."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

from daycast_engine import calendar
from daycast_engine.models.evans.dynamics import EvansDynamics
from daycast_engine.tracking import Tracker
from tests.engine.family_suite import EXACT, assert_news_adds_up, delayed, fitted_case, follow, preset_model
from tests.realdata import day, needs_data, vintages

pytestmark = [needs_data, pytest.mark.slow]


@pytest.fixture(scope="module")
def cases():
    return {name: fitted_case(preset_model(name), vintages("us"), day("2018-01-02")) for name in ("us-mm", "us-evans")}


@pytest.mark.parametrize("name", ["us-mm", "us-evans"])
def test_every_day_of_a_long_wait_adds_up(cases, name):
    data, period, published = delayed(cases[name], 290)
    tracker = cases[name].tracker(data)
    path = follow(tracker, period + 110, 182)
    for before, after in pairwise(path):
        assert_news_adds_up(before, after)
        assert (period in after.state.targets) == (after.state.day <= published)
    for today in path[::30]:
        assert_allclose(today.estimates, tracker.start(today.state.day).estimates, **EXACT)


def test_evans_estimates_a_dropped_quarter_as_a_longer_chain_would(cases):
    case = cases["us-evans"]
    data, _, published = delayed(case, 380)
    fitted = case.tracker().dynamics.fitted
    chains = [chain._replace(lags=6) if chain.frequency == "quarterly" else chain for chain in fitted.chains]
    longer = Tracker(EvansDynamics(replace(fitted, chains=chains)), data)
    assert fitted.chains[fitted.target.chain].lags < 5
    for on in (published - 1, published):
        assert_allclose(case.tracker(data).start(on).estimates[0], longer.start(on).estimates[0], rtol=1e-8)


def test_a_withdrawn_period_is_awaited_again(cases):
    case, quarter, on = cases["us-mm"], day("2017-09-30"), day("2018-03-01")
    data = {**case.data, "GDPC1": case.data["GDPC1"].until(case.day).extended(quarter, on, np.nan, 7)}
    assert [case.tracker(data).targets(known)[0] == quarter for known in (on - 1, on)] == [False, True]


def test_data_that_stopped_years_ago_is_filtered_only_when_a_period_begins(cases, monkeypatch):
    case, solved = cases["us-mm"], []
    tracker = case.tracker({name: history.until(case.day) for name, history in case.data.items()})
    solve = tracker._solve
    monkeypatch.setattr(tracker, "_solve", lambda on, *held, **how: solved.append(on) or solve(on, *held, **how))
    last = follow(tracker, day("2026-01-15"), 365)[-1]
    assert [calendar.to_date(on).day for on in solved[1:]] == [1] * 4
    assert last.estimates[0].target == day("2017-12-31")
    assert_allclose(last.estimates, tracker.start(last.state.day).estimates, **EXACT)
