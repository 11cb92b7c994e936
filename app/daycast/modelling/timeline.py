"""A model's days, one after another, each under the parameter version in force on it."""

import json
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from functools import lru_cache

from daycast.config.families import build_model
from daycast.modelling.plan import Plan
from daycast.store.catalog import ModelRow
from daycast.store.results import DayRows, EstimateRow, NewsRow
from daycast.store.versions import VersionRow
from daycast_engine import calendar
from daycast_engine.model import Dynamics
from daycast_engine.models import family
from daycast_engine.state import DayState
from daycast_engine.tracking import DayOutcome, Tracker
from daycast_engine.vintages import Vintages

_ROUNDING = 1e-11
_label = lru_cache(maxsize=2**14)(calendar.format_period)


def tracker_of(model: ModelRow, version: VersionRow, data: Vintages) -> Tracker:
    """A stored parameter version, ready to be run on `data`."""
    return Tracker(_dynamics(json.dumps([model.family, version.settings, version.parameters])), data)


@lru_cache(maxsize=64)
def _dynamics(described: str) -> Dynamics:
    """Building the system would otherwise cost a release as much as filtering it."""
    family, settings, parameters = json.loads(described)
    return build_model(family, settings).dynamics(parameters)


def walk(
    model: ModelRow,
    plan: Plan,
    data: Vintages,
    first: date,
    last: date,
    state: DayState | None = None,
    published: Sequence[EstimateRow] = (),
) -> Iterator[DayRows]:
    """The days from `first` to `last`. Without the `state` of the day before, it is rebuilt from the releases.

    A model's very first day has no day before it, and so no news. If another revision of the family computed the day
    before, its `published` estimates stand, and the gap between them and today's code is news on the first day.
    """
    earlier = plan.version_on(first - timedelta(1))
    version = earlier or plan.in_force[first]
    tracker, gaps = tracker_of(model, version, data), {}
    revision = revision_of(model)
    if earlier is None or state is None:
        start = day_rows(
            model.id, version.number, revision, tracker, tracker.start(calendar.to_day(first) - bool(earlier))
        )
        state, means = start.state, {row.target: row.mean for row in start.estimates}
        gaps = {row.target: means[row.target] - row.mean for row in published if earlier and row.target in means}
        if earlier is None:
            yield start
    for day in map(calendar.to_date, range(state.day + 1, calendar.to_day(last) + 1)):
        version = plan.in_force.get(day, version)
        successor = tracker_of(model, version, data) if day in plan.in_force else None
        outcome = tracker.step(state, successor)
        state, tracker = outcome.state, successor or tracker
        rows = day_rows(model.id, version.number, revision, tracker, outcome)
        yield _with_gaps(rows, gaps) if day == first else rows


def _with_gaps(day: DayRows, gaps: Mapping[str, float]) -> DayRows:
    news = list(day.news)
    for row in day.estimates:
        if abs(gap := gaps.get(row.target, 0.0)) > _ROUNDING:
            place, no_value = (row.model, row.as_of, len(news), row.target), (None,) * 7
            news.append(NewsRow._make((*place, "reestimation", *no_value, gap, "a new release of Daycast")))
    return day._replace(news=news)


def revision_of(model: ModelRow) -> int:
    """The revision of a model's family in today's code."""
    return family(model.family).revision


def day_rows(model: str, version: int, revision: int, tracker: Tracker, day: DayOutcome) -> DayRows:
    """The rows of a day that ended under `tracker`, which has this parameter version and family revision."""
    as_of, dynamics, unit = calendar.to_date(day.state.day), tracker.dynamics, tracker.dynamics.unit
    targets = {own.target: _label(dynamics.target_frequency, own.target) for own in day.estimates}
    estimates = [
        EstimateRow(
            model, as_of, targets[own.target], own.mean, own.variance, version, revision, unit.label, unit.is_percent
        )
        for own in day.estimates
    ]
    news = [
        NewsRow(
            model,
            as_of,
            position,
            targets[target],
            cause.kind,
            cause.release,
            cause.series,
            None if cause.series is None else _label(tracker.data[cause.series].frequency, cause.period),
            cause.actual,
            cause.expected,
            cause.unit,
            weight,
            impact + 0.0,  # never −0
            cause.note,
        )
        for position, (target, cause, weight, impact) in enumerate(day.news)
    ]
    return DayRows(day.state, estimates, news)
