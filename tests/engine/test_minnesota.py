"""The VAR with a Minnesota prior, against dense algebra, a general optimiser and maximum likelihood."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pydantic import TypeAdapter, ValidationError
from scipy import optimize, signal, stats

from daycast_engine.errors import ModelError
from daycast_engine.inputs import Indicator
from daycast_engine.models.mariano_murasawa import MarianoMurasawa
from daycast_engine.models.mariano_murasawa.gaps import Gaps
from daycast_engine.models.mariano_murasawa.minnesota import Minnesota, Posterior, shock_variances
from daycast_engine.tracking import Tracker
from daycast_engine.vintages import History
from tests.engine.family_suite import FamilySuite, fitted_case, mistyped
from tests.engine.monthly_data import FIT_DAY, MONTHS, on_gdp, simulated, without
from tests.realdata import day, needs_data, vintages

US_GROWTH = (
    *("PAYEMS", "USCONS", "INDPRO", "IPBUSEQ", "DPCERA3M086SBEA", "RSAFS", "CMRMTSPL", "W875RX1", "CPIAUCSL"),
    *("BUSINV", "BOPTEXP", "BOPTIMP", "NEWORDER", "HOUST", "PERMIT", "HSN1F"),
)
US_OTHERS = {"UNRATE": "diff", "AWHMAN": "diff", "GACDFSA066MSFRBPHI": "level"}


def bayesian(indicators=("jobs", "spending", "output"), tightness=0.2, **settings):
    return on_gdp(MarianoMurasawa, indicators, form="var", prior=Minnesota(tightness=tightness), **settings)


def matrices(fit):
    return [np.array(fit.parameters["matrices"][name]) for name in ("transition", "covariance")]


@pytest.mark.slow
class TestSimulated(FamilySuite):
    @pytest.fixture(scope="class")
    @staticmethod
    def case():
        return fitted_case(bayesian(order=2), simulated(), FIT_DAY, 60)


@needs_data
@pytest.mark.slow
class TestTwentySeries(FamilySuite):
    @pytest.fixture(scope="class")
    @staticmethod
    def case():
        transforms = US_OTHERS | dict.fromkeys(US_GROWTH, "log_diff")
        model = MarianoMurasawa(
            target=Indicator(series="GDPC1"),
            indicators=tuple(Indicator(series=name, transform=own) for name, own in transforms.items()),
            form="var",
            order=3,
            prior=Minnesota(),
            start=date(1985, 1, 1),
        )
        every = vintages("us") | vintages("us-more")
        return fitted_case(model, {name: every[name] for name in model.series}, day("2018-01-02"), 60)


def complete_panel(months, width):
    """Simulated series that are persistent and move together."""
    rng = np.random.default_rng(0)
    return signal.lfilter([1.0], [1.0, -0.5], rng.normal(size=(months, width)) + rng.normal(size=(months, 1)), axis=0)


def ragged_panel(months, quarterly):
    """With a late start, a stretch that all series lack, a ragged end, and quarters in place of some months."""
    values = complete_panel(months, len(quarterly))
    values[:, quarterly] = signal.lfilter(np.array([1, 2, 3, 2, 1]) / 3, [1.0], values[:, quarterly], axis=0)
    values[np.ix_(np.arange(months) % 3 != 2, quarterly)] = np.nan
    values[:8, -1] = values[15:19] = values[-2:, 1] = np.nan
    return values


def dense(values, quarterly, transition, covariance):
    """The likelihood and Σ E[w w'], by conditioning the joint law of all months, whose first p are N(0, I)."""
    (months, n), order = values.shape, transition.shape[1] // len(quarterly)
    to_shocks, shocks = np.eye(months * n).reshape(months, n, months, n), np.kron(np.eye(months), covariance)
    shocks[: order * n, : order * n] = np.eye(order * n)
    for t in range(order, months):
        for lag in range(order):
            to_shocks[t, :, t - lag - 1] = -transition[:, lag * n : (lag + 1) * n]
    to_months = np.linalg.inv(to_shocks.reshape(shocks.shape))
    law = to_months @ shocks @ to_months.T
    seen = [(t, i) for t, i in np.argwhere(np.isfinite(values)) if t >= 4 or not quarterly[i]]
    design = np.zeros((len(seen), months, n))
    for row, (t, i) in zip(design, seen, strict=True):
        weights = np.array([1, 2, 3, 2, 1]) / 3 if quarterly[i] else [1.0]
        row[t + 1 - len(weights) : t + 1, i] = weights
    design, y = design.reshape(len(seen), -1), np.array([values[cell] for cell in seen])
    spread = design @ law @ design.T
    gain = np.linalg.solve(spread, design @ law).T
    products = law - gain @ design @ law + np.outer(gain @ y, gain @ y)
    windows = [(n * (t - np.arange(order + 1))[:, None] + np.arange(n)).ravel() for t in range(order, months)]
    loglike = -0.5 * (np.linalg.slogdet(spread)[1] + y @ np.linalg.solve(spread, y))
    return loglike, sum(products[np.ix_(window, window)] for window in windows)


@pytest.mark.parametrize("order", [1, 3, 6])
def test_the_e_step_equals_dense_conditioning(order):
    quarterly, rng, gaps = np.array([True, False, True, False]), np.random.default_rng(order), []
    values = ragged_panel(36, quarterly)
    for _ in range(2):
        transition, covariance = rng.normal(0, 0.3 / order, (4, 4 * order)), np.cov(rng.normal(size=(4, 12)))
        found = Gaps(values, quarterly, order).expect(transition, covariance)
        loglike, products = dense(values, quarterly, transition, covariance)
        assert_allclose(found.products, products, rtol=0, atol=1e-7)
        gaps.append(found.loglike - loglike)
    assert gaps[0] == pytest.approx(gaps[1], abs=1e-7)


def test_on_a_complete_panel_the_mode_is_that_of_both_closed_form_conditional_posteriors():
    """Given Σ, Φ is Theil's mixed estimator. Given Φ, Σ is the mode of an inverse Wishart."""
    values, monthly = complete_panel(80, 4), np.zeros(4, dtype=bool)
    mode = Posterior(Minnesota(tightness=0.15, decay=2.0), values, monthly, 2).mode(None, 100)
    y, x, psi = values[2:], np.hstack([values[1:-1], values[:-2]]), shock_variances(values, monthly)
    variances = [0.15**2 * psi[i] / (lag**4 * psi[j]) for i in range(4) for lag in (1, 2) for j in range(4)]
    inverse = np.linalg.inv(mode.covariance)
    mixed = np.linalg.solve(np.kron(inverse, x.T @ x) + np.diag(np.reciprocal(variances)), (inverse @ y.T @ x).ravel())
    errors, weight = y - x @ mode.transition.T, 0.15**-2
    wishart = stats.invwishart(len(y) + weight - 5, errors.T @ errors + weight * np.diag(psi))
    assert mode.converged
    assert_allclose(mode.transition.ravel(), mixed, atol=1e-6)
    assert_allclose(mode.covariance, wishart.mode(), atol=1e-6)


def test_the_prior_scales_are_the_shocks_of_an_ar1_and_of_white_noise():
    noise = np.random.default_rng(0).normal(0, 2, (30_000, 2))
    values = np.column_stack([np.convolve(noise[:, 0], [1, 2, 3, 2, 1], "same") / 3, noise[:, 1]])
    values[:, 1] = signal.lfilter([1.0], [1.0, -0.8], values[:, 1])
    values[np.arange(len(values)) % 3 != 2, 0] = values[:9000, 1] = np.nan
    assert_allclose(shock_variances(values, np.array([True, False])), 4.0, rtol=0.05)


def test_with_unseen_months_a_general_optimiser_finds_the_same_mode():
    quarterly = np.array([True, False])
    values = ragged_panel(36, quarterly)
    psi = shock_variances(values, quarterly)

    def loss(free):
        transition, covariance = free[:4].reshape(2, 2), free[[4, 5, 5, 6]].reshape(2, 2)
        prior = stats.norm.logpdf(transition, 0, 0.25 * np.sqrt(np.outer(psi, 1 / psi))).sum()
        prior += stats.invwishart.logpdf(covariance, 16 - 3, 16 * np.diag(psi))
        return -prior - dense(values, quarterly, transition, covariance)[0]

    best = optimize.minimize(loss, [0, 0, 0, 0, psi[0], 0, psi[1]], method="BFGS", options={"gtol": 1e-4})
    mode = Posterior(Minnesota(tightness=0.25), values, quarterly, 1).mode(None, 100)
    ours = np.append(mode.transition, mode.covariance[np.tril_indices(2)])
    assert loss(ours) == pytest.approx(best.fun, abs=1e-4)
    assert_allclose(ours, best.x, atol=0.01)


def test_a_very_tight_prior_gives_white_noise_and_so_the_mean():
    model = bayesian(tightness=1e-4, order=2)
    fit = model.fit(simulated(), FIT_DAY)
    transition, covariance = matrices(fit)
    assert np.abs(transition).max() < 1e-4
    assert np.abs(covariance - np.diag(covariance.diagonal())).max() < 1e-4
    growth = np.diff(np.log(simulated()["gdp"].as_of(FIT_DAY)[1])).mean()
    furthest = Tracker(model.dynamics(fit.parameters), simulated()).start(FIT_DAY).estimates[-1]
    assert furthest.mean == pytest.approx(100 * np.expm1(4 * growth), abs=1e-3)


def test_a_very_loose_prior_gives_maximum_likelihood():
    """But for the first month, which only the exact likelihood counts: that is worth far less than a standard error."""
    model = bayesian(("jobs", "output"), tightness=100.0)
    loose, exact = (one.fit(simulated(), FIT_DAY) for one in (model, replace(model, prior=None)))
    assert loose.converged
    assert 0 < exact.loglike - loose.loglike < 0.25
    for ours, theirs in zip(loose.coefficients, exact.coefficients, strict=True):
        assert (ours.name, ours.standard_error) == (theirs.name, None)
        assert abs(ours.value - theirs.value) < 0.5 * theirs.standard_error, ours.name


def test_a_var_too_large_for_maximum_likelihood_points_to_the_prior_and_fits_with_it():
    model, when = bayesian(order=12), day("1998-03-01")
    with pytest.raises(ModelError, match=r"too few for .* prior = \{ tightness = 0.2 \}"):
        replace(model, prior=None).fit(simulated(), when)
    assert model.fit(simulated(), when).converged


def test_a_series_waits_for_its_first_vintage_and_may_start_late():
    output, model = simulated()["output"], bayesian()
    late = without(output, output.period < day("2012-01-01"))
    data = {**simulated(), "output": History.of("monthly", late.period, late.day.clip(FIT_DAY), late.value)}
    before, after = (model.fit(data, when) for when in (FIT_DAY - 1, FIT_DAY))
    assert [(fit.converged, len(fit.parameters["signals"])) for fit in (before, after)] == [(True, 3), (True, 4)]
    assert before.warnings == ["output has fewer than 24 usable values, and waits for a later fit"]


def test_an_excluded_span_has_no_say():
    model = bayesian(exclude=((date(2010, 1, 1), date(2010, 12, 31)),))
    data = {name: mistyped(own, day("2010-06-30"), 1.03, corrected=False) for name, own in simulated().items()}
    assert model.fit(data, FIT_DAY).parameters == model.fit(simulated(), FIT_DAY).parameters
    assert replace(model, exclude=()).fit(data, FIT_DAY).parameters != model.fit(data, FIT_DAY).parameters


def test_an_explosive_series_is_damped_with_a_warning():
    values = 1.02 ** np.arange(len(MONTHS)) + np.random.default_rng(0).normal(size=len(MONTHS))
    model = replace(bayesian(), indicators=(Indicator(series="boom", transform="level"),))
    fit = model.fit({**simulated(), "boom": History.of("monthly", MONTHS, MONTHS + 5, values)}, FIT_DAY)
    assert np.abs(np.linalg.eigvals(matrices(fit)[0])).max() == pytest.approx(0.995)
    assert np.isfinite(fit.loglike)
    assert any("was damped" in warning for warning in fit.warnings)


def test_a_warm_start_reaches_the_same_mode_sooner():
    model = bayesian(warm_start=True)
    cold = model.fit(simulated(), FIT_DAY)
    warm = model.fit(simulated(), FIT_DAY, cold.parameters)
    assert warm.iterations < cold.iterations
    assert warm.loglike == pytest.approx(cold.loglike, abs=0.01)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"form": "factor", "prior": {}}, 'needs form = "var"'),
        ({"prior": {"tightness": 0}}, "tightness must be from"),
        ({"prior": {"tightness": float("nan")}}, "tightness must be from"),
        ({"prior": {"decay": -1}}, "decay must be from"),
        ({"prior": {"lambda": 0.2}}, "prior.lambda"),
    ],
)
def test_impossible_priors_are_refused(settings, message):
    table = {"target": {"series": "gdp"}, "indicators": [{"series": "jobs"}], "form": "var"}
    with pytest.raises((ModelError, ValidationError), match=message):
        TypeAdapter(MarianoMurasawa).validate_python(table | settings)


def test_orders_are_not_selected_under_a_prior():
    with pytest.raises(ModelError, match="without `prior`"):
        bayesian().order_search()
