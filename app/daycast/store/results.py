"""A model's days: estimates, news and filter states."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from sqlalchemy import Connection, Date, Text, bindparam, delete, select

from daycast.store import tables
from daycast.store.news_blocks import NewsBlock, pack, spaced, unpack
from daycast.store.news_blocks import NewsRow as NewsRow
from daycast.store.queries import fetch_all, insert_rows, inserting, matching, select_as, stream
from daycast_engine import calendar
from daycast_engine.news import Kind
from daycast_engine.state import DayState

_estimate, _news, _state, _version = tables.estimates.c, tables.news.c, tables.states.c, tables.versions.c

STATES_KEPT = 2
"""Yesterday's state is kept beside today's, so a release posted today replays one day and no more."""


class EstimateRow(NamedTuple):
    """A row of `tables.estimates`, and the unit of its parameter version."""

    model: str
    as_of: date
    target: str
    mean: float
    variance: float
    parameter_version: int
    family_revision: int
    unit: str
    is_percent: bool


class NewsSum(NamedTuple):
    """The summed impact, and the number, of a day's news rows for one target, series and kind."""

    as_of: date
    target: str
    series: str | None
    kind: Kind
    impact: float
    rows: int


class DayRows(NamedTuple):
    """All that is stored of one day."""

    state: DayState
    estimates: list[EstimateRow]
    news: list[NewsRow]


_ESTIMATES = (
    select_as(EstimateRow, tables.estimates, tables.versions)
    .join_from(
        tables.estimates,
        tables.versions,
        (_version.model == _estimate.model) & (_version.number == _estimate.parameter_version),
    )
    .order_by(_estimate.as_of, _estimate.target)
)
_NEWS = select_as(NewsBlock, tables.news).order_by(_news.as_of, _news.position)

# These run for every model at every release, or for every request. Building one takes as long as running it.
_MODEL, _FIRST, _LAST = bindparam("name", type_=Text), bindparam("first", type_=Date), bindparam("last", type_=Date)
_DAYS = select(_estimate.as_of).where(_estimate.model == _MODEL).limit(1)
_ESTIMATED_DAYS = select(
    _DAYS.order_by(_estimate.as_of).scalar_subquery(),
    _DAYS.where(_estimate.as_of <= _LAST).order_by(_estimate.as_of.desc()).scalar_subquery(),
)
_ESTIMATES_ON = _ESTIMATES.where(_estimate.model == _MODEL, _estimate.as_of.in_(bindparam("days")))
_STATE = select(_state.state).where(
    _state.model == _MODEL, _state.as_of == bindparam("day"), _state.family_revision == bindparam("revision")
)
_DROP_DAYS = [
    delete(table).where(table.c.model == _MODEL, table.c.as_of.between(_FIRST, _LAST))
    for table in (tables.estimates, tables.news)
]
_DROP_STATES = delete(tables.states).where(
    _state.model == _MODEL, (_state.as_of < bindparam("oldest")) | (_state.as_of >= _FIRST)
)


def estimated_days(connection: Connection, model: str, until: date = date.max) -> tuple[date | None, date | None]:
    """A model's first day with estimates, and its last one up to `until`."""
    first, last = connection.execute(_ESTIMATED_DAYS, {"name": model, "last": until}).one()
    return first, last


def estimates(connection: Connection, model: str, target: str | None, first: date, last: date) -> Iterator[EstimateRow]:
    """The estimates of a span of days, by day and target."""
    query = matching(_ESTIMATES, tables.estimates, model=model, target=target)
    return stream(connection, EstimateRow, query.where(_estimate.as_of.between(first, last)))


def estimates_on(connection: Connection, model: str, days: Collection[date]) -> list[EstimateRow]:
    """The estimates of some days, by day and target."""
    return fetch_all(connection, EstimateRow, _ESTIMATES_ON, name=model, days=list(days))


def settled_estimates(connection: Connection, since: date = date.min) -> list[EstimateRow]:
    """The last day's estimates of the models that have reached `since` and are not being replayed."""
    model = tables.models.c
    reached = (model.settled_through == model.advanced_through, model.settled_through >= since)
    last_day = (model.id == _estimate.model) & (model.advanced_through == _estimate.as_of)
    query = _ESTIMATES.join(tables.models, last_day).where(*reached)
    return fetch_all(connection, EstimateRow, query.order_by(None).order_by(_estimate.model, _estimate.target))


