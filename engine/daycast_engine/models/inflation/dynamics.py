"""The inflation model at given parameters, a day at a step.

Every day the prices move as `prices` says, and each is added to its month's running sum. On a month's last day

    change = sum / days − average,    average = sum / days,    sum = 0

for each price, and then each monthly series takes its step of `equations`, leaders first. The monthly states stand
still on all other days. A month's average thus counts the days already quoted as they were, and the rest as expected.

The state holds p, d and g for each price; then its sum, average and change; then y, m and c for each monthly series;
and last the number one, which carries the seasons. A monthly value is read without noise, so a published month's
estimate is the published figure.
"""

import numpy as np

from daycast_engine import calendar, kalman
from daycast_engine.arrays import Floats, Ints
from daycast_engine.dynamics import Dynamics, Functional, Index, Measurement
from daycast_engine.inputs import Readings
from daycast_engine.models.inflation import prices
from daycast_engine.models.inflation.equations import FIRST_MEAN
from daycast_engine.models.inflation.parameters import InflationParameters
from daycast_engine.vintages import Vintages
from daycast_engine.window import Window

# The month and its days, for each kind of last day. Kind 0 is any other day, and the last is a leap year's February.
_MONTH_ENDS = (*enumerate((31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)), (1, 29))


class InflationDynamics(Dynamics):
    """The inputs are the prices, the monthly indicators and last the target."""

    clock = "daily"
    target_frequency = "monthly"

    def __init__(self, fitted: InflationParameters) -> None:
        self.fitted, self.origin, target = fitted, fitted.origin, fitted.equations[-1]
        self.inputs = [price.input for price in fitted.prices] + [equation.input for equation in fitted.equations]
        self.target_input, self.unit = target.input, target.input.unit
        self.components = {
            "trend": f"the moving mean of {target.series}'s monthly change, without prices' swings, seasons or noise",
            "growth": f"the monthly change of {target.series}, as published or as estimated",
        }

        count = len(fitted.prices)
        self._levels = [k * prices.STATES + prices.LEVEL for k in range(count)]
        self._sums = [count * prices.STATES + 3 * k for k in range(count)]
        self._values = [count * (prices.STATES + 3) + 3 * k for k in range(len(fitted.equations))]
        self._one = self._values[-1] + 3
        leading = [total + 2 for total in self._sums] + self._values
        self._leading = {source.series: state for source, state in zip(self.inputs, leading, strict=True)}

        size = self._one + 1
        day = self._ordinary_day(size)
        steps = [day, *(self._last_day(*day, month, days) for month, days in _MONTH_ENDS)]
        self.transitions = kalman.compile_moves(size, [kalman.Move.of(*step) for step in steps])
        self.start = self._start(size)
        self._rows = kalman.compile_rows([{state: 1.0} for state in (*self._levels, *self._values)])
        columns = [(price.noise, price.base, price.scale) for price in fitted.prices]
        self._columns = np.array(columns + [(0.0, own.mean, own.scale) for own in fitted.equations]).T

    def _start(self, size: int) -> kalman.State:
        mean, variance = np.zeros((2, size))
        mean[self._one] = 1.0
        for level, total in zip(self._levels, self._sums, strict=True):
            variance[[level, total + 1, total + 2]] = prices.UNKNOWN
        for value, equation in zip(self._values, self.fitted.equations, strict=True):
            variance[value : value + 3] = 1.0, FIRST_MEAN, equation.cycle
        return kalman.State(mean, np.diag(variance))

    def _ordinary_day(self, size: int) -> tuple[Floats, Floats]:
        """T and Q."""
        matrix, noise = kalman.dense(kalman.compile_moves(size, [prices.daily_move(self.fitted.prices)]), 0)
        for level, total in zip(self._levels, self._sums, strict=True):
            _assign(matrix, noise, total, {total: 1.0, level: 1.0})
        return matrix, noise

    def _last_day(self, matrix: Floats, noise: Floats, month: int, days: int) -> tuple[Floats, Floats]:
        """T and Q of an ordinary day, followed by the close of a month."""
        matrix, noise = matrix.copy(), noise.copy()
        for total in self._sums:
            average, change = total + 1, total + 2
            _assign(matrix, noise, change, {total: 1.0 / days, average: -1.0})
            _assign(matrix, noise, average, {total: 1.0 / days})
            _assign(matrix, noise, total, {})
        for value, own in zip(self._values, self.fitted.equations, strict=True):
            mean, cycle, leaders = value + 1, value + 2, [self._leading[leader] for leader in own.leaders]
            _assign(matrix, noise, mean, {mean: 1.0}, own.drift)
            _assign(matrix, noise, cycle, {cycle: own.persistence}, own.cycle * (1.0 - own.persistence**2))
            terms = {mean: 1.0, cycle: 1.0, self._one: own.seasons[month]} | dict(zip(leaders, own.now, strict=True))
            _assign(matrix, noise, value, terms, own.noise)
            matrix[value, leaders] += own.before  # T's columns are the states of the day before
        return matrix, noise

    def kinds(self, steps: Ints) -> Ints:
        month = calendar.ordinal("monthly", steps)
        leap = calendar.length("monthly", steps) == _MONTH_ENDS[-1][1]
        closes = calendar.ordinal("monthly", steps + 1) > month
        return np.where(closes, np.where(leap, len(_MONTH_ENDS), month % 12 + 1), 0)

    def measure(self, readings: Readings) -> Measurement:
        noise, offset, scale = (column[readings.input] for column in self._columns)
        deflator = np.where(readings.input < len(self._levels), self.fitted.deflator.at(readings.period), 1.0)
        return Measurement(self._rows, readings.input, noise, offset * deflator, scale * deflator)

    def target(self, period: int, day: int) -> Functional:
        target = self.fitted.equations[-1]
        return Functional(period, {self._values[-1]: target.scale}, target.mean)

    def index(self, component: str, data: Vintages, day: int) -> Index:
        months, target = calendar.periods_between("monthly", self.origin, day), self.fitted.equations[-1]
        row = self._trend() if component == "trend" else {self._values[-1]: 1.0}
        mean, variance = Window.whole(self, data, day, int(months[-1])).smooth(months, [row])
        mean, variance = target.mean + target.scale * mean, target.scale**2 * variance
        return Index(months, self.unit.serve(mean), self.unit.variance(mean, variance), self.unit)

    def _trend(self) -> dict[int, float]:
        """Where the target's y would settle: its own m, and its monthly leaders' trends at their two weights."""
        trends: dict[str, Floats] = {}
        for value, own in zip(self._values, self.fitted.equations, strict=True):
            trend = np.eye(self._one)[value + 1]
            for leader, now, before in zip(own.leaders, own.now, own.before, strict=True):
                trend = trend + (now + before) * trends.get(leader, 0.0)
            trends[own.series] = trend
        return _sparse(trend)

    def why_unused(self, data: Vintages, series: str, period: int, day: int) -> str:
        return (
            "older than the model's sample" if period < self.origin else super().why_unused(data, series, period, day)
        )


def _assign(matrix: Floats, noise: Floats, state: int, terms: dict[int, float], shock: float = 0.0) -> None:
    """Extend the step T, Q in place: afterwards, `state` becomes Σ terms × the states so far, plus a new shock."""
    states, weights = list(terms), np.array(list(terms.values()))
    matrix[state] = weights @ matrix[states]
    noise[state] = weights @ noise[states]
    noise[:, state] = noise[:, states] @ weights
    noise[state, state] += shock


def _sparse(row: Floats) -> dict[int, float]:
    return {state: weight for state, weight in enumerate(row.tolist()) if weight}
