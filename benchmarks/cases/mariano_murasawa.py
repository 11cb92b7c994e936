"""Mariano and Murasawa's two models on their own data, fitted by Daycast and by statsmodels.

Each side is timed from the data to the maximum, and again with the standard errors that `daycast fit` adds. On both
sides those come from a numerical Hessian. statsmodels gets the smallest state that holds each model, its fastest
filter, and Daycast's starting values for nothing, while Daycast's time includes finding them.
"""

import numpy as np
from numpy.testing import assert_allclose
from statsmodels.tsa.statespace.mlemodel import MLEModel
from statsmodels.tsa.statespace.tools import constrain_stationary_univariate, unconstrain_stationary_univariate

from benchmarks.cases.comparison import Comparison
from daycast_engine.models.mariano_murasawa import climbing
from daycast_engine.models.mariano_murasawa.aggregation import TRIANGLE
from tests.engine.monthly_data import AUTHORS_DAY, authors_data, authors_model, authors_table

N = 5


class _Peer(MLEModel):
    """On standardised data. The last four states are the past months of GDP growth."""

    def __init__(self, values, states, shocked):
        super().__init__(values, k_states=states, k_posdef=len(shocked), initialization="stationary")
        self["selection"] = np.eye(states)[:, shocked]
        self["transition", -3:, -4:-1] = np.eye(3)
        self["design", 0, -4:] = TRIANGLE[1:]
        self.ssm.filter_univariate = True


class _FactorPeer(_Peer):
    """The state is the factor, each error and its lag, and GDP's past months."""

    errors = np.arange(1, 2 * N, 2)
    shared = N  # the first parameters, which are also Daycast's first: the loadings

    def __init__(self, values):
        super().__init__(values, 2 * N + 5, [0, *self.errors])
        self["transition", self.errors + 1, self.errors] = 1.0
        self["transition", -4, 1] = 1.0
        self["design", np.arange(N), self.errors] = self.latest = np.array([TRIANGLE[0], 1.0, 1.0, 1.0, 1.0])

    def free(self, start):
        lags = [unconstrain_stationary_univariate(np.array(row)) for row in (*start["transition"], *start["errors"])]
        return np.concatenate([np.ravel(start["loadings"]), *lags, np.sqrt(start["variances"])])

    def update(self, params, **_):
        self["design", :, 0] = params[:N] * self.latest
        self["transition", -4, 0] = params[0]
        self["transition", 0, 0] = constrain_stationary_univariate(params[N : N + 1])[0]
        # The closed form of statsmodels' own map for two lags, which is slow to call five times.
        first, second = (params[N + 1 : -N] / np.sqrt(1.0 + params[N + 1 : -N] ** 2)).reshape(N, 2).T
        self["transition", self.errors, self.errors] = -first * (1.0 + second)
        self["transition", self.errors, self.errors + 1] = -second
        self["state_cov"] = np.diag(np.append(1.0, params[-N:] ** 2))


class _VarPeer(_Peer):
    """The state is the five series and GDP's past months."""

    shared = N * N

    def __init__(self, values):
        super().__init__(values, N + 4, list(range(N)))
        self["transition", N, 0] = 1.0
        self["design", :, :N] = np.diag([TRIANGLE[0], 1.0, 1.0, 1.0, 1.0])

    def free(self, start):
        return np.append(start["transition"], np.linalg.cholesky(start["covariance"])[np.tril_indices(N)])

    def update(self, params, **_):
        root = np.zeros((N, N), dtype=params.dtype)
        root[np.tril_indices(N)] = params[N * N :]
        self["transition", :N, :N] = params[: N * N].reshape(N, N)
        self["state_cov"] = root @ root.T


def _case(model, peer_class, *, errors):
    data, table = authors_data(), authors_table()[1]
    problem = model.problem(data, AUTHORS_DAY)
    start, scales = problem.process.start(problem.panel), np.array([signal.scale for signal in problem.panel.signals])

    def ours():
        fresh = model.problem(data, AUTHORS_DAY)
        end = fresh.climb(fresh.process.start(fresh.panel))
        return end, fresh.conclude(end) if errors else None

    def peer():
        twin = peer_class(table / scales)
        settings = {"method": "lbfgs", "maxiter": 500, "m": 30, "factr": 1e9, "epsilon": 1e-7}
        found = twin.fit(twin.free(start), return_params=True, disp=False, **settings)
        # This is what cov_type="approx" inverts, without the smoothing that a results object adds.
        covariance = np.linalg.inv(-twin.nobs * twin.hessian(found, method="approx")) if errors else None
        return twin.loglike(found), covariance

    def agree(own, theirs):
        (end, _), (loglike, covariance) = own, theirs
        if not abs(end.loglike - loglike) < 0.01:
            gap = end.loglike - loglike
            raise AssertionError(f"Daycast's log-likelihood differs from that of statsmodels by {gap:+.3f}")
        if not (optimum := climbing.confirm(problem.objective, end, model.max_iterations)).converged:
            raise AssertionError(f"both ended where there is no maximum: {optimum.message}")
        if errors:
            shared = (np.sqrt(side.diagonal()[: peer_class.shared]) for side in (optimum.covariance, covariance))
            assert_allclose(*shared, rtol=0.03)

    return [Comparison("statsmodels", ours, peer, agree)]


def fit_mm_factor(*, errors=False):
    """One AR(1) factor with AR(2) errors: 21 parameters."""
    return _case(authors_model(), _FactorPeer, errors=errors)


def fit_mm_var(*, errors=False):
    """A VAR(1): 40 parameters."""
    return _case(authors_model(form="var"), _VarPeer, errors=errors)


def fit_mm_factor_se():
    """The same with standard errors."""
    return fit_mm_factor(errors=True)


def fit_mm_var_se():
    """The same with standard errors."""
    return fit_mm_var(errors=True)
