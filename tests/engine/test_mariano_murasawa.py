from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

from daycast_engine import calendar
from daycast_engine.errors import ModelError
from daycast_engine.inputs import Indicator
from daycast_engine.models.mariano_murasawa import MarianoMurasawa
from daycast_engine.tracking import Tracker
from tests.engine import monthly_data as monthly
from tests.engine.family_suite import FamilySuite, assert_score_is_exact, fitted_case, preset_model
from tests.engine.monthly_data import AUTHORS_DAY, FIT_DAY, authors_data, authors_model, on_gdp, simulated, without
from tests.realdata import day, needs_data, vintages

TWO_QUARTERLY = ("jobs", "spending", "output")
FORMS = [
    {"form": "var", "order": 2},
    {"factors": 1, "order": 0, "error_order": 0},
    {"factors": 1, "order": 3, "error_order": 2},
    {"factors": 2, "order": 2, "error_order": 1},
    {"factors": 2, "order": 6, "error_order": 6},
]


@needs_data
class TestPreset(FamilySuite):
    @pytest.fixture(scope="class")
    @staticmethod
    def case():
        return fitted_case(preset_model("us-mm"), vintages("us"), day("2018-01-02"), 250)


class TestVar(FamilySuite):
    @pytest.fixture(scope="class")
    @staticmethod
    def case():
        return fitted_case(on_gdp(MarianoMurasawa, TWO_QUARTERLY, form="var"), simulated(), FIT_DAY)


@needs_data
def test_the_one_factor_model_reaches_the_reference_estimates():
    fit = authors_model().fit(authors_data(), AUTHORS_DAY)
    assert fit.converged
    assert fit.loglike == pytest.approx(monthly.FACTOR_LOGLIKE, abs=0.01)
    assert {c.name: c.value for c in fit.coefficients} == pytest.approx(monthly.FACTOR_ESTIMATES, abs=0.005)


@needs_data
def test_the_var_reaches_the_reference_likelihood_and_em_climbs():
    model = authors_model(form="var")
    fit, problem = model.fit(authors_data(), AUTHORS_DAY), model.problem(authors_data(), AUTHORS_DAY)
    assert fit.converged
    assert fit.loglike == pytest.approx(monthly.VAR_LOGLIKE, abs=0.01)
    matrices, path = problem.process.em(problem.panel, 40)
    assert (np.diff(path) > 0).all()
    best, reached = (problem.objective(problem.process.free(m))[0] for m in (fit.parameters["matrices"], matrices))
    assert 0 < best - reached < 0.5


