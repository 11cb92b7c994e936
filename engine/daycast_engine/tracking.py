"""A fitted model through time: each day's estimates and news, from the state of the day before.

With I_d all that was released up to day d, a day's estimate of a target is

    mean_d = E[target | I_d],    variance_d = Var[target | I_d],

and its news are impacts that add up to mean_d − mean_{d−1} (see `news`).

`Tracker.start` filters the whole history. `Tracker.step` gives the same numbers with less work. If nothing was released
and the same targets are in view, yesterday's estimates stand. Otherwise a `Solver` goes on from yesterday's state.

The targets in view are those that the calendar gives, and any earlier ones that are still to be published (`late`).

The work is in the engine's units, log points for growth. Results are converted to the served unit last.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from daycast_engine import calendar, late, news
from daycast_engine.arrays import Floats, Ints
from daycast_engine.calendar import Frequency
from daycast_engine.dynamics import Estimator, Index
from daycast_engine.errors import ModelError
from daycast_engine.news import Cause, Effect
from daycast_engine.pooling import Pooled, PoolSolver
from daycast_engine.solver import Solver
from daycast_engine.state import DayState
from daycast_engine.units import Unit
from daycast_engine.vintages import Vintages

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
    stated = [None if weight != weight else weight for weight in weights.ravel().tolist()]
    by_row = targets.repeat(len(causes)).tolist(), [*causes] * len(targets)
    return list(news.records(NewsRow, *by_row, stated, impacts.ravel().tolist()))


def targets_in_view(frequency: Frequency, day: int) -> Ints:
    """The next, current and last period, and any other that ended at most `FOLLOWED_FOR` days ago.

    These are in view whatever has been published. `Tracker.targets` adds the late ones.
    """
    first = min(day - FOLLOWED_FOR, calendar.shift(frequency, day, -1))
    return calendar.periods_between(frequency, first, calendar.shift(frequency, day, 1))


class Tracker:
    """One parameter version on one set of histories. No result for a day reads a later release."""

    _jointly = False  # whether a state must have the covariance of its targets

    def __init__(self, dynamics: Estimator, data: Vintages) -> None:
        self.dynamics, self.data = dynamics, data
        self.solver = PoolSolver(dynamics, data) if isinstance(dynamics, Pooled) else Solver(dynamics.systems[0], data)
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
        return self._served(self._solve(day, None, explain=False)[0])

    def step(self, state: DayState, successor: "Tracker | None" = None, *, explain: bool = True) -> DayOutcome:
        """The day after `state`. A `successor` has the parameters that come into force on that day.

        Without `explain` it saves the work of splitting the change, and has no news.
        """
        day = state.day + 1
        released = any(len(self.data[series].released(day, day)) for series in self._sources)
        effects: list[Effect] = []
        if released or not np.array_equal(self.targets(day), state.targets):
            today, effects = self._solve(day, state, explain=released and explain)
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

    def _solve(self, day: int, eve: DayState | None, *, explain: bool) -> tuple[DayState, list[Effect]]:
        return self.solver.solve(day, self.targets(day), eve, explain=explain, jointly=self._jointly)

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
