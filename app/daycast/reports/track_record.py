"""How a model's stored estimates fared against the first releases of its target. Nothing here writes."""

from dataclasses import asdict, astuple, dataclass
from datetime import date

import numpy as np
from pydantic import with_config

from daycast.bodies import Body, example
from daycast.config.families import build_model
from daycast.errors import InvalidInputError
from daycast.modelling.hindsight import hindsight
from daycast.modelling.plan import version_in_force
from daycast.reports.base import WHOLE, Page, PageRequest, explained
from daycast.reports.measured import record_of
from daycast.store import catalog
from daycast.store.database import Database
from daycast.store.versions import all_versions
from daycast_engine import calendar, evaluation
from daycast_engine.measures import Measure
from daycast_engine.units import MeasureName, Unit


class Scored(Body):
    """A stored estimate beside the figure that was then published."""

    model_config = example(
        target="2019Q4",
        as_of="2020-01-29",
        horizon_days=1,
        mean=1.9,
        variance=0.7,
        actual=2.08,
        excluded=False,
        benchmark=2.3,
    )

    target: str
    as_of: date
    horizon_days: int
    """Days before the first release, so 1 is its eve."""
    mean: float
    variance: float
    actual: float
    excluded: bool
    """Whether the target lies in a span that the model's settings leave out of estimation."""
    benchmark: float | None
    """The mean of the ten years before, as published by `as_of` and without excluded spans; null with too few."""


@dataclass(frozen=True)
class _Horizon:
    horizon_days: int


@with_config(Body.model_config)
@dataclass(frozen=True)
class Scores(evaluation.Scores, _Horizon):
    """The accuracy at one horizon."""


@with_config(Body.model_config)
@dataclass(frozen=True)
class SampleScores(Scores):
    """The accuracy at one horizon, over the targets inside the model's excluded spans or over those outside."""

    excluded: bool
    benchmark_rmse: float | None
    """Over the same targets; null unless each of them has a benchmark."""


class TrackRecord(Body, Page[Scored]):
    """Estimates by target and day. The summary covers all of them, not only this page."""

    model: str
    series: str
    unit: str
    summary: list[Scores]
    notes: list[str]
    """Where the record rests on assumed release days or revised values, and so looks better than it was."""
    samples: list[SampleScores]
    """The summary with the excluded spans apart, since one year such as 2020 can outweigh all the others."""


def track_record(
    database: Database,
    model: str,
    as_of: date | None = None,
    paging: PageRequest = WHOLE,
    *,
    measure: MeasureName | None = None,
) -> TrackRecord:
    """The record over the first releases known by `as_of`; by default all. It is empty until one has an estimate."""
    with explained(model):
        series, unit, rows = _scored(database, model, as_of, measure)
    summary, samples = [], []
    for horizon in sorted({row.horizon_days for row in rows}):
        own = [row for row in rows if row.horizon_days == horizon]
        summary.append(Scores(horizon, *astuple(_scores(own, unit))))
        for excluded in (False, True):
            if part := [row for row in own if row.excluded == excluded]:
                scores = asdict(_scores(part, unit))
                samples.append(SampleScores(horizon, **scores, excluded=excluded, benchmark_rmse=_benchmark_rmse(part)))
    page = paging.page(((f"{row.target} {row.as_of}", row) for row in rows), lambda row: row)
    notes = []
    if days := [row.as_of for row in rows]:
        with database.read() as connection:
            names = catalog.get_model(connection, model).reads
            notes = hindsight(connection, database.histories.load(connection, names), names, min(days), max(days))
    return TrackRecord(
        **dict(page), model=model, series=series, unit=unit.label, summary=summary, notes=notes, samples=samples
    )


def _scores(rows: list[Scored], unit: Unit) -> evaluation.Scores:
    mean, variance, actual = np.array([(row.mean, row.variance, row.actual) for row in rows]).T
    return evaluation.score(mean, variance, actual, unit.is_percent)


def _benchmark_rmse(rows: list[Scored]) -> float | None:
    errors = [row.benchmark - row.actual for row in rows if row.benchmark is not None]
    return float(np.sqrt(np.mean(np.square(errors)))) if len(errors) == len(rows) else None


def _scored(
    database: Database, model: str, as_of: date | None, measure: MeasureName | None
) -> tuple[str, Unit, list[Scored]]:
    """The target series, the unit, and the stored estimates at each horizon, by target and day."""
    last = calendar.to_day(as_of or date.max)
    with database.read() as connection:
        record = catalog.get_model(connection, model)
        if build_model(record.family, record.settings).nowcasts is None:
            raise InvalidInputError(f"{model} is an index and estimates no published series, so it has no track record")
        versions = [version for version in all_versions(connection, model) if version.converged]
        latest = version_in_force(model, versions, date.max)
        settings = build_model(record.family, latest.settings)
        dynamics = settings.dynamics(latest.parameters)
        source, unit = evaluation.target_input(settings, dynamics), dynamics.unit
        chosen = Measure.of(name, source) if (name := measure or record.settings.get("measure")) else None
        unit = chosen.unit if chosen else unit
        data = database.histories.load(connection, source.sources)
        if any(series not in data for series in source.sources):
            return source.series, unit, []

        first = evaluation.first_releases(source, data, last)
        first = first.take(first.day > calendar.to_day(min(version.as_of for version in versions)))
        first = evaluation.in_measure(first, chosen, data, first.day)
        wanted = {
            (calendar.format_period(dynamics.target_frequency, period), calendar.to_date(day - days)): (days, actual)
            for period, day, actual in zip(
                first.period.tolist(), first.day.tolist(), unit.serve(first.value).tolist(), strict=True
            )
            for days in reversed(evaluation.HORIZONS)
        }
        # Estimates made under settings with another target or unit are of something else.
        alike = [
            version.number
            for version in versions
            if build_model(record.family, version.settings).nowcasts == source.series
        ]
        stored = {
            (row.target, row.as_of): row
            for row in record_of(database, connection, record, measure).estimates_on({day for _, day in wanted})
            if row.parameter_version in alike and row.unit == unit.label
        }
    rows = []
    for (target, day), (days, actual) in sorted(wanted.items()):
        if row := stored.get((target, day)):
            period = calendar.parse_period(target, dynamics.target_frequency)
            said = evaluation.TEN_YEAR_MEAN.on(settings, source, chosen, data, period, calendar.to_day(day))
            excluded, benchmark = not settings.included(np.array([period]))[0], said[0] if said else None
            rows.append(
                Scored(**row._asdict(), horizon_days=days, actual=actual, excluded=excluded, benchmark=benchmark)
            )
    return source.series, unit, rows
