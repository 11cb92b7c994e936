"""Each step of the bridge's fit against an independent computation, on simulated data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from daycast_engine import kalman
from daycast_engine.errors import ModelError
from daycast_engine.models.bridge import monthly, regression
from daycast_engine.models.bridge.factors import fit_factors
from daycast_engine.models.bridge.parameters import Equation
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
    design, filler = joint.select(step, row, rows), monthly.MonthFiller(law, window[None])
    assert_allclose(filler.filled.ravel(), design @ joint.mean, atol=1e-9)
    total = weights.ravel() @ design
    assert filler.variances(weights)[0] == pytest.approx(total @ joint.covariance @ total)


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
