"""Each step of the bridge's fit against an independent computation, on simulated data."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_discrete_lyapunov
from scipy.signal import lfilter
from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

from daycast_engine import kalman
from daycast_engine.errors import ModelError
from daycast_engine.models.bridge import monthly, quarterly, regression
from daycast_engine.models.bridge.factors import fit_factors
from daycast_engine.models.bridge.filling import MonthFiller
from daycast_engine.models.bridge.parameters import TENT, Equation, Signal
from tests.engine.bridge_twins import factor_twin, twin_parameters
from tests.engine.oracle import Joint


@pytest.fixture(scope="module")
def panel():
    """Two factors and AR(1) errors, with a late start and a ragged end."""
    rng, months = np.random.default_rng(0), 240
    factors, errors = rng.normal(size=(months, 2)), rng.normal(size=(months, 8))
    for t in range(1, months):
        factors[t] += factors[t - 1] @ [[0.7, 0.1], [0.0, 0.3]]
        errors[t] += np.linspace(-0.4, 0.6, 8) * errors[t - 1]
    values = factors @ rng.normal(size=(2, 8)) + errors
    values[:120, 0] = values[-2:, 1] = values[-1, 4:] = np.nan
    return values


@pytest.mark.parametrize(("factors", "lags"), [(1, 1), (2, 2), (3, 1)])
def test_the_likelihood_and_the_factors_equal_statsmodels(panel, factors, lags):
    fit = fit_factors(panel, factors, lags, max_iterations=5)
    theirs = factor_twin(panel, factors, lags).smooth(twin_parameters(fit.model))
    # With roots well inside the unit circle and noise on every series, the two agree to about 1e-15 of their size.
    assert fit.loglike == pytest.approx(theirs.llf, rel=1e-11)
    assert_allclose(fit.factors[:, :factors], theirs.smoothed_state[:factors].T, rtol=0, atol=1e-11)
    covariances = np.moveaxis(theirs.smoothed_state_cov[:factors, :factors], 2, 0)
    assert_allclose(fit.uncertainty[:, :factors, :factors], covariances, rtol=0, atol=1e-11)


def test_em_climbs_to_where_statsmodels_score_vanishes(panel):
    path = [fit_factors(panel, 2, max_iterations=count) for count in (1, 2, 4, 8)]
    top = fit_factors(panel, 2, tolerance=1e-9)
    assert (np.diff([fit.loglike for fit in (*path, top)]) > 0).all()
    assert top.converged
    assert not path[0].converged
    twin = factor_twin(panel, 2, 1)
    early, late = (np.abs(twin.score(twin_parameters(fit.model), approx_complex_step=False)) for fit in (path[0], top))
    # The M step leaves out the first month's stationary law, which shows mainly in the factors' own parameters.
    own = slice(16, 23)
    assert np.delete(late, own).max() < 0.1 < 5.0 < np.delete(early, own).max()
    assert late[own].max() < 2.0


@pytest.mark.slow
def test_blocks_have_statsmodels_likelihood_and_climb_to_where_its_score_vanishes():
    rng, members = np.random.default_rng(3), np.arange(12)[:, None] // 4 == [0, 1]
    loadings = np.hstack([rng.normal(size=(12, 2)), members])
    values = lfilter([1], [1, -0.5], rng.normal(size=(200, 4)), axis=0) @ loadings.T + rng.normal(size=(200, 12))
    values[:50, 0] = values[-1, 4:] = np.nan
    fit = fit_factors(values, 2, 2, blocks=members, tolerance=1e-9)
    names = {f"x{k}": ["common", f"block{k // 4}"][: 1 + (k < 8)] for k in range(12)}
    twin = DynamicFactorMQ(
        pd.DataFrame(values, pd.period_range("2000-01", periods=len(values), freq="M"), list(names)),
        factors=names,
        factor_multiplicities={"common": 2},
        factor_orders=2,
        standardize=False,
    )
    twin.ssm.tolerance = 0
    model, groups = fit.model, ([0, 1], [2], [3])
    assert fit.converged
    assert not model.loadings[:, 2:][~members].any()
    parts = [
        model.loadings[np.hstack([np.ones((12, 2), bool), members])],
        *(model.dynamics[np.ix_(own, [*own, *(k + 4 for k in own)])].ravel() for own in groups),
        *(np.linalg.cholesky(model.shocks[np.ix_(own, own)])[np.tril_indices(len(own))] for own in groups),
        model.persistence,
        model.variances,
    ]
    assert fit.loglike == pytest.approx(twin.loglike(np.concatenate(parts)), rel=1e-10)
    assert np.abs(twin.score(np.concatenate(parts), approx_complex_step=False)[:32]).max() < 0.1  # the loadings
    assert_allclose(model.stationary()[:4, :4], np.eye(4), atol=1e-9)


@pytest.mark.parametrize(("stock", "rho"), [(False, 0.6), (False, 0.0), (True, -0.3)])
def test_a_quarterly_indicators_monthly_equation_is_recovered(stock, rho):
    """With 20,000 quarters, slopes have a standard error under 0.02, ρ under 0.03 and the variance under 5%."""
    rng, months = np.random.default_rng(4), 60_000
    factors, leader = rng.normal(size=(months, 2)), rng.normal(size=months)
    growth = 0.8 * factors[:, 0] - 0.4 * leader + lfilter([1], [1, -rho], rng.normal(0, 0.5, months))
    level = np.cumsum(growth).reshape(-1, 3)
    panel = np.column_stack([leader, np.full(months, np.nan)])
    panel[5::3, 1] = np.diff(level[:, -1] if stock else level.mean(axis=1))
    signal = Signal("Q", "quarterly", "diff", stock=stock)
    found = quarterly.equation(signal, panel, 1, [0], factors, np.array([True, False]))
    assert found.now == pytest.approx([0.8, 0.0, -0.4], abs=0.04)
    assert found.now[1] == 0.0
    assert found.before == pytest.approx(-found.own[0] * np.array(found.now))
    assert found.own[0] == pytest.approx(rho, abs=0.08)
    assert found.variance == pytest.approx(0.25, rel=0.15)


def test_panels_that_cannot_carry_the_factors_are_refused(panel):
    with pytest.raises(ModelError, match="2 series cannot carry 3 factors"):
        fit_factors(panel[:, :2], 3)
    with pytest.raises(ModelError, match="need 12 months"):
        fit_factors(panel[-10:], 2)
    with pytest.raises(ModelError, match="repeat each other"):
        fit_factors(panel[:, [2, 2, 2]], 2)


@pytest.fixture(scope="module")
def law():
    equations = [Equation([], [0.8], [-0.2], [0.3], 0.5), Equation([0], [0.4, 0.6], [0.1, -0.3], [0.2, 0.1], 0.3)]
    return monthly.joint_law(np.array([[0.5, 0.2]]), np.array([[0.7]]), equations)


def test_the_joint_law_solves_the_equations(law):
    before = x, y, f, f_lag, y_lag = 1.0, -2.0, 0.5, 3.0, 0.7
    factor = 0.5 * f + 0.2 * f_lag
    leader = 0.8 * factor - 0.2 * f + 0.3 * x
    led = 0.4 * factor + 0.6 * leader + 0.1 * f - 0.3 * x + 0.2 * y + 0.1 * y_lag
    assert_allclose(law.matrix @ before, [leader, led, factor, f, y])
    assert law.noise[1, 1] == pytest.approx((0.4 + 0.6 * 0.8) ** 2 * 0.7 + 0.6**2 * 0.5 + 0.3)


def test_filling_equals_dense_conditioning(law):
    rng = np.random.default_rng(1)
    window, weights = rng.normal(size=(2, 6, 2))
    window[-1] = window[-2, 1] = window[2, 0] = np.nan
    move = kalman.Move(
        {i: dict(enumerate(row)) for i, row in enumerate(law.matrix.tolist())},
        {(i, j): law.noise[i, j] for i in range(5) for j in range(i + 1)},
    )
    transitions, rows = kalman.compile_moves(5, [move]), kalman.compile_rows([{0: 1.0}, {1: 1.0}])
    step, row = np.divmod(np.arange(12), 2)
    observed = kalman.Observations(step, row, window.ravel(), np.zeros(12))
    joint = Joint(kalman.System(kalman.stationary_start(transitions), transitions, np.zeros(6, int), rows, observed))
    design, filler = joint.select(step, row, rows), MonthFiller(law, window[None], [np.ones(1)] * 2)
    assert_allclose(filler.filled.ravel(), design @ joint.mean, atol=1e-9)
    total = weights.ravel() @ design
    assert filler.variances(weights)[0] == pytest.approx(total @ joint.covariance @ total)


def test_filling_with_quarterly_values_equals_dense_conditioning(law):
    rng = np.random.default_rng(5)
    window, weights = rng.normal(size=(2, 9, 2))
    window[-2:, 0] = window[[0, 1, 3, 4, 6, 7], 1] = np.nan
    # The quarter that ends in the third month begins before the window, and is not used.
    rows = [np.outer(np.eye(9)[t], [1, 0]) for t in range(7)]
    rows += [np.outer(np.pad(TENT, (t - 4, 8 - t)), [0, 1]) for t in (5, 8)]
    design, values = np.reshape(rows, (9, 18)), np.append(window[:7, 0], window[[5, 8], 1])
    stationary = solve_discrete_lyapunov(*law)
    lagged = [(np.linalg.matrix_power(law.matrix, k) @ stationary)[:2, :2] for k in range(9)]
    prior = np.block([[lagged[a - b] if a >= b else lagged[b - a].T for b in range(9)] for a in range(9)])
    gain = prior @ design.T @ np.linalg.inv(design @ prior @ design.T)

    filler, total = MonthFiller(law, window[None], [np.ones(1), TENT]), weights.ravel()
    assert_allclose(filler.filled.ravel(), gain @ values, atol=1e-9)
    assert filler.variances(weights)[0] == pytest.approx(total @ (prior - gain @ design @ prior) @ total)


def test_the_regression_equals_a_kalman_filter_on_drifting_weights(monkeypatch):
    noise, rng, ages = 0.25, np.random.default_rng(2), np.arange(40)[::-1]
    monkeypatch.setattr(regression, "_NOISE_GRID", np.array([noise]))
    terms, unknown = rng.normal(size=(40, 2)), rng.uniform(0, 0.1, 40)
    y = 1.0 + terms @ [0.7, -0.2] + 0.5 * rng.normal(size=40)
    prior = regression.Prior(np.array([0.5, 0.0]), np.array([0.2, 0.3]), None, 0.1)
    found = regression.regress(y, terms, ages, unknown, prior)

    # From the last quarter backward, with that quarter's own weights and intercept kept in the first three states.
    first = np.diag([*prior.sd**2, regression._VAGUE])
    mean, covariance = np.tile([*prior.mean, np.median(y - terms @ prior.mean)], 2), np.kron(np.ones((2, 2)), first)
    for q in ages:
        z = np.array([0, 0, 0, *terms[q], 1])
        spread = z @ covariance @ z + noise + unknown[q] + regression._WEIGHT_NOISE * terms[q] ** 2 @ prior.sd**2
        gain = covariance @ z / spread
        mean, covariance = mean + gain * (y[q] - z @ mean), covariance - np.outer(gain, gain) * spread
        covariance[3:, 3:] += np.diag([*prior.sd**2 / regression._WEIGHT_WALK, prior.drift**2])
    assert_allclose([*found.weights, found.intercept], mean[:3], atol=1e-9)
    assert_allclose([*found.weight_errors, found.intercept_error], np.sqrt(covariance.diagonal()[:3]), atol=1e-8)
