"""The bridge family beside its peers, and beside itself on fewer series."""

import warnings
from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ConvergenceWarning
from statsmodels.tsa.statespace.kalman_smoother import SMOOTHER_STATE

from benchmarks.cases import second_peer
from benchmarks.cases.comparison import Comparison
from daycast.config.files import load_configuration
from daycast_engine import calendar
from daycast_engine.inputs import Input
from daycast_engine.models.bridge.dynamics import BridgeDynamics
from daycast_engine.models.bridge.factors import fit_factors
from daycast_engine.models.bridge.parameters import BridgeParameters
from daycast_engine.tracking import Tracker
from tests.engine.bridge_twins import bridge_twin, factor_twin, twin_parameters
from tests.engine.family_suite import assert_news_adds_up
from tests.engine.wide_panel import release_days
from tests.fred_md import stationary_panel
from tests.realdata import day, vintages

_EVE, _QUARTER = day("2019-12-16"), day("2019-12-31")


def fit_em_25():
    """Two factors and AR(1) errors for 25 US series over 35 years."""
    months = calendar.periods_between("monthly", day("1985-01-01"), _QUARTER)
    transforms = {one.series: one.transform for one in _flagship().indicators} | {"DSPIC96": "log_diff"}
    inputs = (Input(series, "monthly", transform) for series, transform in transforms.items())
    panel = np.column_stack([source.values(vintages("us"), months, _QUARTER) for source in inputs])
    return _fit_em((panel - np.nanmean(panel, axis=0)) / np.nanstd(panel, axis=0), 2, peer_iterations=500)


def fit_em_127():
    """Three factors and AR(1) errors for FRED-MD since 2000. The peer is stopped after six iterations."""
    return _fit_em(stationary_panel(day("2000-01-01")), 3, peer_iterations=6)


def _fit_em(panel, factors, peer_iterations):
    """Ours runs to its maximum. The peer's EM stops lower, since with AR(1) errors it cannot move the loadings.

    So the ratio is a floor for that of reaching the same likelihood. The peer keeps its multivariate filter,
    which is twice as fast here as its univariate one, and builds no results object.
    """

    def peer():
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            twin = factor_twin(panel, factors, 1)
            return twin.fit_em(maxiter=peer_iterations, em_initialization=False, return_params=True)

    def agree(fit, theirs):
        twin = factor_twin(panel, factors, 1)
        assert_allclose(twin.loglike(twin_parameters(fit.model)), fit.loglike, rtol=1e-8)
        if not (fit.converged and fit.loglike >= twin.loglike(theirs)):
            raise AssertionError(f"EM reached {fit.loglike}, and statsmodels {twin.loglike(theirs)}")

    return [
        Comparison("statsmodels", lambda: fit_factors(panel, factors, 1), peer, agree),
        second_peer.em(panel, factors),
    ]


def step_wide():
    """A release day's step of a bridge on 250 simulated series, against one on 25. Both give each value's news."""

    def adds_up(*months):
        for path in months:
            assert all(today.news for _, today in path)
            for eve, today in path:
                assert_news_adds_up(eve, today)

    return [Comparison("25 series", release_days(250), release_days(25), adds_up)]


def news_release():
    """One new month of industrial production, in us-gdp over 30 years."""
    history = vintages("us")["INDPRO"].until(_EVE)
    periods, levels = history.as_of(_EVE)
    coming = calendar.shift("monthly", int(periods[-1]), 1)
    return _news(_flagship(), history.extended(coming, _EVE + 1, 1.011 * levels[-1], 1), 1)


def news_revision():
    """Industrial production revised over 360 months, value by value, in a bridge on six series."""
    history = vintages("us")["INDPRO"].until(_EVE)
    periods, levels = (column[-360:] for column in history.as_of(_EVE))
    revised = levels * np.random.default_rng(0).normal(1.0, 0.002, len(levels))
    kept = ("INDPRO", "PAYEMS", "AWHMAN", "HOUST", "UNRATE", "TCU")
    small = replace(_flagship(), indicators=tuple(one for one in _flagship().indicators if one.series in kept))
    return _news(small, history.extended(periods, _EVE + 1, revised, 1), 360)


def _flagship():
    return load_configuration("us").models["us-gdp"].model


def _news(model, production, count):
    """Both start from what they kept of the day before, and give each value's impact on this quarter's GDP."""
    data = {name: vintages("us")[name].until(_EVE) for name in model.series}
    fitted = replace(BridgeParameters.read(model.fit(data, _EVE).parameters), origin=day("1989-10-01"), drift=0.0)
    dynamics, data = BridgeDynamics(fitted, whole_sample=True), data | {"INDPRO": production}
    tracker = Tracker(dynamics, data)
    eve = tracker.start(_EVE).state
    before, after = (bridge_twin(dynamics, data, known, _QUARTER) for known in (_EVE, _EVE + 1))
    last, previous = after.nobs - 1, before.ssm.smooth()

    def peer():
        return after.ssm.smooth(SMOOTHER_STATE).news(previous, t=last, revisions_details_start=True)

    def agree(today, theirs):
        if count == 1:
            impacts = theirs.gain.reshape(after.k_endog, -1)[-1] * theirs.news
        else:
            impacts = theirs.revision_weights.reshape(after.k_endog, -1)[-1] * theirs.revisions
        place = eve.targets.tolist().index(_QUARTER)
        served = fitted.target.scale * dynamics.unit.slope(eve.mean, today.state.mean)[place]
        ours = [row.impact for row in today.news if row.target == _QUARTER]
        if len(ours) != count or max(map(abs, ours)) < 1e-3:
            raise AssertionError(f"expected news of {count} values, and got {len(ours)}")
        assert_allclose(ours, served * impacts, rtol=1e-6, atol=1e-8)

    return [Comparison("statsmodels", lambda: tracker.step(eve), peer, agree)]
