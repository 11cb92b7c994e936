"""The inflation model on simulated prices."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from daycast_engine import calendar, kalman
from daycast_engine.errors import ModelError
from daycast_engine.inputs import Indicator
from daycast_engine.models.inflation import Follower, Inflation, equations
from daycast_engine.tracking import Tracker
from daycast_engine.vintages import History
from daycast_engine.window import Window
from tests.engine.family_suite import FamilySuite, assert_score_is_exact, fitted_case, with_seasons
from tests.engine.price_economy import MODEL, PASSED_ON, SHARE, simulate
from tests.realdata import day

TODAY = day("2020-02-19")


@pytest.fixture(scope="module")
def case():
    return fitted_case(MODEL, simulate(day("2011-01-01"), day("2020-12-31"), seed=0), TODAY, 40)


class TestSuite(FamilySuite):
    pass


def estimates(model, data, on=TODAY):
    return fitted_case(model, data, on).tracker().start(on).estimates


def test_a_fit_finds_petrols_share_and_what_it_takes_from_oil(case):
    found = {own.name: own for own in case.fit.coefficients}
    for name, truth in {"weight[CPI,PETROL]": SHARE, "weight[CPI,CORE]": 1.0, "weight[CORE,PETROL]": 0.0}.items():
        assert abs(found[name].value - truth) < 3 * found[name].standard_error, name
    assert found["weight[CPI,PETROL]"].standard_error < SHARE / 5
    passed_on = found["follows[PETROL,OIL]"].value / (1 - found["persistence[PETROL]"].value)
    assert passed_on == pytest.approx(PASSED_ON, abs=0.1)
    assert case.fit.warnings == []


class Shocks:
    """Every quantity as a row of loadings on independent shocks, from the scalar equations and no state."""

    def __init__(self, fitted, last):
        self.days = np.arange(fitted.origin, last + 1)
        self.months, month = np.unique(calendar.period_of("monthly", self.days), return_inverse=True)
        n, count = len(self.days), len(self.months)
        self._size, self._used = 2 * (2 * n + 3 + 3 * count + 3), 0
        averaging = (month == np.arange(count)[:, None]) / np.bincount(month)[:, None]
        self.level, self.monthly, self.expected, self.trend, change = {}, {}, {}, {}, {}
        for price in fitted.prices:
            push = self._new(n, price.push)
            for leader, theta in zip(price.leaders, price.follows, strict=True):
                push += theta * self._lagged(change[leader])
            change[price.series] = self._lagged(self._decaying(push, price.persistence)) + self._new(n, price.jump)
            self.level[price.series] = self._new(1, 1e4) + change[price.series].cumsum(axis=0)
            averages = np.vstack([self._new(1, 1e4), averaging @ self.level[price.series]])
            self.monthly[price.series] = np.vstack([self._new(1, 1e4), np.diff(averages, axis=0)])
            self.expected[price.series], self.trend[price.series] = np.zeros(count + 1), 0.0
        for own in fitted.equations:
            mean = self._new(1, 1.0) + self._new(count, own.drift).cumsum(axis=0)
            cycle = np.vstack([self._new(1, own.cycle), self._new(count, own.cycle * (1 - own.persistence**2))])
            value = mean + self._decaying(cycle, own.persistence)[1:] + self._new(count, own.noise)
            expected = np.array([own.seasons[calendar.to_date(end).month - 1] for end in self.months])
            for leader, now, before in zip(own.leaders, own.now, own.before, strict=True):
                value += now * self.monthly[leader][1:] + before * self.monthly[leader][:-1]
                expected += now * self.expected[leader][1:] + before * self.expected[leader][:-1]
                mean = mean + (now + before) * self.trend[leader]
            self.monthly[own.series], self.trend[own.series] = np.vstack([self._new(1, 1.0), value]), mean
            self.expected[own.series] = np.append(0.0, expected)

    def _new(self, count, variance):
        self._used += count
        return variance**0.5 * np.eye(count, self._size, self._used - count)

    def _lagged(self, rows):
        return np.vstack([0 * rows[:1], rows[:-1]])

    def _decaying(self, rows, rate):
        return np.tril(linalg.toeplitz(rate ** np.arange(len(rows)))) @ rows


def test_every_output_equals_dense_conditioning_on_the_equations(case):
    """Over a leap day, with a month under way, and with one index a month behind the other."""
    dynamics = MODEL.dynamics({**case.fit.parameters, "origin": day("2019-04-01")})
    data = {**case.data, "CPI": case.data["CPI"].until(TODAY - 10)}
    fitted, tracker = dynamics.fitted, Tracker(dynamics, data)
    dense, rows, values, noise = Shocks(fitted, day("2020-03-31")), [], [], []
    for price in fitted.prices:
        days, quoted = data[price.series].as_of(TODAY)
        days, quoted = days[days >= fitted.origin], quoted[days >= fitted.origin]
        rows.append(dense.level[price.series][days - fitted.origin])
        values.append((quoted / fitted.deflator.at(days) - price.base) / price.scale)
        noise += [price.noise] * len(days)
    for own in fitted.equations:
        known = np.isfinite(published := own.input.values(data, dense.months, TODAY))
        rows.append(dense.monthly[own.series][1:][known])
        values.append(((published - own.mean) / own.scale - dense.expected[own.series][1:])[known])
        noise += [0.0] * known.sum()
    rows, target = np.vstack(rows), fitted.equations[-1]

    def law(wanted, expected):
        gain = np.linalg.solve(rows @ rows.T + np.diag(noise), rows @ wanted.T).T
        variance = ((wanted - gain @ rows) ** 2).sum(axis=1) + gain**2 @ noise
        mean = target.mean + target.scale * (expected + gain @ np.concatenate(values))
        return np.array([dynamics.unit.serve(mean), dynamics.unit.variance(mean, target.scale**2 * variance)])

    # The prices' unknown start gives the dense covariance a condition number of about 1e9.
    close, months = {"rtol": 1e-6, "atol": 1e-7}, law(dense.monthly["CPI"][1:], dense.expected["CPI"][1:])
    served = np.array(tracker.start(TODAY).estimates)[:, 1:].T
    assert_allclose(served, months[:, -served.shape[1] :], **close)
    assert (served[1, -3:] > 1e-4).all()
    assert_allclose(tracker.index(TODAY, "growth")[1:3], months[:, :-1], **close)
    assert_allclose(tracker.index(TODAY, "trend")[1:3], law(dense.trend["CPI"], 0.0)[:, :-1], **close)


def test_an_equations_score_equals_numerical_derivatives():
    rng, steps = np.random.default_rng(0), np.delete(np.arange(1, 41), [7, 8, 20])
    sample = equations.Sample(steps, steps, rng.normal(size=37), rng.normal(size=(37, 4)))
    assert_score_is_exact(equations.Regression(sample).likelihood, rng.normal(-0.5, 0.5, 5))


def test_an_equation_is_fitted_by_the_likelihood_of_the_system_that_is_served(case):
    """They differ in the seasons alone, which a fit integrates out."""
    model = Inflation(target=Indicator(series="CORE"))
    parameters = model.fit(case.data, TODAY).parameters
    parameters["equations"][0]["seasons"] = [0.0] * 12
    dynamics = model.dynamics(parameters)
    window, own = Window.whole(dynamics, case.data, TODAY, TODAY), dynamics.fitted.equations[0]
    periods, y = window.readings.period, (window.readings.value - own.mean) / own.scale
    steps = calendar.ordinal("monthly", periods) - calendar.ordinal("monthly", dynamics.origin) + 1
    total = own.cycle + own.noise
    free = [np.log(total - 1e-6), np.log(own.drift / total), np.arctanh(2 * own.cycle / total - 1), -50.0]
    regression = equations.Regression(equations.Sample(steps, periods, y, np.empty((len(y), 0))))
    dense = regression.likelihood(np.array([*free, np.arctanh(own.persistence)]))[0]
    assert kalman.loglike(window.system()) == pytest.approx(dense, abs=1e-8)


def test_an_index_that_is_not_seasonally_adjusted_is_estimated_with_its_seasons(case):
    raw = {**case.data, "CPI": with_seasons(case.data["CPI"], 0.005)}
    seasonal, source = fitted_case(MODEL, raw, TODAY), case.tracker().dynamics.target_input
    ours, adjusted = (own.tracker().start(TODAY).state for own in (seasonal, case))
    pattern = np.subtract(*(source.values(own, ours.targets, day("2020-12-31")) for own in (raw, case.data)))
    assert np.abs(pattern[-2:]).min() > 0.2
    assert_allclose(ours.mean - adjusted.mean, pattern, atol=0.06)
    assert seasonal.fit.warnings == []


@pytest.mark.slow
def test_the_units_of_the_series_change_nothing(case):
    rescaled = {name: replace(own, value=own.value * 37.0**k) for k, (name, own) in enumerate(case.data.items(), 1)}
    assert_allclose(estimates(MODEL, rescaled), case.tracker().start(TODAY).estimates, rtol=0, atol=1e-4)


@pytest.mark.slow
def test_an_excluded_span_leaves_the_weights_alone(case):
    model, cpi = replace(MODEL, exclude=((date(2015, 1, 1), date(2015, 12, 31)),)), case.data["CPI"]
    inside = (cpi.period > day("2015-03-01")) & (cpi.period < day("2015-07-01"))
    spoilt = {**case.data, "CPI": replace(cpi, value=cpi.value * np.where(inside, 1.02, 1.0))}
    assert model.fit(spoilt, TODAY).parameters == model.fit(case.data, TODAY).parameters


@pytest.mark.slow
def test_absent_and_short_indicators_wait_and_the_rest_are_used(case):
    core = case.data["CORE"]
    short = History.of("monthly", core.period[-30:], core.day[-30:], core.value[-30:])
    data = {"CPI": case.data["CPI"], "PETROL": case.data["PETROL"], "CORE": short}
    assert [warning.split()[0] for warning in MODEL.fit(data, TODAY).warnings] == ["OIL", "CORE"]
    assert estimates(MODEL, data) == estimates(replace(MODEL, indicators=(Follower(series="PETROL"),)), data)


@pytest.mark.slow
def test_a_leader_from_other_years_than_the_rest_is_named(case):
    data = {**case.data, "CORE": case.data["CORE"].until(day("2014-01-31"))}
    oil = data["OIL"]
    data["OIL"] = History.of("daily", *(column[-1500:] for column in (oil.period, oil.day, oil.value)))
    fit = MODEL.fit(data, TODAY)
    assert fit.converged
    assert fit.warnings == ["CORE shares fewer than 24 months with CPI and its other leaders, and does not lead it"]


def test_data_that_cannot_be_fitted_are_named(case):
    with pytest.raises(ModelError, match="CPI has no release by 2020-02-19: import its data first"):
        MODEL.fit({}, TODAY)
    with pytest.raises(ModelError, match="CPI has 13 usable months, and needs 24"):
        replace(MODEL, start=date(2019, 1, 1)).fit(case.data, TODAY)
    with pytest.raises(ModelError, match="CPI has 0 usable months"):
        replace(MODEL, start=date(2030, 1, 1)).fit(case.data, TODAY)
    with pytest.raises(ModelError, match="CPI duplicates CORE"):
        MODEL.fit({**case.data, "CORE": case.data["CPI"]}, TODAY)


@pytest.mark.parametrize(
    ("indicators", "fault"),
    [
        ([{"series": "OIL", "led_by": ("CPI",)}], "OIL is led by CPI, which is not among the other indicators"),
        ([{"series": "OIL", "led_by": ("PETROL",)}, {"series": "PETROL", "led_by": ("OIL",)}], "runs in a circle"),
        ([{"series": "OIL", "led_by": ("CORE",)}, {"series": "CORE"}], "CORE is monthly, and as a leader of the daily"),
        ([{"series": "OIL", "transform": "level"}], "OIL is daily, and as a price must have the transform"),
    ],
)
def test_settings_that_cannot_work_are_refused(case, indicators, fault):
    with pytest.raises(ModelError, match=fault):
        replace(MODEL, indicators=tuple(Follower(**one) for one in indicators)).fit(case.data, TODAY)


@pytest.mark.parametrize(
    ("keys", "fault"), [({"transform": "diff"}, 'must be "log_diff"'), ({"seasonal": True}, "needs no seasonal")]
)
def test_the_target_is_a_price_index_as_published(keys, fault):
    with pytest.raises(ModelError, match=fault):
        Inflation(target=Indicator(series="CPI", **keys))
