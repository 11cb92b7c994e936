"""Evans' model at given parameters. It runs in release time, so it only ever steps forward."""

from collections.abc import Sequence

import numpy as np

from daycast_engine import calendar, kalman
from daycast_engine.arrays import Floats, Ints, Mask
from daycast_engine.dynamics import Dynamics, Functional, Index, Measurement
from daycast_engine.inputs import Readings
from daycast_engine.models.evans import outputs
from daycast_engine.models.evans.parameters import EvansParameters
from daycast_engine.models.evans.prints import first_prints
from daycast_engine.stages import staged_prints
from daycast_engine.vintages import Vintages


class EvansDynamics(Dynamics):
    """The inputs are the stages of the target, the final one last, and then the indicators."""

    clock = "daily"

    def __init__(self, fitted: EvansParameters) -> None:
        self.fitted, self.layout = fitted, fitted.layout
        layout, target, stages = self.layout, fitted.target, len(fitted.target.lags)
        self.signals = [target] * stages + fitted.indicators
        self.inputs = [signal.input for signal in self.signals]
        self.origin, self.target_frequency, self.unit = fitted.origin, target.frequency, target.input.unit
        self.target_input = target.input
        self.components = outputs.components(target)
        self.start = layout.start()
        self.transitions = kalman.compile_moves(layout.size, layout.moves(fitted.phi, fitted.shock, fitted.revision))

        rows = [layout.target_rows(final=stage == stages - 1) for stage in range(stages)]
        rows += [layout.indicator_rows(signal.chain, signal.beta) for signal in fitted.indicators]
        self._rows = kalman.compile_rows([row for group in rows for row in group])
        self._first_row = np.cumsum([0, *map(len, rows)])
        self._mean, self._scale, self._alpha, self._noise = np.array(
            [(signal.mean, signal.scale, signal.alpha, signal.noise) for signal in self.signals]
        ).T.copy()
        self._noise[0] = fitted.advance if stages == 3 else 0.0
        self._chain = np.array([signal.chain for signal in self.signals])

    def kinds(self, steps: Ints) -> Ints:
        return self.layout.kinds(steps)

    def readings(self, data: Vintages, day: int, after: int) -> Readings:
        target = self.fitted.target
        prints = staged_prints(target.input, data, target.lags, after, day)
        prints += [first_prints(s.input, data, s.lags[0], after, day) for s in self.fitted.indicators]
        readings = Readings.joined(Readings.of(k, *found) for k, found in enumerate(prints) if len(found.day))
        return readings.take(self._in_reach(readings))

    def lags(self, readings: Readings) -> Ints:
        """The place of each reading's period in its chain, on the day it enters."""
        lags = np.zeros(len(readings.day), dtype=np.int64)
        for position, chain in enumerate(self.layout.chains):
            own = self._chain[readings.input] == position
            lags[own] = chain.lag(readings.period[own], readings.day[own])
        return lags

    def _in_reach(self, readings: Readings) -> Mask:
        lags, held = self.lags(readings), np.array([chain.lags for chain in self.layout.chains])
        begun = readings.period >= self.origin + outputs.BURN_IN
        return (lags >= 0) & (lags <= held[self._chain[readings.input]]) & begun

    def measure(self, readings: Readings) -> Measurement:
        k = readings.input
        before = np.zeros_like(readings.period)
        for position, chain in enumerate(self.layout.chains):
            own = self._chain[k] == position
            before[own] = calendar.shift(chain.frequency, readings.period[own], -1)
        # The print before is a known number, unless it comes on the same day and is news itself.
        previous = readings.find(k, before)
        previous[(readings.day[previous] != readings.day) | np.isnan(readings.context)] = -1
        known: Floats = np.where(np.isnan(readings.context), self._mean[k], readings.context)
        offset = self._mean[k] + self._alpha[k] * (np.where(previous < 0, known, 0.0) - self._mean[k])
        row = self._first_row[k] + self.lags(readings)
        return Measurement(self._rows, row, self._noise[k], offset, self._scale[k], None, previous, self._alpha[k])

    def target(self, period: int, day: int) -> Functional:
        target = self.fitted.target
        # A period that has dropped off its chain is read where it was complete: on its own last day.
        read = period if self._dropped(period, day) else max(day, period)
        lag = calendar.ordinal(target.frequency, read) - calendar.ordinal(target.frequency, period)
        return Functional(read, self.layout.growth(lag, target.scale), target.mean)

    def late_print_noise(self, period: int, day: int) -> float | None:
        target = self.fitted.target
        if not self._dropped(period, day):
            return None
        return self.fitted.revision * target.scale**2 if len(target.lags) > 1 else 0.0

    def _dropped(self, period: int, day: int) -> bool:
        """Whether the state of `day` no longer holds a period of the target."""
        chain = self.layout.chains[self.fitted.target.chain]
        return calendar.ordinal(chain.frequency, day) - calendar.ordinal(chain.frequency, period) > chain.lags

    def index(self, component: str, data: Vintages, day: int) -> Index:
        return outputs.index(component, self, self.fitted, data, day)

    def first_affected(self, data: Vintages, day: int) -> int:
        opens = any(data[source.series].first_vintage == day for source in self.inputs)
        return self.origin if opens else day

    def checkpoints(self, day: int) -> Sequence[int]:
        return (day,)

    def why_unused(self, data: Vintages, series: str, period: int, day: int) -> str:
        periods, first = data[series].first_releases
        if first[periods.searchsorted(period)] < day:
            if series == self.fitted.target.series:
                return "not one of the period's scheduled releases, which are all that the model reads"
            return "the model reads only an indicator's first print"
        chain = self.layout.chains[next(signal.chain for signal in self.signals if signal.series == series)]
        lag = int(chain.lag(np.array([period]), np.array([day]))[0])
        if lag > chain.lags:
            return f"too late to be used: {lag} periods back, where the state holds {chain.lags}"
        return "its period has not begun" if lag < 0 else "the period before it has no value"
