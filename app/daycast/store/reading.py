"""Queries that reports are made of. The long ones stream, so that a page costs what it holds."""

from collections.abc import Iterable, Iterator
from datetime import date
from itertools import chain
from typing import Any, TypeVar

from sqlalchemy import Connection, Select, event, func, select

from daycast.errors import NotFoundError
from daycast.store import tables
from daycast.store.catalog import Record

_estimate, _news, _release = tables.estimates.c, tables.news.c, tables.releases.c
_value, _series, _run = tables.observations.c, tables.series.c, tables.runs.c
_Query = TypeVar("_Query", bound=Select[*tuple[Any, ...]])
LARGEST_ID = 2**63 - 1


def _streamed(connection: Connection, query: Select[*tuple[Any, ...]]) -> Iterator[Record]:
    rows = connection.execute(query.execution_options(yield_per=2000))
    # A cursor left half read would take its snapshot back into the pool with it.
    event.listen(connection, "rollback", lambda _: rows.close())
    return chain.from_iterable(rows.partitions())


def _matching(query: _Query, columns: Any, **wanted: object) -> _Query:
    return query.where(*(columns[name] == value for name, value in wanted.items() if value is not None))


def estimated_days(connection: Connection, model: str, until: date = date.max) -> tuple[date | None, date | None]:
    """A model's first day with estimates, and its last one up to `until`."""
    days = select(_estimate.as_of).where(_estimate.model == model).limit(1)
    last = days.where(_estimate.as_of <= until).order_by(_estimate.as_of.desc())
    return connection.scalar(days.order_by(_estimate.as_of)), connection.scalar(last)


def estimates(connection: Connection, model: str, target: str | None, first: date, last: date) -> Iterator[Record]:
    """Estimates with their unit, by day and target."""
    version = tables.versions.c
    query = select(tables.estimates, version.unit).join(
        tables.versions, (version.model == _estimate.model) & (version.number == _estimate.parameter_version)
    )
    query = _matching(query, _estimate, model=model, target=target).where(_estimate.as_of.between(first, last))
    return _streamed(connection, query.order_by(_estimate.as_of, _estimate.target))


def target_frequency(connection: Connection, model: str) -> Any:
    """The frequency of a model's targets, or None before its first converged fit."""
    version = tables.versions.c
    query = select(version.target_frequency).where(version.model == model, version.converged)
    return connection.scalar(query.order_by(version.number.desc()).limit(1))


def any_simulated(connection: Connection, names: Iterable[str]) -> bool:
    """Whether any of these series is simulated."""
    return connection.scalar(select(_series.id).where(_series.id.in_(names), _series.simulated).limit(1)) is not None


def news(connection: Connection, first: date, last: date, **wanted: object) -> Iterator[Record]:
    """News rows with their series' category, by day. `wanted` are columns and their values; None is any."""
    query = select(tables.news, _series.category).outerjoin(tables.series, _series.id == _news.series)
    query = _matching(query, _news, **wanted).where(_news.as_of.between(first, last))
    return _streamed(connection, query.order_by(_news.as_of, _news.position))


def news_sums(connection: Connection, model: str, target: str | None, first: date, last: date) -> Iterator[Record]:
    """The impact and number of news rows for each day, target, series and kind, by day."""
    groups = (_news.as_of, _news.target, _news.series, _series.category, _news.kind)
    query = select(*groups, func.sum(_news.impact).label("impact"), func.count().label("rows"))
    query = query.outerjoin(tables.series, _series.id == _news.series).where(_news.as_of.between(first, last))
    query = _matching(query, _news, model=model, target=target)
    return _streamed(connection, query.group_by(*groups).order_by(_news.as_of))


def values(connection: Connection, series: str, first: date, last: date, as_of: date) -> Iterator[Record]:
    """Every value released by `as_of` for the periods that end from `first` to `last`, by period and then release."""
    query = (
        select(_value.period_end, _value.value, _value.lag_days, _value.release_id)
        .add_columns(_release.released_on, _release.day_kind)
        .join(tables.releases)
        .where(_value.series == series, _value.period_end.between(first, last))
        .where(_release.released_on <= as_of, _release.retracted_at.is_(None))
    )
    return _streamed(connection, query.order_by(_value.period_end, _release.released_on, _release.id))


def _releases() -> Select[Any]:
    ends = (
        select(end(_value.period_end)).where(_value.release_id == _release.id).scalar_subquery().label(name)
        for name, end in (("first_end", func.min), ("last_end", func.max))
    )
    columns = (column for column in _release if column.name not in ("digest", "repeated"))
    return select(*columns, _series.frequency, *ends).join(tables.series)


def releases(
    connection: Connection, series: str | None, first: date, last: date, *, flagged: bool, newest_first: bool
) -> Iterator[Record]:
    """The releases that changed something, retracted ones included, by day and id."""
    query = _matching(_releases(), _release, series=series)
    query = query.where(_release.size > 0, _release.released_on.between(first, last))
    query = query.where(_release.flag.is_not(None)) if flagged else query
    order = (_release.released_on, _release.id)
    return _streamed(connection, query.order_by(*(column.desc() if newest_first else column for column in order)))


def get_release(connection: Connection, id: int) -> Record:
    """One release."""
    if 0 < id <= LARGEST_ID and (row := connection.execute(_releases().where(_release.id == id)).first()):
        return row
    raise NotFoundError(f"there is no release {id}")


def release_values(connection: Connection, id: int) -> list[Record]:
    """What a release changed, by period."""
    query = select(_value.period_end, _value.value).where(_value.release_id == id)
    return list(connection.execute(query.order_by(_value.period_end)))


def runs(connection: Connection, beyond: int | None, *, newest_first: bool, **wanted: object) -> Iterator[Record]:
    """The run log from the entry that follows id `beyond`."""
    query = _matching(select(tables.runs), _run, **wanted)
    if beyond is not None:
        query = query.where(_run.id < beyond if newest_first else _run.id > beyond)
    return _streamed(connection, query.order_by(_run.id.desc() if newest_first else _run.id))


def last_runs(connection: Connection, subjects: Iterable[str]) -> list[Record]:
    """The latest run of each kind for each subject, oldest first."""
    latest = select(func.max(_run.id)).where(_run.subject.in_(subjects)).group_by(_run.subject, _run.kind)
    return list(connection.execute(select(tables.runs).where(_run.id.in_(latest)).order_by(_run.id)))


def run_totals(connection: Connection) -> list[Record]:
    """The number of runs and their seconds, by kind, subject and outcome."""
    groups = (_run.kind, _run.subject, _run.ok)
    totals = (func.count().label("runs"), func.sum(_run.seconds).label("seconds"))
    return list(connection.execute(select(*groups, *totals).group_by(*groups)))


def last_release_days(connection: Connection) -> list[Record]:
    """Each series with the day of its latest release."""
    query = select(_release.series, func.max(_release.released_on).label("day"))
    return list(
        connection.execute(query.where(_release.size > 0, _release.retracted_at.is_(None)).group_by(_release.series))
    )


def events_after(connection: Connection, id: int, most: int) -> list[Record]:
    """The next events."""
    own = tables.events.c.id
    return list(connection.execute(select(tables.events).where(own > id).order_by(own).limit(most)))
