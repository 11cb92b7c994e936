"""The joint law of the indicators from month to month, which fills the months not yet released.

Each standardised indicator x has an equation (`parameters.Equation`):

    x_t = now·(f_t, l_t) + before·(f_{t−1}, l_{t−1}) + own·(x_{t−1}, x_{t−2}, …) + u_t,

with f the common factors, l its leaders (indicators that come out earlier and tell of the same month) and u its own
shock. Stacked with the factors' autoregression they read s_t = A s_t + B s_{t−1} + shocks, and solving that for s_t
gives the `MonthlyLaw`, whose matrix is (I − A)⁻¹ B.
"""

from collections.abc import Sequence
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from daycast_engine.arrays import Floats, Mask
from daycast_engine.models.bridge import quarterly
from daycast_engine.models.bridge.blocks import Factors
from daycast_engine.models.bridge.factors import LEAST_ERROR_SHARE, FactorFit, companion, stable
from daycast_engine.models.bridge.parameters import Equation, Signal
from daycast_engine.models.bridge.predictor import Predictor
from daycast_engine.models.bridge.sample import FEWEST_MONTHS

_OWN_LAGS = 3
_RIDGE = 25.0  # in months of evidence that a coefficient is zero
WIDE = 100  # indicators, from which on their sparse equations cost less than the joint law


class MonthlyLaw(NamedTuple):
    """s_t = matrix s_{t−1} + w_t, with Var w = noise, both (m, m).

    The state holds the n indicators, then the factors with their lags, then the indicators' further lags.
    """

    matrix: Floats
    noise: Floats


def equations(
    predictors: Sequence[Predictor], signals: Sequence[Signal], panel: Floats, fit: Factors
) -> list[Equation]:
    """The factor model's equation for each indicator, or a richer one where it has a weight or leaders."""
    position = {one.series: k for k, one in enumerate(predictors)}
    model, rows = fit.found.model, np.cumsum(fit.monthly) - 1
    # A factor is guessed, not measured, in a month without any value.
    measured = np.isfinite(panel[:, fit.monthly]).any(axis=1, keepdims=True)
    factors = np.where(measured, fit.found.factors[:, : len(model.shocks)], np.nan)
    found = []
    for k, (one, signal, loads) in enumerate(zip(predictors, signals, fit.loads, strict=True)):
        leaders = [position[name] for name in dict.fromkeys(one.led_by) if name in position]
        if not fit.monthly[k]:
            found.append(quarterly.equation(signal, panel, k, leaders, factors, loads))
            continue
        loadings, rho = model.loadings[rows[k]], float(model.persistence[rows[k]])
        plain = Equation([], loadings.tolist(), (-rho * loadings).tolist(), [rho], float(model.variances[rows[k]]))
        richer = _regress(panel, fit.found, k, leaders, loads) if leaders or one.weight is not None else None
        found.append(richer or plain)
    return found


def _regress(panel: Floats, fit: FactorFit, k: int, leaders: list[int], loads: Mask) -> Equation | None:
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
    free = np.concatenate([loads, loads, np.ones(len(gram) - 2 * r, dtype=np.bool_)])
    beta = np.linalg.solve(gram * np.outer(free, free) + _RIDGE * np.eye(len(gram)), cross * free)
    beta[-_OWN_LAGS:] = stable(beta[None, -_OWN_LAGS:])[0]
    variance = (values @ values - 2 * beta @ cross + beta @ gram @ beta) / len(values)
    f_now, f_before, now, before, own = (b.tolist() for b in np.split(beta, np.cumsum([r, r, width, width])))
    return Equation(leaders, f_now + now, f_before + before, own, max(float(variance), LEAST_ERROR_SHARE))


def is_wide(signals: Sequence[Signal]) -> bool:
    """Whether to work with the equations themselves (see `wide`). Quarterly series gain nothing by that."""
    return len(signals) >= WIDE and 5 * sum(signal.months > 1 for signal in signals) <= len(signals)


def month_states(system: Sequence[Equation], held: int) -> list[list[int]]:
    """Where the state holds each indicator's month and those before it, if `held` states are factors and their lags."""
    free = count(len(system) + held)
    return [[k, *islice(free, len(equation.own) - 1)] for k, equation in enumerate(system)]


def value_rows(signals: Sequence[Signal], states: Sequence[Sequence[int]]) -> list[dict[int, float]]:
    """The row that reads each indicator's value off its `month_states`."""
    return [dict(zip(own, signal.weights.tolist(), strict=False)) for own, signal in zip(states, signals, strict=True)]


def joint_law(dynamics: Floats, shocks: Floats, system: Sequence[Equation]) -> MonthlyLaw:
    """The factors' autoregression and the equations, solved for this month's values."""
    n, (r, held) = len(system), dynamics.shape
    size = n + held + sum(len(equation.own) - 1 for equation in system)
    now, before, noise = np.zeros((3, size, size))
    before[n : n + held, n : n + held] = companion(dynamics)
    noise[n : n + r, n : n + r] = shocks
    for k, (equation, lags) in enumerate(zip(system, month_states(system, held), strict=True)):
        drivers = [*range(n, n + r), *equation.leaders]
        now[k, drivers], before[k, drivers], before[k, lags] = equation.now, equation.before, equation.own
        before[lags[1:], lags[:-1]] = 1.0
        noise[k, k] = equation.variance
    # No chain of leaders closes, so (I − now)⁻¹ is a finite sum, and its zeros are exact.
    solved, power = np.eye(size), now
    while power.any():
        solved, power = solved + power, power @ now
    return MonthlyLaw(solved @ before, solved @ noise @ solved.T)
