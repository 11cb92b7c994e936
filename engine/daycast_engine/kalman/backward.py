"""The compiled backward pass: smoothed moments and the exact score.

The names are those of `forward`. At any point of the pass, the vector r sums up what the later observations say of the
state, and N is its variance. Both start from zero at the end and go back (Durbin and Koopman, 2012, section 6.4):

    over an observation:  r ← z v/F + L'r,    N ← z z'/F + L'N L,    with L = I − K z',
    over a step:          r ← T'r,            N ← T'N T.

With (a, P) the filtered moments at the same point, y all observations and ℓ their log-likelihood,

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
from daycast_engine.kalman.jit import Arrays, bare_kernel
from daycast_engine.kalman.small import NO_MOVES, dense_moves
from daycast_engine.kalman.squares import (
    add_product,
    add_product_then_outer,
    add_to_column,
    assign_column,
    make_whole,
    subtract_outer,
    subtract_outers,
)
from daycast_engine.kalman.system import Probes, Score, System
from daycast_engine.kalman.vectors import LANES, LONG_ROW, add, aligned, assign, dot, keep_loops_plain, transform


class Smoothed(NamedTuple):
    """What a backward pass leaves."""

    probe_mean: Floats  # (probes,)
    probe_variance: Floats  # (probes,)
    block_mean: Floats  # (steps, b)
    block_covariance: Floats  # (steps, b, b)
    score: Score


def backward(system: System, passed: Pass, probes: Probes, block: Ints, scored: bool) -> Smoothed:
    """Walk a forward pass of the same probes back, using up its final state. A block or the score needs its tape."""
    t, (obs_step, obs_row, _, _) = system.transitions, system.observations
    m, w, steps, b = len(passed.slot), len(passed.mean), len(system.kinds), len(block)
    moments = (np.empty((steps, b)), np.empty((steps, b, b)))
    by_model = (np.zeros(len(t.value)), np.zeros(len(t.noise)), np.zeros(len(system.rows.value)))
    slopes = (*by_model, np.zeros(len(obs_step)), np.zeros(len(obs_step)))
    room = aligned(4 * w + 6, w)
    vectors, (n, *squares) = room[:6], room[6:].reshape(4, w, w)
    work = (*vectors, n, *squares, np.empty(m, np.uint32), np.empty(m, np.uint32))
    whole = np.full((2, m), -1)
    model = (*t[:10], *system.rows, obs_step, obs_row, probes.step, system.kinds, block)
    dense = (NO_MOVES if scored or b else dense_moves(t))[0]
    _smooth(model, passed[1:], (*moments, *slopes), (*work, *whole), dense, scored)
    r, n = vectors[0, :m], n[:m, :m]
    score = Score(*slopes, r, 0.5 * (r[:, None] * r - 0.5 * (n + n.T)))
    return Smoothed(passed.probe_mean, passed.probe_variance, *moments, score)


@bare_kernel
def _smooth(model: Arrays, passed: Arrays, found: Arrays, scratch: Arrays, dense: Floats, scored: bool) -> None:
    keep_loops_plain()
    source, renames, row_start, state, entry_start, column, value, noise_start, noise_row, noise_column = model[:10]
    z_start, z_column, z_value, obs_step, obs_row, probe_step, kinds, block = model[10:]
    a, p, slot, innovation, variance, gain, tape, taped_mean, probe_mean, probe_variance, spread = passed
    block_mean, block_covariance, d_transition, d_shock, d_loading, d_value, d_noise = found
    r, zero, work, z, held, own, n, kept, through, inner, renamed, target, whole_p, whole_n = scratch
    m, b, small = len(slot), len(block), len(dense) > 0
    restoring = scored or b > 0
    i, k, taped = len(obs_step), len(probe_step), np.int64(len(tape))
    now = np.int64(0)  # for `make_whole`: it rises between a change to P or N and the next use of its rows

    for t in range(len(kinds) - 1, -1, -1):
        while k > 0 and probe_step[k - 1] == t:
            k -= 1
            assign(work, 0, 1.0, zero, 0)
            assign(own, 0, 1.0, spread, k)
            add_product(n, work, own)
            probe_mean[k] += dot(spread, k, r, 0)
            probe_variance[k] -= dot(spread, k, work, 0)

        for c in range(b):
            s = slot[block[c]]
            make_whole(p, s, whole_p, now)
            block_mean[t, c] = a[s] + dot(p, s, r, 0)
            assign(work, 0, 1.0, zero, 0)
            assign(own, 0, 1.0, p, s)
            add_product(n, work, own)
            for q in range(c + 1):
                other = slot[block[q]]
                block_covariance[t, c, q] = block_covariance[t, q, c] = p[s, other] - dot(work, 0, p, other)

        while i > 0 and obs_step[i - 1] == t:
            i -= 1
            v, f, row = innovation[i], variance[i], np.uint32(obs_row[i])
            if math.isnan(v):
                continue
            assign(work, 0, 1.0, zero, 0)
            assign(own, 0, 1.0, gain, i)
            add_product(n, work, own)
            u, d = v / f - dot(gain, i, r, 0), 1.0 / f + dot(gain, i, work, 0)
            short = z_start[row + 1] - z_start[row] < LONG_ROW
            if scored:
                d_value[i], d_noise[i] = -u, 0.5 * (u * u - d)
                assign(held, 0, u, r, 0)
                add(held, 0, 1.0, work, 0)
                for e in range(z_start[row], z_start[row + 1] if short else z_start[row]):
                    s = slot[z_column[e]]
                    make_whole(p, s, whole_p, now)
                    d_loading[e] += u * a[s] - gain[i, s] + dot(p, s, held, 0)
            # N ← N − z w' − w z' with w = N K − D z / 2.
            assign(z, 0, 1.0, zero, 0)
            for e in range(z_start[row], z_start[row + 1]):
                z[slot[z_column[e]]] = z_value[e]
            add(r, 0, u, z, 0)
            add(work, 0, -0.5 * d, z, 0)
            if 4 * (z_start[row + 1] - z_start[row]) < m:
                for e in range(z_start[row], z_start[row + 1]):
                    s, x = slot[z_column[e]], z_value[e]
                    add(n, s, -x, work, 0)
                    add_to_column(n, s, -x, work, 0)
            else:
                subtract_outers(n, z, work, work, z)
            now += 1
            if restoring:
                assign(z, 0, u, a, 0)
                add(z, 0, -1.0, own, 0)
                add(a, 0, -v, own, 0)
                assign(own, 0, math.sqrt(f), own, 0)
                if short:
                    assign(z, 0, -1.0, own, 0)
                    subtract_outer(p, z, own)
                else:  # the pass that takes the observation out of P also gives a long row its share of the score
                    add_product_then_outer(p, z, held, own, own)
                    for e in range(z_start[row], z_start[row + 1]):
                        d_loading[e] += z[slot[z_column[e]]]

        kind = np.uint32(kinds[t])
        if small:
            transform(r, 0, n, 0, dense, kind * LANES)
            continue
        first = row_start[kind]
        computed = np.int64(row_start[kind + 1]) - np.int64(first)
        for c in range(computed):
            target[c] = slot[state[first + c]]
        if renames[kind]:
            for j in range(m):
                renamed[source[kind, j]] = slot[j]
            for j in range(m):
                slot[j] = renamed[j]
        if restoring:
            taped -= computed
            for c in range(computed):
                s = target[c]
                a[s] = taped_mean[taped + c]
                assign(p, s, 1.0, tape, taped + c)
                if computed < m:
                    assign_column(p, s, tape, taped + c)
        now += 1
        # Lift the computed rows out of r and N: `inner` is their own block of N, and `kept` the rest of their rows.
        for c in range(computed):
            s = target[c]
            held[c], r[s] = r[s], 0.0
            make_whole(n, s, whole_n, now)
            assign(kept, c, 1.0, n, s)
            assign(through, c, 1.0, zero, 0)
        for c in range(computed):
            s = target[c]
            for q in range(computed):
                inner[c, q], kept[c, target[q]] = 0.5 * (n[s, target[q]] + n[target[q], s]), 0.0
        for c in range(computed):
            s = target[c]
            assign(n, s, 1.0, zero, 0)
            if computed < m:
                assign_column(n, s, zero, 0)
            for e in range(entry_start[first + c], entry_start[first + c + 1]):
                s, x = slot[column[e]], value[e]
                r[s] += x * held[c]
                for q in range(computed):
                    through[q, s] += inner[c, q] * x
        for c in range(computed):
            add(through, c, 1.0, kept, c)
            for e in range(entry_start[first + c], entry_start[first + c + 1]):
                s, x = slot[column[e]], value[e]
                add(n, s, x, through, c)
                if computed < m:
                    add_to_column(n, s, x, kept, c)
            if scored:
                assign(work, 0, held[c], r, 0)
                add(work, 0, -1.0, through, c)
                for e in range(entry_start[first + c], entry_start[first + c + 1]):
                    s = slot[column[e]]
                    make_whole(p, s, whole_p, now)
                    d_transition[e] += held[c] * a[s] + dot(p, s, work, 0)
        if scored:
            for e in range(noise_start[kind], noise_start[kind + 1]):
                one, two = noise_row[e], noise_column[e]
                d_shock[e] += (0.5 if one == two else 1.0) * (held[one] * held[two] - inner[one, two])

    for j in range(m):
        make_whole(n, j, whole_n, now + 1)
