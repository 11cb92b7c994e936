"""A state that fits one vector is moved by dense products, which cost less than looking up its sparse rows."""

import numpy as np

from daycast_engine.arrays import Floats
from daycast_engine.kalman.jit import Arrays, bare_kernel
from daycast_engine.kalman.system import Transitions
from daycast_engine.kalman.vectors import LANES, keep_loops_plain

NO_MOVES = np.zeros((3, 0, LANES))


def dense_moves(t: Transitions) -> Floats:
    """T, T' and Q, each with `LANES` rows for a kind. They are empty if the state is larger, or is ever renamed."""
    kinds, m = t.source.shape
    if m > LANES or t.renames.any():
        return NO_MOVES
    matrices = np.zeros((3, kinds * LANES, LANES))
    _write(tuple(t), *matrices)  # numba is slow to tell the type of a named tuple
    return matrices


@bare_kernel
def _write(moves: Arrays, rows: Floats, columns: Floats, shocks: Floats) -> None:
    keep_loops_plain()
    source, _, row_start, state, entry_start, column, value, noise_start, noise_row, noise_column, noise = moves
    kinds, m = source.shape
    for kind in range(kinds):
        top, first = kind * LANES, row_start[kind]
        for i in range(m):
            rows[top + i, i] = columns[top + i, i] = 1.0
        for r in range(first, row_start[kind + 1]):
            i = state[r]
            rows[top + i, i] = columns[top + i, i] = 0.0
            for e in range(entry_start[r], entry_start[np.int64(r) + 1]):
                rows[top + i, column[e]] = columns[top + column[e], i] = value[e]
        for e in range(noise_start[kind], noise_start[kind + 1]):
            one, two = state[first + noise_row[e]], state[first + noise_column[e]]
            shocks[top + one, two] = shocks[top + two, one] = noise[e]
