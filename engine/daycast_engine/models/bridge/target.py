"""The states that lead from the indicators to the target, in the notation of `dynamics`.

They follow those of the monthly law: the months of the signal g, then ε, the intercept's drift, and with own lags y and
its past.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from daycast_engine.arrays import Floats
from daycast_engine.models.bridge.monthly import MonthlyLaw
from daycast_engine.models.bridge.parameters import BridgeParameters


class TargetStates(NamedTuple):
    """Where the state holds this month's g and the drift, and the row that reads y."""

    signal: int
    drift: int
    row: dict[int, float]


def target_states(fitted: BridgeParameters, held: int) -> TargetStates:
    """The positions after a monthly law of `held` states."""
    drift = held + len(fitted.target.weights) + 1
    return TargetStates(held, drift, {drift + 1: 1.0} if fitted.own else _without_own_past(fitted, held))


def _without_own_past(fitted: BridgeParameters, held: int) -> dict[int, float]:
    return dict(enumerate([*fitted.target.weights.tolist(), 1.0, 1.0], held))


def with_target(
    fitted: BridgeParameters, law: MonthlyLaw, now: Sequence[float] | Floats, before: Sequence[float] | Floats
) -> tuple[MonthlyLaw, MonthlyLaw]:
    """The law with the target's states, before and after the intercept starts to drift.

    `now` and `before` are the signal's weights on the law's first states.
    """
    n, signal, months = len(now), len(law.matrix), len(fitted.target.weights)
    matrix, noise = (np.pad(part, (0, months + 2)) for part in law)
    matrix[signal] = now @ matrix[:n]
    matrix[signal, :n] += before
    noise[signal] = now @ noise[:n]
    noise[:, signal] = noise[:, :n] @ now
    lags = np.arange(signal + 1, signal + months)
    matrix[lags, lags - 1] = 1.0
    noise[-2, -2] = fitted.residual
    still, drifting = MonthlyLaw(matrix, noise), MonthlyLaw(matrix.copy(), noise.copy())
    drifting.matrix[-1, -1], drifting.noise[-1, -1] = 1.0, fitted.drift
    if not fitted.own:
        return still, drifting
    rest = _without_own_past(fitted, signal)
    return _with_own_past(fitted, rest, still), _with_own_past(fitted, rest, drifting)


def _with_own_past(fitted: BridgeParameters, rest: Mapping[int, float], law: MonthlyLaw) -> MonthlyLaw:
    """The law with y_t = rest·state_t + Σ φ_k × (y of k periods before) and its past added to the state."""
    y, step = len(law.matrix), fitted.target.months
    matrix, noise = (np.pad(part, (0, step * len(fitted.own))) for part in law)
    states, weights = list(rest), np.array(list(rest.values()))
    matrix[y] = weights @ matrix[states]
    matrix[y, y + step - 1 :: step] = fitted.own
    noise[y] = weights @ noise[states]
    noise[:, y] = noise[:, states] @ weights
    lags = np.arange(y + 1, len(matrix))
    matrix[lags, lags - 1] = 1.0
    return MonthlyLaw(matrix, noise)
