"""The bridge family on real data."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from daycast_engine import calendar
from daycast_engine.inputs import Indicator
from daycast_engine.models.bridge import Bridge, Predictor
from daycast_engine.models.bridge.dynamics import BridgeDynamics
from daycast_engine.tracking import Tracker
from daycast_engine.vintages import History
from tests.engine.bridge_twins import bridge_twin
from tests.engine.family_suite import FamilySuite, assert_news_adds_up, fitted_case, preset_model
from tests.fred_md import CODES, fred_md
from tests.realdata import day, needs_data, vintages

pytestmark = needs_data
EVE, QUARTER = day("2019-07-25"), day("2019-06-30")


@pytest.fixture(scope="module")
def case():
    return fitted_case(preset_model("us-gdp"), vintages("us"), day("2019-01-01"), 60)


class TestSuite(FamilySuite):
    @pytest.mark.slow  # the simulated economy has it by default
    def test_deep_revisions_withdrawals_and_double_releases_add_up(self, case):
        super().test_deep_revisions_withdrawals_and_double_releases_add_up(case)


def estimate(tracker, on=EVE, quarter=QUARTER):
    return next(one for one in tracker.start(on).estimates if one.target == quarter)


def test_the_nowcast_and_its_variance_equal_statsmodels_smoother(case):
    dynamics = BridgeDynamics(replace(case.tracker().dynamics.fitted, drift=0.0))
    smoothed, target = bridge_twin(dynamics, case.data, EVE, day("2019-12-31")).ssm.smooth(), dynamics.fitted.target
    row, state = smoothed.design[-1, :, 0], Tracker(dynamics, case.data).start(EVE).state
    for place, month in ((-3, -7), (-2, -4), (-1, -1)):
        assert state.mean[place] == pytest.approx(target.mean + target.scale * row @ smoothed.smoothed_state[:, month])
        variance = row @ smoothed.smoothed_state_cov[:, :, month] @ row
        assert state.variance[place] == pytest.approx(target.scale**2 * variance)


def test_filtering_the_whole_sample_moves_no_estimate(case):
    short = case.tracker()
    whole = Tracker(BridgeDynamics(short.dynamics.fitted, whole_sample=True), case.data)
    assert whole.dynamics.origin < short.dynamics.origin == day("2010-10-01")
    assert_allclose(short.start(EVE).estimates, whole.start(EVE).estimates, rtol=0, atol=1e-9)
    assert short.index(EVE).day[0] == day("1992-07-31")


def test_a_published_quarter_is_the_published_figure(case):
    levels = case.data["GDPC1"].as_of(EVE + 1)[1]
    published = estimate(case.tracker(), EVE + 1)
    assert published[1:] == pytest.approx((100 * ((levels[-1] / levels[-2]) ** 4 - 1), 0.0), abs=1e-9)


def test_a_rebasing_of_every_series_is_no_news(case):
    data = {name: case.data[name].until(EVE) for name in case.model.series}
    for name in case.model.logged:
        periods, levels = data[name].as_of(EVE)
        data[name] = data[name].extended(periods, EVE + 1, 1.37 * levels, 1)
    tracker = case.tracker(data)
    eve = tracker.start(EVE)
    assert_allclose(tracker.step(eve.state).estimates, eve.estimates, rtol=0, atol=1e-9)


def test_six_more_points_of_inflation_hardly_move_real_growth(case):
    data = dict(case.data)
    for one in case.model.indicators:
        if one.deflator or one.series == "CPIAUCSL":
            history = data[one.series]
            months = calendar.ordinal("monthly", history.period) - calendar.ordinal("monthly", day("2018-06-30"))
            data[one.series] = replace(history, value=history.value * np.exp(0.005 * np.maximum(months, 0)))
    assert 0 < abs(estimate(case.tracker(data)).mean - estimate(case.tracker()).mean) < 0.3


@pytest.mark.parametrize("series", ["DPCERA3M086SBEA", "CPIAUCSL", "BOPTIMP", "BUSINV"])
def test_a_series_that_stops_widens_the_interval(case, series):
    usual = estimate(case.tracker())
    without = estimate(case.tracker({**case.data, series: case.data[series].until(case.day)}))
    assert without.variance > usual.variance
    assert abs(without.mean - usual.mean) < 3 * np.sqrt(without.variance - usual.variance)


def test_all_127_series_of_fred_md():
    (months, series), on = fred_md(), day("2019-12-31")
    data, indicators = {"GDPC1": vintages("us")["GDPC1"]}, []
    for name, (code, levels) in series.items():
        known, (logged, differences) = np.isfinite(levels), CODES[code]
        data[name] = History.of("monthly", months[known], months[known] + 15, levels[known])
        transform = "log_diff" if logged else "diff" if differences else "level"
        indicators.append(Predictor(series=name, transform=transform))
    start = calendar.to_date(day("1993-01-01"))
    model = Bridge(target=Indicator(series="GDPC1"), indicators=tuple(indicators), factors=4, start=start)
    wide = fitted_case(model, data, day("2019-11-01"))
    assert wide.fit.converged
    assert len(wide.fit.parameters["indicators"]) == 127

    tracker = wide.tracker()
    eve = tracker.start(day("2019-12-14"))
    today = tracker.step(eve.state)
    assert_news_adds_up(eve, today)
    assert len({row.cause.series for row in today.news}) > 100
    nowcast = next(one for one in today.estimates if one.target == on)
    assert abs(nowcast.mean - 2.08) < 2 * np.sqrt(nowcast.variance) < 3.0  # the advance release of 2019Q4
