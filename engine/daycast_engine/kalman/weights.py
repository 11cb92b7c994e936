"""The compiled weight of every observation on a probe.

Forward from the probe's step, c is the covariance of the probe with the state, and observation i moves the
probe by (z'c / F) v. One pass back then turns these weights on innovations into weights on the observations:

    w_i = z'c / F + K'ρ,    ρ ← ρ − z w_i,    ρ ← T'ρ,

with the probe's own row added to ρ at its step. Both passes cost O(m) a step.
"""

import math

import numpy as np

from daycast_engine.arrays import Floats
from daycast_engine.kalman.forward import Pass
from daycast_engine.kalman.jit import kernel
from daycast_engine.kalman.system import Probes, System


@kernel
def weigh(system: System, passed: Pass, probes: Probes) -> tuple[Floats, Floats, Floats]:
    """Smoothed means (probes,), variances (probes,) and weights (probes, observations)."""
    source, _, row_start, state, entry_start, column, value = system.transitions[:7]
    z_start, z_column, z_value = system.rows
    obs_step, obs_row = system.observations.step, system.observations.row
    g_start, g_column, g_value = probes.rows
    kinds, innovation, variance, gain = system.kinds, passed.innovation, passed.variance, passed.gain
    m, count = len(passed.mean), len(obs_step)
    means, variances = passed.probe_mean.copy(), passed.probe_variance.copy()
    weights = np.zeros((len(probes.step), count))
    last = obs_step[count - 1] if count else -1
    now, old = np.empty(m), np.empty(m)

    for k in range(len(probes.step)):
        at, i = probes.step[k], 0
        while i < count and obs_step[i] <= at:
            i += 1
        for j in range(m):
            now[j] = passed.probe_covariance[k, j]
        for t in range(at + 1, last + 1):
            kind = kinds[t]
            for j in range(m):
                old[j] = now[j]
            for j in range(m):
                now[j] = old[source[kind, j]]
            for r in range(row_start[kind], row_start[kind + 1]):
                total = 0.0
                for e in range(entry_start[r], entry_start[np.int64(r) + 1]):
                    total += value[e] * old[column[e]]
                now[state[r]] = total
            while i < count and obs_step[i] == t:
                if not math.isnan(innovation[i]):
                    total = 0.0
                    for e in range(z_start[obs_row[i]], z_start[obs_row[i] + 1]):
                        total += z_value[e] * now[z_column[e]]
                    weights[k, i] = total / variance[i]
                    means[k] += weights[k, i] * innovation[i]
                    variances[k] -= weights[k, i] * total
                    for j in range(m):
                        now[j] -= gain[i, j] * total
                i += 1

        for j in range(m):
            now[j] = 0.0
        for t in range(max(at, last), -1, -1):
            if t == at:
                for e in range(g_start[probes.row[k]], g_start[probes.row[k] + 1]):
                    now[g_column[e]] += g_value[e]
            while i > 0 and obs_step[i - 1] == t:
                i -= 1
                if not math.isnan(innovation[i]):
                    total = weights[k, i]
                    for j in range(m):
                        total += gain[i, j] * now[j]
                    weights[k, i] = total
                    for e in range(z_start[obs_row[i]], z_start[obs_row[i] + 1]):
                        now[z_column[e]] -= z_value[e] * total
            kind = kinds[t]
            for j in range(m):
                old[j] = now[j]
            for j in range(m):
                now[source[kind, j]] = old[j]
            for r in range(row_start[kind], row_start[kind + 1]):
                now[source[kind, state[r]]] = 0.0
            for r in range(row_start[kind], row_start[kind + 1]):
                for e in range(entry_start[r], entry_start[np.int64(r) + 1]):
                    now[column[e]] += value[e] * old[state[r]]
    return means, variances, weights
