"""The compiled forward pass: predict by sparse rows, then update one observation at a time.

With a and P the state's mean and covariance given the observations so far, a step and an observation y do

    predict:  a ← T a,      P ← T P T' + Q,
    update:   a ← a + K v,  P ← P − F K K',    where v = y − z·a,  F = z'P z + h,  K = P z / F.

Here z is the observation's loading row and h its noise. v is the innovation, F its variance and K the gain. The
log-likelihood is ℓ = −Σ (ln 2πF + v²/F) / 2. See Durbin and Koopman (2012), section 6.4.

The covariance is never shifted. `slot[i]` says where state i is stored, and a transition renames the slots and
overwrites only the rows that it computes. What it overwrites goes on a tape, from which the backward pass
restores every earlier covariance, so memory grows with m per step and not with m².
"""

import math
from typing import NamedTuple

import numpy as np

from daycast_engine.arrays import Floats
from daycast_engine.kalman.jit import Arrays, bare_kernel
from daycast_engine.kalman.small import NO_MOVES, dense_moves
from daycast_engine.kalman.squares import add_product, assign_column, make_whole, subtract_outer
from daycast_engine.kalman.system import Positions, Probes, System
from daycast_engine.kalman.vectors import LANES, LONG_ROW, add, aligned, assign, dot, keep_loops_plain, transform

# An observation whose forecast variance is below this is known already, and is passed over. Families work in
# units of order one. If it contradicts what is known, the likelihood is zero.
KNOWN = 1e-13
_CONTRADICTION = 1e-5

KEEP_NOTHING, KEEP_GAINS, KEEP_TAPE = 0, 1, 2


class Pass(NamedTuple):
    """What a forward pass leaves. Whatever runs over the states is by slot, and padded with zeros to w ≥ m."""

    loglike: float
    mean: Floats  # (w,)
    covariance: Floats  # (w, w)
    slot: Positions  # (m,)
    innovation: Floats  # (observations,): NaN where passed over
    variance: Floats  # (observations,): the innovation's
    gain: Floats  # (observations, w)
    tape: Floats  # (rows overwritten, w)
    taped_mean: Floats  # (rows overwritten,)
    probe_mean: Floats  # (probes,): given the observations up to the probe's step
    probe_variance: Floats  # (probes,)
    probe_covariance: Floats  # (probes, w): with the state at that step


