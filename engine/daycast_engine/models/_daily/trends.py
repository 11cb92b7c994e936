"""The part of a series that no shock explains."""

import numpy as np

from daycast_engine import calendar
from daycast_engine.arrays import Floats, Ints
from daycast_engine.models._daily.clock import Clock
from daycast_engine.models._daily.parameters import Signal


class Trend:
    """baseline + scale × μ, where μ_τ = trend_τ + Σ γ_j μ_{τ−j} runs from zero in the periods taken as given."""

    def __init__(self, clock: Clock, signal: Signal) -> None:
        self._clock, self._signal = clock, signal
        self._values = np.empty(0)

    def at(self, counts: Ints) -> Floats:
        """The value so many periods after the signal's first, in the units of its readings."""
        values = self._values
        if (needed := counts.max(initial=-1)) >= len(values):
            self._values = values = self._through(int(needed) + 2 * calendar.PER_YEAR[self._signal.frequency])
        return values[np.maximum(counts, 0)]

    def _through(self, count: int) -> Floats:
        """Sums run in a fixed order, so a period's value does not depend on `count`, even in its last bit."""
        clock, signal = self._clock, self._signal
        last = calendar.shift(signal.frequency, signal.first, count)
        periods = calendar.periods_between(signal.frequency, signal.first, last)
        periods = periods[clock.length(signal.frequency, periods) > 0]
        basis = signal.polynomials(clock, periods, len(signal.baseline)).T
        baseline, drift = (
            sum((c * column for c, column in zip(own, basis, strict=False)), np.zeros(len(periods)))
            for own in (signal.baseline, signal.trend)
        )
        if signal.trend and (lags := signal.own_lags):
            path = [0.0] * lags
            for push in drift[lags:].tolist():
                path.append(push + sum(g * path[-j] for j, g in enumerate(signal.gamma, start=1)))
            drift = np.array(path[: len(periods)])
        return baseline + signal.scale * drift