def autocovariances(transition, shocks, count):
    width, order = len(shocks), max(transition.shape[1] // len(shocks), 1)
    matrix, noise = np.eye(width * order, k=-width), np.zeros((width * order,) * 2)
    matrix[:width, : transition.shape[1]], noise[:width, :width] = transition, shocks
    state, found = linalg.solve_discrete_lyapunov(matrix, noise), []
    for _ in range(count):
        found.append(state[:width, :width])
        state = matrix @ state
    return np.array(found)


def monthly_law(model, value, count):
    """The covariance of all months' growth, by month and then series, from the coefficients as they are reported."""

    def var(names, order):
        lags = [[value[f"phi{k + 1}[{i},{j}]"] for k in range(order) for j in names] for i in names]
        shocks = [[value.get(f"cov[{i},{j}]", value.get(f"cov[{j},{i}]")) for j in names] for i in names]
        return autocovariances(np.array(lags), np.array(shocks), count)

    if model.form == "var":
        gamma = var(model.series, model.order)
    else:
        factors = [f"f{k + 1}" for k in range(model.factors)]
        free = [[value[f"loading[{s},{f}]"] for f in factors] for s in model.series[model.factors :]]
        loadings = np.vstack([np.eye(model.factors), free])
        gamma = loadings @ var(factors, model.order) @ loadings.T
        for i, s in enumerate(model.series):
            lags = np.array([[value[f"ar{k + 1}[{s}]"] for k in range(model.error_order)]])
            gamma[:, i, i] += autocovariances(lags, np.array([[value[f"var[{s}]"]]]), count).ravel()
    return np.block([[gamma[t - s] if t >= s else gamma[s - t].T for s in range(count)] for t in range(count)])


@pytest.mark.parametrize("settings", FORMS[:4], ids=str)
def test_likelihood_and_monthly_level_equal_dense_conditioning(settings):
    model, when = on_gdp(MarianoMurasawa, TWO_QUARTERLY, **settings), day("1998-03-20")
    data = {name: history.until(when) for name, history in simulated().items()}
    fit = model.fit(data, when)
    months = monthly.MONTHS[: 8 * 12 + 3]
    law = monthly_law(model, {c.name: c.value for c in fit.coefficients}, len(months))

    # The log level of each month, less that before the first, as weights on all growth rates.
    levels = np.kron(np.tri(len(months)), np.eye(4)).reshape(len(months), 4, -1)
    design, values = [], []
    for i, name in enumerate(model.series):
        growth = 100 * np.diff(np.log(data[name].value))
        own = levels[:, i] if data[name].frequency == "monthly" else levels[:, i].reshape(-1, 3, len(law)).mean(axis=1)
        design.append(np.diff(own, axis=0)[: len(growth)])
        values.append(growth - growth.mean())
    design, values = np.vstack(design), np.concatenate(values)
    spread = design @ law @ design.T
    assert fit.loglike == pytest.approx(stats.multivariate_normal(cov=spread).logpdf(values), abs=1e-6)

    wanted, gdp = levels[:, 0] - levels[:3, 0].mean(axis=0), 100 * np.log(data["gdp"].value)
    gain = np.linalg.solve(spread, design @ law @ wanted.T).T
    mean = gdp[0] + np.diff(gdp).mean() / 3 * (np.arange(len(months)) - 1) + gain @ values
    variance = np.diag(wanted @ law @ wanted.T - gain @ design @ law @ wanted.T)
    tracker = Tracker(model.dynamics(fit.parameters), data)
    index = tracker.index(when)
    assert (index.day == months).all()
    assert_allclose(index.mean, np.exp(mean / 100), rtol=1e-9)
    assert_allclose(index.variance, variance * (index.mean / 100) ** 2, rtol=1e-6)
    nowcast = tracker.start(when).estimates[-2]
    assert nowcast.mean == pytest.approx(100 * np.expm1(0.04 * (mean[-3:].mean() - gdp[-1])), abs=1e-7)


@pytest.mark.parametrize("settings", FORMS, ids=str)
def test_the_score_equals_numerical_derivatives(settings):
    problem = on_gdp(MarianoMurasawa, TWO_QUARTERLY, **settings).problem(simulated(), day("2002-01-01"))
    free = problem.process.free(problem.process.start(problem.panel))
    assert_score_is_exact(problem.objective, free + np.random.default_rng(0).normal(0, 0.01, len(free)))


def test_the_common_component_is_the_sum_of_its_growth_and_tracks_the_truth():
    model = on_gdp(MarianoMurasawa)
    tracker = Tracker(model.dynamics(model.fit(simulated(), FIT_DAY).parameters), simulated())
    level, common, growth, common_growth = (tracker.index(FIT_DAY, name) for name in tracker.dynamics.components)
    assert (common.mean[0], common.variance[0]) == (pytest.approx(level.mean[0]), 0)
    for whole, steps in ((level, growth), (common, common_growth)):
        assert_allclose(100 * (whole.mean[1:] / whole.mean[:-1] - 1), steps.mean[1:], atol=1e-8)
    errors = (level.mean - monthly.simulated_levels()["gdp"][: len(level.mean)]) / np.sqrt(level.variance)
    assert 0.75 < errors.std() < 1.3


def test_a_target_in_differences_has_months_that_average_to_its_quarters():
    model = replace(on_gdp(MarianoMurasawa), target=Indicator(series="gdp", transform="diff"))
    gdp = simulated()["gdp"]
    data = {**simulated(), "gdp": without(gdp, np.isin(np.arange(len(gdp.day)), [0, 50, 51]))}
    index = Tracker(model.dynamics(model.fit(data, FIT_DAY).parameters), data).index(FIT_DAY)
    periods, published = data["gdp"].as_of(FIT_DAY)
    assert_allclose(index.mean.reshape(-1, 3).mean(axis=1)[np.isin(index.day[2::3], periods)], published, rtol=1e-10)


def test_a_var_of_a_series_near_a_unit_root_stays_stationary():
    model = on_gdp(MarianoMurasawa, form="var")
    model = replace(model, indicators=(Indicator(series="jobs", transform="level"), Indicator(series="output")))
    fit = model.fit(simulated(), FIT_DAY)
    assert fit.converged, fit.message
    assert 0.99 < np.abs(np.linalg.eigvals(fit.parameters["matrices"]["transition"])).max() < 1


def test_a_var_with_more_parameters_than_quarters_names_the_series():
    with pytest.raises(ModelError, match="gdp has 31 usable values, too few for the 52 parameters"):
        on_gdp(MarianoMurasawa, form="var", order=12).fit(simulated(), day("1998-03-01"))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"factors": 4}, "the number of indicators, 3"),
        ({"form": "var", "order": 0}, "at least 1"),
        ({"error_order": 13}, "error_order must be from 0 to 12"),
        ({"indicators": ("jobs", "gdp")}, "gdp is named twice"),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(ModelError, match=message):
        on_gdp(MarianoMurasawa, **settings)


def test_a_start_inside_a_quarter_gives_a_level_from_the_next():
    model = on_gdp(MarianoMurasawa, start=calendar.to_date(day("2000-02-10")))
    index = Tracker(model.dynamics(model.fit(simulated(), FIT_DAY).parameters), simulated()).index(FIT_DAY)
    assert index.day[0] == day("2000-04-30")
    assert np.exp(np.log(index.mean[:3]).mean()) == pytest.approx(simulated()["gdp"].at(index.day[2:3], FIT_DAY)[0])
