"""The factor model at given parameters, in reference time."""

from collections.abc import Sequence

import numpy as np

from daycast_engine import calendar, kalman, units
from daycast_engine.arrays import Floats, Ints
from daycast_engine.dynamics import Dynamics, Functional, Index, Measurement
from daycast_engine.inputs import Readings
from daycast_engine.models._daily import outputs
from daycast_engine.models._daily.chains import MONTHS, Chains
from daycast_engine.models._daily.inputs import StorableInput
from daycast_engine.models._daily.parameters import DailyFactorParameters
from daycast_engine.models._daily.trends import Trend
from daycast_engine.vintages import Vintages
from daycast_engine.window import Window


class FactorDynamics(Dynamics):
    """There is one input for each signal."""

    inputs: Sequence[StorableInput]

    def __init__(self, fitted: DailyFactorParameters, inputs: Sequence[StorableInput]) -> None:
        self.fitted, self.inputs, self.chains = fitted, inputs, Chains(fitted)
        self.clock, self.origin = fitted.clock.step, fitted.origin
        self.start, self.transitions = self.chains.start, self.chains.transitions
        self.target_frequency = inputs[0].frequency if fitted.targeted else MONTHS.frequency
        self.target_input = inputs[0] if fitted.targeted else None
        self.unit = inputs[0].unit if fitted.targeted else units.STANDARD_DEVIATIONS
        self.components = outputs.components(fitted)
        self._trends = [Trend(fitted.clock, signal) for signal in fitted.signals]

        # For each signal, the row of a value that is taken as given, and then one for each length of period.
        rows = [
            [self.chains.row(k, length) for length in (None, *fitted.clock.lengths(signal.frequency))]
            for k, signal in enumerate(fitted.signals)
        ]
        self._rows = kalman.compile_rows([row for group in rows for row in group])
        self._first_row = np.cumsum([0, *map(len, rows)])
        self._scale = np.array([signal.scale for signal in fitted.signals])
        self._bounds = np.array([signal.bounds or [-np.inf, np.inf] for signal in fitted.signals]).T

    def kinds(self, steps: Ints) -> Ints:
        return self.chains.kinds(steps)

    def readings(self, data: Vintages, day: int, after: int) -> Readings:
        parts = []
        for k, (source, signal) in enumerate(zip(self.inputs, self.fitted.signals, strict=True)):
            periods = source.periods(data, day, max(after, signal.first - 1))
            parts.append(Readings.of(k, periods, periods, source.values(data, periods, day)))
        return Readings.joined(parts)

    def measure(self, readings: Readings) -> Measurement:
        clock, which = self.fitted.clock, readings.input
        row, offset = self._first_row[which], np.zeros(len(which))
        for k, signal in enumerate(self.fitted.signals):
            periods = readings.period[own := np.flatnonzero(which == k)]
            counts = self.chains.count(k, periods)
            by_length = 1 + clock.length(signal.frequency, periods) - clock.lengths(signal.frequency)[0]
            row[own] += np.where(counts < signal.own_lags, 0, by_length)
            offset[own] = self._trends[k].at(counts)
        low, high = self._bounds[:, which]
        return Measurement(self._rows, row, np.zeros(len(row)), offset, self._scale[which], (low, high))

    def target(self, period: int, day: int) -> Functional:
        periods = np.array([period])
        length = int(self.fitted.clock.length(self.target_frequency, periods)[0])
        if not self.fitted.targeted:
            return Functional(period, self.chains.layout.total(MONTHS, length, 1.0 / length))  # type: ignore[arg-type]
        row = {state: self._scale[0] * weight for state, weight in self.chains.row(0, length).items()}
        return Functional(period, row, float(self.trend(0, periods)[0]))

    def trend(self, k: int, periods: Ints) -> Floats:
        """What input k would read in these periods with no shocks at all."""
        return self._trends[k].at(self.chains.count(k, periods))

    def index(self, component: str, data: Vintages, day: int) -> Index:
        last = calendar.shift("quarterly", day, 1)
        window = Window.whole(self, data, day, last)
        steps = calendar.periods_between(self.clock, self.origin, last)
        if component == outputs.INDEX:
            return Index(steps, *window.smooth(steps, [{0: 1.0}]), units.STANDARD_DEVIATIONS)
        k = [source.series for source in self.inputs].index(component)
        return outputs.indicator(self.chains, k, self._trends[k], self.inputs[k].unit, window, steps)

    def why_unused(self, data: Vintages, series: str, period: int, day: int) -> str:
        for source, signal in zip(self.inputs, self.fitted.signals, strict=True):
            if source.series == series:
                if period < calendar.first_day(signal.frequency, signal.first):
                    return "earlier than the model's sample"
                if cause := source.why_unused(period):
                    return cause
        return super().why_unused(data, series, period, day)
