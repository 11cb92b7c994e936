"""One system's estimates on one day, with as little filtering as the state of the day before allows.

1. It rewinds to the last checkpoint, a kept state of the filter, that the day's releases leave valid.
2. It filters the readings since then as one `Window`, which gives the estimates and the weight of each reading.
3. It splits the change into news, and makes the checkpoints that the next day needs.

All is in the engine's units, log points for growth.
"""

from collections.abc import Sequence

from daycast_engine import calendar, late, news, volatility
from daycast_engine.arrays import Ints
from daycast_engine.dynamics import Dynamics, Functional
from daycast_engine.errors import ModelError
from daycast_engine.inputs import Readings
from daycast_engine.news import Cause, Effect
from daycast_engine.state import DayState
from daycast_engine.vintages import Vintages
from daycast_engine.window import Checkpoint, Window, origin


class Solver:
    """One system on one set of histories. `periods` are the target periods, which are ascending."""

    def __init__(self, dynamics: Dynamics, data: Vintages) -> None:
        self.dynamics, self.data = dynamics, data
        self._last_scale: tuple[int, float] | None = None

    def solve(
        self, day: int, periods: Ints, eve: DayState | None, *, explain: bool, jointly: bool
    ) -> tuple[DayState, list[Effect]]:
        """The state of `day`, from that of its `eve` or else from the start. `jointly` asks for the covariance too.

        With `explain`, also the effects of the day's releases. A nonlinear model's are measured in yesterday's linear
        form, where they add up exactly, and the move to today's form is one more effect.
        """
        dynamics, data, held = self.dynamics, self.data, eve.checkpoints if eve else ()
        if self._first_read(day, periods) < dynamics.origin:
            raise ModelError(f"{calendar.to_date(day)} is too early: the model's sample had hardly begun")
        valid = self.valid_checkpoints(held, day, periods, dynamics.first_affected(data, day) if held else day)
        base = valid[-1]
        new = dynamics.readings(data, day, base.day)
        today = dynamics.linearised(new)

        effects: list[Effect] = []
        if explain:
            old = dynamics.readings(data, day - 1, base.day)
            yesterday = dynamics.linearised(old)
            both, old_values = news.align(old, new)
            window, targets = self._window(yesterday, base, both, day, periods)
            mean, variance, weights = window.project(both.value, targets)
            effects = news.effects(dynamics, data, day, window, old_values, targets, weights)
        if not explain or today is not yesterday:
            window, targets = self._window(today, base, new, day, periods)
            settled = window.project(new.value, targets)
            if explain:
                effects.append(Effect(Cause("linearisation"), None, settled.mean - mean))
            mean, variance = settled.mean, settled.variance
        covariance = (
            window.covariance(window.readings.value, targets, float(variance.max()) or 1.0) if jointly else None
        )
        state = DayState(day, periods, mean, variance, self._checkpoints(day, periods, valid, new), covariance)
        state, effects = late.with_unread_prints(dynamics, data, state, effects)
        if dynamics.volatility:
            factor = self.variance_scale(state)
            covariance = None if covariance is None else factor * covariance
            state = state._replace(variance=factor * state.variance, covariance=covariance)
        return state, effects

    def variance_scale(self, state: DayState) -> float:
        """The factor on the variances of a state's day. The last is kept, since a calendar asks for each series."""
        if not self.dynamics.volatility:
            return 1.0
        if (last := self._last_scale) is None or last[0] != state.day:
            factor = volatility.scale(self.dynamics, self.data, state.day, state.checkpoints)
            last = self._last_scale = state.day, factor
        return last[1]

    def functionals(self, dynamics: Dynamics, day: int, periods: Ints) -> list[Functional]:
        """What is to be estimated."""
        return [dynamics.target(period, day) for period in periods.tolist()]

    def valid_checkpoints(self, held: Sequence[Checkpoint], day: int, periods: Ints, affected: int) -> list[Checkpoint]:
        """The origin, and those of `held` that lie before the day `affected` and before every target."""
        limit = min(affected, self._first_read(day, periods))
        return [origin(self.dynamics), *(point for point in held if point.day < limit)]

    def _first_read(self, day: int, periods: Ints) -> int:
        """The day in whose state the earliest target is read."""
        return self.dynamics.target(int(periods[0]), day).day

    def _window(
        self, dynamics: Dynamics, base: Checkpoint, readings: Readings, day: int, periods: Ints
    ) -> tuple[Window, list[Functional]]:
        targets = self.functionals(dynamics, day, periods)
        return Window(dynamics, base, readings, max(target.day for target in targets)), targets

    def _checkpoints(
        self, day: int, periods: Ints, valid: Sequence[Checkpoint], recent: Readings
    ) -> tuple[Checkpoint, ...]:
        """The day's checkpoints, each filtered from the nearest one before it. `recent` follow `valid[-1]`."""
        dynamics, known = self.dynamics, {point.day: point for point in valid}
        usual, first = set(dynamics.checkpoints(day)), self._first_read(day, periods)
        if first < day and (passed := {at for at in usual if at >= first}):
            # Those that a late target has fallen behind give way to one before it and the revisions that come with it.
            usual = usual - passed | {calendar.shift("quarterly", first, -2)}
        wanted = sorted(at for at in usual if at >= dynamics.origin)
        for at in wanted:
            if at not in known:
                base = known[max(earlier for earlier in known if earlier < at)]
                readings = recent if base.day >= valid[-1].day else dynamics.readings(self.data, day, base.day)
                readings = readings.take((readings.day > base.day) & (readings.day <= at))
                known[at] = Checkpoint(at, Window(dynamics, base, readings, at).last_state())
        return tuple(known[at] for at in wanted)
