"""The served state: the compact one, and for each series what its own lags need.

Estimation takes a series' past values as known numbers. Here they are states, so that a missing or withdrawn
value is integrated out, a forecast can run several periods ahead, and every value's effect passes through the
system. On the first step of each period τ a series' chain draws

    w_τ = Σ γ_j y_{τ−j} + u_τ,    with y_{τ−1} = β a(x) + w_{τ−1} read off the step before,

and on the last step y_τ = β a(x) + w_τ is observed exactly. As in estimation, a series' first values are taken as
given: for those periods y_τ = w_τ is pure noise, which says nothing about the factor.
"""

from collections.abc import Mapping
from itertools import count, islice
from typing import Any, NamedTuple

import numpy as np

from daycast_engine import calendar, kalman
from daycast_engine.arrays import Ints
from daycast_engine.kalman import Move, Term, shifted
from daycast_engine.models._daily.clock import Grid
from daycast_engine.models._daily.layout import Layout, Row
from daycast_engine.models._daily.parameters import DailyFactorParameters

MONTHS = Grid("monthly")

_EVERY_CALENDAR = 41 * 366  # days in which every pattern of weekdays and leap years turns up
_IDLE, _SPECIAL = 1 << 50, 1 << 51


class SeriesStates(NamedTuple):
    """The states of one series."""

    own: int  # w_τ
    before: int  # w_{τ−1}, for the daily version of a series that is slower than the clock; else `own`
    past: list[int]  # y_{τ−1} to y_{τ−p+1}


class Chains:
    """The served system's states, transitions and rows."""

    def __init__(self, fitted: DailyFactorParameters) -> None:
        self.fitted, self.clock = fitted, fitted.clock
        self.layout = layout = Layout(fitted, () if fitted.targeted else [MONTHS])
        free = count(layout.size)
        self.chains = []
        for k, signal in enumerate(fitted.signals):
            own = layout.errors[k][0] if signal.lagged_error else next(free)
            before = own if signal.frequency == self.clock.step else next(free)
            self.chains.append(SeriesStates(own, before, list(islice(free, max(signal.own_lags - 1, 0)))))
        self.size = next(free)

        grids = dict.fromkeys([*(signal.grid for signal in fitted.signals), *layout.cumulators])
        self._grids = [grid for grid in grids if grid.frequency != self.clock.step]
        self._opening_ticks = np.concatenate([self._openings(k) for k in range(len(fitted.signals))])
        last = max(signal.last for signal in fitted.signals)
        steps = calendar.periods_between(self.clock.step, fitted.origin, last + _EVERY_CALENDAR)
        self._codes, examples = np.unique(self._code(steps), return_index=True)
        self.transitions = kalman.compile_moves(self.size, self._moves(steps[examples]))
        self.start = kalman.stationary_start(self.transitions, 0, layout.stationary)

    def kinds(self, steps: Ints) -> Ints:
        """The transition into each step."""
        return self._codes.searchsorted(self._code(steps))

    def count(self, k: int, periods: Ints) -> Ints:
        """How many of signal k's periods come before each."""
        signal = self.fitted.signals[k]
        ordinals = self.clock.ordinal(signal.frequency, np.append(periods, signal.first))
        return ordinals[:-1] - ordinals[-1]

    def row(self, k: int, length: int | None) -> dict[int, float]:
        """y of signal k at the end of a period of `length` steps, or for None of one whose value is given."""
        signal = self.fitted.signals[k]
        common: Mapping[int, Any] = {} if length is None else self.layout.loading(signal, signal.beta, length)
        return {**common, self.chains[k].own: 1.0}

    def _openings(self, k: int) -> Ints:
        """The ticks that open signal k's given periods and the one after them."""
        signal = self.fitted.signals[k]
        periods = np.array([calendar.shift(signal.frequency, signal.first, j) for j in range(-1, signal.own_lags + 1)])
        return np.unique(self.clock.tick(periods))[: signal.own_lags + 1] + 1

    def _code(self, steps: Ints) -> Ints:
        """A number that two steps share only if their transition is the same; 0 for a step that opens nothing."""
        clock, codes = self.clock, np.zeros(len(steps), dtype=np.int64)
        for grid in self._grids:
            opens = np.flatnonzero(clock.position(grid, steps) == 1)
            periods = grid.holding(steps[opens])
            before = calendar.shift(grid.frequency, periods, -1)
            codes *= 17
            codes[opens] += 1 + clock.length(grid.frequency, periods) % 4 * 4 + clock.length(grid.frequency, before) % 4
        special = np.isin(clock.tick(steps), self._opening_ticks)
        return np.where(clock.idle(steps), _IDLE, np.where(special, _SPECIAL + steps - self.fitted.origin, codes))

    def _moves(self, steps: Ints) -> list[Move[Any]]:
        fitted, clock = self.fitted, self.clock
        gamma, noise = [s.gamma for s in fitted.signals], [s.noise for s in fitted.signals]
        compact = [self.layout.move(kind, fitted.phi, fitted.shock, gamma, noise) for kind in self.layout.kinds(steps)]
        rows, shocks = [dict(move.rows) for move in compact], [dict(move.noise) for move in compact]
        for k, (signal, chain) in enumerate(zip(fitted.signals, self.chains, strict=True)):
            if signal.lagged_error:
                continue
            periods = signal.grid.holding(steps)
            lengths = clock.length(signal.frequency, periods).tolist()
            before = np.maximum(clock.length(signal.frequency, calendar.shift(signal.frequency, periods, -1)), 1)
            # Steps before a series' first period stand for ordinary ones: what they leave is overwritten.
            counts = self.count(k, periods)
            for i in np.flatnonzero((clock.position(signal.grid, steps) == 1) & ~clock.idle(steps)):
                special = self._codes[i] >= _SPECIAL and counts[i] >= 0
                given, was_given = special and counts[i] < signal.own_lags, special and counts[i] <= signal.own_lags
                rows[i] |= self._opened(k, self.row(k, None if was_given else int(before[i])), given=given)
                variance = 1.0 if given else signal.noise * signal.noise_scale(clock, lengths[i])
                shocks[i][chain.own, chain.own] = variance
        return list(map(Move, rows, shocks))

    def _opened(self, k: int, closed: Mapping[int, float], *, given: bool) -> dict[int, Mapping[int, Term]]:
        """A chain's rows on a period's first step. `closed` is y of the period that has just ended."""
        gamma, chain = self.fitted.signals[k].gamma, self.chains[k]
        own: Row = {}
        if gamma and not given:
            own = {state: gamma[0] * weight for state, weight in closed.items()}
            own.update(zip(chain.past, gamma[1:], strict=True))
        rows: dict[int, Mapping[int, Term]] = {chain.before: {chain.own: 1.0}, **shifted(chain.past)}
        return rows | dict.fromkeys(chain.past[:1], closed) | {chain.own: own}
