"""The stationary covariance of a transition."""

from collections.abc import Sequence

import numpy as np

from daycast_engine.arrays import Floats
from daycast_engine.kalman.system import State, Transitions, dense

_DOUBLINGS = 40


def lyapunov(matrix: Floats, noise: Floats) -> Floats:
    """P = T P T' + Q by doubling, all (m, m). NaN where T has a root on or outside the unit circle."""
    total, power = noise, matrix
    for _ in range(_DOUBLINGS):
        size = np.abs(power).max(initial=0.0)
        if size < 1e-9:  # what is left of the sum is of the order of its square
            return 0.5 * (total + total.T)
        if not size < 1e50:
            break
        total, power = total + power @ total @ power.T, power @ power
    return np.full_like(noise, np.nan)


def stationary_start(transitions: Transitions, kind: int = 0, states: Sequence[int] | None = None) -> State:
    """Mean zero, with `states` (by default all) in the stationary law of one transition and the rest at zero."""
    matrix, noise = dense(transitions, kind)
    block = np.ix_(*2 * [range(len(matrix)) if states is None else states])
    covariance = np.zeros_like(matrix)
    covariance[block] = lyapunov(matrix[block], noise[block])
    return State(np.zeros(len(matrix)), covariance)
