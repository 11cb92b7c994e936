"""The compiled backward pass: smoothed moments and the exact score.

With r and N the usual smoothing recursions and (a, P) the filtered moments at the same point,

    E[x | y] = a + P r,    Var[x | y] = P − P N P,
    ∂ℓ/∂Q = (r r' − N) / 2,    ∂ℓ/∂T = r E[x_{t−1} | y]' − N T P_{t−1},
    ∂ℓ/∂y = −u,    ∂ℓ/∂h = (u² − D) / 2,    ∂ℓ/∂z = u E[x | y] − K + P N K,

where K is an observation's gain, u = v/F − K'r and D = 1/F + K'N K. Nothing is inverted, so exact observations
and singular Q need no special care.
"""

import math
from typing import NamedTuple

import numpy as np

from daycast_engine.arrays import Floats, Ints
from daycast_engine.kalman.forward import Pass
from daycast_engine.kalman.jit import kernel
from daycast_engine.kalman.system import Probes, System


class Score(NamedTuple):
    """The derivative of the log-likelihood by every number in a system, shaped as that number's array."""

    transition: Floats
    shock: Floats  # Transitions.noise
    loading: Floats
    value: Floats
    noise: Floats
    start_mean: Floats
    start_covariance: Floats


class Smoothed(NamedTuple):
    """What a backward pass leaves."""

    probe_mean: Floats  # (probes,)
    probe_variance: Floats  # (probes,)
    block_mean: Floats  # (steps, b)
    block_covariance: Floats  # (steps, b, b)
    score: Score


