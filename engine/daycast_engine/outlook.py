"""Looking ahead: what a release would do, and what the model expects of the next one.

For a value v that is not yet released, to first order in the served unit,

    estimate after − estimate before = weight × (v − E[v | what is known]).

`expect` gives the expectation, its standard deviation, and the weight on each target. `what_if` gives the exact
outcome for chosen values. Both add a *supposed* release to a copy of the histories and run the code that a real one
would run, so a family needs to supply nothing for them.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from daycast_engine import calendar, news
from daycast_engine.arrays import Floats, Ints
from daycast_engine.calendar import Frequency
from daycast_engine.dynamics import Dynamics, Estimator
from daycast_engine.inputs import Input
from daycast_engine.pooling import PoolSolver
from daycast_engine.solver import Solver
from daycast_engine.state import DayState
from daycast_engine.tracking import DayOutcome, Tracker, targets_in_view
from daycast_engine.vintages import Vintages
from daycast_engine.window import Window

SUPPOSED = 2**62
"""The release id of a value that is only supposed. Like that of a release just posted, it follows all others."""
_SATURDAY = 5


class Expectation(NamedTuple):
    """A series' next period as the model sees it."""

    period: int
    level: float  # in the series' own units: posting this moves no estimate
    level_deviation: float  # the standard deviation of `level`
    value: float  # as the model reads it, in `unit`
    deviation: float  # the standard deviation of `value`
    unit: str
    weights: Mapping[int, float]  # by target: the served change for a surprise of one in the series' own units


def next_period(frequency: Frequency, periods: Ints) -> int:
    """The period after the last of `periods`. A daily series that has no weekends goes on to Monday."""
    period = calendar.shift(frequency, int(periods[-1]), 1)
    if frequency == "daily" and (calendar.weekday(periods[-30:]) < _SATURDAY).all():
        return period + 7 - calendar.weekday(period) if calendar.weekday(period) >= _SATURDAY else period
    return period


def horizon(dynamics: Estimator, day: int) -> int:
    """The last day on which a supposed value's period may end: that of the furthest target."""
    return int(targets_in_view(dynamics.target_frequency, day)[-1])


def supposing(data: Vintages, day: int, values: Mapping[str, Mapping[int, float]]) -> Vintages:
    """The histories up to `day`, with values by series and period as that day's last releases."""
    changed = {
        series: data[series].until(day).extended(list(own), day, list(own.values()), SUPPOSED)
        for series, own in values.items()
        if series in data
    }
    return {**data, **changed}


def what_if(
    tracker: Tracker, day: int, values: Mapping[str, Mapping[int, float]], eve: DayState | None = None
) -> DayOutcome:
    """`day` as it would be had these values been released on it, with their news alone.

    It is the very step that the service takes, from the state of the day before (rebuilt if not given).
    """
    supposed = tracker.on(supposing(tracker.data, day, values))
    outcome = supposed.step(eve or tracker.start(day - 1).state)
    own = [row for row in outcome.news if row.cause.release == SUPPOSED or row.cause.kind == "linearisation"]
    return outcome._replace(news=own)


def expect(tracker: Tracker, state: DayState, series: str, period: int | None = None) -> Expectation | None:
    """The model's view, on the day of `state`, of a period not yet released; by default the next one.

    None if the model would make no use of that value on this day. A pool takes the weighted mean of its members' views.
    """
    solver, data, day = tracker.solver, tracker.data, state.day
    periods, levels = data[series].as_of(day) if series in data else (np.empty(0, np.int64), np.empty(0))
    if not len(periods):
        return None
    period = next_period(data[series].frequency, periods) if period is None else period
    if period > horizon(tracker.dynamics, day):
        return None
    guess = float(levels[-1]) * 1.001 or 1.0  # a value that only repeats the newest would be no release
    asked = (state, series, period, guess)
    if (seen := _pool_view(solver, *asked) if isinstance(solver, PoolSolver) else _view(solver, *asked)) is None:
        return None
    unit, mean = tracker.shown(seen.source.unit), np.array([seen.mean])
    weights = tracker.served_weights(state, seen.weights, series, period)
    return Expectation(
        period,
        seen.level,
        abs(seen.deviation / seen.rate),
        float(unit.serve(mean)[0]),
        float((seen.deviation * unit.slope(mean, mean))[0]),
        unit.label,
        {target: own * seen.rate for target, own in weights.items()},
    )


