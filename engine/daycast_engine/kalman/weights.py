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
from daycast_engine.kalman.jit import kernel
from daycast_engine.kalman.system import Probes, System
from daycast_engine.kalman.vectors import add, assign, dot, keep_loops_plain


@kernel
def weigh(system: System, passed: Pass, probes: Probes) -> tuple[Floats, Floats, Floats]:
    """Smoothed means (probes,), variances (probes,) and weights (probes, observations). It uses up the pass."""
    keep_loops_plain()
    source, renames, row_start, state, entry_start, column, value = system.transitions[:7]
    z_start, z_column, z_value = system.rows
    obs_step, obs_row = system.observations.step, system.observations.row
    g_start, g_column, g_value = probes.rows
    kinds, innovation, variance, gain = system.kinds, passed.innovation, passed.variance, passed.gain
    means, variances, now = passed.probe_mean, passed.probe_variance, passed.probe_covariance
    m, w, count = len(passed.slot), len(passed.mean), len(obs_step)
    weights = np.zeros((len(probes.step), count))
    slot, renamed, held, zero = np.empty(m, np.uint32), np.empty(m, np.uint32), np.empty(m), np.zeros(w)
    for j in range(m):
        slot[j] = j

    i, begun = 0, 0
    for t in range(len(kinds)):
        kind = np.uint32(kinds[t])
        first = row_start[kind]
        computed = np.int64(row_start[kind + 1]) - np.int64(first)
        while begun < len(probes.step) and probes.step[begun] < t:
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

    for k in range(len(probes.step)):
        assign(now, k, 1.0, zero, 0)
    for t in range(len(kinds) - 1, -1, -1):
        for k in range(len(probes.step)):
            if probes.step[k] == t:
                for e in range(g_start[probes.row[k]], g_start[probes.row[k] + 1]):
                    now[k, slot[g_column[e]]] += g_value[e]
        while i > 0 and obs_step[i - 1] == t:
            i -= 1
            for k in range(0 if math.isnan(innovation[i]) else len(probes.step)):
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
        for k in range(len(probes.step)):
            for c in range(computed):
                s = slot[source[kind, state[first + c]]]
                held[c], now[k, s] = now[k, s], 0.0
            for c in range(computed):
                for e in range(entry_start[first + c], entry_start[first + c + 1]):
                    now[k, slot[column[e]]] += value[e] * held[c]
    return means, variances, weights
