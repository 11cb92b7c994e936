"""An estimate by component, and its news by component. Both are worked out on demand from the stored estimates."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from itertools import groupby, pairwise
from typing import NamedTuple

from daycast.bodies import Body, example
from daycast.errors import InvalidInputError, NotFoundError, NotReadyError
from daycast.modelling.timeline import dynamics_of
from daycast.reports.base import ALL_DAYS, WHOLE, Page, PageRequest, Span, explained
from daycast.reports.estimates import LEVEL, latest, record_and_target
from daycast.reports.measured import Record, measure_asked
from daycast.store.database import Database
from daycast.store.results import EstimateRow, NewsRow
from daycast.store.versions import all_versions
from daycast_engine import calendar, contributions, units
from daycast_engine.contributions import Split, Splitter, Subject
from daycast_engine.dynamics import Estimator
from daycast_engine.measures import Measure, MeasureOrAverage
from daycast_engine.news import Kind
from daycast_engine.units import MeasureName, Unit
from daycast_engine.vintages import Vintages


class Contribution(Body):
    """What one component adds to an estimate. A day's contributions add up to the estimate's mean."""

    model_config = example(
        as_of="2020-01-15",
        target="2019Q4",
        component="imports",
        title="Imports",
        group="net_exports",
        contribution=1.21,
        variance=0.2,
        lower=0.47,
        upper=1.95,
        growth=-7.8,
        growth_variance=7.7,
        growth_lower=-12.3,
        growth_upper=-3.1,
        unit="percent, annualised",
    )

    as_of: date
    target: str
    component: str
    title: str
    group: str
    """Shared by components that are often added together; otherwise the component's own name."""
    contribution: float
    """In points of the estimate."""
    variance: float
    """In a pool, this and `growth_variance` are those of the member that has components."""
    lower: float
    upper: float
    growth: float | None
    """The component's own growth, in `unit`; null for one that may be negative, and for the remainder."""
    growth_variance: float | None
    growth_lower: float | None
    growth_upper: float | None
    unit: str


class ComponentNews(Body):
    """What one value did to one component's contribution."""

    model_config = example(
        as_of="2020-01-07",
        target="2019Q4",
        component="inventories",
        kind="release",
        series="BOPTIMP",
        period="2019-11",
        impact=-0.11,
    )

    as_of: date
    target: str
    component: str
    kind: Kind
    series: str | None
    period: str | None
    impact: float
    """A component's impacts add up to its change, and a value's to its impact in `/news`."""


class SplitDay(NamedTuple):
    """A day's estimate of a target, and the parts that the model sees in it."""

    estimate: EstimateRow
    split: Split
    unit: Unit


def splitter_of(dynamics: Estimator, data: Vintages, label: str, measure: MeasureOrAverage | None) -> Splitter | None:
    """What follows a target's parts at these parameters; None for a model that has none."""
    if (system := contributions.system_with_parts(dynamics)) is None:
        return None
    in_measure = Measure.of(measure, dynamics.target_input) if measure else None
    return Splitter(system, data, calendar.read_period(label)[1], in_measure)


def refuse_a_year(target: str | None) -> None:
    """Only a period of the model's own has parts."""
    if measure_asked(None, None, target):
        raise InvalidInputError("target: a year's average has no contributions. Ask for one of its periods")


def none_in(model: str) -> NotReadyError:
    """The error for a model without components."""
    return NotReadyError(f"{model} has no contributions: they come from the family components, alone or in a pool")


def _days(
    record: Record, data: Vintages, estimates: Iterable[EstimateRow], measure: MeasureName | None, *, explain: bool
) -> Iterator[SplitDay]:
    """The stored `estimates` of one target, split. A refit's day has the old version's impacts."""
    model = record.model
    name = measure_asked(model.settings.get("measure"), measure)
    versions, splitter = {own.number: own for own in all_versions(record.connection, model.id)}, None
    for (number, label), rows in groupby(estimates, lambda row: (row.parameter_version, row.target)):
        outgoing, splitter = splitter, splitter_of(dynamics_of(model, versions[number]), data, label, name)
        if splitter is None:
            continue
        for row in rows:
            split = splitter.on(day := calendar.to_day(row.as_of), explain=explain)
            if outgoing and explain:
                split, outgoing = split._replace(impacts=outgoing.on(day, explain=True).impacts), None
            yield SplitDay(row, split, splitter.unit)


def _asked(
    database: Database, model: str, target: str | None, span: Span, measure: MeasureName | None
) -> tuple[str, date]:
    """The target, by default the one that is due, and the last stored day up to the span's end."""
    refuse_a_year(target)
    newest = latest(database, model, as_of=span.last, measure=measure)
    with database.read() as connection:
        record, label = record_and_target(database, connection, model, measure, target or newest.focus)
        number = newest.estimates[0].parameter_version
        version = next(own for own in all_versions(connection, model) if own.number == number)
        if contributions.system_with_parts(dynamics_of(record.model, version)) is None:
            raise none_in(model)
    assert label is not None
    return label, newest.as_of


