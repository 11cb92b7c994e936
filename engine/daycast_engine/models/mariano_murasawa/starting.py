"""Starting values for the factor model, in stages: principal components, loadings, errors, the factors' VAR."""

import numpy as np

from daycast_engine.arrays import Floats
from daycast_engine.models.mariano_murasawa.aggregation import TRIANGLE
from daycast_engine.models.mariano_murasawa.panel import Panel
from daycast_engine.models.mariano_murasawa.process import Matrices

# A few series' principal components hold a share of their errors, so least squares overstates the loadings.
_SHRINKAGE = 0.85
_LEAST_VARIANCE = 0.05


def principal_start(panel: Panel, factors: int, order: int, error_order: int) -> Matrices:
    """The matrices of `Factors`. A quarterly series' error starts as white noise, since its months are unseen."""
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
        residual = (values - regressors @ loadings[-1]) * seen
        lags, shock = _yule_walker(residual[:, None], 0 if is_quarterly else error_order)
        errors.append(np.zeros(error_order) if is_quarterly else lags[0])
        variance = shock.item() / seen.mean() / (TRIANGLE @ TRIANGLE if is_quarterly else 1.0)
        variances.append(max(variance / _SHRINKAGE**2, _LEAST_VARIANCE))

    # The factors are turned so that their shocks have unit covariance and the loadings are lower triangular.
    transition, shocks = _yule_walker(components, order)
    root = np.linalg.cholesky(shocks)
    turn = root @ np.linalg.qr((loadings @ root).T)[0]
    transition = np.linalg.solve(turn, transition) @ np.kron(np.eye(order), turn)
    return {"loadings": loadings @ turn, "transition": transition, "errors": errors, "variances": variances}


def _yule_walker(values: Floats, order: int) -> tuple[Floats, Floats]:
    """A stationary [Φ₁ … Φₚ] (n, pn) and its shocks' covariance (n, n), for `values` (months, n)."""
    months, width = values.shape
    lagged = np.hstack([np.pad(values, ((lag, order - lag), (0, 0))) for lag in range(order + 1)])
    moments = lagged.T @ lagged / months
    transition = np.linalg.lstsq(moments[width:, width:], moments[width:, :width])[0].T
    return transition, moments[:width, :width] - transition @ moments[width:, :width]
