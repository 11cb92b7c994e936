"""The compiled pass that takes regressors through the filter's gains.

The gains do not depend on the values observed, so a further column of data has its innovations for O(m) an observation
(Durbin and Koopman, 2012, section 6.2.3). All columns go through together, each from a mean of zero.
"""

import math

import numpy as np

from daycast_engine.arrays import Floats
from daycast_engine.kalman.forward import Pass
from daycast_engine.kalman.jit import Arrays, bare_kernel
from daycast_engine.kalman.system import System
from daycast_engine.kalman.vectors import LANES, add, assign, keep_loops_plain


def innovations(system: System, passed: Pass, columns: Floats) -> Floats:
    """The innovations of `columns`, (observations, k), by the gains that `passed` kept."""
    m, k = len(passed.slot), columns.shape[1]
    found = np.ascontiguousarray(np.pad(columns, ((0, 0), (0, LANES - k % LANES))))
    means, new_means = np.zeros((2, m, found.shape[1]))
    model = (*system.transitions[:7], *system.rows, *system.observations[:2], system.kinds)
    work = (means, new_means, np.zeros(found.shape[1]), np.arange(m, dtype=np.uint32), np.empty(m, np.uint32))
    _follow(model, passed.innovation, passed.gain, found, work)
    return found[:, :k]


@bare_kernel
def _follow(model: Arrays, innovation: Floats, gain: Floats, found: Floats, work: Arrays) -> None:
    keep_loops_plain()
    source, renames, row_start, state, entry_start, column, value = model[:7]
    z_start, z_column, z_value, obs_step, obs_row, kinds = model[7:]
    means, new_means, zero, slot, renamed = work
    m, i = len(slot), 0
    for t in range(len(kinds)):
        kind = np.uint32(kinds[t])
        first = row_start[kind]
        computed = np.int64(row_start[kind + 1]) - np.int64(first)
        for c in range(computed):
            assign(new_means, c, 1.0, zero, 0)
            for e in range(entry_start[first + c], entry_start[first + c + 1]):
                add(new_means, c, value[e], means, slot[column[e]])
        if renames[kind]:
            for j in range(m):
                renamed[j] = slot[source[kind, j]]
            slot, renamed = renamed, slot
        for c in range(computed):
            assign(means, slot[state[first + c]], 1.0, new_means, c)
        while i < len(obs_step) and obs_step[i] == t:
            if not math.isnan(innovation[i]):
                for e in range(z_start[obs_row[i]], z_start[obs_row[i] + 1]):
                    add(found, i, -z_value[e], means, slot[z_column[e]])
                for j in range(m):
                    add(means, j, gain[i, j], found, i)
            i += 1