@kernel
def backward(system: System, passed: Pass, probes: Probes, block: Ints, scored: bool) -> Smoothed:
    """Walk a taped forward pass back, using up its final state. Probes are in order of step."""
    source, renames, row_start, state, entry_start, column, value = system.transitions[:7]
    noise_start, noise_row, noise_column, noise = system.transitions[7:]
    z_start, z_column, z_value = system.rows
    obs_step, obs_row = system.observations.step, system.observations.row
    probe_step, probe_row, (g_start, g_column, g_value) = probes
    kinds, a, p, slot, tape = system.kinds, passed.mean, passed.covariance, passed.slot, passed.tape
    innovation, variance, gains = passed.innovation, passed.variance, passed.gain
    m, b = len(a), len(block)

    probe_mean, probe_variance = np.zeros(len(probe_step)), np.zeros(len(probe_step))
    block_mean, block_covariance = np.empty((len(kinds), b)), np.empty((len(kinds), b, b))
    d_transition, d_shock, d_loading = np.zeros(len(value)), np.zeros(len(noise)), np.zeros(len(z_value))
    d_value, d_noise = np.zeros(len(obs_step)), np.zeros(len(obs_step))

    r, n = np.zeros(m), np.zeros((m, m))
    gain, work, z, held = np.empty(m), np.empty(m), np.empty(m), np.empty(m)
    renamed, target = np.empty(m, np.uint32), np.empty(m, np.uint32)
    kept, through, inner = np.empty((m, m)), np.empty((m, m)), np.empty((m, m))
    i, k, taped = len(obs_step), len(probe_step), len(tape)

    for t in range(len(kinds) - 1, -1, -1):
        while k > 0 and probe_step[k - 1] == t:
            k -= 1
            row, mean, var = probe_row[k], 0.0, 0.0
            for j in range(m):
                work[j] = 0.0
            for e in range(g_start[row], g_start[row + 1]):
                s, x = slot[g_column[e]], g_value[e]
                mean += x * a[s]
                for j in range(m):
                    work[j] += x * p[s, j]
            for e in range(g_start[row], g_start[row + 1]):
                var += g_value[e] * work[slot[g_column[e]]]
            for q in range(m):
                total = 0.0
                for j in range(m):
                    total += n[q, j] * work[j]
                mean += work[q] * r[q]
                var -= work[q] * total
            probe_mean[k], probe_variance[k] = mean, var

        for c in range(b):
            s = slot[block[c]]
            mean = a[s]
            for q in range(m):
                total = 0.0
                for j in range(m):
                    total += n[q, j] * p[s, j]
                work[q] = total
                mean += p[s, q] * r[q]
            block_mean[t, c] = mean
            for q in range(c + 1):
                other = slot[block[q]]
                total = p[s, other]
                for j in range(m):
                    total -= work[j] * p[other, j]
                block_covariance[t, c, q] = block_covariance[t, q, c] = total

        while i > 0 and obs_step[i - 1] == t:
            i -= 1
            v, f, row = innovation[i], variance[i], obs_row[i]
            if math.isnan(v):
                continue
            for j in range(m):
                gain[slot[j]] = gains[i, j]
            u, d = v / f, 1.0 / f
            for q in range(m):
                total = 0.0
                for j in range(m):
                    total += n[q, j] * gain[j]
                work[q] = total
                u -= gain[q] * r[q]
                d += gain[q] * total
            if scored:
                d_value[i], d_noise[i] = -u, 0.5 * (u * u - d)
                for j in range(m):
                    held[j] = u * r[j] + work[j]
                for e in range(z_start[row], z_start[row + 1]):
                    s = slot[z_column[e]]
                    total = u * a[s] - gain[s]
                    for j in range(m):
                        total += p[s, j] * held[j]
                    d_loading[e] += total
            # N ← N − z w' − w z' with w = N K − D z / 2.
            for e in range(z_start[row], z_start[row + 1]):
                s = slot[z_column[e]]
                r[s] += u * z_value[e]
                work[s] -= 0.5 * d * z_value[e]
            if 4 * (z_start[row + 1] - z_start[row]) < m:
                for e in range(z_start[row], z_start[row + 1]):
                    s, x = slot[z_column[e]], z_value[e]
                    for j in range(m):
                        n[s, j] -= x * work[j]
                    for j in range(m):
                        n[j, s] -= x * work[j]
            else:
                for j in range(m):
                    z[j] = 0.0
                for e in range(z_start[row], z_start[row + 1]):
                    z[slot[z_column[e]]] = z_value[e]
                for q in range(m):
                    x, y = z[q], work[q]
                    for j in range(m):
                        n[q, j] -= x * work[j] + y * z[j]
            root = math.sqrt(f)
            for j in range(m):
                a[j] -= gain[j] * v
                gain[j] *= root
            for q in range(m):
                x = gain[q]
                for j in range(m):
                    p[q, j] += x * gain[j]

        kind = np.uint32(kinds[t])
        first = row_start[kind]
        computed = np.int64(row_start[kind + 1]) - np.int64(first)
        for c in range(computed):
            target[c] = slot[state[first + c]]
        if renames[kind]:
            for j in range(m):
                renamed[source[kind, j]] = slot[j]
            for j in range(m):
                slot[j] = renamed[j]
        # Restore the state before the move, and lift the computed rows out of r and N:
        # `inner` is their own block of N, and `kept` the rest of their rows.
        taped -= computed
        for c in range(computed):
            s = target[c]
            a[s], held[c], r[s] = tape[taped + c, m], r[s], 0.0
            for j in range(m):
                p[s, j] = p[j, s] = tape[taped + c, j]
                kept[c, j], through[c, j] = n[s, j], 0.0
            for q in range(computed):
                inner[c, q], kept[c, target[q]] = kept[c, target[q]], 0.0
        for c in range(computed):
            s = target[c]
            for j in range(m):
                n[s, j] = n[j, s] = 0.0
            for e in range(entry_start[first + c], entry_start[first + c + 1]):
                s, x = slot[column[e]], value[e]
                r[s] += x * held[c]
                for q in range(computed):
                    through[q, s] += 0.5 * (inner[q, c] + inner[c, q]) * x
        for c in range(computed):
            for j in range(m):
                work[j] = kept[c, j] + 0.5 * through[c, j]
            for e in range(entry_start[first + c], entry_start[first + c + 1]):
                s, x = slot[column[e]], value[e]
                for j in range(m):
                    n[s, j] += x * work[j]
                for j in range(m):
                    n[j, s] += x * work[j]
            if scored:
                for j in range(m):
                    work[j] = held[c] * r[j] - kept[c, j] - through[c, j]
                for e in range(entry_start[first + c], entry_start[first + c + 1]):
                    s = slot[column[e]]
                    total = held[c] * a[s]
                    for j in range(m):
                        total += p[s, j] * work[j]
                    d_transition[e] += total
        if scored:
            for e in range(noise_start[kind], noise_start[kind + 1]):
                one, two = noise_row[e], noise_column[e]
                d_shock[e] += (0.5 if one == two else 1.0) * (held[one] * held[two] - inner[one, two])

    for q in range(m):
        for j in range(m):
            n[q, j] = 0.5 * (r[q] * r[j] - n[q, j])
    score = Score(d_transition, d_shock, d_loading, d_value, d_noise, r, n)
    return Smoothed(probe_mean, probe_variance, block_mean, block_covariance, score)
