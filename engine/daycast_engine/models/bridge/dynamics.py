"""The bridge model at given parameters, a month at a step.

    g_t = now·x_t + before·x_{t−1},    y_t = μ_t + (g_t + 2 g_{t−1} + 3 g_{t−2} + 2 g_{t−3} + g_{t−4}) / 3 + ε_t

x holds the month's standardised indicators, and g is the *signal*: the month's growth of the target as they tell it.
`now` and `before` are the fitted weights, where `before` is zero unless an indicator is a stock. y is the quarter's
growth, μ the intercept, and ε what the indicators miss. The weights 1, 2, 3, 2, 1 arise because a quarter's mean log
level less the last quarter's spans five monthly changes (Mariano and Murasawa, 2004).

The state is that of the monthly law, then five months of g, then ε and the intercept's drift since the fit. A
published quarter is read without noise, so its estimate is the published figure.

A monthly target has g_t in place of the five months. A quarterly indicator is read as the same sum of five months of
its x. With own lags, y_t also has Σ φ_k y_{t−3k}, or y_{t−k} if it is monthly, and the state ends with y and its
past. That defines y for every month, as the quarter that ends then, so one transition serves all months.
"""

from functools import cached_property

import numpy as np

from daycast_engine import calendar, kalman, units
from daycast_engine.arrays import Floats, Ints
from daycast_engine.dynamics import Dynamics, Functional, Index, Measurement
from daycast_engine.inputs import Readings
from daycast_engine.models.bridge.joined import JoinedHistories
from daycast_engine.models.bridge.monthly import MonthlyLaw, is_wide, joint_law, month_states, value_rows
from daycast_engine.models.bridge.parameters import BridgeParameters
from daycast_engine.models.bridge.target import target_states, with_target
from daycast_engine.vintages import History, Vintages
from daycast_engine.window import Window

# Indicators are observed states, so the filter forgets within months. Starting it this long before the fit
# moves no estimate, and keeps a revision of sixty years as cheap as one of eight.
FILTERED_YEARS = 8
TOO_OLD = "too old to move an estimate before the next fit"
_READS_BEFORE_JOINING = 5  # joining costs about as many reads, and a scenario's histories are read once or twice


class BridgeDynamics(Dynamics):
    """The inputs are the indicators and then the target."""

    clock = "monthly"
    _joined: JoinedHistories | None = None
    _unjoined: tuple[list[History], int] = ([], 0)  # the histories last read one by one, and how often in a row

    def __init__(self, fitted: BridgeParameters, *, whole_sample: bool = False) -> None:
        recent = calendar.shift("quarterly", fitted.drifts_after, -4 * FILTERED_YEARS) + 1
        self.origin = fitted.origin if whole_sample else max(fitted.origin, recent)
        self.fitted, self.unit = fitted, fitted.target.input.unit
        signals, n = [*fitted.indicators, fitted.target], len(fitted.indicators)
        self.inputs = [signal.input for signal in signals]
        self.target_input, self.target_frequency = fitted.target.input, fitted.target.frequency
        common = len(fitted.shocks) - len(fitted.blocks)
        factors = {f"factor{k + 1}": "a common factor of the indicators" for k in range(common)}
        factors |= {f"factor_{block}": f"the factor of the block {block}" for block in fitted.blocks}
        self._factors = {name: k for k, name in enumerate(factors, n)}
        self.components = {
            "growth": f"the month's growth of {fitted.target.series} as the indicators tell it",
            **{name: f"{meaning}, with variance one" for name, meaning in factors.items()},
        }

        self._law = (_matrix(fitted.dynamics), _matrix(fitted.shocks), fitted.equations)
        states = month_states(fitted.equations, held := self._law[0].shape[1])
        self._signal, self._drift, self._target = target_states(fitted, held + sum(map(len, states)))
        if is_wide(fitted.indicators):
            from daycast_engine.models.bridge.wide import wide_law  # loads scipy's sparse matrices

            self.wide = wide_law(*self._law, fitted)
        self._rows = kalman.compile_rows([*value_rows(fitted.indicators, states), self._target])
        self._columns = np.array([(signal.noise, signal.mean, signal.scale) for signal in signals]).T

    @cached_property
    def _dense(self) -> tuple[MonthlyLaw, MonthlyLaw]:
        """Made only when asked for, which a wide model seldom is: its size is the square of the number of series."""
        return with_target(self.fitted, joint_law(*self._law), self.fitted.now, self.fitted.before)

    @cached_property
    def transitions(self) -> kalman.Transitions:  # type: ignore[override]
        return kalman.compile_moves(len(self._dense[0].matrix), [kalman.Move.of(*law) for law in self._dense])

    @cached_property
    def start(self) -> kalman.State:  # type: ignore[override]
        return kalman.State(np.zeros(len(self._dense[0].matrix)), kalman.lyapunov(*self._dense[0]))

    def readings(self, data: Vintages, day: int, after: int) -> Readings:
        histories, joined = [data[source.series] for source in self.inputs], self._joined
        if joined is None or joined.histories != histories:
            last, reads = self._unjoined
            self._unjoined = (histories, reads + 1 if last == histories else 1)
            if self._unjoined[1] < _READS_BEFORE_JOINING:
                return super().readings(data, day, after)
            joined = self._joined = JoinedHistories(self.inputs, histories)
        return joined.readings(day, after)

    def kinds(self, steps: Ints) -> Ints:
        return (steps > self.fitted.drifts_after).astype(np.int64)

    def measure(self, readings: Readings) -> Measurement:
        noise, mean, scale = (column[readings.input] for column in self._columns)
        return Measurement(self._rows, readings.input, noise, mean, scale)

    def target(self, period: int, day: int) -> Functional:
        target = self.fitted.target
        return Functional(period, {k: w * target.scale for k, w in self._target.items()}, target.mean)

    def index(self, component: str, data: Vintages, day: int) -> Index:
        months, target = calendar.periods_between("monthly", self.fitted.origin, day), self.fitted.target
        window = Window.whole(BridgeDynamics(self.fitted, whole_sample=True), data, day, day)
        if component in self._factors:
            return Index(months, *window.smooth(months, [{self._factors[component]: 1.0}]), units.STANDARD_DEVIATIONS)
        scale = target.scale / (1.0 - sum(self.fitted.own))  # with all that own lags will add to it
        mean, variance = window.smooth(months, [{self._signal: target.months * scale, self._drift: scale}])
        mean, unit = mean + target.mean, self.unit
        return Index(months, unit.serve(mean), unit.variance(mean, variance), unit)

    def why_unused(self, data: Vintages, series: str, period: int, day: int) -> str:
        return TOO_OLD if period < self.origin else super().why_unused(data, series, period, day)


def _matrix(rows: list[list[float]]) -> Floats:
    return np.array(rows) if rows else np.zeros((0, 0))
