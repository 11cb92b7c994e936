"""The bridge on a panel of many series, as the sparse equations that `kalman.wide` conditions.

The equations are those of `monthly`, left unsolved, and the target's states are their tail. Only the stationary start
takes work. A *plain* series is x = Λ f + e, where e is an AR(1) of its own on which no other series depends. So the
start is that of a small system, the *core* of the factors and the other series, plus each plain one's e.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress, pairwise

import numpy as np
from scipy import sparse

from daycast_engine import kalman
from daycast_engine.arrays import Floats, Ints
from daycast_engine.kalman.roots import square_root
from daycast_engine.kalman.wide import Conditional, Tail, WideLaw
from daycast_engine.models.bridge.monthly import MonthlyLaw, joint_law, month_states
from daycast_engine.models.bridge.parameters import BridgeParameters, Equation
from daycast_engine.models.bridge.target import with_target


def wide_law(
    dynamics: Floats, shocks: Floats, system: Sequence[Equation], fitted: BridgeParameters | None = None
) -> WideLaw:
    """The law that `joint_law` solves, with the same states. With `fitted`, the target's states follow."""
    n, (r, held) = len(system), dynamics.shape
    states = month_states(system, held)
    now: list[tuple[int, int, float]] = []
    before: list[tuple[int, int, float]] = []
    for k, (equation, own) in enumerate(zip(system, states, strict=True)):
        drivers, scale = [*range(n, n + r), *equation.leaders], equation.variance**-0.5
        now += [(k, j, -scale * x) for j, x in zip([k, *drivers], [-1.0, *equation.now], strict=True)]
        before += [(k, j, -scale * x) for j, x in zip(drivers + own, equation.before + equation.own, strict=True)]
    whitening = np.linalg.inv(np.linalg.cholesky(shocks))
    for entries, block in ((now, whitening), (before, -whitening @ dynamics)):
        entries += [(n + i, n + j, float(x)) for (i, j), x in np.ndenumerate(block)]
    lagged = [*range(n, n + held - r), *(earlier for own in states for earlier, _ in pairwise(own))]
    shape, tail = (n + r, n + r + len(lagged)), _tail(fitted, n)
    start = _stationary(dynamics, shocks, system, fitted, tail)
    return WideLaw(_sparse(now, shape), _sparse(before, shape), np.array(lagged, dtype=np.int64), tail, start)


def _sparse(entries: Sequence[tuple[int, int, float]], shape: tuple[int, int]) -> sparse.coo_array:
    row, column, value = zip(*(entry for entry in entries if entry[2]), strict=True)
    return sparse.coo_array((value, (row, column)), shape=shape)


def _tail(fitted: BridgeParameters | None, n: int) -> Tail:
    """Read off a law whose one state is g itself: constant for the tail's own noise, and white noise for its feed."""
    if fitted is None:
        return Tail(np.zeros((1, 0, 0)), np.zeros((1, 0, 0)), np.zeros(0), np.zeros(n), np.zeros(n))
    zero = np.zeros((1, 1))
    matrix, noise = np.swapaxes(with_target(fitted, MonthlyLaw(zero, zero), [1.0], [0.0]), 0, 1)[..., 1:, 1:]
    feed = with_target(fitted, MonthlyLaw(zero, zero + 1.0), [1.0], [0.0])[0].noise[1:, 0]
    return Tail(matrix, noise, feed, np.array(fitted.now), np.array(fitted.before))


def _is_factors_plus_error(equation: Equation) -> bool:
    if equation.leaders or len(equation.own) > 1:
        return False
    return equation.before == [-equation.own[0] * loading for loading in equation.now]


