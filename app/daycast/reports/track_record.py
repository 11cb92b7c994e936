"""How a model's stored estimates fared against the first releases of its target. Nothing here writes."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from daycast.config.families import build_model
from daycast.errors import InvalidInputError
from daycast.modelling.plan import version_in_force
from daycast.store import catalog, results
from daycast.store.database import Database
from daycast.store.versions import all_versions
from daycast_engine import calendar, evaluation


class Scored(NamedTuple):
    """An estimate made `horizon_days` before its target's first release, and the published figure."""

    target: str
    as_of: date
    horizon_days: int
    mean: float
    variance: float
    actual: float


class Summary(NamedTuple):
    """The scores at one horizon. Bias is estimate less actual, and coverage the share inside the 90% interval."""

    horizon_days: int
    targets: int
    rmse: float
    mae: float
    bias: float
    crps: float | None
    coverage: float | None


class TrackRecord(NamedTuple):
    """Rows by target and then by day, and a summary for each horizon that has rows, the shortest first."""

    series: str
    unit: str
    rows: list[Scored]
    summary: list[Summary]


def summarise(rows: Sequence[Scored], unit: str) -> list[Summary]:
    """The scores of each horizon."""
    summary = []
    for horizon in sorted({row.horizon_days for row in rows}):
        own = [(row.mean, row.variance, row.actual) for row in rows if row.horizon_days == horizon]
        mean, variance, actual = np.array(own).T
        summary.append(Summary(horizon, *evaluation.score(mean, variance, actual, unit)))
    return summary


def track_record(database: Database, model: str, as_of: date | None = None) -> TrackRecord:
    """The record over the first releases known by `as_of`; by default all. It is empty until one has an estimate."""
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
        data = database.histories.load(connection, source.sources)
        if any(series not in data for series in source.sources):
            return TrackRecord(source.series, unit.label, [], [])

        first = evaluation.first_releases(source, data, last)
        first = first.take(first.day > calendar.to_day(min(version.as_of for version in versions)))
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
            if version.unit == unit.label and build_model(record.family, version.settings).nowcasts == source.series
        ]
        stored = {
            (row.target, row.as_of): (row.mean, row.variance)
            for row in results.estimates_on(connection, model, {day for _, day in wanted})
            if row.parameter_version in alike
        }
    rows = [Scored(*key, days, *stored[key], actual) for key, (days, actual) in wanted.items() if key in stored]
    return TrackRecord(source.series, unit.label, rows, summarise(rows, unit.label))