class _View(NamedTuple):
    """A coming value as a reading of `source`, in the engine's units."""

    source: Input
    mean: float
    deviation: float
    level: float  # the series' level at which the reading is `mean`
    rate: float  # the reading's derivative by that level
    weights: Floats  # the targets' derivatives by the reading


def _pool_view(solver: PoolSolver, state: DayState, series: str, period: int, guess: float) -> _View | None:
    """The members' views, averaged as levels and shown as the weightiest of them reads the series."""
    found = (_view(own, part, series, period, guess) for own, part in zip(solver.members, state.members, strict=True))
    if not (views := {member: view for member, view in enumerate(found) if view}):
        return None
    says, weights = solver.pool.says(list(views)), solver.pool.weights(solver.data, state.day, state.targets)
    lead = list(views.values())[int(says.argmax())]
    level = float(says @ [own.level for own in views.values()])
    return lead._replace(
        mean=lead.mean + lead.rate * (level - lead.level),
        deviation=float(says @ [abs(own.deviation * lead.rate / own.rate) for own in views.values()]),
        level=level,
        weights=np.sum([weights[k] * own.weights * own.rate for k, own in views.items()], axis=0) / lead.rate,
    )


def _view(solver: Solver, state: DayState, series: str, period: int, guess: float) -> _View | None:
    """One system's view.

    The `guess` is supposed for the period, only to learn which reading it would give. That reading is then treated as
    missing and estimated, and the estimate is turned back into a level of the series.
    """
    dynamics, data, day = solver.dynamics, solver.data, state.day
    supposed = supposing(data, day, {series: {period: guess}})

    affected = dynamics.first_affected(supposed, day)
    base = solver.valid_checkpoints(state.checkpoints, day, state.targets, affected)[-1]
    old = dynamics.readings(data, day, base.day)
    both, known = news.align(old, dynamics.readings(supposed, day, base.day))
    own = np.array([source.series == series for source in dynamics.inputs])
    if not len(new := np.flatnonzero(np.isnan(known) & own[both.input])):
        return None

    linear: Dynamics = dynamics.linearised(old)
    targets = solver.functionals(linear, day, state.targets)
    window, place = Window(linear, base, both, max(target.day for target in targets)), new[:1]
    mean, variance = window.expect(known, place)
    known[place] = mean
    source = dynamics.inputs[both.input[place[0]]]
    level, rate = _level(source, data, day, period, both.period[place], float(mean[0]), guess)
    weights = window.project(known, targets).weights[:, place[0]]
    return _View(
        source, float(mean[0]), float(np.sqrt(solver.variance_scale(state) * variance[0])), level, rate, weights
    )


def _level(
    source: Input, data: Vintages, day: int, period: int, read: Ints, wanted: float, level: float
) -> tuple[float, float]:
    """The level of `period` at which the reading of `read` is `wanted`, and the reading's derivative by it.

    The secant method needs no inverse from the family. It runs in logs where the transform does.
    """
    logged = source.transform in ("log_diff", "log")

    def miss(x: float) -> float:
        supposed = supposing(data, day, {source.series: {period: float(np.exp(x)) if logged else x}})
        return float(source.values(supposed, read, day)[0]) - wanted

    x = float(np.log(level)) if logged else level
    step, off, rate = 1e-3 * max(abs(x), 1.0), miss(x), 1.0
    for _ in range(20):
        there = miss(x + step)
        if there == off:
            break
        if abs(step) > 1e-9 * max(abs(x), 1.0):  # the slope over a shorter step is mostly rounding
            rate = (there - off) / step
        x, off = x + step, there
        if abs(step := -off / rate) <= 1e-14 * max(abs(x), 1.0):
            break
    return (float(np.exp(x)), rate / float(np.exp(x))) if logged else (x, rate)
