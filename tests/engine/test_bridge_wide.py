"""The bridge's sparse form for many series, against dense conditioning and against the filter.

Most tests call a small panel wide, so that it can hold every kind of series and still be written out densely.
"""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal

from daycast_engine import calendar, kalman
from daycast_engine.dynamics import Dynamics
from daycast_engine.inputs import Indicator
from daycast_engine.models.bridge import Predictor, monthly
from daycast_engine.models.bridge.joined import JoinedHistories
from daycast_engine.state import DayState
from daycast_engine.tracking import Tracker
from daycast_engine.vintages import History
from daycast_engine.window import Window, origin
from tests.engine.family_suite import EXACT, FamilySuite, assert_news_adds_up, fitted_case, follow, upheaval
from tests.engine.oracle import Joint
from tests.engine.wide_panel import FITTED, MONTHS, wide_panel
from tests.realdata import day


def awkward_panel():
    """Besides plain series: a weight, a leader, a deflator, a stock, weeks, quarters, a late start and an early end."""
    model, data = wide_panel(10)
    weeks, rng = calendar.periods_between("weekly", day("1991-01-05"), int(MONTHS[-1])), np.random.default_rng(1)
    claims = np.diff(np.log(data["S0"].value), prepend=0)[MONTHS.searchsorted(weeks)] + rng.normal(0, 0.003, len(weeks))
    data["WEEKS"] = History.of("weekly", weeks, weeks + 5, claims)
    data["S7"] = History.of("quarterly", MONTHS[2::3], MONTHS[2::3] + 50, data["S7"].value.reshape(-1, 3).mean(axis=1))
    for name, kept in (("S8", slice(290, None)), ("S9", slice(335))):
        data[name] = History.of("monthly", MONTHS[kept], data[name].day[kept], data[name].value[kept])
    indicators = (
        Predictor(series="S0", weight=0.3, weight_sd=0.1, deflator="S1", led_by=("S2",)),
        Predictor(series="S3", stock=True),
        Predictor(series="WEEKS", transform="level"),
        *(Predictor(series=f"S{k}") for k in (1, 2, 4, 5, 6, 7, 8, 9)),
    )
    return replace(model, indicators=indicators, lags=2), data


MODEL, DATA = awkward_panel()
FORMS = {
    "awkward": MODEL,
    "plain": replace(MODEL, indicators=MODEL.indicators[3:8], lags=0, order=1),
    "monthly target": replace(MODEL, target=Indicator(series="S9"), indicators=MODEL.indicators[:-1], drift=0.0),
}


@pytest.fixture
def wide(monkeypatch):
    monkeypatch.setattr(monthly, "WIDE", 1)


@pytest.fixture(scope="module")
def case():
    return fitted_case(MODEL, DATA, FITTED, 40)


@pytest.mark.slow
@pytest.mark.usefixtures("wide")
class TestSuite(FamilySuite):
    pass


@pytest.mark.usefixtures("wide")
@pytest.mark.parametrize("model", FORMS.values(), ids=FORMS)
def test_the_wide_form_equals_dense_conditioning(model):
    dynamics = model.dynamics(model.fit(DATA, FITTED).parameters)
    assert_allclose(dynamics.wide.start.dense().covariance, dynamics.start.covariance, atol=1e-12)
    # A year that ends well after the fit, so that the intercept drifts, from the stationary start.
    base, last = origin(dynamics)._replace(day=day("2019-03-31")), day("2020-06-30")
    readings = dynamics.readings(DATA, day("2020-03-20"), base.day)
    values = np.where(np.random.default_rng(2).random(len(readings.value)) < 0.2, np.nan, readings.value)
    window = Window(dynamics, base, readings, last)
    targets = [dynamics.target(period, last) for period in (day("2019-12-31"), day("2020-03-31"), last)]
    probes = kalman.probe(window.step(np.array([own.day for own in targets])), [own.row for own in targets], range(3))
    joint = Joint(window.system(values))
    mean, variance, weights = joint.project(probes)

    found, design, scale = window.project(values, targets), joint.select(*probes), window.measurement.scale
    assert_allclose(found.mean, mean + targets[0].offset, **EXACT)
    assert_allclose(found.variance, variance, **EXACT)
    assert_allclose(found.weights * scale, weights, **EXACT)
    assert_allclose(window.covariance(values, targets, 1.0), design @ joint.covariance @ design.T, **EXACT)
    unknown, m = np.flatnonzero(np.isnan(values)), window.measurement
    mean, variance, _ = joint.project(kalman.Probes(window.step(readings.day[unknown]), m.row[unknown], m.rows))
    expected = window.expect(values, unknown)
    assert_allclose((expected.mean - m.offset[unknown]) / scale[unknown], mean, **EXACT)
    assert_allclose(expected.variance / scale[unknown] ** 2, variance + m.noise[unknown], **EXACT)
    assert_allclose(window.expected(values, unknown), expected.mean, **EXACT)

    whole, state, own = Joint(window.system()), window.last_state().dense(), slice(-len(dynamics.start.mean), None)
    assert_allclose(state.mean, whole.mean[own], **EXACT)
    assert_allclose(state.covariance, whole.covariance[own, own], **EXACT)