def _unpacked(blocks: Iterable[NewsBlock], target: str | None = None) -> Iterator[NewsRow]:
    """The rows of blocks that come by day, each day's in the order in which they were computed."""
    for _, own in groupby(blocks, lambda block: block.as_of):
        rows = (row for block in own for row in unpack(block) if target is None or row.target == target)
        yield from sorted(rows, key=attrgetter("position"))


def news(
    connection: Connection, model: str, first: date, last: date, *, target: str | None = None, series: str | None = None
) -> Iterator[NewsRow]:
    """The news of a span of days, by day."""
    query = matching(_NEWS, tables.news, model=model, series=series).where(_news.as_of.between(first, last))
    if target is not None:
        query = query.where(_news.targets.contains(spaced([target]), autoescape=True))
    return _unpacked(stream(connection, NewsBlock, query), target)


def news_on(connection: Connection, model: str, day: date) -> list[NewsRow]:
    """One day's news, in the order in which it was computed."""
    return list(_unpacked(fetch_all(connection, NewsBlock, _NEWS.where(_news.model == model, _news.as_of == day))))


def news_of_release(connection: Connection, id: int) -> Iterator[NewsRow]:
    """One release's news in every model."""
    return _unpacked(stream(connection, NewsBlock, _NEWS.where(_news.release_id == id)))


def news_sums(connection: Connection, model: str, target: str | None, first: date, last: date) -> Iterator[NewsSum]:
    """The news of a span of days, added up, by day."""
    for day, own in groupby(news(connection, model, first, last, target=target), attrgetter("as_of")):
        impacts = defaultdict(list)
        for row in own:
            impacts[row.target, row.series, row.kind].append(row.impact)
        for group in sorted(impacts, key=lambda group: (group[0], group[1] or "", group[2])):
            yield NewsSum(day, *group, sum(impacts[group]), len(impacts[group]))


def replace_days(connection: Connection, model: str, days: Sequence[DayRows]) -> None:
    """Write consecutive days over whatever was stored for them."""
    first, last = (calendar.to_date(day.state.day) for day in (days[0], days[-1]))
    for statement in _DROP_DAYS:
        connection.execute(statement, {"name": model, "first": first, "last": last})
    insert_rows(connection, tables.estimates, [row[: len(_estimate)] for day in days for row in day.estimates])
    insert_rows(connection, tables.news, pack(row for day in days for row in day.news))
    oldest = calendar.to_date(days[-1].state.day - STATES_KEPT + 1)
    connection.execute(_DROP_STATES, {"name": model, "oldest": oldest, "first": first})
    made_by = {"family_revision": days[-1].estimates[0].family_revision}
    kept = [
        {"model": model, "as_of": calendar.to_date(day.state.day), "state": day.state.to_bytes(), **made_by}
        for day in days[-STATES_KEPT:]
    ]
    connection.execute(inserting(tables.states), kept)


def stored_state(connection: Connection, model: str, day: date, family_revision: int) -> DayState | None:
    """The state at the end of a day, if it is kept and this revision made it. Raises `StateError` if it is damaged."""
    stored = connection.scalar(_STATE, {"name": model, "day": day, "revision": family_revision})
    return None if stored is None else DayState.from_bytes(bytes(stored))


def drop_states(connection: Connection, model: str, first: date) -> None:
    """Forget the states from a day on."""
    connection.execute(_DROP_STATES, {"name": model, "oldest": date.min, "first": first})


def drop_days(connection: Connection, model: str) -> None:
    """Forget all of a model's estimates, news and states."""
    for table in (tables.estimates, tables.news, tables.states):
        connection.execute(delete(table).where(table.c.model == model))


def family_revisions(connection: Connection, model: str) -> list[tuple[date, int]]:
    """The first day that each revision of a model's family computed, in order of day."""
    days = select(_estimate.as_of, _estimate.family_revision).where(_estimate.model == model).distinct()
    rows = connection.execute(days.order_by(_estimate.as_of))
    return [(next(own)[0], revision) for revision, own in groupby(rows, lambda row: row[1])]
