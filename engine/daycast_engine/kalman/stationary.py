"""The stationary covariance of x_t = T x_{t−1} + w_t with Var w = Q, which solves Lyapunov's equation

    P = T P T' + Q,    so that    P = Σ_k T^k Q T'^k.

Doubling sums 2^j terms in j steps, by squaring T. That is exact to rounding while the powers of T stay small. But
with several roots close to each other and to one, as in a smooth daily AR(3), the powers first grow into the hundreds
and only then die away. A square is then a small difference of large products, and every later square inherits its
error. So where the powers grew, the sum is corrected by iterative refinement: the error in P solves the same equation,
with the residual Q + T P T' − P in place of Q.

Refinement needs a first digit to build on. Where the powers pass about a million, as with three roots at 0.999,
rounding makes them diverge, and T is treated as if it had a unit root.
"""

from collections.abc import Sequence

import numpy as np

from daycast_engine.arrays import Floats
from daycast_engine.kalman.system import State, Transitions, dense

_DOUBLINGS = 40
_HARMLESS_GROWTH = 10.0  # doubling loses about the cube of the largest entry of any power, in units of rounding
_REFINEMENTS = 8
_SETTLED = 1e-8  # a correction of this relative size leaves an error of about its square


def lyapunov(matrix: Floats, noise: Floats) -> Floats:
    """P = T P T' + Q, from T and Q, all (m, m). NaN where T has a root on or outside the unit circle."""
    total, growth = _doubled(matrix, noise)
    if growth <= _HARMLESS_GROWTH or not np.isfinite(total).all():
        return total
    # Each entry is judged against the variances of its own two states, which may be of any size.
    deviations = np.sqrt(np.abs(total.diagonal())) + 1e-150
    scale, last = np.outer(deviations, deviations), 1.0
    for _ in range(_REFINEMENTS):
        correction = _doubled(matrix, _residual(matrix, noise, total))[0]
        if not (size := (np.abs(correction) / scale).max()) < last:  # at the limit of what refinement can do
            break
        total, last = total + correction, size
        if size < _SETTLED:
            break
    return total


def unrefined_lyapunov(matrix: Floats, noise: Floats) -> Floats:
    """`lyapunov` by doubling alone, for the inner loop of estimation.

    It takes less than half the time where the two differ. The start bears only on the first observations, so the
    digits that it lacks move a log-likelihood far less than a search can resolve.
    """
    return _doubled(matrix, noise)[0]


def _doubled(matrix: Floats, noise: Floats) -> tuple[Floats, float]:
    """Σ T^k Q T'^k by doubling, and the largest entry of any power of T that it used."""
    total, power, growth = noise, matrix, 0.0
    for _ in range(_DOUBLINGS):
        size = np.abs(power).max(initial=0.0)
        if size < 1e-9:  # what is left of the sum is of the order of its square
            return 0.5 * (total + total.T), growth
        if not size < 1e50:
            break
        total, power, growth = total + power @ total @ power.T, power @ power, max(growth, size)
    return np.full_like(noise, np.nan), growth


def _residual(matrix: Floats, noise: Floats, covariance: Floats) -> Floats:
    """Q + T P T' − P. Its terms all but cancel, so in plain arithmetic it would be as wrong as the P it corrects."""
    half, half_rest = _split_product(matrix, covariance)
    whole, whole_rest = _split_product(half, matrix.T)
    return (whole - covariance) + noise + (whole_rest + half_rest @ matrix.T)


def _split_product(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """left @ right as an exact leading part and a small rest, which together hold some seven more digits.

    The leading bits of each row and column are so few that their products add up without rounding, in any order
    (Ozaki, Ogita, Oishi and Rump, 2012). Unlike `np.longdouble`, this is the same on every processor.
    """
    bits = (53 - len(right).bit_length()) // 2

    def leading(values: Floats, axis: int) -> Floats:
        last_place = np.frexp(np.abs(values).max(axis=axis, keepdims=True))[1] - bits
        return np.ldexp(np.rint(np.ldexp(values, -last_place)), last_place)

    rows, columns = leading(left, 1), leading(right, 0)
    return rows @ columns, rows @ (right - columns) + (left - rows) @ right


def stationary_start(transitions: Transitions, kind: int = 0, states: Sequence[int] | None = None) -> State:
    """Mean zero, with `states` (by default all) in the stationary law of one transition and the rest at zero."""
    matrix, noise = dense(transitions, kind)
    block = np.ix_(*2 * [range(len(matrix)) if states is None else states])
    covariance = np.zeros_like(matrix)
    covariance[block] = lyapunov(matrix[block], noise[block])
    return State(np.zeros(len(matrix)), covariance)
