"""Stored news: row by row, added up, and for one release."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from itertools import groupby
from typing import Literal, TypeAlias

from daycast.bodies import Body, example
from daycast.errors import InvalidInputError
from daycast.modelling.progress import current_through
from daycast.reports.base import WHOLE, Page, PageRequest, Span
from daycast.reports.estimates import record_and_target
from daycast.reports.measured import record_of
from daycast.store import catalog, releases, results
from daycast.store.database import Connection, Database
from daycast_engine.news import Kind
from daycast_engine.units import MeasureName

Grouping: TypeAlias = Literal["series", "category", "kind"]


class NewsRow(Body):
    """What one value did to one target. A day's impacts add up to the change in the target's mean."""

    model_config = example(
        as_of="2020-01-10",
        target="2019Q4",
        kind="release",
        release_id=8127,
        series="PAYEMS",
        period="2019-12",
        actual=0.095,
        expected=0.125,
        weight=1.5,
        impact=-0.045,
        model="us-gdp",
        category="Labour",
        unit="percent",
        note=None,
    )

    as_of: date
    target: str
    kind: Kind
    release_id: int | None
    series: str | None
    period: str | None
    actual: float | None
    """The value as the model reads it, in `unit`; null for a withdrawal."""
    expected: float | None
    """What the model expected, or for a revision the value before it."""
    weight: float | None
    impact: float
    """weight × (actual − expected), in the unit of the estimate."""
    model: str
    category: str | None
    unit: str | None
    note: str | None


class NewsTotal(Body):
    """The summed impact of a group of news rows on a target."""

    model_config = example(as_of="2020-01-10", target="2019Q4", group="Labour", impact=-0.06, rows=7)

    as_of: date
    """The day, or over a span the last day on which the group had news."""
    target: str
    group: str
    """A series, category or kind. Rows of no series go under their kind, and series of no category under `Other`."""
    impact: float
    rows: int


class ReleaseNews(Body, Page[NewsRow]):
    """What one release did to every model."""

    pending: list[str]
    """The models that read the series and have yet to take the release in."""
    left_out: list[str]
    """The models that it moved and that do not have the `measure` asked for, such as an index."""


def _keyed(rows: Iterable[results.NewsRow]) -> Iterator[tuple[str, results.NewsRow]]:
    """A replay renumbers a day's rows, so each is keyed by what it is about."""
    for day, own in groupby(rows, lambda row: row.as_of):
        seen: Counter[str] = Counter()
        keyed = []
        for row in own:
            about = f"0{row.series}\t{row.period}" if row.series else "1"
            seen[key := f"{day}\t{row.model}\t{row.target}\t{about}\t{row.kind}"] += 1
            keyed.append((f"{key}\t{seen[key]:03}", row))
        yield from sorted(keyed, key=lambda pair: pair[0])


def _categories(connection: Connection) -> dict[str | None, str | None]:
    return {series.id: series.category for series in catalog.all_series(connection)}


def as_served(connection: Connection) -> Callable[[results.NewsRow], NewsRow]:
    """A function that gives stored rows their series' category."""
    categories = _categories(connection)
    return lambda row: NewsRow.model_validate(row._asdict() | {"category": categories.get(row.series)})


def rows(
    database: Database,
    model: str,
    target: str | None,
    span: Span,
    *,
    series: str | None = None,
    measure: MeasureName | None = None,
    paging: PageRequest = WHOLE,
) -> Page[NewsRow]:
    """A model's news, by day, target, series and period."""
    with database.read() as connection:
        record, label = record_and_target(database, connection, model, measure, target)
        if series is not None:
            catalog.get_series(connection, series)
        found = record.news(label, *paging.narrowed(span), series)
        return paging.page(_keyed(found), as_served(connection))


def totals(
    database: Database,
    model: str,
    target: str | None,
    span: Span,
    by: Grouping,
    *,
    daily: bool,
    measure: MeasureName | None = None,
    paging: PageRequest = WHOLE,
) -> Page[NewsTotal]:
    """A model's news added up by group, for each day or over the whole span."""
    groups: dict[tuple[str, ...], list[results.NewsSum]] = defaultdict(list)
    with database.read() as connection:
        record, label = record_and_target(database, connection, model, measure, target)
        categories = _categories(connection)
        for row in record.news_sums(label, *(paging.narrowed(span) if daily else span)):
            named = {"series": row.series, "category": categories.get(row.series), "kind": row.kind}
            group = (named[by] or "Other") if row.series else row.kind
            groups[str(row.as_of) if daily else "", row.target, group].append(row)

    def total(key: tuple[str, ...]) -> NewsTotal:
        own = groups[key]
        impact, count = math.fsum(row.impact for row in own), sum(row.rows for row in own)
        return NewsTotal(as_of=own[-1].as_of, target=key[1], group=key[2], impact=impact, rows=count)

    return paging.page(sorted(("\t".join(key), key) for key in groups), total)


def of_release(
    database: Database, id: int, paging: PageRequest = WHOLE, *, measure: MeasureName | None = None
) -> ReleaseNews:
    """A release's news in every model, each in `measure` or else in its own."""
    with database.read() as connection:
        release = releases.get_release(connection, id).release
        day = release.released_on
        found: list[results.NewsRow] = []
        left_out = []
        for on, name in sorted({(row.as_of, row.model) for row in results.news_of_release(connection, id)}):
            try:
                record = record_of(database, connection, catalog.get_model(connection, name), measure)
                found += [row for row in record.news(None, on, on) if row.release_id == id]
            except InvalidInputError:
                left_out.append(name)
        page = paging.page(_keyed(found), as_served(connection))
        pending = [
            model.id
            for model in catalog.all_models(connection)
            if release.series in model.reads and (current_through(model) or date.max) < day
        ]
    return ReleaseNews(items=page.items, next=page.next, pending=pending, left_out=left_out)
