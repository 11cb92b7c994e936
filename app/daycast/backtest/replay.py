"""The estimates that the service would have stored on some days: the same fits, and the same tracker."""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from daycast.errors import InvalidInputError
from daycast.modelling.fit_task import FitTask, run_fit
from daycast_engine import calendar
from daycast_engine.dynamics import Estimator
from daycast_engine.measures import measured
from daycast_engine.model import Fit, Model, Parameters
from daycast_engine.selection import Mapper
from daycast_engine.tracking import DayOutcome, Tracker
from daycast_engine.units import MeasureName
from daycast_engine.vintages import Vintages, known_by

Estimates: TypeAlias = dict[tuple[int, int], tuple[float, float]]
"""Served means and variances, by target period and day."""

_YEAR = 366


class Replay(NamedTuple):
    """What came of the fits, by their days, and of the days asked for. `dynamics` are the last in force."""

    fits: dict[int, Fit]
    estimates: Estimates
    dynamics: Estimator


class _Stretch(NamedTuple):
    """Days under one parameter version."""

    model: Model
    parameters: Parameters
    data: Vintages
    days: list[int]
    measure: MeasureName | None


def fit_days(model: Model, first: int, last: int, opening: int | None = None) -> list[int]:
    """The fits that govern the days from `first` to `last`. By default they open with a scheduled one."""
    if opening is None:
        opening = max(model.refits(first - _YEAR, first), default=first)
    return [opening, *model.refits(opening, last)]


def replay(
    model: Model,
    data: Vintages,
    days: Collection[int],
    opening: int | None = None,
    map: Mapper = map,
    progress: Callable[[str], None] = lambda state: None,
    measure: MeasureName | None = None,
) -> Replay:
    """Fit from `opening` on, and estimate on each of `days` that has parameters in force."""
    schedule, fits = fit_days(model, min(days), max(days), opening), {}
    for day, fit in zip(schedule, _fits(model, data, schedule, map), strict=True):
        fits[day] = fit
        progress(f"fit {len(fits)} of {len(schedule)}")
    if not (promoted := [day for day, fit in fits.items() if fit.converged]):
        last = schedule[-1]
        raise InvalidInputError(f"no fit converged; the one as of {calendar.to_date(last)} said: {fits[last].message}")

    stretches = []
    for first, after in zip(promoted, [*promoted[1:], max(days) + 1], strict=True):
        if own := sorted(day for day in days if first <= day < after):
            stretches.append(_Stretch(model, fits[first].parameters, known_by(data, own[-1]), own, measure))
    estimates: Estimates = {}
    for stretch, found in zip(stretches, map(_estimate, stretches), strict=True):
        estimates |= found
        progress(f"estimates through {calendar.to_date(stretch.days[-1])}")
    return Replay(fits, estimates, model.dynamics(fits[promoted[-1]].parameters))


def _fits(model: Model, data: Vintages, schedule: Sequence[int], map: Mapper) -> Iterator[Fit]:
    if not model.warm_start:
        yield from map(run_fit, [FitTask(model, known_by(data, day), day) for day in schedule])
        return
    previous = None
    for day in schedule:
        (fit,) = map(run_fit, [FitTask(model, known_by(data, day), day, previous)])
        previous = fit.parameters if fit.converged else previous
        yield fit


def _estimate(stretch: _Stretch) -> Estimates:
    tracker = measured(Tracker(stretch.model.dynamics(stretch.parameters), stretch.data), stretch.measure)
    found: Estimates = {}
    last: DayOutcome | None = None
    for day in stretch.days:
        last = tracker.step(last.state, explain=False) if last and last.state.day == day - 1 else tracker.start(day)
        found |= {(target, day): (mean, variance) for target, mean, variance in last.estimates}
    return found
