"""The bridge model at given parameters, a month at a step.

    g_t = now·x_t + before·x_{t−1},    y_t = μ_t + (g_t + 2 g_{t−1} + 3 g_{t−2} + 2 g_{t−3} + g_{t−4}) / 3 + ε_t

x holds the month's standardised indicators, and g is the *signal*: the month's growth of the target as they tell it.
`now` and `before` are the fitted weights, where `before` is zero unless an indicator is a stock. y is the quarter's
growth, μ the intercept, and ε what the indicators miss. The weights 1, 2, 3, 2, 1 arise because a quarter's mean log
level less the last quarter's spans five monthly changes (Mariano and Murasawa, 2004).

The state is that of the monthly law, then five months of g, then ε and the intercept's drift since the fit. A
published quarter is read without noise, so its estimate is the published figure.
"""

import numpy as np

from daycast_engine import calendar, kalman, units
from daycast_engine.arrays import Floats, Ints
from daycast_engine.inputs import Readings
from daycast_engine.model import Dynamics, Functional, Index, Measurement
from daycast_engine.models.bridge.monthly import joint_law
from daycast_engine.models.bridge.parameters import BridgeParameters
from daycast_engine.vintages import Vintages
from daycast_engine.window import Window

TENT = np.array([1.0, 2.0, 3.0, 2.0, 1.0]) / 3
"""The weights of five months' growth in the growth of a quarter's total."""

# Indicators are observed states, so the filter forgets within months. Starting it this long before the fit
# moves no estimate, and keeps a revision of sixty years as cheap as one of eight.
_FILTERED_YEARS = 8


class BridgeDynamics(Dynamics):
    """The inputs are the indicators and then the target."""

    clock = "monthly"
    target_frequency = "quarterly"

    def __init__(self, fitted: BridgeParameters, *, whole_sample: bool = False) -> None:
        recent = calendar.shift("quarterly", fitted.drifts_after, -4 * _FILTERED_YEARS) + 1
        self.origin = fitted.origin if whole_sample else max(fitted.origin, recent)
        self.fitted, self.unit = fitted, fitted.target.input.unit
        signals, n = [*fitted.indicators, fitted.target], len(fitted.indicators)
        self.inputs = [signal.input for signal in signals]
        self.target_input = fitted.target.input
        self._factors = {f"factor{k + 1}": n + k for k in range(len(fitted.shocks))}
        self.components = {
            "growth": f"the month's growth of {fitted.target.series} as the indicators tell it",
            **dict.fromkeys(self._factors, "a common factor of the indicators, with variance one"),
        }

        matrix, noise = _law_with_signal(fitted)
        size = len(matrix)
        self._signal, residual, self._drift = size - len(TENT) - 2, size - 2, size - 1
        still = _move(matrix, noise)
        drifting: kalman.Move[float] = kalman.Move(
            {**still.rows, self._drift: {self._drift: 1.0}},
            {**still.noise, (self._drift, self._drift): fitted.drift},
        )
        self.transitions = kalman.compile_moves(size, [still, drifting])
        self.start = kalman.State(np.zeros(size), kalman.lyapunov(matrix, noise))
        self._quarter = dict(enumerate(TENT.tolist(), self._signal)) | {residual: 1.0, self._drift: 1.0}
        self._rows = kalman.compile_rows([*({k: 1.0} for k in range(n)), self._quarter])
        self._columns = np.array([(signal.noise, signal.mean, signal.scale) for signal in signals]).T

    def kinds(self, steps: Ints) -> Ints:
        return (steps > self.fitted.drifts_after).astype(np.int64)

    def measure(self, readings: Readings) -> Measurement:
        noise, mean, scale = (column[readings.input] for column in self._columns)
        return Measurement(self._rows, readings.input, noise, mean, scale)

    def target(self, period: int, day: int) -> Functional:
        target = self.fitted.target
        return Functional(period, {k: w * target.scale for k, w in self._quarter.items()}, target.mean)

    def index(self, component: str, data: Vintages, day: int) -> Index:
        months, target = calendar.periods_between("monthly", self.fitted.origin, day), self.fitted.target
        window = Window.whole(BridgeDynamics(self.fitted, whole_sample=True), data, day, day)
        if component in self._factors:
            return Index(months, *window.smooth(months, [{self._factors[component]: 1.0}]), units.STANDARD_DEVIATIONS)
        mean, variance = window.smooth(months, [{self._signal: 3 * target.scale, self._drift: target.scale}])
        mean, unit = mean + target.mean, self.unit
        return Index(months, unit.serve(mean), unit.variance(mean, variance), unit)

    def why_unused(self, data: Vintages, series: str, period: int, day: int) -> str:
        if period < self.origin:
            return "too old to move an estimate before the next fit"
        return super().why_unused(data, series, period, day)


def _law_with_signal(fitted: BridgeParameters) -> tuple[Floats, Floats]:
    """T and Q before the intercept starts to drift."""
    law = joint_law(np.array(fitted.dynamics), np.array(fitted.shocks), fitted.equations)
    n, signal = len(fitted.indicators), len(law.matrix)
    matrix, noise = (np.pad(part, (0, len(TENT) + 2)) for part in law)
    matrix[signal] = fitted.now @ matrix[:n]
    matrix[signal, :n] += fitted.before
    noise[signal] = fitted.now @ noise[:n]
    noise[:, signal] = noise[:, :n] @ fitted.now
    lags = np.arange(signal + 1, signal + len(TENT))
    matrix[lags, lags - 1] = 1.0
    noise[-2, -2] = fitted.residual
    return matrix, noise


def _move(matrix: Floats, noise: Floats) -> kalman.Move[float]:
    rows = {i: {j: x for j, x in enumerate(row) if x} for i, row in enumerate(matrix.tolist())}
    pairs = {(i, j): x for i, row in enumerate(noise.tolist()) for j, x in enumerate(row[: i + 1]) if x}
    return kalman.Move(rows, pairs)
