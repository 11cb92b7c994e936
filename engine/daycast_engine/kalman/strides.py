"""Stepping over the days without observations.

The steps from one observed step to the next are multiplied out into one transition, a stride:

    T ← T_k T,    Q ← T_k Q T_k' + Q_k.

A calendar repeats itself, so there are few distinct strides. They form a tree, each being its parent and one more
step, and are worked out a level at a time. The score goes back down the same tree.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from daycast_engine.arrays import Floats, Ints
from daycast_engine.kalman.system import Move, Score, System, Transitions, compile_moves

_LONGEST = 8  # steps in a stride
_FLOPS_A_STEP = 150  # the most that dense matrix products may cost for each step that they save


class Places(NamedTuple):
    """Where the numbers of some transitions lie in dense (kinds, m, m) arrays."""

    copies: Floats  # T without its computed rows
    value: tuple[Ints, Ints, Ints]
    noise: tuple[Ints, Ints, Ints]

    @classmethod
    def of(cls, t: Transitions) -> "Places":
        kinds, states = np.arange(len(t.source)), t.state.astype(np.int64)
        kind, entries = np.repeat(kinds, np.diff(t.row_start)), np.diff(t.entry_start)
        copies = np.eye(t.source.shape[1])[t.source]
        copies[kind, states] = 0.0
        noisy = np.repeat(kinds, np.diff(t.noise_start))
        i, j = (states[t.row_start[noisy] + side] for side in (t.noise_row, t.noise_column))
        value = (np.repeat(kind, entries), np.repeat(states, entries), t.column.astype(np.int64))
        return cls(copies, value, (noisy, i, j))

    def symmetric(self, noise: Floats) -> Floats:
        """Dense matrices that hold `noise` on both sides of the diagonal."""
        (kind, i, j), matrices = self.noise, np.zeros(self.copies.shape)
        matrices[kind, i, j] = matrices[kind, j, i] = noise
        return matrices

    def dense(self, value: Floats, noise: Floats) -> tuple[Floats, Floats]:
        """T and Q."""
        matrices = self.copies.copy()
        matrices[self.value] = value
        return matrices, self.symmetric(noise)

    @property
    def sides(self) -> Floats:
        """How many places of Q each noise entry fills."""
        return np.where(self.noise[1] == self.noise[2], 1.0, 2.0)


class Strides:
    """The shorter form of every system that differs from `shell` in its numbers alone. Build one with `of`."""

    def __init__(self, shell: System, tree: list[tuple[int, int]], taken: list[int], ends: list[int]) -> None:
        depth = np.zeros(len(tree), dtype=np.int64)
        for node, (parent, _) in enumerate(tree[1:], 1):
            depth[node] = depth[parent] + 1
        # The strides are numbered anew by their length, so that each level is a slice.
        order = np.argsort(depth, kind="stable")
        number, (parents, self._last) = np.argsort(order), np.array(tree)[order].T
        self._parent = number[parents]
        self._levels = [slice(*ends) for ends in pairwise(np.bincount(depth).cumsum().tolist())]
        self._used, self._kinds = np.unique(number[taken], return_inverse=True)
        self._steps = np.searchsorted(ends, shell.observations.step)
        self._long = Places.of(shell.transitions)
        # With 2 for every number, an entry of a product is 0 if it must be zero, and 1 if it is a plain copy.
        twos = (np.full(len(numbers), 2.0) for numbers in (shell.transitions.value, shell.transitions.noise))
        matrices, shocks = (whole[self._used] for whole in self._multiplied(*self._long.dense(*twos)))
        self._transitions = compile_moves(matrices.shape[1], list(map(_move, matrices, shocks)))
        self._short = Places.of(self._transitions)
        self._value_at, self._noise_at = (
            np.ravel_multi_index((self._used[kind], i, j), (len(tree), *matrices.shape[1:]))
            for kind, i, j in (self._short.value, self._short.noise)
        )

    @classmethod
    def of(cls, shell: System) -> "Strides | None":
        """None where striding would save little."""
        observed = set(shell.observations.step.tolist())
        if not 0 < 2 * len(observed) <= len(shell.kinds):
            return None
        nodes, taken, ends, node, length = {(-1, -1): 0}, [], [], 0, 0
        for step, kind in enumerate(shell.kinds[: max(observed) + 1].tolist()):
            node, length = nodes.setdefault((node, kind), len(nodes)), length + 1
            if step in observed or length == _LONGEST:
                taken.append(node)
                ends.append(step)
                node = length = 0
        if 6 * len(nodes) * len(shell.start.mean) ** 3 > _FLOPS_A_STEP * (len(shell.kinds) - len(taken)):
            return None
        return cls(shell, list(nodes), taken, ends)

    def _multiplied(self, matrices: Floats, shocks: Floats) -> tuple[Floats, Floats]:
        """T and Q of every stride, from those of every kind of step."""
        steps, sums = matrices[self._last], shocks[self._last]
        products = steps.copy()
        products[0], sums[0] = np.eye(matrices.shape[1]), 0.0
        for level in self._levels[1:]:  # a stride of the first level is a single step
            parent, step = self._parent[level], steps[level]
            np.matmul(step, products.take(parent, axis=0), out=products[level])
            sums[level] += step @ sums.take(parent, axis=0) @ step.mT
        return products, sums

    def shorten(self, system: System) -> System:
        """A system of the same likelihood, with a step for each stride."""
        t = system.transitions
        products, sums = self._multiplied(*self._long.dense(t.value, t.noise))
        value, noise = products.take(self._value_at), sums.take(self._noise_at)
        return system._replace(
            transitions=self._transitions._replace(value=value, noise=noise),
            kinds=self._kinds,
            observations=system.observations._replace(step=self._steps),
        )

    def lengthen(self, system: System, score: Score) -> Score:
        """The score of `system`, from that of its shorter form."""
        matrices, shocks = self._long.dense(system.transitions.value, system.transitions.noise)
        products, sums = self._multiplied(matrices, shocks)
        by_product, by_sum = np.zeros((2, *products.shape))
        by_product.put(self._value_at, score.transition)
        by_sum[self._used] = self._short.symmetric(score.shock / self._short.sides)
        by_matrix, by_shock = np.zeros((2, *matrices.shape))
        for level in reversed(self._levels):
            parent, kind = self._parent[level], self._last[level]
            step, own, own_sum = matrices[kind], by_product[level], by_sum[level]
            _gather(by_matrix, kind, own @ products[parent].mT + 2.0 * own_sum @ step @ sums[parent])
            _gather(by_shock, kind, own_sum)
            _gather(by_product, parent, step.mT @ own)
            _gather(by_sum, parent, step.mT @ own_sum @ step)
        shock = by_shock[self._long.noise] * self._long.sides
        return score._replace(transition=by_matrix[self._long.value], shock=shock)


def _gather(totals: Floats, places: Ints, matrices: Floats) -> None:
    """Add each matrix to the total at its place."""
    area = matrices[0].size
    np.add.at(totals.reshape(-1), (places[:, None] * area + np.arange(area)).ravel(), matrices.ravel())


def _move(matrix: Floats, shock: Floats) -> Move[Any]:
    rows = {i: {j: row[j] for j in range(len(row)) if row[j]} for i, row in enumerate(matrix.tolist())}
    changed = {i: row for i, row in rows.items() if row != {i: 1.0}}
    return Move(changed, {(int(i), int(j)): 2.0 for i, j in np.argwhere(np.tril(shock))})
