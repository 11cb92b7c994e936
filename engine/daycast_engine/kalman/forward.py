"""The compiled forward pass: predict by sparse rows, then update one observation at a time.

The covariance is never shifted. `slot[i]` says where state i is stored, and a transition renames the slots and
overwrites only the rows that it computes. What it overwrites goes on a tape, from which the backward pass
restores every earlier covariance, so memory grows with m per step and not with m².
"""

import math
from typing import NamedTuple

import numpy as np

from daycast_engine.arrays import Floats
from daycast_engine.kalman.jit import kernel
from daycast_engine.kalman.system import Index, Probes, System

# An observation whose forecast variance is below this is known already, and is passed over. Families work in
# units of order one. If it contradicts what is known, the likelihood is zero.
KNOWN = 1e-13
_CONTRADICTION = 1e-5

KEEP_NOTHING, KEEP_GAINS, KEEP_TAPE = 0, 1, 2


class Pass(NamedTuple):
    """What a forward pass leaves. `mean`, `covariance` and the tape are by slot, all else by state."""

    loglike: float
    mean: Floats  # (m,)
    covariance: Floats  # (m, m)
    slot: Index  # (m,)
    innovation: Floats  # (observations,): NaN where passed over
    variance: Floats  # (observations,): the innovation's
    gain: Floats  # (observations, m)
    tape: Floats  # (rows overwritten, m + 1): a covariance row, then its mean
    probe_mean: Floats  # (probes,): given the observations up to the probe's step
    probe_variance: Floats  # (probes,)
    probe_covariance: Floats  # (probes, m): with the state at that step


@kernel
def forward(system: System, probes: Probes, keep: int) -> Pass:
    """Filter the whole system. Probes are in order of step."""
    source, renames, row_start, state, entry_start, column, value = system.transitions[:7]
    noise_start, noise_row, noise_column, noise = system.transitions[7:]
    z_start, z_column, z_value = system.rows
    obs_step, obs_row, obs_value, obs_noise = system.observations
    probe_step, probe_row, (g_start, g_column, g_value) = probes
    kinds = system.kinds
    a, p = system.start.mean.copy(), system.start.covariance.copy()
    m, count = len(a), len(obs_step)

    taped = 0
    if keep == KEEP_TAPE:
        for kind in kinds:
            taped += np.int64(row_start[kind + 1]) - np.int64(row_start[kind])
    tape = np.empty((taped, m + 1))
    gain = np.empty((count if keep >= KEEP_GAINS else 0, m))
    innovation, variance = np.full(count, np.nan), np.full(count, np.nan)
    probe_mean, probe_variance = np.zeros(len(probe_step)), np.zeros(len(probe_step))
    probe_covariance = np.zeros((len(probe_step), m))

    slot, renamed = np.arange(m).astype(np.uint32), np.empty(m, np.uint32)
    target, new_mean = np.empty(m, np.uint32), np.empty(m)
    new_rows, block, spread = np.empty((m, m)), np.empty((m, m)), np.empty(m)
    loglike, i, k, taped = 0.0, 0, 0, 0

    for t in range(len(kinds)):
        kind = np.uint32(kinds[t])
        first = row_start[kind]
        computed = np.int64(row_start[kind + 1]) - np.int64(first)
        for r in range(computed):
            target[r] = slot[source[kind, state[first + r]]]
            total = 0.0
            for j in range(m):
                new_rows[r, j] = 0.0
            for e in range(entry_start[first + r], entry_start[first + r + 1]):
                s, x = slot[column[e]], value[e]
                total += x * a[s]
                for j in range(m):
                    new_rows[r, j] += x * p[s, j]
            new_mean[r] = total
            for q in range(r + 1):
                total = 0.0
                for e in range(entry_start[first + q], entry_start[first + q + 1]):
                    total += value[e] * new_rows[r, slot[column[e]]]
                block[r, q] = total
        for e in range(noise_start[kind], noise_start[kind + 1]):
            block[noise_row[e], noise_column[e]] += noise[e]
        if keep == KEEP_TAPE:
            for r in range(computed):
                for j in range(m):
                    tape[taped, j] = p[target[r], j]
                tape[taped, m] = a[target[r]]
                taped += 1
        for r in range(computed):
            s = target[r]
            a[s] = new_mean[r]
            for j in range(m):
                p[s, j] = p[j, s] = new_rows[r, j]
            for q in range(r + 1):
                p[s, target[q]] = p[target[q], s] = block[r, q]
        if renames[kind]:
            for j in range(m):
                renamed[j] = slot[source[kind, j]]
            for j in range(m):
                slot[j] = renamed[j]

        while i < count and obs_step[i] == t:
            v, f, row = obs_value[i], obs_noise[i], obs_row[i]
            i += 1
            if math.isnan(v):
                continue
            for j in range(m):
                spread[j] = 0.0
            for e in range(z_start[row], z_start[row + 1]):
                s, x = slot[z_column[e]], z_value[e]
                v -= x * a[s]
                for j in range(m):
                    spread[j] += x * p[s, j]
            for e in range(z_start[row], z_start[row + 1]):
                f += z_value[e] * spread[slot[z_column[e]]]
            if f < KNOWN:
                if abs(v) > _CONTRADICTION:
                    loglike = -math.inf
                continue
            innovation[i - 1], variance[i - 1] = v, f
            root = 1.0 / math.sqrt(f)
            loglike -= 0.5 * (math.log(2.0 * math.pi * f) + v * v / f)
            # Scaling both factors by 1/√F keeps the covariance symmetric to the last bit.
            for j in range(m):
                spread[j] *= root
                a[j] += spread[j] * (v * root)
            for r in range(m):
                x = spread[r]
                for j in range(m):
                    p[r, j] -= x * spread[j]
            if keep >= KEEP_GAINS:
                for j in range(m):
                    gain[i - 1, j] = spread[slot[j]] * root

        while k < len(probe_step) and probe_step[k] == t:
            row = probe_row[k]
            for e in range(g_start[row], g_start[row + 1]):
                s, x = slot[g_column[e]], g_value[e]
                probe_mean[k] += x * a[s]
                for j in range(m):
                    probe_covariance[k, j] += x * p[s, slot[j]]
            for e in range(g_start[row], g_start[row + 1]):
                probe_variance[k] += g_value[e] * probe_covariance[k, g_column[e]]
            k += 1

    return Pass(loglike, a, p, slot, innovation, variance, gain, tape, probe_mean, probe_variance, probe_covariance)
