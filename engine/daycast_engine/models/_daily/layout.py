"""The compact state: the factor with its lags, a cumulator for each kind of period, and autoregressive errors.

A period that the factor's lags already cover is summed from them, and needs no cumulator. Moves and rows are
written over terms, so the same code gives the template for estimation and the numbers that are served.
"""

from collections.abc import Sequence
from itertools import count, islice
from typing import Any

import numpy as np

from daycast_engine.arrays import Ints
from daycast_engine.kalman import Move, Term, shifted
from daycast_engine.models._daily.clock import Grid
from daycast_engine.models._daily.parameters import DailyFactorParameters, Signal

Row = dict[int, Term]


class Layout:
    """Where things are in the state. State j is x_{t−j} for j below `memory`."""

    def __init__(self, fitted: DailyFactorParameters, also: Sequence[Grid] = ()) -> None:
        self.clock, signals = fitted.clock, fitted.signals
        self.memory = max(len(fitted.phi), *(signal.distributed_lag + 1 for signal in signals))
        summed = dict.fromkeys([*(signal.grid for signal in signals if signal.aggregate != "last"), *also])
        free = count(self.memory)
        self.errors = {
            k: list(islice(free, len(signal.gamma))) for k, signal in enumerate(signals) if signal.lagged_error
        }
        self.stationary = range(self.memory + sum(map(len, self.errors.values())))
        self.cumulators = {grid: next(free) for grid in summed if self.clock.lengths(grid.frequency)[-1] > self.memory}
        self.size = next(free)
        self.idle_kind = 1 << len(self.cumulators)

    def kinds(self, steps: Ints) -> Ints:
        """Bit c is set where a step is the first of cumulator c's period."""
        kinds = np.zeros(len(steps), dtype=np.int64)
        for bit, grid in enumerate(self.cumulators):
            kinds[self.clock.position(grid, steps) == 1] += 1 << bit
        return np.where(self.clock.idle(steps), self.idle_kind, kinds)

    def move(
        self, kind: int, phi: Sequence[Term], shock: Term, gamma: Sequence[Sequence[Term]], noise: Sequence[Term]
    ) -> Move[Any]:
        """The transition of one kind. One shock drives the factor and every cumulator."""
        if kind == self.idle_kind:
            return Move({})
        today: Row = dict(enumerate(phi))
        rows = {0: today, **shifted(range(self.memory))}
        for bit, state in enumerate(self.cumulators.values()):
            rows[state] = today if kind >> bit & 1 else {**today, state: 1.0}
        driven = [0, *self.cumulators.values()]
        shocks = {(i, j): shock for i in driven for j in driven if i <= j}
        for k, states in self.errors.items():
            rows |= {states[0]: dict(zip(states, gamma[k], strict=True)), **shifted(states)}
            shocks[states[0], states[0]] = noise[k]
        return Move(rows, shocks)

    def total(self, grid: Grid, length: int, weight: Term) -> Row:
        """`weight` × the factor's sum over a period of `length` steps, on its last step."""
        return {self.cumulators[grid]: weight} if grid in self.cumulators else dict.fromkeys(range(length), weight)

    def loading(self, signal: Signal, beta: Sequence[Term], length: int) -> Row:
        """β a(x) on the last step of a period of `length` steps."""
        if signal.distributed_lag:
            weights = signal.lag_weights.tolist()
            return {j: sum((b * w for b, w in zip(beta, own, strict=True)), 0.0) for j, own in enumerate(weights)}
        if signal.aggregate == "last":
            return {0: beta[0]}
        steps = self.clock.usual_length(signal.frequency) if signal.aggregate == "sum" else length
        return self.total(signal.grid, length, beta[0] / steps)