def listed(
    database: Database,
    model: str,
    target: str | None = None,
    span: Span = ALL_DAYS,
    *,
    every: int = 1,
    level: float = LEVEL,
    measure: MeasureName | None = None,
    paging: PageRequest = WHOLE,
) -> Page[Contribution]:
    """The contributions on a span's last day that has an estimate, and on one in `every` back to its first, if any."""
    label, last = _asked(database, model, target, span, measure)
    with database.read() as connection, explained(model):
        record, _ = record_and_target(database, connection, model, measure, label)
        own = Record(connection, record.model).estimates(label, date.min, last)
        if (end := max((row.as_of for row in own), default=None)) is None:
            raise NotFoundError(f"{model} has no estimate of {label} as of {last}")
        span = paging.narrowed(Span(end if span.first == date.min else span.first, end))
        estimates = (row for row in record.estimates(label, *span) if (end - row.as_of).days % every == 0)
        data = database.histories.load(connection, record.model.reads)
        rows = (
            (f"{one.as_of} {place:03}", one)
            for day in _days(record, data, estimates, measure, explain=False)
            for place, one in enumerate(parts_of(day, level))
        )
        return paging.page(rows, lambda row: row)


def parts_of(day: SplitDay, level: float) -> Iterator[Contribution]:
    """A day's contributions, in the order in which the model declares its components."""
    for one in contributions.served(day.split, day.unit, day.estimate.mean):
        lower, upper = units.interval(one.contribution, one.variance, is_percent=False, level=level)
        growth_lower = growth_upper = None
        if one.growth is not None and one.growth_variance is not None:
            growth_lower, growth_upper = units.interval(one.growth, one.growth_variance, day.unit.is_percent, level)
        yield Contribution(
            as_of=day.estimate.as_of,
            target=day.estimate.target,
            component=one.part.name,
            title=one.part.title,
            group=one.part.group,
            contribution=one.contribution + 0.0,
            variance=one.variance,
            lower=lower,
            upper=upper,
            growth=one.growth,
            growth_variance=one.growth_variance,
            growth_lower=growth_lower,
            growth_upper=growth_upper,
            unit=day.estimate.unit,
        )


def news(
    database: Database,
    model: str,
    target: str | None = None,
    span: Span = ALL_DAYS,
    *,
    measure: MeasureName | None = None,
    paging: PageRequest = WHOLE,
) -> Page[ComponentNews]:
    """What moved each component, value by value. A value that moved none has no rows."""
    label, _ = _asked(database, model, target, span, measure)
    first, last = paging.narrowed(span)
    with database.read() as connection, explained(model):
        record, _ = record_and_target(database, connection, model, measure, label)
        data = database.histories.load(connection, record.model.reads)
        estimates = record.estimates(label, first - timedelta(first > date.min), last)
        days = _days(record, data, estimates, measure, explain=True)
        rows = (
            row
            for before, today in pairwise(days)
            for row in news_of(record.news(label, today.estimate.as_of, today.estimate.as_of), data, before, today)
        )
        return paging.page(rows, lambda row: row)


def news_of(
    whole: Iterable[NewsRow], data: Vintages, before: SplitDay, today: SplitDay
) -> Iterator[tuple[str, ComponentNews]]:
    """A day's rows with their keys, from its news of the `whole`.

    Where new settings changed the list of components, no change can be split.
    """
    day, label, names = today.estimate.as_of, today.estimate.target, [part.name for part in today.split.parts]
    if names != [part.name for part in before.split.parts] or day - before.estimate.as_of != timedelta(1):
        return
    impacts: dict[Subject, float] = defaultdict(float)
    kinds: dict[Subject, Kind] = {}
    for row in whole:
        subject = (row.series, calendar.read_period(row.period)[1]) if row.series and row.period else row.kind
        impacts[subject] += row.impact
        kinds[subject] = row.kind
    means = before.estimate.mean, today.estimate.mean
    found = []
    for subject, moves in contributions.split_news(before.split, today.split, today.unit, means, impacts).items():
        series, period = (None, None) if isinstance(subject, str) else subject
        shown = calendar.format_period(data[series].frequency, period) if series and period else None
        kind = subject if isinstance(subject, str) else kinds.get(subject, "revision")
        about = f"0{series}\t{shown}" if series else f"1{kind}"
        for place, (name, impact) in enumerate(zip(names, moves.tolist(), strict=True) if moves.any() else ()):
            told = ComponentNews(
                as_of=day, target=label, component=name, kind=kind, series=series, period=shown, impact=impact + 0.0
            )
            found.append((f"{day}\t{about}\t{place:03}", told))
    yield from sorted(found, key=lambda pair: pair[0])
