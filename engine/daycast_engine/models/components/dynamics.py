"""The components model at given parameters, a month at a step.

    y_kq = intercept_k + own_k × y_k,q−1 + Σ_m W_km·x_m + ε_kq          m: the nine months up to the quarter's end
    Y_q  = Σ_k share_k × y_kq,  but with y_kq − y_k,q−1 for a signed component

x holds a month's standardised indicators, W are the coefficients of a component's terms, and Y is the aggregate.

The state is that of the monthly law, and then for each component three running sums: what the months so far add to
its y of this quarter, of the next, and of the one after. When a quarter begins, each sum hands over to the one before
it. ε joins in the quarter's last month, where the first sum is y less its mean. A signed component also keeps its
last y. So there are three transitions, one for each month of a quarter.

Published figures are read without noise. What the components then leave of the aggregate is the remainder.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from daycast_engine import calendar, kalman, units
from daycast_engine.arrays import Floats, Ints
from daycast_engine.dynamics import Dynamics, Functional, Index, Measurement, Part
from daycast_engine.inputs import Input, Readings
from daycast_engine.models.bridge.dynamics import FILTERED_YEARS, TOO_OLD
from daycast_engine.models.components.law import published_law
from daycast_engine.models.components.parameters import ComponentParameters
from daycast_engine.vintages import Vintages
from daycast_engine.window import Window

_SUMS = 3


class _Read(NamedTuple):
    """An input with its observation equation: value = offset + scale × (row·state + e), and Var e = noise."""

    source: Input
    row: Mapping[int, float]
    noise: float
    offset: float
    scale: float


class ComponentDynamics(Dynamics):
    """The inputs are the indicators, the early reports, the components that have a series, and the aggregate."""

    clock = "monthly"
    target_frequency = "quarterly"
    unit = units.ANNUALISED

    def __init__(self, fitted: ComponentParameters, *, whole_sample: bool = False) -> None:
        recent = calendar.shift("quarterly", fitted.last_print, -4 * FILTERED_YEARS) + 1
        self.origin, self.fitted = fitted.origin if whole_sample else max(fitted.origin, recent), fitted
        law, signals, components = published_law(fitted.panel), fitted.panel.signals, fitted.components
        held, count = len(law.matrix), len(components)
        self._now = list(range(held, held + count))
        signed = [k for k, one in enumerate(components) if one.signed]
        self._last = {k: state for state, k in enumerate(signed, held + _SUMS * count)}
        self._means = [one.intercept / (1.0 - one.own) for one in components]
        self._factors = {f"factor{k + 1}": len(signals) + k for k in range(len(fitted.panel.shocks))}
        self.components = dict.fromkeys(self._factors, "a common factor of the indicators, with variance one")

        size = held + _SUMS * count + len(signed)
        self.transitions = kalman.compile_moves(size, [self._month(law.matrix, law.noise, k, size) for k in range(3)])
        covariance = np.pad(kalman.lyapunov(*law), (0, size - held))
        covariance[np.ix_(self._now, self._now)] = fitted.errors
        self.start = kalman.State(np.zeros(size), covariance)

        self.target_input = Input(fitted.aggregate, "quarterly", "log_diff")
        read = [
            *(_Read(own.input, {k: 1.0}, own.noise, own.mean, own.scale) for k, own in enumerate(signals)),
            *self._early_reports(),
            *(
                _Read(source, {state: 1.0}, 0.0, mean, 1.0)
                for one, state, mean in zip(components, self._now, self._means, strict=True)
                if (source := one.input(fitted.aggregate))
            ),
            _Read(self.target_input, self.target(0, 0).row, 0.0, self.target(0, 0).offset, 1.0),
        ]
        self.inputs = [one.source for one in read]
        self._rows = kalman.compile_rows([one.row for one in read])
        self._columns = np.array([(one.noise, one.offset, one.scale) for one in read]).T

    def _month(self, matrix: Floats, noise: Floats, month: int, size: int) -> kalman.Move[float]:
        """The transition into a quarter's first, second or third month.

        It is s_t = J (K s_{t−1} + w), where K moves the law and hands the sums over, and J adds the month's x to them.
        """
        fitted, held, count = self.fitted, len(matrix), len(self._now)
        moved, added = np.eye(size), np.eye(size)
        moved[:held, :held] = matrix
        if month == 0:
            sums = slice(held, held + _SUMS * count)
            moved[sums, sums] = np.eye(_SUMS * count, k=count)
            moved[self._now, self._now] = [one.own for one in fitted.components]
            for k, state in self._last.items():
                moved[state] = np.eye(size)[self._now[k]]
        deflated = fitted.panel.deflated()
        for one, state in zip(fitted.components, self._now, strict=True):
            by_quarter = one.on_window(deflated)[month::3][::-1]
            added[state + count * np.arange(_SUMS), : len(deflated)] = by_quarter
        shocks = added[:, :held] @ noise @ added[:, :held].T
        if month == 2:
            shocks[np.ix_(self._now, self._now)] += fitted.errors
        return kalman.Move.of(added @ moved, shocks)

    def _early_reports(self) -> list[_Read]:
        signals, found = self.fitted.panel.signals, []
        position = {signal.series: k for k, signal in enumerate(signals)}
        for report in self.fitted.early:
            shares = {position[series]: share for series, share in zip(report.later, report.shares, strict=True)}
            row = {k: share * signals[k].scale for k, share in shares.items()}
            mean = sum(share * signals[k].mean for k, share in shares.items())
            found.append(_Read(report.input, row, report.noise, mean, 1.0))
        return found

    def kinds(self, steps: Ints) -> Ints:
        return calendar.ordinal("monthly", steps) % 3

    def measure(self, readings: Readings) -> Measurement:
        noise, offset, scale = (column[readings.input] for column in self._columns)
        return Measurement(self._rows, readings.input, noise, offset, scale)

    def parts(self, period: int) -> Sequence[Part]:
        found = []
        for k, (one, state, mean) in enumerate(zip(self.fitted.components, self._now, self._means, strict=True)):
            if one.signed:
                contribution = Functional(period, {state: one.share, self._last[k]: -one.share})
            else:
                contribution = Functional(period, {state: one.share}, one.share * mean)
            share = one.share if one.series and not one.signed else None
            found.append(Part(one.name, one.title, one.group, contribution, share))
        return found

    def target(self, period: int, day: int) -> Functional:
        parts = [part.contribution for part in self.parts(period)]
        row = {state: weight for part in parts for state, weight in part.row.items()}
        return Functional(period, row, sum(part.offset for part in parts))

    def index(self, component: str, data: Vintages, day: int) -> Index:
        months = calendar.periods_between("monthly", self.fitted.origin, day)
        window = Window.whole(ComponentDynamics(self.fitted, whole_sample=True), data, day, day)
        return Index(months, *window.smooth(months, [{self._factors[component]: 1.0}]), units.STANDARD_DEVIATIONS)

    def why_unused(self, data: Vintages, series: str, period: int, day: int) -> str:
        return TOO_OLD if period < self.origin else super().why_unused(data, series, period, day)
