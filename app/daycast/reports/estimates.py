"""Stored estimates: the latest, and a target's path through real time."""

from datetime import date

from daycast.bodies import Body, example
from daycast.config.families import build_model
from daycast.errors import NotReadyError
from daycast.reports.base import WHOLE, Page, PageRequest, Span, explained, target_period
from daycast.reports.cautions import warnings_on
from daycast.reports.measured import Record, measure_asked, record_of
from daycast.store import catalog, results, versions
from daycast.store.database import Connection, Database
from daycast.store.results import EstimateRow
from daycast_engine import calendar, units
from daycast_engine.units import MeasureName
from daycast_engine.vintages import History

LEVEL = 0.9
"""The probability that an interval holds, unless another is asked for."""


class Estimate(Body):
    """What a model held of one target period at the end of one day."""

    model_config = example(
        target="2019Q4",
        as_of="2020-01-15",
        mean=2.1,
        variance=0.64,
        lower=0.79,
        upper=3.42,
        unit="percent, annualised",
        parameter_version=2,
        probability_negative=0.004,
    )

    target: str
    as_of: date
    mean: float
    variance: float
    lower: float
    """With `upper`, the central interval: 90% unless `level` says otherwise."""
    upper: float
    unit: str
    parameter_version: int
    probability_negative: float
    """The probability that the target is below zero."""


class Latest(Body):
    """A model's estimates of the last, the current and the next target period, after any that are overdue."""

    model: str
    as_of: date
    estimates: list[Estimate]
    simulated: bool
    """Whether the model reads simulated data."""
    focus: str
    """The first target that is not yet published; for an index, the period under way."""
    warnings: list[str]
    """What a reader should know, such as that a release is held. Empty when all is well."""


def estimate(row: EstimateRow, level: float) -> Estimate:
    """A mean and a variance, with what follows from them."""
    lower, upper = units.interval(row.mean, row.variance, row.is_percent, level)
    return Estimate(
        target=row.target,
        as_of=row.as_of,
        mean=row.mean,
        variance=row.variance,
        lower=lower,
        upper=upper,
        unit=row.unit,
        parameter_version=row.parameter_version,
        probability_negative=units.probability_negative(row.mean, row.variance, row.is_percent),
    )


def latest(
    database: Database,
    model: str,
    *,
    as_of: date | None = None,
    level: float = LEVEL,
    measure: MeasureName | None = None,
) -> Latest:
    """The estimates of the model's last stored day, or of the last one up to `as_of`."""
    with database.read() as connection:
        record = catalog.get_model(connection, model)
        first, day = results.estimated_days(connection, model, as_of or date.max)
        if first and not day:
            raise NotReadyError(f"{model} has no estimates as of {as_of}: its record begins on {first}")
        if not day:
            step = "advance" if versions.target_frequency(connection, model) else "fit"
            raise NotReadyError(f"{model} has no estimates yet: run `daycast {step} {model}`")
        rows = record_of(database, connection, record, measure).estimates_on([day])
        series = build_model(record.family, record.settings).nowcasts
        focus = first_unpublished(database.histories.load(connection, [series]).get(series) if series else None, rows)
        return Latest(
            model=model,
            as_of=day,
            estimates=[estimate(row, level) for row in rows[min(focus, len(rows) - 3) :]],
            simulated=catalog.any_simulated(connection, record.reads),
            focus=rows[focus].target,
            warnings=warnings_on(connection, record, day, as_of),
        )


def year_averages(database: Database, model: str, day: date) -> list[Estimate]:
    """The averages of the calendar years in view on a stored day."""
    with database.read() as connection:
        record = record_of(database, connection, catalog.get_model(connection, model), None, str(day.year))
        return [estimate(row, LEVEL) for row in record.estimates_on([day])]


def first_unpublished(history: History | None, rows: list[EstimateRow]) -> int:
    """The position, among one day's estimates, of the first whose target follows the newest published period."""
    if history is None or not len(published := history.periods(calendar.to_day(rows[0].as_of))):
        return len(rows) - 2
    later = (k for k, row in enumerate(rows) if calendar.read_period(row.target)[1] > published[-1])
    return next(later, len(rows) - 1)


def record_and_target(
    database: Database, connection: Connection, model: str, measure: MeasureName | None, target: str | None
) -> tuple[Record, str | None]:
    """A model's record as a request asks for it, and the target as that names it, however it was spelt."""
    row, label = catalog.get_model(connection, model), _target_label(connection, model, target)
    return record_of(database, connection, row, measure, target), label


def _target_label(connection: Connection, model: str, target: str | None) -> str | None:
    if target is None:
        return None
    if measure_asked(None, None, target) is None and (frequency := versions.target_frequency(connection, model)):
        return calendar.format_period(frequency, target_period(target, frequency))
    with explained("target"):
        return calendar.format_period(*calendar.read_period(target))


def path(
    database: Database,
    model: str,
    target: str | None,
    span: Span,
    *,
    level: float = LEVEL,
    measure: MeasureName | None = None,
    paging: PageRequest = WHOLE,
) -> Page[Estimate]:
    """One estimate a day of a target, or of every target then in view."""
    with database.read() as connection:
        record, label = record_and_target(database, connection, model, measure, target)
        rows = record.estimates(label, *paging.narrowed(span))
        return paging.page(((f"{row.as_of} {row.target}", row) for row in rows), lambda row: estimate(row, level))
