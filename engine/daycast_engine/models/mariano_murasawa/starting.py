"""Starting values for the factor model, in stages: principal components, loadings, errors, the factors' VAR."""

import numpy as np

from daycast_engine.arrays import Floats
from daycast_engine.models.mariano_murasawa.aggregation import TRIANGLE
from daycast_engine.models.mariano_murasawa.panel import Panel
from daycast_engine.models.mariano_murasawa.process import Matrices

# A few series' principal components hold a share of their errors, so least squares overstates the loadings.
_SHRINKAGE = 0.85
_LEAST_VARIANCE = 0.05
# Quarters cannot tell some monthly cycles apart, so the likelihood has several maxima in a quarterly series' error,
# and white noise lies on a watershed. A four-month cycle is on the side of the authors' estimates.
_SECOND_LAG = -0.5


def principal_start(panel: Panel, factors: int, order: int, error_order: int) -> Matrices:
    """The matrices of `Factors`."""
    filled, quarterly = np.nan_to_num(panel.values), panel.quarterly
    spread = filled.copy()
    for i in np.flatnonzero(quarterly):
        spread[:, i] = np.convolve(filled[:, i], np.ones(3) / np.sqrt(3.0))[2:]
    components = np.linalg.svd(spread, full_matrices=False)[0][:, :factors] * np.sqrt(len(spread))
    aggregated = np.column_stack([np.convolve(column, TRIANGLE)[: len(column)] for column in components.T])

    loadings, errors, variances = [], [], []
    for values, seen, is_quarterly in zip(filled.T, np.isfinite(panel.values).T, quarterly, strict=True):
        regressors = aggregated if is_quarterly else components
        loadings.append(_SHRINKAGE * np.linalg.lstsq(regressors[seen], values[seen])[0])
        residual = ((values - regressors @ loadings[-1]) * seen)[:, None]
        lags, shock = _quarterly_error(residual, error_order) if is_quarterly else _yule_walker(residual, error_order)
        errors.append(lags[0])
        variances.append(max(shock.item() / seen.mean() / _SHRINKAGE**2, _LEAST_VARIANCE))

    # The factors are turned so that their shocks have unit covariance and the loadings are lower triangular.
    transition, shocks = _yule_walker(components, order)
    root = np.linalg.cholesky(shocks)
    turn = root @ np.linalg.qr((loadings @ root).T)[0]
    transition = np.linalg.solve(turn, transition) @ np.kron(np.eye(order), turn)
    return {"loadings": loadings @ turn, "transition": transition, "errors": errors, "variances": variances}


def _quarterly_error(residual: Floats, order: int) -> tuple[Floats, Floats]:
    """Fixed coefficients (1, q), and the shocks' variance (1, 1) that gives `residual` (months, 1) its size."""
    lags = np.where(np.arange(order) == 1, _SECOND_LAG, 0.0)
    response = np.convolve(TRIANGLE, np.kron(lags.sum() ** np.arange(20), [1.0, 0.0]))
    return lags[None], residual.T @ residual / len(residual) / (response @ response)


def _yule_walker(values: Floats, order: int) -> tuple[Floats, Floats]:
    """A stationary [Φ₁ … Φₚ] (n, pn) and its shocks' covariance (n, n), for `values` (months, n)."""
    months, width = values.shape
    lagged = np.hstack([np.pad(values, ((lag, order - lag), (0, 0))) for lag in range(order + 1)])
    moments = lagged.T @ lagged / months
    transition = np.linalg.lstsq(moments[width:, width:], moments[width:, :width])[0].T
    return transition, moments[:width, :width] - transition @ moments[width:, :width]
