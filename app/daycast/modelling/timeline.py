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
from daycast_engine import calendar, tracking
from daycast_engine.calendar import Frequency
from daycast_engine.dynamics import Estimator
from daycast_engine.measures import MeasureOrAverage, measured
from daycast_engine.models import family
from daycast_engine.state import DayState
from daycast_engine.tracking import DayOutcome, Tracker
from daycast_engine.vintages import Vintages

_ROUNDING = 1e-11
_label = lru_cache(maxsize=2**14)(calendar.format_period)


def tracker_of(model: ModelRow, version: VersionRow, data: Vintages) -> Tracker:
    """A stored parameter version, ready to be run on `data`."""
    return Tracker(dynamics_of(model, version), data)


def dynamics_of(model: ModelRow, version: VersionRow) -> Estimator:
    """The model at a stored parameter version."""
    return _dynamics(json.dumps([model.family, version.settings, version.parameters]))


@lru_cache(maxsize=64)
def _dynamics(described: str) -> Estimator:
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
    *,
    measure: MeasureOrAverage | None = None,
    explain: bool = True,
) -> Iterator[DayRows]:
    """The days from `first` to `last`. Without the `state` of the day before, it is rebuilt from the releases.

    A model's very first day has no day before it, and so no news. If another revision of the family computed the day
    before, its `published` estimates stand, and the gap between them and today's code is news on the first day.
    Days in a `measure`, and those that skip their news for want of `explain`, are for reading and never stored.
    """
    earlier = plan.version_on(first - timedelta(1))
    version = earlier or plan.in_force[first]
    tracker, gaps = measured(tracker_of(model, version, data), measure), {}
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
        successor = measured(tracker_of(model, version, data), measure) if day in plan.in_force else None
        outcome = tracker.step(state, successor, explain=explain)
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
    as_of, frequency, unit = calendar.to_date(day.state.day), tracker.frequency, tracker.unit
    estimates = [
        EstimateRow(
            model, as_of, _label(frequency, target), mean, variance, version, revision, unit.label, unit.is_percent
        )
        for target, mean, variance in day.estimates
    ]
    return DayRows(day.state, estimates, news_rows(model, as_of, frequency, tracker.data, day.news))


def news_rows(
    model: str, as_of: date, frequency: Frequency, data: Vintages, news: Sequence[tracking.NewsRow]
) -> list[NewsRow]:
    """The rows of a day's news, whose targets have this frequency."""
    return [
        NewsRow(
            model,
            as_of,
            position,
            _label(frequency, target),
            cause.kind,
            cause.release,
            cause.series,
            None if cause.series is None else _label(data[cause.series].frequency, cause.period),
            cause.actual,
            cause.expected,
            cause.unit,
            weight,
            impact + 0.0,  # never −0
            cause.note,
        )
        for position, (target, cause, weight, impact) in enumerate(news)
    ]
