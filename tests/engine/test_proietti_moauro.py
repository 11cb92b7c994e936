from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from daycast_engine.models.proietti_moauro import ProiettiMoauro
from tests.engine.family_suite import (
    FamilySuite,
    assert_news_adds_up,
    assert_score_is_exact,
    fitted_case,
    follow,
    preset_model,
)
from tests.engine.monthly_data import FIT_DAY, MONTHS, on_gdp, simulated, without
from tests.realdata import day, needs_data, vintages


@pytest.fixture(scope="module")
def case():
    return fitted_case(preset_model("us-monthly-gdp"), vintages("us"), day("2020-03-01"), 70)


@needs_data
class TestSuite(FamilySuite):
    pass


@pytest.fixture(scope="module")
def gappy():
    """Simulated: a late start, gaps of one and two months, two quarterly series and a ragged edge."""
    data = simulated()
    data["output"] = without(data["output"], day("1995-06-01") > MONTHS)
    data["jobs"] = without(data["jobs"], np.isin(np.arange(len(MONTHS)), [40, 100, 101, 103]))
    return fitted_case(on_gdp(ProiettiMoauro, ("jobs", "spending", "output")), data, FIT_DAY)


def assert_months_average_to_quarters(tracker, when, series):
    """For the served level, and for the level that monthly growth gives when chained from one month alone."""
    level, growth = tracker.index(when), tracker.index(when, "growth")
    published = tracker.data[series].as_of(when)[1]
    chained = level.mean[0] * np.cumprod([1.0, *(1 + growth.mean[1:] / 100)])
    for months in (level.mean, chained):
        assert_allclose(months.reshape(-1, 3).mean(axis=1)[: len(published)], published, rtol=1e-8)


@needs_data
@pytest.mark.parametrize("when", ["2020-07-30", "2022-12-31"])
def test_months_average_to_each_published_quarter(case, when):
    assert_months_average_to_quarters(case.tracker(), day(when), "GDPC1")


def levels_model(case, months, trial):
    """Sections 3 and 5 in log levels, linearised at `trial`, for statsmodels' exact diffuse smoother.

    Each component holds its level and two months of growth.
    """
    from statsmodels.tsa.statespace.initialization import Initialization
    from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

    value, series = {c.name: c.value for c in case.fit.coefficients}, case.model.series
    parts = [(value["phi1"], value["phi2"], 1.0, 0.0)]
    parts += [[value[f"{name}[{s}]"] for name in ("d1", "d2", "sigma", "beta")] for s in series]
    n, size, enters = len(series), 3 * len(parts), np.array([[1.0], [1.0], [0.0]])
    twin = KalmanSmoother(n, size, len(parts), tolerance=0)
    observed, design = np.full((len(months), n), np.nan), np.zeros((n, size, len(months)))
    for i, name in enumerate(series):
        own = np.zeros(len(parts))
        own[[0, i + 1]] = value[f"theta[{name}]"], 1.0
        observed[:, i] = 100 * np.log(case.data[name].at(months, case.day))
        design[i] = np.kron(own, [1.0, 0, 0])[:, None]
        if name in trial:
            quarters = trial[name].reshape(-1, 3)
            shares = np.exp(quarters / 100) / np.exp(quarters / 100).sum(axis=1, keepdims=True)
            observed[2::3, i] -= 100 * np.log(np.exp(quarters / 100).mean(axis=1)) - (shares * quarters).sum(axis=1)
            design[i, :, 2::3] = np.kron(own, shares @ [[1, -1, -1], [1, -1, 0], [1, 0, 0]]).T
    twin.bind(observed)
    twin["design"], twin["selection"] = design, np.kron(np.eye(len(parts)), enters)
    twin["transition"] = linalg.block_diag(*([[1, a, b], [0, a, b], [0, 1, 0]] for a, b, _, _ in parts))
    twin["state_intercept"] = np.kron([part[3] for part in parts], enters.ravel())
    twin["state_cov"] = np.diag([part[2] ** 2 for part in parts])
    start = Initialization(size)
    for k in range(len(parts)):
        start.set(3 * k, *["diffuse"] if k else ["known"], **{} if k else {"stationary_cov": [[0.0]]})
        start.set((3 * k + 1, 3 * k + 3), "stationary")
    twin.initialize(start)
    smoothed = twin.smooth()
    rows = {name: np.zeros(size) for name in trial}
    for name, row in rows.items():
        row[[0, 3 * series.index(name) + 3]] = value[f"theta[{name}]"], 1.0
    variance = np.einsum("i,ijt,j->t", rows["gdp"], smoothed.smoothed_state_cov, rows["gdp"])
    return smoothed.llf, {name: row @ smoothed.smoothed_state for name, row in rows.items()}, variance


