"""What a release would do, were it posted."""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from daycast.bodies import Body
from daycast.errors import InvalidInputError, suggestion
from daycast.ingest import checks
from daycast.ingest.periods import label as period_label
from daycast.modelling.timeline import day_rows, revision_of
from daycast.records import Release
from daycast.reports.base import explained, target_period
from daycast.reports.estimates import LEVEL, Estimate, estimate
from daycast.reports.news import NewsRow, as_served
from daycast.reports.views import ModelOnDay, view
from daycast.store import catalog
from daycast.store.catalog import SeriesRow
from daycast.store.database import Database
from daycast_engine import calendar, outlook
from daycast_engine.units import MeasureName


class Supposed(NamedTuple):
    """A period's level, or else its change or percent change from the period before."""

    series: str
    period: str | None
    value: float | None = None
    change: float | None = None
    percent_change: float | None = None


class Level(Body):
    """A supposed value as it would be posted."""

    series: str
    period: str
    value: float


class Scenario(Body):
    """The estimate and the news that posting the values would give."""

    estimate: Estimate
    news: list[NewsRow]
    baseline: Estimate
    """The estimate without them."""
    change: float
    """The estimate's mean less the baseline's."""
    overlap: float
    """`change` less the impacts in `news`. A day's releases are weighed jointly, so on a day that has others,
    part of the change shows in their impacts."""
    values: list[Level]


def target_in_view(seen: ModelOnDay, target: str | None) -> int:
    """A target that the model estimates on the day seen; by default the period under way."""
    frequency, day = seen.tracker.frequency, calendar.to_day(seen.day)
    period = calendar.period_of(frequency, day) if target is None else target_period(target, frequency)
    if period not in (followed := seen.tracker.served_targets(day).tolist()):
        first, last = (calendar.format_period(frequency, end) for end in (followed[0], followed[-1]))
        raise InvalidInputError(f"target: on {seen.day} {seen.model.id} estimates {first} to {last}, and not {target}")
    return period


def scenario(
    database: Database,
    model: str,
    target: str | None,
    supposed: Sequence[Supposed],
    *,
    today: date,
    as_of: date | None = None,
    level: float = LEVEL,
    measure: MeasureName | None = None,
) -> Scenario:
    """Suppose that values were released on `as_of`; by default on the model's last stored day."""
    with explained(model):
        seen = view(database, model, as_of, today=today).as_asked(measure, target)
        tracker, day, period = seen.tracker, calendar.to_day(seen.day), target_in_view(seen, target)
        series, values = _checked(database, seen, supposed)
        eve = seen.eve or tracker.start(day - 1).state
        without, outcome = tracker.step(eve), outlook.what_if(tracker, day, values, eve)
    label = calendar.format_period(tracker.frequency, period)

    days = [day_rows(model, seen.version.number, revision_of(seen.model), tracker, own) for own in (without, outcome)]
    before, after = (estimate(row, level) for own in days for row in own.estimates if row.target == label)
    with database.read() as connection:
        served = as_served(connection)
    news = [served(row._replace(release_id=None)) for row in days[1].news if row.target == label]
    return Scenario(
        estimate=after,
        news=news,
        baseline=before,
        change=after.mean - before.mean,
        overlap=after.mean - before.mean - math.fsum(row.impact for row in news),
        values=[
            Level(series=name, period=calendar.format_period(series[name].frequency, end), value=value)
            for name, own in values.items()
            for end, value in own.items()
        ],
    )


def _checked(
    database: Database, seen: ModelOnDay, supposed: Sequence[Supposed]
) -> tuple[dict[str, SeriesRow], dict[str, dict[int, float]]]:
    """The declared series, and the supposed levels by series and period, held to the rules of a real release."""
    by_series: dict[str, list[Supposed]] = defaultdict(list)
    for own in supposed:
        by_series[own.series].append(own)
    values = {}
    with database.read() as connection:
        declared = {row.id: row for row in catalog.all_series(connection)}
        for name, given in by_series.items():
            if name not in seen.model.reads:
                hint = suggestion(name, seen.model.reads)
                raise InvalidInputError(f"{seen.model.id} does not read {name!r}{hint}")
            values[name] = _levels(seen, name, given)
            dated = {calendar.to_date(period): value for period, value in values[name].items()}
            release = Release(name, declared[name].frequency, seen.day, dated)
            checks.check_against_store(connection, declared[name], [release], [seen.model])
    return declared, values


def _levels(seen: ModelOnDay, name: str, given: Sequence[Supposed]) -> dict[int, float]:
    day, history = calendar.to_day(seen.day), seen.tracker.data.get(name)
    periods, levels = history.as_of(day) if history else (np.empty(0, np.int64), np.empty(0))
    if not (history and len(periods)):
        raise InvalidInputError(f"{name} had no values on {seen.day}, so the model cannot weigh one")
    frequency, known = history.frequency, dict(zip(periods.tolist(), levels.tolist(), strict=True))
    horizon = outlook.horizon(seen.tracker.dynamics, day)

    def period_of(own: Supposed) -> int:
        with explained(name):
            return (
                outlook.next_period(frequency, periods)
                if own.period is None
                else calendar.parse_period(own.period, frequency)
            )

    found: dict[int, float] = {}
    for period, own in sorted(((period_of(own), own) for own in given), key=lambda pair: pair[0]):
        about = f"{name} for {period_label(frequency, calendar.to_date(period))}"
        if period in found:
            raise InvalidInputError(f"{about} is given twice")
        if period > horizon:
            raise InvalidInputError(f"{about} ends after {calendar.to_date(horizon)}, as far as the model looks ahead")
        if (value := own.value) is None:
            # A daily series skips weekends and holidays.
            before = max((p for p in known if p < period), default=None) if frequency == "daily" else None
            if (base := known.get(before or calendar.shift(frequency, period, -1))) is None:
                raise InvalidInputError(f"{about} cannot be given as a change: the period before it has no value")
            value = base + own.change if own.change is not None else base * (1.0 + (own.percent_change or 0.0) / 100.0)
        found[period] = known[period] = value
    return found
