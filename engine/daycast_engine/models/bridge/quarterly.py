"""The monthly equation of an indicator that is only seen by the quarter.

    q_t = Σ_j w_j x_{t−j},    x_t = a·(f_t, l_t) + e_t,    e_t = ρ e_{t−1} + u_t

q is the published value, x the indicator's unseen monthly growth, and w its `Signal.weights`. As for a monthly
indicator, f are the factors and l its leaders (Mariano and Murasawa, 2004).

The sum is linear, so a is a ridge regression of q on the same sums of f and l. The factors were estimated without q,
so their error is uncorrelated with their estimate and does not bias a. Then ρ and Var u are those at which the summed
error has the residuals' variance and their correlation from one quarter to the next.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from daycast_engine.arrays import Floats, Mask
from daycast_engine.models.bridge.factors import LEAST_ERROR_SHARE
from daycast_engine.models.bridge.parameters import Equation, Signal
from daycast_engine.models.bridge.sample import fewest

_RIDGE = 2.0  # in quarters of evidence that a coefficient is zero
# Further below zero, the months would swing widely to explain a little alternation of the quarters.
_PERSISTENCE = np.linspace(-0.6, 0.98, 159)


def equation(signal: Signal, panel: Floats, k: int, leaders: list[int], factors: Floats, loads: Mask) -> Equation:
    """The equation of column `k` of the panel, on those of the `factors`, (months, r), that it `loads` on.

    Leaders are left out if they share too few quarters with it, and then the factors too. `own` is padded with zeros,
    so that the state keeps every month of a value.
    """
    w, values = signal.weights, panel[:, k]
    drivers = np.pad(np.hstack([factors, panel[:, leaders]]), ((len(w) - 1, 0), (0, 0)), constant_values=np.nan)
    free = np.append(loads, np.ones(len(leaders), dtype=np.bool_))
    design = np.where(free, sliding_window_view(drivers, len(w), axis=0) @ w, 0.0)
    complete = np.isfinite(design).all(axis=1) & np.isfinite(values)
    if complete.sum() < fewest(signal) and free.any():
        return equation(signal, panel, k, [], factors, loads & bool(leaders))
    x = design[complete]
    gram = x.T @ x
    slopes = np.linalg.solve(gram + np.diag(_RIDGE * np.maximum((x**2).mean(axis=0), 1.0)), x.T @ values[complete])
    errors = values - design @ slopes
    variance = max(float(np.nanmean(errors**2)), LEAST_ERROR_SHARE)
    correlation = np.nansum(errors[3:] * errors[:-3]) / (complete.sum() * variance)

    spread, carried = (_autocovariance(w, months) for months in (0, 3))
    best = int(np.abs(carried / spread - correlation).argmin())
    rho = float(_PERSISTENCE[best])
    own = [rho] + [0.0] * (len(w) - 1)
    return Equation(leaders, slopes.tolist(), (-rho * slopes).tolist(), own, variance / float(spread[best]))


def _autocovariance(w: Floats, months: int) -> Floats:
    """Cov(Σ w_j e_{t−j}, the same so many months before) at each ρ of the grid, for Var u = 1."""
    gaps = np.abs(np.subtract.outer(np.arange(len(w)), np.arange(len(w))) + months)
    return _PERSISTENCE[:, None, None] ** gaps @ w @ w / (1 - _PERSISTENCE**2)
