"""One likelihood, and one smoothing pass, beside statsmodels.

Our likelihood starts from the coefficients. The peer's starts from matrices built beforehand, with whatever is
constant held constant, the fewest shocks, and the faster of its two filters.
"""

from dataclasses import replace
from datetime import date
from functools import partial
from timeit import timeit

import numpy as np
from numpy.testing import assert_allclose
from statsmodels.tsa.statespace.kalman_smoother import SMOOTHER_STATE, SMOOTHER_STATE_COV

from benchmarks.cases import second_peer
from benchmarks.cases.comparison import Comparison
from daycast_engine import kalman
from tests.engine.family_suite import preset_model
from tests.engine.oracle import statsmodels_twin
from tests.realdata import day, vintages


def loglike_ads_2007():
    """The paper's levels model: 16,397 days, 95 states."""
    return _likelihood(*_problem("us-ads-2007", date(1962, 4, 1), "2007-02-20"))


def loglike_ads():
    """us-ads over 45 years."""
    return _likelihood(*_problem("us-ads", date(1975, 1, 1), "2019-12-31"))


def loglike_evans():
    """us-evans in the paper's form over 45 years, two of them its run-in."""
    return _likelihood(*_problem("us-evans", date(1977, 1, 1), "2019-12-31", drift=0.0))


def smooth_ads():
    """The mean and variance of us-ads' index on each day of 45 years."""
    template, coefficients = _problem("us-ads", date(1975, 1, 1), "2019-12-31")
    system = template.system(coefficients)
    twin, probes = statsmodels_twin(system), kalman.probe(np.arange(len(system.kinds)), [{0: 1.0}])

    def peer():  # below the results object, which would copy every array
        twin._filter()
        smoother = twin._smooth(SMOOTHER_STATE | SMOOTHER_STATE_COV)
        return np.array(smoother.smoothed_state[0]), np.array(smoother.smoothed_state_cov[0, 0])

    _choose_filter(twin, peer)
    return [Comparison("statsmodels", lambda: kalman.smooth(system, probes), peer, partial(assert_allclose, atol=1e-8))]


def _problem(name, start, as_of, **settings):
    """A preset's likelihood at seeded parameters. Their values do not bear on the time."""
    problem = replace(preset_model(name), start=start, **settings).problem(vintages("us"), day(as_of))[0]
    free = problem.free(problem.shape)
    return problem.template, problem.constrain(free + np.random.default_rng(0).normal(0.0, 0.2, len(free)))


def _likelihood(template, coefficients):
    twin = statsmodels_twin(template.system(coefficients))
    _choose_filter(twin, twin.loglike)
    ours, agree = partial(template.loglike, coefficients), partial(assert_allclose, rtol=1e-9)
    first = Comparison("statsmodels", ours, twin.loglike, agree)
    return [first, second_peer.likelihood(ours, twin, agree)] if twin.transition.shape[-1] == 1 else [first]


def _choose_filter(twin, work):
    def seconds(univariate):
        twin.filter_univariate = univariate
        return min(timeit(work, number=1) for _ in range(2))

    twin.filter_univariate = min((False, True), key=seconds)
