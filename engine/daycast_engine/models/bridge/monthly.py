"""The joint law of the indicators from month to month, which fills the months not yet released.

Each standardised indicator x has an equation (`parameters.Equation`):

    x_t = now·(f_t, l_t) + before·(f_{t−1}, l_{t−1}) + own·(x_{t−1}, x_{t−2}, …) + u_t,

with f the common factors, l its leaders (indicators that come out earlier and tell of the same month) and u its own
shock. Stacked with the factors' autoregression they read s_t = A s_t + B s_{t−1} + shocks, and solving that for s_t
gives the `MonthlyLaw`, whose matrix is (I − A)⁻¹ B.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from daycast_engine import kalman
from daycast_engine.arrays import Floats
from daycast_engine.models.bridge.factors import LEAST_ERROR_SHARE, FactorFit, companion, stable
from daycast_engine.models.bridge.parameters import Equation
from daycast_engine.models.bridge.predictor import Predictor
from daycast_engine.models.bridge.sample import FEWEST_MONTHS

_OWN_LAGS = 3
_RIDGE = 25.0  # in months of evidence that a coefficient is zero


class MonthlyLaw(NamedTuple):
    """s_t = matrix s_{t−1} + w_t, with Var w = noise, both (m, m).

    The state holds the n indicators, then the factors with their lags, then the indicators' further lags.
    """

    matrix: Floats
    noise: Floats


def equations(predictors: Sequence[Predictor], panel: Floats, fit: FactorFit) -> list[Equation]:
    """The factor model's equation for each indicator, or a richer one where it has a weight or leaders."""
    position = {one.series: k for k, one in enumerate(predictors)}
    found = []
    for k, one in enumerate(predictors):
        loadings, rho = fit.model.loadings[k], float(fit.model.persistence[k])
        plain = Equation([], loadings.tolist(), (-rho * loadings).tolist(), [rho], float(fit.model.variances[k]))
        leaders = [position[name] for name in dict.fromkeys(one.led_by) if name in position]
        richer = _regress(panel, fit, k, leaders) if leaders or one.weight is not None else None
        found.append(richer or plain)
    return found


def _regress(panel: Floats, fit: FactorFit, k: int, leaders: list[int]) -> Equation | None:
    """One more M step, with leaders and own lags as regressors; None if they share too few months."""
    r, width = fit.factors.shape[1] // 2, len(leaders)
    padded = np.pad(panel, ((_OWN_LAGS, 0), (0, 0)), constant_values=np.nan)
    past = [padded[_OWN_LAGS - lag : -lag] for lag in range(1, _OWN_LAGS + 1)]
    design = np.hstack([fit.factors, panel[:, leaders], past[0][:, leaders], *(x[:, [k]] for x in past)])
    complete = np.isfinite(design).all(axis=1) & np.isfinite(panel[:, k])
    design, values = design[complete], panel[complete, k]
    if len(values) < FEWEST_MONTHS:
        return None
    gram, cross = design.T @ design, design.T @ values
    gram[: 2 * r, : 2 * r] += fit.uncertainty[complete].sum(axis=0)
    beta = np.linalg.solve(gram + _RIDGE * np.eye(len(gram)), cross)
    beta[-_OWN_LAGS:] = stable(beta[None, -_OWN_LAGS:])[0]
    variance = (values @ values - 2 * beta @ cross + beta @ gram @ beta) / len(values)
    f_now, f_before, now, before, own = (b.tolist() for b in np.split(beta, np.cumsum([r, r, width, width])))
    return Equation(leaders, f_now + now, f_before + before, own, max(float(variance), LEAST_ERROR_SHARE))


def joint_law(dynamics: Floats, shocks: Floats, system: Sequence[Equation]) -> MonthlyLaw:
    """The factors' autoregression and the equations, solved for this month's values."""
    n, (r, held) = len(system), dynamics.shape
    size = n + held + sum(len(equation.own) - 1 for equation in system)
    now, before, noise = np.zeros((3, size, size))
    before[n : n + held, n : n + held] = companion(dynamics)
    noise[n : n + r, n : n + r] = shocks
    free = n + held
    for k, equation in enumerate(system):
        drivers = [*range(n, n + r), *equation.leaders]
        lags = [k, *range(free, free + len(equation.own) - 1)]
        now[k, drivers], before[k, drivers], before[k, lags] = equation.now, equation.before, equation.own
        before[lags[1:], lags[:-1]] = 1.0
        noise[k, k] = equation.variance
        free += len(lags) - 1
    # No chain of leaders closes, so (I − now)⁻¹ is a finite sum, and its zeros are exact.
    solved, power = np.eye(size), now
    while power.any():
        solved, power = solved + power, power @ now
    return MonthlyLaw(solved @ before, solved @ noise @ solved.T)


class MonthFiller:
    """Conditions any number of windows of consecutive months on their known values.

        E[x_M | x_O] = −Ω_MM⁻¹ Ω_MO x_O,    Var[x_M | x_O] = Ω_MM⁻¹,

    with M the missing values of a window, O the observed ones, and Ω the inverse of the whole window's stationary
    covariance. Ω is the same for all windows, so each costs only as much as it lacks.
    """

    def __init__(self, law: MonthlyLaw, windows: Floats) -> None:
        """`windows` is (cases, months, n), oldest month first, with NaN for what was not known."""
        _, months, n = windows.shape
        ahead, lagged = kalman.lyapunov(*law)[:, :n], []
        for _ in range(months):
            lagged.append(ahead[:n])
            ahead = law.matrix @ ahead
        span = range(months)
        covariance = np.block([[lagged[a - b] if a >= b else lagged[b - a].T for b in span] for a in span])
        precision = np.linalg.inv(covariance)
        flat = windows.reshape(len(windows), -1)
        self._missing, filled = np.isnan(flat), np.nan_to_num(flat)
        roots: dict[bytes, tuple[Floats, bool]] = {}
        for row, missing, pull in zip(filled, self._missing, filled @ precision, strict=True):
            if missing.any():
                if (key := missing.tobytes()) not in roots:
                    roots[key] = scipy.linalg.cho_factor(precision[np.ix_(missing, missing)])
                row[missing] = -scipy.linalg.cho_solve(roots[key], pull[missing])
        self._roots = roots
        self.filled = filled.reshape(windows.shape)

    def variances(self, weights: Floats) -> Floats:
        """The variance of Σ weights × window in each case, (cases,), for `weights` of shape (months, n)."""
        unknown = ((weights.ravel()[missing], missing.tobytes()) for missing in self._missing)
        return np.array([w @ scipy.linalg.cho_solve(self._roots[key], w) if len(w) else 0.0 for w, key in unknown])