def forward(system: System, probes: Probes, keep: int) -> Pass:
    """Filter the whole system. Probes are in order of step.

    `keep` says what to leave for a later pass: nothing, the gains (enough to smooth probes), or the gains and the tape.
    """
    t, m, count, asked = system.transitions, len(system.start.mean), len(system.observations.step), len(probes.step)
    w = -(-m // LANES) * LANES
    room, slots = aligned(2 * w + 5, w), np.empty((3, m), np.uint32)
    (p, new_rows), (a, *vectors) = room[5:].reshape(2, w, w), room[:5]
    a[:m], p[:m, :m], slots[0] = *system.start, np.arange(m)
    taped = int((t.row_start[1:] - t.row_start[:-1]).take(system.kinds).sum()) if keep == KEEP_TAPE else 0
    kept = aligned(taped + (count if keep >= KEEP_GAINS else 0), w, np.empty)
    by_probe = (np.zeros(asked), np.zeros(asked), np.zeros((asked, w)))
    left = (a, p, slots[0], np.empty(count), np.empty(count), kept[taped:], kept[:taped], np.empty(taped), *by_probe)
    _, columns, shocks = dense_moves(t) if keep != KEEP_TAPE else NO_MOVES
    work = (slots[1], slots[2], new_rows, *vectors, np.full(m, -1))
    model = (*t, *system.rows, *system.observations, probes.step, probes.row, *probes.rows, system.kinds)
    return Pass(_filter(model, left, work, columns, shocks), *left)


@bare_kernel
def _filter(model: Arrays, left: Arrays, work: Arrays, columns: Floats, shocks: Floats) -> float:
    keep_loops_plain()
    source, renames, row_start, state, entry_start, column, value = model[:7]
    noise_start, noise_row, noise_column, noise, z_start, z_column, z_value = model[7:14]
    obs_step, obs_row, obs_value, obs_noise, probe_step, probe_row, g_start, g_column, g_value, kinds = model[14:]
    a, p, slot, innovation, variance, gain, tape, taped_mean, probe_mean, probe_variance, probe_covariance = left
    renamed, target, new_rows, new_mean, spread, z, zero, whole = work
    m, count, small = len(slot), len(obs_step), len(columns) > 0
    # −2 ℓ is `deviance` + ln `product`: a logarithm is taken only when the product nears the end of its range.
    deviance, product, i, k, taped = 0.0, 1.0, 0, 0, np.int64(0)
    now = np.int64(0)  # counts the changes to P, for `make_whole`

    for t in range(len(kinds)):
        kind = np.uint32(kinds[t])
        if small:
            transform(a, 0, p, 0, columns, kind * LANES)
            for r in range(m):
                add(p, r, 1.0, shocks, kind * LANES + r)
        else:
            first = row_start[kind]
            computed = np.int64(row_start[kind + 1]) - np.int64(first)
            for r in range(computed):
                target[r] = slot[source[kind, state[first + r]]]
                total, begin, end = 0.0, entry_start[first + r], entry_start[first + r + 1]
                if begin == end:
                    assign(new_rows, r, 1.0, zero, 0)
                for e in range(begin, end):
                    s, x = slot[column[e]], value[e]
                    total += x * a[s]
                    make_whole(p, s, whole, now)
                    if e == begin:
                        assign(new_rows, r, x, p, s)
                    else:
                        add(new_rows, r, x, p, s)
                new_mean[r] = total
            if len(tape):
                for r in range(computed):
                    make_whole(p, target[r], whole, now)
                    assign(tape, taped, 1.0, p, target[r])
                    taped_mean[taped] = a[target[r]]
                    taped += 1
            for r in range(computed):
                s = target[r]
                a[s] = new_mean[r]
                if computed < m:
                    assign(p, s, 1.0, new_rows, r)
                    assign_column(p, s, new_rows, r)
                for q in range(r + 1):
                    total = 0.0
                    for e in range(entry_start[first + r], entry_start[first + r + 1]):
                        total += value[e] * new_rows[q, slot[column[e]]]
                    p[s, target[q]] = p[target[q], s] = total
            for e in range(noise_start[kind], noise_start[kind + 1]):
                one, two = target[noise_row[e]], target[noise_column[e]]
                p[one, two] = p[two, one] = p[one, two] + noise[e]
            now += 1
            if renames[kind]:
                for j in range(m):
                    renamed[j] = slot[source[kind, j]]
                for j in range(m):
                    slot[j] = renamed[j]

        while i < count and obs_step[i] == t:
            v, f, row = obs_value[i], obs_noise[i], np.uint32(obs_row[i])
            innovation[i] = variance[i] = np.nan
            i += 1
            if math.isnan(v):
                continue
            assign(spread, 0, 1.0, zero, 0)
            if z_start[row + 1] - z_start[row] < LONG_ROW:
                for e in range(z_start[row], z_start[row + 1]):
                    s, x = slot[z_column[e]], z_value[e]
                    v -= x * a[s]
                    make_whole(p, s, whole, now)
                    add(spread, 0, x, p, s)
            else:
                assign(z, 0, 1.0, zero, 0)
                for e in range(z_start[row], z_start[row + 1]):
                    z[slot[z_column[e]]] = z_value[e]
                v -= dot(z, 0, a, 0)
                add_product(p, spread, z)
            for e in range(z_start[row], z_start[row + 1]):
                f += z_value[e] * spread[slot[z_column[e]]]
            if f < KNOWN:
                if abs(v) > _CONTRADICTION:
                    deviance = math.inf
                continue
            innovation[i - 1], variance[i - 1] = v, f
            root = 1.0 / math.sqrt(f)
            deviance, product = deviance + (v * root) ** 2, product * (2.0 * math.pi * f)
            if not 1e-100 < product < 1e100:
                deviance, product = deviance + math.log(product), 1.0
            # Scaling both factors by 1/√F keeps the covariance symmetric to the last bit.
            assign(spread, 0, root, spread, 0)
            add(a, 0, v * root, spread, 0)
            subtract_outer(p, spread, spread)
            now += 1
            if len(gain):
                assign(gain, i - 1, root, spread, 0)

        while k < len(probe_step) and probe_step[k] == t:
            row = np.uint32(probe_row[k])
            for e in range(g_start[row], g_start[row + 1]):
                s, x = slot[g_column[e]], g_value[e]
                probe_mean[k] += x * a[s]
                make_whole(p, s, whole, now)
                add(probe_covariance, k, x, p, s)
            for e in range(g_start[row], g_start[row + 1]):
                probe_variance[k] += g_value[e] * probe_covariance[k, slot[g_column[e]]]
            k += 1

    for j in range(m):
        make_whole(p, j, whole, now)
    return -0.5 * (deviance + math.log(product))
