"""What a release would do, were it posted."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from datetime import date
from typing import NamedTuple, Self

import numpy as np
from pydantic import ConfigDict, StrictFloat, model_validator

from daycast.bodies import Body
from daycast.errors import InvalidInputError, suggestion
from daycast.ingest import checks
from daycast.ingest.periods import label as period_label
from daycast.modelling.timeline import day_rows
from daycast.records import Release
from daycast.reports.base import explained, target_period
from daycast.reports.estimates import LEVEL, Estimate, estimate
from daycast.reports.news import NewsRow, as_served
from daycast.reports.views import ModelOnDay, view
from daycast.store import catalog, results
from daycast.store.database import Database
from daycast_engine import calendar, outlook
from daycast_engine.state import DayState
from daycast_engine.tracking import Tracker
from daycast_engine.units import MeasureName


class SupposedValue(Body):
    """A value, given as exactly one of `value`, `change` and `percent_change`."""

    model_config = ConfigDict(extra="forbid")

    series: str
    period: str | None = None
    """By default the series' next period."""
    value: StrictFloat | None = None
    """The level, in the series' own units."""
    change: StrictFloat | None = None
    """The change from the period before, in the series' own units."""
    percent_change: StrictFloat | None = None
    """The percent change from the period before, not annualised."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if sum(given is not None for given in (self.value, self.change, self.percent_change)) != 1:
            raise ValueError("give exactly one of value, change and percent_change")
        return self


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
    return _period_in_view(seen.model.id, seen.tracker, seen.day, target)


def _period_in_view(model: str, tracker: Tracker, as_of: date, target: str | None) -> int:
    frequency, day = tracker.frequency, calendar.to_day(as_of)
    period = calendar.period_of(frequency, day) if target is None else target_period(target, frequency)
    if period not in (followed := tracker.served_targets(day).tolist()):
        first, last = (calendar.format_period(frequency, end) for end in (followed[0], followed[-1]))
        raise InvalidInputError(f"target: on {as_of} {model} estimates {first} to {last}, and not {target}")
    return period


class Subject(NamedTuple):
    """What a scenario needs of a model on a day, whether or not that is stored."""

    model: str
    reads: Collection[str]
    tracker: Tracker
    day: date
    check: Callable[[Release], None]  # refuses what would be refused in a real release
    served: Callable[[results.NewsRow], NewsRow]
    version: int = 1
    eve: DayState | None = None


def scenario(
    database: Database,
    model: str,
    target: str | None,
    supposed: Sequence[SupposedValue],
    *,
    today: date,
    as_of: date | None = None,
    level: float = LEVEL,
    measure: MeasureName | None = None,
) -> Scenario:
    """Suppose that values were released on `as_of`; by default on the model's last stored day."""
    with explained(model):
        seen = view(database, model, as_of, today=today).as_asked(measure, target)
    with database.read() as connection:
        served = as_served(connection)

    def check(release: Release) -> None:
        with database.read() as connection:
            series = catalog.get_series(connection, release.series)
            checks.check_against_store(connection, series, [release], [seen.model])

    subject = Subject(model, seen.model.reads, seen.tracker, seen.day, check, served, seen.version.number, seen.eve)
    return suppose(subject, target, supposed, level)


def suppose(seen: Subject, target: str | None, supposed: Sequence[SupposedValue], level: float) -> Scenario:
    """The subject's day with the values and without them."""
    tracker, day = seen.tracker, calendar.to_day(seen.day)
    with explained(seen.model):
        label = calendar.format_period(tracker.frequency, _period_in_view(seen.model, tracker, seen.day, target))
        values = _checked(seen, supposed)
        eve = seen.eve or tracker.start(day - 1).state
        without, outcome = tracker.step(eve), outlook.what_if(tracker, day, values, eve)

    days = [day_rows(seen.model, seen.version, 0, tracker, own) for own in (without, outcome)]
    before, after = (estimate(row, level) for own in days for row in own.estimates if row.target == label)
    news = [seen.served(row._replace(release_id=None)) for row in days[1].news if row.target == label]
    return Scenario(
        estimate=after,
        news=news,
        baseline=before,
        change=after.mean - before.mean,
        overlap=after.mean - before.mean - math.fsum(row.impact for row in news),
        values=[
            Level(series=name, period=calendar.format_period(tracker.data[name].frequency, end), value=value)
            for name, own in values.items()
            for end, value in own.items()
        ],
    )


def _checked(seen: Subject, supposed: Sequence[SupposedValue]) -> dict[str, dict[int, float]]:
    """The supposed levels by series and period, held to the rules of a real release."""
    by_series: dict[str, list[SupposedValue]] = defaultdict(list)
    for own in supposed:
        by_series[own.series].append(own)
    values = {}
    for name, given in by_series.items():
        if name not in seen.reads:
            raise InvalidInputError(f"{seen.model} does not read {name!r}{suggestion(name, seen.reads)}")
        values[name] = _levels(seen, name, given)
        dated = {calendar.to_date(period): value for period, value in values[name].items()}
        seen.check(Release(name, seen.tracker.data[name].frequency, seen.day, dated))
    return values


def _levels(seen: Subject, name: str, given: Sequence[SupposedValue]) -> dict[int, float]:
    day, history = calendar.to_day(seen.day), seen.tracker.data.get(name)
    periods, levels = history.as_of(day) if history else (np.empty(0, np.int64), np.empty(0))
    if not (history and len(periods)):
        raise InvalidInputError(f"{name} had no values on {seen.day}, so the model cannot weigh one")
    frequency, known = history.frequency, dict(zip(periods.tolist(), levels.tolist(), strict=True))
    horizon = outlook.horizon(seen.tracker.dynamics, day)

    def period_of(own: SupposedValue) -> int:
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
