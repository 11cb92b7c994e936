"""The state of Evans' model and its daily transitions.

    Δx_t = Σ_i φ_i Δ^M(i) x_t + e_t                                    (27)

is added to a partial sum for each kind of period. On a period's first day the sum starts again, and the finished
periods move one place down their chain of lags (14)-(17), (22), (23). The sum over i changes only on a month's
first day, so it is kept as a state of its own, the drift.

The paper's target has a constant mean. With the setting `drift` a period's growth is its sum plus μ, which takes a
random step on each period's first day. No indicator measures μ, so it takes up a lasting gap between the target and
what they suggest. It has a chain of its own at the end of the state, which the paper's form is without.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from daycast_engine import calendar
from daycast_engine.arrays import Ints
from daycast_engine.calendar import Frequency
from daycast_engine.kalman import Move, State, Term, shifted

DRIFT = 0
DAYS_IN_MONTH = 365.25 / 12
_FIRST_MEAN = 1.0  # the variance of μ at the origin: the target's own, which leaves its level to the data


class Chain(NamedTuple):
    """The partial sum of the period under way, followed in the state by `lags` finished periods."""

    frequency: Frequency
    closes: int  # for weeks, a day on which one closes, modulo 7; else 0
    lags: int

    def lag(self, periods: Ints, days: Ints) -> Ints:
        """How many periods lie between each period and the one under way on its day."""
        if self.frequency == "weekly":
            return (days - periods + 6) // 7
        return calendar.ordinal(self.frequency, days) - calendar.ordinal(self.frequency, periods)

    def begins(self, days: Ints) -> Ints:
        """1 on a period's first day, else 0."""
        if self.frequency == "weekly":
            return ((days - 1) % 7 == self.closes).astype(np.int64)
        return calendar.ordinal(self.frequency, days) - calendar.ordinal(self.frequency, days - 1)


@dataclass(frozen=True)
class Layout:
    """The drift, the chains (the monthly one first), and in step with the target's a chain of ẽ and perhaps of μ."""

    chains: tuple[Chain, ...]
    target: int  # the position of the target's chain
    mean_step: float = 0.0  # the variance of a period's step in μ

    @cached_property
    def heads(self) -> list[int]:
        """The state of each chain's partial sum, then the first state of ẽ, then the first after those."""
        lengths = [chain.lags + 1 for chain in (*self.chains, self.chains[self.target])]
        return np.cumsum([1, *lengths]).tolist()

    @property
    def size(self) -> int:
        """The number of states."""
        return self.heads[-1] + (self.chains[self.target].lags + 1 if self.mean_step else 0)

    def mean(self, lag: int = 0, weight: float = 1.0) -> dict[int, float]:
        """The row of `weight` × μ, so many periods back. It is empty if the mean is constant."""
        return {self.heads[-1] + lag: weight} if self.mean_step else {}

    def start(self, size: int | None = None) -> State:
        """The state at the origin, or a longer one of `size`: zero, and known but for μ."""
        variance = np.zeros(size or self.size)
        variance[list(self.mean())] = _FIRST_MEAN
        return State(np.zeros(len(variance)), np.diag(variance))

    def kinds(self, days: Ints) -> Ints:
        """The transition into each day: bit c is set if chain c begins a period."""
        return np.sum([chain.begins(days) << c for c, chain in enumerate(self.chains)], axis=0)

    def increment(self, kind: int, phi: Sequence[Term]) -> dict[int, Term]:
        """The day's increment, less its shock, from the state of the day before. `phi` is at a monthly rate."""
        if not kind & 1:
            return {DRIFT: 1.0}
        return {self.heads[0] + i: coefficient / DAYS_IN_MONTH for i, coefficient in enumerate(phi)}

    def moves(self, phi: Sequence[Term], shock: Term, revision: Term) -> list[Move[Any]]:
        """A move for every kind. `shock` is the variance of e, and `revision` that of ẽ."""
        sums, errors = self.heads[:-2], self.heads[-2]
        moves = []
        for kind in range(1 << len(self.chains)):
            increment = self.increment(kind, phi)
            rows: dict[int, Mapping[int, Term]] = {DRIFT: increment}
            noise = {(i, j): shock for i in sums for j in sums if i <= j}
            for c, (chain, head) in enumerate(zip(self.chains, sums, strict=True)):
                if kind >> c & 1:
                    rows |= {head: increment, **shifted(range(head, head + chain.lags + 1))}
                else:
                    rows[head] = {**increment, head: 1.0}
            if kind >> self.target & 1:
                rows |= {errors: {}, **shifted(range(errors, self.heads[-1]))}
                noise[errors, errors] = revision
                rows |= shifted(range(self.heads[-1], self.size))
                noise |= {(mean, mean): self.mean_step for mean in self.mean()}
            moves.append(Move(rows, noise))
        return moves

    def target_rows(self, *, final: bool) -> list[dict[int, Term]]:
        """What a release of the target measures, by lag: growth itself if it is final, else with ẽ (18)-(21)."""
        errors, lags = self.heads[-2], range(self.chains[self.target].lags + 1)
        return [{**self.growth(lag), **({} if final else {errors + lag: 1.0})} for lag in lags]

    def growth(self, lag: int, weight: float = 1.0) -> dict[int, float]:
        """The row of `weight` × the target's growth, so many periods back."""
        return {self.heads[self.target] + lag: weight, **self.mean(lag, weight)}

    def indicator_rows(self, chain: int, beta: Term) -> list[dict[int, Term]]:
        """What an indicator measures, by lag (24)-(26). At lag 0 it is the unfinished period's partial sum."""
        return [{self.heads[chain] + lag: beta} for lag in range(self.chains[chain].lags + 1)]
