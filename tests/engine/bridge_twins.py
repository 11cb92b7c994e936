"""The bridge family's models, as statsmodels states them."""

import numpy as np
from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ
from statsmodels.tsa.statespace.mlemodel import MLEModel

from daycast_engine import calendar, kalman
from tests.engine.oracle import dense_rows


def factor_twin(panel, factors, lags):
    twin = DynamicFactorMQ(panel, factors=1, factor_multiplicities=factors, factor_orders=lags, standardize=False)
    twin.ssm.tolerance = 0  # else it freezes the covariance once that has all but settled, which costs five digits
    return twin


def twin_parameters(model):
    """A `PanelFactorModel` in the order of `DynamicFactorMQ`."""
    root = np.linalg.cholesky(model.shocks)
    parts = model.loadings, model.dynamics, root[np.tril_indices(len(root))], model.persistence, model.variances
    return np.concatenate([part.ravel() for part in parts])


def bridge_twin(dynamics, data, day, last):
    """A bridge without drift on the monthly vintage of `day`, in standardised units, through the month of `last`."""
    signals = [*dynamics.fitted.indicators, dynamics.fitted.target]
    months = calendar.periods_between("monthly", dynamics.origin, last)
    values = np.column_stack([(s.input.values(data, months, day) - s.mean) / s.scale for s in signals])
    size = len(dynamics.start.mean)
    twin = MLEModel(values, k_states=size, k_posdef=size)
    twin["design"] = dense_rows(dynamics.measure(dynamics.readings(data, day, day)).rows, size)
    twin["transition"], twin["state_cov"] = kalman.dense(dynamics.transitions, 0)
    twin["selection"] = np.eye(size)
    twin.initialize_known(*dynamics.start)
    return twin
