"""A state that fits one vector is moved by dense products, which cost less than looking up its sparse rows."""

import numpy as np

from daycast_engine.arrays import Floats
from daycast_engine.kalman.jit import bare_kernel
from daycast_engine.kalman.system import Transitions
from daycast_engine.kalman.vectors import LANES, keep_loops_plain

NO_MOVES = np.zeros((3, 0, LANES))


def dense_moves(t: Transitions) -> Floats:
    """T, T' and Q, each with `LANES` rows for a kind. They are empty if the state is larger, or is ever renamed."""
    kinds, m = t.source.shape
    if m > LANES or t.renames.any():
        return NO_MOVES
    matrices = np.zeros((3, kinds * LANES, LANES))
    _write(t, *matrices)
    return matrices


@bare_kernel
def _write(t: Transitions, rows: Floats, columns: Floats, shocks: Floats) -> None:
    keep_loops_plain()
    kinds, m = t.source.shape
    for kind in range(kinds):
        top, first = kind * LANES, t.row_start[kind]
        for i in range(m):
            rows[top + i, i] = columns[top + i, i] = 1.0
        for r in range(first, t.row_start[kind + 1]):
            i = t.state[r]
            rows[top + i, i] = columns[top + i, i] = 0.0
            for e in range(t.entry_start[r], t.entry_start[np.int64(r) + 1]):
                rows[top + i, t.column[e]] = columns[top + t.column[e], i] = t.value[e]
        for e in range(t.noise_start[kind], t.noise_start[kind + 1]):
            one, two = t.state[first + t.noise_row[e]], t.state[first + t.noise_column[e]]
            shocks[top + one, two] = shocks[top + two, one] = t.noise[e]