def test_it_equals_the_levels_model_with_an_exact_diffuse_start(gappy):
    index = gappy.tracker().index(FIT_DAY)
    trial = dict.fromkeys(("gdp", "spending"), np.zeros(len(index.day)))
    for _ in range(6):
        loglike, trial, variance = levels_model(gappy, index.day, trial)
    # statsmodels counts −ln(2π)/2 for each of the four diffuse levels. The fit's likelihood is linearised at the point
    # before its last Newton steps, which leaves a gap near 1e-7. The index is at the mode itself.
    assert gappy.fit.loglike == pytest.approx(loglike + 2 * np.log(2 * np.pi), abs=1e-5)
    assert_allclose(index.mean, np.exp(trial["gdp"] / 100), rtol=1e-9)
    assert_allclose(index.variance, variance * (index.mean / 100) ** 2, rtol=1e-5)


def test_the_score_equals_numerical_derivatives(gappy):
    problem = gappy.model.problem(gappy.data, day("2002-01-01"))
    free = problem.free(gappy.fit.parameters["matrices"])
    free += np.random.default_rng(0).normal(0, 0.02, len(free))
    assert_score_is_exact(problem.objective(free), free)


def test_the_estimates_also_maximise_the_likelihood_that_moves_with_its_mode():
    model, when = on_gdp(ProiettiMoauro, ("jobs", "output"), order=1, error_order=0), day("2005-01-01")
    problem, fit = model.problem(simulated(), when), model.fit(simulated(), when)
    free = problem.free(fit.parameters["matrices"])
    free[-3:] = [
        (s["mean"] - own.mean) / own.scale
        for s, own in zip(fit.parameters["signals"], problem.panel.signals, strict=True)
    ]
    top = problem.objective(free)(free)[0]
    for step in 1e-3 * np.eye(len(free)):
        up, down = (problem.objective(x)(x)[0] - top for x in (free + step, free - step))
        assert 0 <= (up - down) ** 2 / (-8 * (up + down)) < 1e-4  # the gain at the vertex of their parabola


def test_the_move_of_the_linearisation_has_a_row_of_its_own(gappy):
    path = follow(gappy.tracker(), FIT_DAY, 20)
    moves = [row for today in path for row in today.news if row.cause.kind == "linearisation"]
    assert 1e-7 < max(abs(row.impact) for row in moves) < 0.05
    assert {(row.cause.series, row.weight) for row in moves} == {(None, None)}


def test_a_gap_that_opens_and_is_filled_leaves_no_trace(gappy):
    data = {name: history.until(FIT_DAY) for name, history in gappy.data.items()}
    periods, values = (part[-3:-1] for part in data["jobs"].as_of(FIT_DAY))
    changes = ([0, 1, 0, 1], FIT_DAY + np.arange(1, 5), [np.nan, np.nan, *values])
    data["jobs"] = data["jobs"].extended(periods[changes[0]], *changes[1:], 1)
    path = follow(gappy.tracker(data), FIT_DAY, 4)
    for before, after in pairwise(path):
        assert_news_adds_up(before, after)
    assert path[2].estimates[-2].variance > path[0].estimates[-2].variance
    assert path[4].estimates == path[0].estimates


@pytest.mark.parametrize("factor", [0.5, 10.0, 1000.0])
@pytest.mark.parametrize("series", ["gdp", "jobs"])
def test_the_mode_is_found_after_a_wild_value(gappy, series, factor):
    data = {name: history.until(FIT_DAY) for name, history in gappy.data.items()}
    history = data[series]
    data[series] = history.extended(history.period[-5], FIT_DAY + 1, history.value[-5] * factor, 1)
    assert_news_adds_up(*follow(gappy.tracker(data), FIT_DAY, 1))
    assert_months_average_to_quarters(gappy.tracker(data), FIT_DAY + 1, "gdp")


def test_the_coincident_index_has_the_drift_and_loading_of_the_target(gappy):
    value, tracker = {c.name: c.value for c in gappy.fit.coefficients}, gappy.tracker()
    index, growth = tracker.index(FIT_DAY, "common"), np.log1p(tracker.index(FIT_DAY, "common_growth").mean / 100)
    variance = index.variance / index.mean**2
    # An identity between logs below ten, each of which is rounded to 1e-15.
    assert_allclose(np.diff(np.log(index.mean) - variance / 2), growth[1:], atol=1e-12)
    far = tracker.index(day("2019-12-31") + 4000, "common_growth")
    drift = value["beta[gdp]"] / (1 - value["d1[gdp]"] - value["d2[gdp]"])
    assert 100 * np.log1p(far.mean[-1] / 100) == pytest.approx(drift)
    spread = (1 - value["phi2"]) / (1 + value["phi2"]) / ((1 - value["phi2"]) ** 2 - value["phi1"] ** 2)
    assert far.variance[-1] == pytest.approx(value["theta[gdp]"] ** 2 * spread * np.exp(drift / 50))


def test_reading_the_mode_in_another_order_changes_no_bit(gappy):
    days = [FIT_DAY + 40, FIT_DAY, FIT_DAY + 20, FIT_DAY]
    shared = gappy.tracker()
    assert [shared.start(when).estimates for when in days] == [gappy.tracker().start(when).estimates for when in days]