def test_series_read_at_once_equal_those_read_one_by_one(case):
    revised, eve = upheaval(case, ["S0", "S7", "WEEKS"])
    dynamics = case.tracker().dynamics
    days = (eve + 90, *range(eve, eve + 5))
    for data, after, known in product((revised, DATA), (eve - 9, -(10**5), eve - 200), (*days, day("1991-01-01"))):
        one_by_one = Dynamics.readings(dynamics, data, known, after)
        joined = JoinedHistories(dynamics.inputs, [data[source.series] for source in dynamics.inputs])
        assert_equal(tuple(joined.readings(known, after)), tuple(one_by_one))
        assert_equal(tuple(dynamics.readings(data, known, after)), tuple(one_by_one))


def assert_same_day(one, other):
    assert_allclose(one.estimates, other.estimates, **EXACT)
    for ours, theirs in zip(one.news, other.news, strict=True):
        assert ours.cause._replace(expected=None, actual=None) == theirs.cause._replace(expected=None, actual=None)
        figures = ([row.impact, row.weight or 0.0, row.cause.expected or 0.0] for row in (ours, theirs))
        assert_allclose(*figures, **EXACT)


def test_revisions_and_withdrawals_have_the_news_that_the_filter_gives(case, monkeypatch):
    data, eve = upheaval(case, ["S0", "S5", "S7", "WEEKS", "GDP"])
    filtered = follow(case.tracker(data), eve, 5)
    monkeypatch.setattr(monthly, "WIDE", 1)
    for one, other in zip(follow(case.tracker(data), eve, 5), filtered, strict=True):
        assert isinstance(one.state.checkpoints[0].state, kalman.Rooted)
        assert_same_day(one, other)


def test_a_state_that_the_filter_stored_is_carried_on(case, monkeypatch):
    filtered = follow(case.tracker(), day("2020-02-24"), 12)
    assert filtered[0].state.checkpoints[-1].day != filtered[-1].state.checkpoints[-1].day
    monkeypatch.setattr(monthly, "WIDE", 1)
    tracker, today = case.tracker(), filtered[0]
    for other in filtered[1:]:
        today = tracker.step(DayState.from_bytes(today.state.to_bytes()))
        assert_same_day(today, other)


def test_a_fit_is_the_same_in_either_form(case, monkeypatch):
    monkeypatch.setattr(monthly, "WIDE", 1)
    found = MODEL.fit(DATA, FITTED).coefficients
    assert_allclose([own.value for own in found], [own.value for own in case.fit.coefficients], **EXACT)


@pytest.mark.slow
def test_a_wide_panel_needs_no_matrix_of_all_series_by_all():
    sizes = []
    for count in (monthly.WIDE, 3 * monthly.WIDE):
        model, data = wide_panel(count)
        dynamics = model.dynamics(model.fit(data, FITTED).parameters)
        _, eve, today = follow(Tracker(dynamics, data), FITTED + 10, 2)
        assert today.news
        assert_news_adds_up(eve, today)
        assert not {"start", "transitions"} & set(vars(dynamics))
        sizes.append(len(today.state.to_bytes()))
    assert sizes[1] < 3 * sizes[0]
