"""A fitted model through time: each day's estimates and news, from the state of the day before.

With I_d all that was released up to day d, a day's estimate of a target is

    mean_d = E[target | I_d],    variance_d = Var[target | I_d],

and its news are impacts that add up to mean_d − mean_{d−1} (see `news`).

`Tracker.start` filters the whole history. `Tracker.step` gives the same numbers with less work:

1. If nothing was released and the same targets are in view, yesterday's estimates stand.
2. Otherwise it rewinds to the last checkpoint, a kept state of the filter, that the day's releases leave valid.
3. It filters the readings since then as one `Window`, which gives the estimates and the weight of each reading.
4. It splits the change into news, and makes the checkpoints that the next day needs.

The targets in view are those that the calendar gives, and any earlier ones that are still to be published (`late`).

The work is in the engine's units, log points for growth. Results are converted to the served unit last.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from daycast_engine import calendar, kalman, late, news
from daycast_engine.arrays import Floats, Ints
from daycast_engine.calendar import Frequency
from daycast_engine.errors import ModelError
from daycast_engine.inputs import Readings
from daycast_engine.model import Dynamics, Functional, Index
from daycast_engine.news import Cause, Effect
from daycast_engine.state import DayState
from daycast_engine.units import Unit
from daycast_engine.vintages import Vintages
from daycast_engine.window import Checkpoint, Window, origin

FOLLOWED_FOR = 120
"""Days after its end for which a target is still estimated, though it be published."""


class Estimate(NamedTuple):
    """A target period's estimate, in the model's served unit."""

    target: int
    mean: float
    variance: float


class NewsRow(NamedTuple):
    """What a cause did to a target, in the served unit: impact = weight × (actual − expected)."""

    target: int
    cause: Cause
    weight: float | None
    impact: float


class DayOutcome(NamedTuple):
    """A day's outcome. A target's impacts add up to the change in its mean since the day before."""

    state: DayState
    estimates: list[Estimate]
    news: list[NewsRow]


def news_rows(targets: Ints, causes: Sequence[Cause], weights: Floats, impacts: Floats) -> list[NewsRow]:
    """A row for each target and cause, from arrays of shape (targets, causes). A NaN weight is none."""
    return [
        NewsRow(target, cause, None if weight != weight else weight, impact)
        for target, own_weights, own_impacts in zip(targets.tolist(), weights.tolist(), impacts.tolist(), strict=True)
        for cause, weight, impact in zip(causes, own_weights, own_impacts, strict=True)
    ]


def targets_in_view(frequency: Frequency, day: int) -> Ints:
    """The next, current and last period, and any other that ended at most `FOLLOWED_FOR` days ago.

    These are in view whatever has been published. `Tracker.targets` adds the late ones.
    """
    first = min(day - FOLLOWED_FOR, calendar.shift(frequency, day, -1))
    return calendar.periods_between(frequency, first, calendar.shift(frequency, day, 1))


class Tracker:
    """One parameter version on one set of histories. No result for a day reads a later release."""

    def __init__(self, dynamics: Dynamics, data: Vintages) -> None:
        self.dynamics, self.data = dynamics, data
        self._sources = sorted({series for source in dynamics.inputs for series in source.sources})
        if missing := [series for series in self._sources if series not in data]:
            raise ModelError(f"the parameters were fitted on {', '.join(missing)}, now without data: fit again")

    @property
    def unit(self) -> Unit:
        """How estimates are served."""
        return self.dynamics.unit

    @property
    def frequency(self) -> Frequency:
        """That of the periods whose estimates are served."""
        return self.dynamics.target_frequency

    def shown(self, unit: Unit) -> Unit:
        """How the values of an input with this unit are shown beside the estimates."""
        return unit

    def on(self, data: Vintages) -> "Tracker":
        """The same tracker on other histories."""
        return Tracker(self.dynamics, data)

    def start(self, day: int) -> DayOutcome:
        """The estimates of `day` from the whole history, with no news."""
        return self._served(self._solve(day, (), explain=False)[0])

    def step(self, state: DayState, successor: "Tracker | None" = None, *, explain: bool = True) -> DayOutcome:
        """The day after `state`. A `successor` has the parameters that come into force on that day.

        Without `explain` it saves the work of splitting the change, and has no news.
        """
        day = state.day + 1
        released = any(len(self.data[series].released(day, day)) for series in self._sources)
        effects: list[Effect] = []
        if released or not np.array_equal(self.targets(day), state.targets):
            today, effects = self._solve(day, state.checkpoints, explain=released and explain)
        else:
            today = state._replace(day=day)
        if successor is not None:
            refitted = successor.start(day).state
            effects.append(Effect(Cause("reestimation"), None, refitted.mean - today.mean))
            today = refitted
        return self._served(today)._replace(news=self._news(state, today, effects) if explain else [])

    def index(self, day: int, component: str | None = None) -> Index:
        """A smoothed history as it looked on `day`; by default the first of the model's components."""
        offered = self.dynamics.components
        if component is not None and component not in offered:
            raise ModelError(f"there is no component {component!r}: choose from {', '.join(offered)}")
        return self.dynamics.index(component or next(iter(offered)), self.data, day)

    def targets(self, day: int) -> Ints:
        """The periods in view on `day`, which are consecutive and ascending."""
        usual = targets_in_view(self.dynamics.target_frequency, day)
        return np.concatenate([late.periods(self.dynamics, self.data, day, before=int(usual[0])), usual])

    def served_targets(self, day: int) -> Ints:
        """The periods whose estimates are served on `day`."""
        return self.targets(day)

    def served_weights(self, state: DayState, weights: Floats, series: str, period: int) -> dict[int, float]:
        """The weights of a series' value for `period` on the targets of `state`, as weights on what is served."""
        served = weights * self.unit.slope(state.mean, state.mean)
        return dict(zip(state.targets.tolist(), served.tolist(), strict=True))

    def functionals(self, dynamics: Dynamics, day: int) -> list[Functional]:
        """The targets in view on `day`."""
        return [dynamics.target(period, day) for period in self.targets(day).tolist()]

    def valid_checkpoints(self, held: Sequence[Checkpoint], day: int, affected: int) -> list[Checkpoint]:
        """The origin, and those of `held` that lie before the day `affected` and before every target of `day`."""
        limit = min(affected, self._first_read(day))
        return [origin(self.dynamics), *(point for point in held if point.day < limit)]

    def _first_read(self, day: int) -> int:
        """The day in whose state the earliest target of `day` is read."""
        return self.dynamics.target(int(self.targets(day)[0]), day).day

    def _solve(self, day: int, held: Sequence[Checkpoint], *, explain: bool) -> tuple[DayState, list[Effect]]:
        """The state of `day`, filtered on from the last of the checkpoints `held` that its releases leave valid.

        With `explain`, also the effects of those releases. A nonlinear model's are measured in yesterday's linear form,
        where they add up exactly, and the move to today's form is one more effect.
        """
        dynamics, data = self.dynamics, self.data
        periods = self.targets(day)
        if self._first_read(day) < dynamics.origin:
            raise ModelError(f"{calendar.to_date(day)} is too early: the model's sample had hardly begun")
        affected = dynamics.first_affected(data, day) if held else day
        valid = self.valid_checkpoints(held, day, affected)
        base = valid[-1]
        new = dynamics.readings(data, day, base.day)
        today = dynamics.linearised(new)

        effects: list[Effect] = []
        if explain:
            old = dynamics.readings(data, day - 1, base.day)
            yesterday = dynamics.linearised(old)
            both, old_values = news.align(old, new)
            window, targets = self._window(yesterday, base, both, day)
            mean, variance, weights = window.project(both.value, targets)
            effects = news.effects(dynamics, data, day, window, old_values, targets, weights)
        if not explain or today is not yesterday:
            window, targets = self._window(today, base, new, day)
            settled = window.project(new.value, targets)
            if explain:
                effects.append(Effect(Cause("linearisation"), None, settled.mean - mean))
            mean, variance = settled.mean, settled.variance
        covariance = self._covariance(window, targets, variance)
        state = DayState(day, periods, mean, variance, self._checkpoints(day, valid, new), covariance)
        return late.with_unread_prints(dynamics, data, state, effects)

    def _covariance(self, window: Window, targets: Sequence[Functional], variance: Floats) -> Floats | None:
        """The targets' covariance, which estimates that are served one by one do not need."""
        return None

    def _window(
        self, dynamics: Dynamics, base: Checkpoint, readings: Readings, day: int
    ) -> tuple[Window, list[Functional]]:
        targets = self.functionals(dynamics, day)
        return Window(dynamics, base, readings, max(target.day for target in targets)), targets

    def _checkpoints(self, day: int, valid: Sequence[Checkpoint], recent: Readings) -> tuple[Checkpoint, ...]:
        """The day's checkpoints, each filtered from the nearest one before it. `recent` follow `valid[-1]`."""
        dynamics, known = self.dynamics, {point.day: point for point in valid}
        usual, first = set(dynamics.checkpoints(day)), self._first_read(day)
        if first < day and (passed := {at for at in usual if at >= first}):
            # Those that a late target has fallen behind give way to one before it and the revisions that come with it.
            usual = usual - passed | {calendar.shift("quarterly", first, -2)}
        wanted = sorted(at for at in usual if at >= dynamics.origin)
        for at in wanted:
            if at not in known:
                base = known[max(earlier for earlier in known if earlier < at)]
                readings = recent if base.day >= valid[-1].day else dynamics.readings(self.data, day, base.day)
                window = Window(dynamics, base, readings.take((readings.day > base.day) & (readings.day <= at)), at)
                known[at] = Checkpoint(at, kalman.run_filter(window.system()).state)
        return tuple(known[at] for at in wanted)

    def _served(self, state: DayState) -> DayOutcome:
        unit = self.dynamics.unit
        mean, variance = unit.serve(state.mean), unit.variance(state.mean, state.variance)
        if not np.isfinite(mean + variance).all():
            raise ModelError(f"the estimates of {calendar.to_date(state.day)} are not finite: check its releases")
        return DayOutcome(state, list(map(Estimate, state.targets.tolist(), mean.tolist(), variance.tolist())), [])

    def _news(self, before: DayState, today: DayState, effects: Sequence[Effect]) -> list[NewsRow]:
        """The effects on the targets that both days have, in the served unit.

        Serving is not linear, so all of a target's impacts are scaled by the one factor that keeps their sum right:
        (serve(today) − serve(before)) / (today − before).
        """
        if not effects:
            return []
        targets, then, now = np.intersect1d(before.targets, today.targets, return_indices=True)
        factors = self.dynamics.unit.slope(before.mean[then], today.mean[now])
        causes, weights, impacts = news.tabulate(effects, len(today.targets))
        return news_rows(targets, causes, weights[now] * factors[:, None], impacts[now] * factors[:, None])
