"""The compiled weight of every observation on a probe.

A probe is a linear function of the state at one step. Its smoothed mean is linear in the observations,

    E[probe | y] = constant + Σ w_i y_i,

and w_i is the weight of observation i. The other names are those of `forward`.

Forward from the probe's step, c is the covariance of the probe with the state, and observation i moves the
probe by (z'c / F) v. One pass back then turns these weights on innovations into weights on the observations:

    w_i = z'c / F + K'ρ,    ρ ← ρ − z w_i,    ρ ← T'ρ,

where ρ is the derivative of the probe's mean by the filtered mean a. It starts from zero, and gains the probe's own row
at the probe's step. Both passes cost O(m) a step.
"""

import math

import numpy as np

from daycast_engine.arrays import Floats
from daycast_engine.kalman.forward import Pass
from daycast_engine.kalman.jit import Arrays, bare_kernel
from daycast_engine.kalman.system import Probes, System
from daycast_engine.kalman.vectors import add, assign, dot, keep_loops_plain


def weigh(system: System, passed: Pass, probes: Probes) -> tuple[Floats, Floats, Floats]:
    """Smoothed means (probes,), variances (probes,) and weights (probes, observations). It uses up the pass."""
    m, (obs_step, obs_row, _, _) = len(passed.slot), system.observations
    weights = np.zeros((len(probes.step), len(obs_step)))
    model = (*system.transitions[:7], *system.rows, obs_step, obs_row, probes.step, probes.row, *probes.rows)
    found = (passed.probe_mean, passed.probe_variance, weights)
    given = (system.kinds, passed.innovation, passed.variance, passed.gain, passed.probe_covariance)
    work = (np.arange(m, dtype=np.uint32), np.empty(m, np.uint32), np.empty(m), np.zeros(len(passed.mean)))
    _weigh(model, given, found, work)
    return found


@bare_kernel
def _weigh(model: Arrays, given: Arrays, found: Arrays, work: Arrays) -> None:
    keep_loops_plain()
    source, renames, row_start, state, entry_start, column, value = model[:7]
    z_start, z_column, z_value, obs_step, obs_row, probe_step, probe_row, g_start, g_column, g_value = model[7:]
    kinds, innovation, variance, gain, now = given
    means, variances, weights = found
    slot, renamed, held, zero = work
    m, count = len(slot), len(obs_step)

    i, begun = 0, 0
    for t in range(len(kinds)):
        kind = np.uint32(kinds[t])
        first = row_start[kind]
        computed = np.int64(row_start[kind + 1]) - np.int64(first)
        while begun < len(probe_step) and probe_step[begun] < t:
            begun += 1
        for k in range(begun):
            for c in range(computed):
                held[c] = 0.0
                for e in range(entry_start[first + c], entry_start[first + c + 1]):
                    held[c] += value[e] * now[k, slot[column[e]]]
            for c in range(computed):
                now[k, slot[source[kind, state[first + c]]]] = held[c]
        if renames[kind]:
            for j in range(m):
                renamed[j] = slot[source[kind, j]]
            slot, renamed = renamed, slot
        while i < count and obs_step[i] == t:
            for k in range(0 if math.isnan(innovation[i]) else begun):
                total = 0.0
                for e in range(z_start[obs_row[i]], z_start[obs_row[i] + 1]):
                    total += z_value[e] * now[k, slot[z_column[e]]]
                weights[k, i] = total / variance[i]
                means[k] += weights[k, i] * innovation[i]
                variances[k] -= weights[k, i] * total
                add(now, k, -total, gain, i)
            i += 1

    for k in range(len(probe_step)):
        assign(now, k, 1.0, zero, 0)
    for t in range(len(kinds) - 1, -1, -1):
        for k in range(len(probe_step)):
            if probe_step[k] == t:
                for e in range(g_start[probe_row[k]], g_start[probe_row[k] + 1]):
                    now[k, slot[g_column[e]]] += g_value[e]
        while i > 0 and obs_step[i - 1] == t:
            i -= 1
            for k in range(0 if math.isnan(innovation[i]) else len(probe_step)):
                weights[k, i] += dot(gain, i, now, k)
                for e in range(z_start[obs_row[i]], z_start[obs_row[i] + 1]):
                    now[k, slot[z_column[e]]] -= z_value[e] * weights[k, i]
        kind = np.uint32(kinds[t])
        first = row_start[kind]
        computed = np.int64(row_start[kind + 1]) - np.int64(first)
        if renames[kind]:
            for j in range(m):
                renamed[source[kind, j]] = slot[j]
            slot, renamed = renamed, slot
        for k in range(len(probe_step)):
            for c in range(computed):
                s = slot[source[kind, state[first + c]]]
                held[c], now[k, s] = now[k, s], 0.0
            for c in range(computed):
                for e in range(entry_start[first + c], entry_start[first + c + 1]):
                    now[k, slot[column[e]]] += value[e] * held[c]