def _stationary(
    dynamics: Floats, shocks: Floats, system: Sequence[Equation], fitted: BridgeParameters | None, tail: Tail
) -> kalman.Rooted:
    n, r = len(system), len(shocks)
    is_plain = np.array(list(map(_is_factors_plus_error, system))) & (tail.before == 0.0)
    is_plain[[leader for equation in system for leader in equation.leaders]] = False
    plain, core = np.flatnonzero(is_plain), np.flatnonzero(~is_plain)
    simple, others = (list(compress(system, which)) for which in (is_plain, ~is_plain))
    loadings = np.array([one.now for one in simple]).reshape(len(plain), r)
    renumbered = [replace(one, leaders=core.searchsorted(one.leaders).tolist()) for one in others]
    law = joint_law(dynamics, shocks, renumbered)
    if fitted is not None:
        now, before = np.append(tail.now[core], tail.now[plain] @ loadings), np.pad(tail.before[core], (0, r))
        law = with_target(fitted, law, now, before)[0]
    size = len(plain) + len(law.matrix)
    root = square_root(kalman.lyapunov(*law))

    rho, variance = np.array([(one.own[0], one.variance) for one in simple]).reshape(-1, 2).T
    deviations = np.sqrt(variance / (1.0 - rho**2))
    with_errors, rest = _tail_from_errors(tail, rho, tail.now[plain] * deviations)
    tails, common, own = np.arange(size - len(tail.feed), size), np.arange(root.shape[1]), np.arange(len(plain))
    blocks: list[tuple[Ints, Ints, Floats]] = [
        (np.append(core, np.arange(n, size))[:, None], common, root),
        (plain[:, None], common, loadings @ root[len(core) : len(core) + r]),
        (plain, len(common) + own, deviations),
        (tails[:, None], len(common) + own, with_errors),
        (tails[:, None], len(common) + len(own) + np.arange(rest.shape[1]), rest),
    ]
    sides = zip(*(map(np.ravel, np.broadcast_arrays(*block)) for block in blocks), strict=True)
    row, column, value = map(np.concatenate, sides)
    return kalman.Rooted(np.zeros(size), row, column, value)


def _tail_from_errors(tail: Tail, rho: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """What Σ weights × e adds to the tail, for AR(1) errors of variance one: Cov(τ, e), and a root of Var[τ | e].

    With A the tail's matrix and b its feed, Cov(τ, e) = (I − ρ A)⁻¹ b × weight.
    """
    matrix, feed = tail.matrix[0], tail.feed
    with_errors = np.linalg.solve(np.eye(len(feed)) - rho[:, None, None] * matrix, feed).T * weights
    carried = np.outer(matrix @ with_errors @ (rho * weights), feed)
    whole = kalman.lyapunov(matrix, carried + carried.T + weights @ weights * np.outer(feed, feed))
    return with_errors, square_root(whole - with_errors @ with_errors.T)


class WideFiller:
    """What `MonthFiller` is to the joint law. `rows` read each series' value off the state."""

    def __init__(self, law: WideLaw, windows: Floats, rows: Sequence[Mapping[int, float]]) -> None:
        cases, months, n = windows.shape
        step, series = np.divmod(np.arange(months * n), n)
        inside = step + 1 >= np.array([len(row) for row in rows])[series]
        shell = kalman.Observations(step, series, np.empty(0), np.zeros(len(step)))
        path = law.path(law.start, np.zeros(months, dtype=np.int64), kalman.compile_rows(rows), shell)
        self._months = path.reading(kalman.probe(step, [{k: 1.0} for k in range(n)], series))
        patterns: dict[bytes, Conditional] = {}
        self._cases, self.filled = [], np.empty(windows.shape)
        for filled, values in zip(self.filled.reshape(cases, -1), windows.reshape(cases, -1), strict=True):
            seen = np.isfinite(values) & inside
            if (key := seen.tobytes()) not in patterns:
                patterns[key] = path.given(seen)
            self._cases.append(patterns[key])
            filled[:] = self._months @ patterns[key].mean(values)

    def variances(self, weights: Floats) -> Floats:
        """The variance of Σ weights × window in each case, (cases,), for `weights` of shape (months, n)."""
        total = sparse.csr_array(weights.reshape(1, -1)) @ self._months
        by_pattern = {case: case.variances(total)[0] for case in set(self._cases)}
        return np.array([by_pattern[case] for case in self._cases])
