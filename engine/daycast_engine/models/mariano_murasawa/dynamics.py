"""A monthly growth model at given parameters. Every reading is exact: a weighted sum of latent months."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np

from daycast_engine import calendar, kalman
from daycast_engine.arrays import Floats, Ints, Mask
from daycast_engine.dynamics import Dynamics, Functional, Index, Measurement
from daycast_engine.inputs import Input, Readings
from daycast_engine.models.mariano_murasawa import outputs
from daycast_engine.models.mariano_murasawa.aggregation import EQUAL, MONTHS, Shares
from daycast_engine.models.mariano_murasawa.parameters import MonthlyParameters
from daycast_engine.vintages import Vintages
from daycast_engine.window import Window, origin


class Equations(NamedTuple):
    """The readings of one input: value = Σ weights[lag] × the series' growth `lag` months back + constant."""

    series: int
    own: Mask  # (all readings,)
    weights: Floats  # (own readings, months), or (1, months) if they are the same for all
    constant: Floats  # (own readings,)


class MonthlyDynamics(Dynamics):
    """The inputs are the signals in their order, then any `further` readings of the same series."""

    clock = "monthly"
    target_frequency = "quarterly"

    def __init__(self, fitted: MonthlyParameters, further: Sequence[Input] = ()) -> None:
        self.fitted, self.origin, signals = fitted, fitted.origin, fitted.signals
        self.inputs = [*(Input(s.series, s.frequency, s.transform) for s in signals), *further]
        self.target_input, self.unit = self.inputs[0], self.inputs[0].unit
        self.shares: Mapping[int, Shares] = {i: EQUAL for i, s in enumerate(signals) if s.frequency == "quarterly"}
        self._series = [[signal.series for signal in signals].index(source.series) for source in self.inputs]

        reach = [MONTHS if i in self.shares else 1 for i in range(len(signals))]
        for series, source in zip(self._series, self.inputs, strict=True):
            reach[series] = max(reach[series], source.span)
        self.layout = layout = fitted.process.layout(fitted.matrices).reaching(reach)
        self.transitions = kalman.compile_moves(layout.size, [layout.move])
        self.start = kalman.stationary_start(self.transitions)
        self.components = outputs.components(signals[0], common=layout.common is not None)
        self._months = [np.zeros((len(own), layout.size)) for own in layout.months]
        for matrix, own in zip(self._months, layout.months, strict=True):
            for lag, row in enumerate(own):
                matrix[lag, list(row)] = cast(list[float], list(row.values()))

    def kinds(self, steps: Ints) -> Ints:
        return np.zeros(len(steps), dtype=np.int64)

    def equations(self, readings: Readings) -> Iterator[Equations]:
        """How the readings of each input that has some are made of months."""
        for position, (series, source) in enumerate(zip(self._series, self.inputs, strict=True)):
            if not (own := readings.input == position).any():
                continue
            if series in self.shares:
                yield Equations(series, own, *self.shares[series].growth(readings.period[own]))
            else:
                yield Equations(series, own, np.ones((1, source.span)), np.zeros(own.sum()))

    def loadings(self, series: int, weights: Floats) -> Floats:
        """Weights on a series' standardised months (rows, months) as loadings on the state (rows, m)."""
        return weights @ self._months[series][: weights.shape[1]]

    def measure(self, readings: Readings) -> Measurement:
        row, (noise, offset, scale) = np.zeros_like(readings.input), np.zeros((3, len(readings.input)))
        loadings = [np.empty((0, self.layout.size))]
        for series, own, weights, constant in self.equations(readings):
            signal = self.fitted.signals[series]
            row[own] = sum(map(len, loadings)) + np.arange(len(weights))
            offset[own], scale[own] = signal.mean * weights.sum(axis=1) + constant, signal.scale
            loadings.append(self.loadings(series, weights))
        return Measurement(outputs.sparse_rows(np.concatenate(loadings)), row, noise, offset, scale)

    def target(self, period: int, day: int) -> Functional:
        signal = self.fitted.signals[0]
        (weights,), (constant,) = self.shares[0].growth(np.array([period]))
        row = cast(Mapping[int, float], self.layout.weighted(0, (signal.scale * weights).tolist()))
        return Functional(period, row, float(signal.mean * weights.sum() + constant))

    def index(self, component: str, data: Vintages, day: int) -> Index:
        return self.histories(data, day).served(component)

    def histories(self, data: Vintages, day: int) -> outputs.Histories:
        """The smoother on the vintage of `day`, to the end of the quarter under way."""
        readings = self.readings(data, day, self.origin - 1)
        linear = cast(MonthlyDynamics, self.linearised(readings))
        last, target = calendar.period_of("quarterly", day), self.fitted.signals[0]
        window = Window(linear, origin(self), readings, last)
        months = calendar.periods_between("monthly", self.origin, last)
        published = data[target.series].at(months[calendar.period_of("quarterly", months) == months], day)
        return outputs.Histories(window.system(), self.layout, target, linear.shares[0], months, published)
