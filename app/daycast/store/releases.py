"""Releases and the values that they changed."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, date, datetime
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, delete, exists, func, select, update

from daycast.errors import NotFoundError
from daycast.records import DayKind
from daycast.store import tables
from daycast.store.queries import (
    LARGEST_ID,
    fetch_all,
    fetch_first,
    in_batches,
    insert_rows,
    matching,
    next_id,
    select_as,
    stream,
    upsert,
)
from daycast_engine.calendar import Frequency

_release, _value = tables.releases.c, tables.observations.c

LIVE = _release.retracted_at.is_(None) & ~_release.held
"""The releases whose values count."""


class ReleaseRow(NamedTuple):
    """A row of `tables.releases`, which describes the columns."""

    id: int
    series: str
    released_on: date
    day_kind: DayKind
    size: int
    digest: str
    complete: bool
    repeated: bytes | None
    flag: str | None
    origin: str
    received_at: datetime
    retracted_at: datetime | None = None
    retracted_by: str | None = None
    retraction_reason: str | None = None
    import_id: int | None = None
    held: bool = False
    barred: bool = False
    confirmed_at: datetime | None = None
    confirmed_by: str | None = None


class ListedRelease(NamedTuple):
    """A release with its series' frequency, and the first and last period that it changed."""

    release: ReleaseRow
    frequency: Frequency
    first_end: date | None
    last_end: date | None


class ValueRow(NamedTuple):
    """A period's value, or None for its withdrawal, with the release that brought it."""

    series: str
    period_end: date
    value: float | None
    lag_days: int
    release_id: int
    released_on: date
    day_kind: DayKind


class Tally(NamedTuple):
    """Of a series' releases. Any change to its record changes this, since no id is given twice and no mark removed."""

    releases: int
    last_id: int
    retracted: int
    confirmed: int


_LAST_SPENT = select(tables.spent_ids.c.last).where(tables.spent_ids.c.id == tables.releases.name)
_RELEASES = select_as(ReleaseRow, tables.releases)
_VALUES = select_as(ValueRow, tables.observations, tables.releases).join_from(tables.observations, tables.releases)
_LISTED = _RELEASES.join(tables.series).add_columns(
    tables.series.c.frequency,
    *(
        select(end(_value.period_end)).where(_value.release_id == _release.id).scalar_subquery()
        for end in (func.min, func.max)
    ),
)
_DOUBTED = _RELEASES.where(_release.series.in_(bindparam("names")), _release.size > 0).order_by(
    _release.released_on.desc(), _release.id.desc()
)
_HELD = _DOUBTED.where(_release.id.in_(select(tables.holds.c.release_id)), _release.released_on <= bindparam("last"))
_FLAGGED = _DOUBTED.where(
    _release.flag.is_not(None),
    _release.confirmed_at.is_(None),
    _release.released_on.between(bindparam("first"), bindparam("last")),
    LIVE,
)


def _listed(*columns: object) -> ListedRelease:
    return ListedRelease._make([ReleaseRow._make(columns[:-3]), *columns[-3:]])


def listed(
    connection: Connection,
    series: str | None = None,
    first: date = date.min,
    last: date = date.max,
    *,
    flagged: bool = False,
    held: bool = False,
    newest_first: bool = False,
) -> Iterator[ListedRelease]:
    """The releases that changed something, retracted ones included, by day and id."""
    query = matching(_LISTED, tables.releases, series=series)
    query = query.where(_release.size > 0, _release.released_on.between(first, last))
    query = query.where(_release.flag.is_not(None)) if flagged else query
    query = query.where(_release.id.in_(select(tables.holds.c.release_id))) if held else query
    order = (column.desc() if newest_first else column for column in (_release.released_on, _release.id))
    return stream(connection, _listed, query.order_by(*order))


def held_of(connection: Connection, names: Iterable[str], last: date) -> list[ReleaseRow]:
    """The held releases of these series up to a day, newest first."""
    return fetch_all(connection, ReleaseRow, _HELD, names=list(names), last=last)


def flagged_of(connection: Connection, names: Iterable[str], first: date, last: date) -> list[ReleaseRow]:
    """Their live releases of a span of days that look unusual and that nobody has confirmed, newest first."""
    return fetch_all(connection, ReleaseRow, _FLAGGED, names=list(names), first=first, last=last)


def get_release(connection: Connection, id: int) -> ListedRelease:
    """One release."""
    if 0 < id <= LARGEST_ID and (row := fetch_first(connection, _listed, _LISTED.where(_release.id == id))):
        return row
    raise NotFoundError(f"there is no release {id}")


def live_releases(connection: Connection, series: str, first_day: date) -> list[ReleaseRow]:
    """A series' live releases dated from `first_day` on, in order of arrival."""
    query = _RELEASES.where(_release.series == series, _release.released_on >= first_day, LIVE)
    return fetch_all(connection, ReleaseRow, query.order_by(_release.id))


def tallies(connection: Connection, names: Iterable[str]) -> dict[str, Tally]:
    """Of those of these series that have any release."""
    marked = func.count(_release.retracted_at), func.count(_release.confirmed_at)
    query = select(_release.series, func.count(), func.max(_release.id), *marked).group_by(_release.series)
    rows = (row for some in in_batches(names) for row in connection.execute(query.where(_release.series.in_(some))))
    return {series: Tally(*counts) for series, *counts in rows}


def barred_releases(connection: Connection, series: str) -> list[ReleaseRow]:
    """The retracted releases of a series that a file must not bring back."""
    return fetch_all(connection, ReleaseRow, _RELEASES.where(_release.series == series, _release.barred))


def releases_of_import(connection: Connection, import_id: int) -> list[ReleaseRow]:
    """The releases of an import that have not been retracted, in order of arrival."""
    query = _RELEASES.where(_release.import_id == import_id, _release.retracted_at.is_(None))
    return fetch_all(connection, ReleaseRow, query.order_by(_release.id))


def assumed_spans(connection: Connection, names: Iterable[str]) -> dict[str, tuple[date, date]]:
    """The first and last assumed release day of those of these series that have any."""
    query = select(_release.series, func.min(_release.released_on), func.max(_release.released_on))
    query = query.where(_release.series.in_(names), _release.day_kind == "assumed", _release.size > 0, LIVE)
    return {series: (first, last) for series, first, last in connection.execute(query.group_by(_release.series))}


def values_of(connection: Connection, id: int) -> list[ValueRow]:
    """What a release changed, by period."""
    return fetch_all(connection, ValueRow, _VALUES.where(_value.release_id == id).order_by(_value.period_end))


def values(
    connection: Connection, series: str, first: date = date.min, last: date = date.max, as_of: date = date.max
) -> Iterator[ValueRow]:
    """Every live value released by `as_of` for the periods that end from `first` to `last`, by period and release."""
    query = _VALUES.where(_value.series == series, _value.period_end.between(first, last))
    query = query.where(_release.released_on <= as_of, LIVE)
    return stream(connection, ValueRow, query.order_by(_value.period_end, _release.released_on, _release.id))


def any_period(connection: Connection, series: str) -> date | None:
    """Some period for which a series has a live value."""
    found = fetch_first(connection, ValueRow, _VALUES.where(_value.series == series, LIVE).limit(1))
    return found.period_end if found else None


def any_value_not_positive(connection: Connection, names: Iterable[str]) -> ValueRow | None:
    """Some live value of these series whose log cannot be taken."""
    return fetch_first(connection, ValueRow, _VALUES.where(_value.series.in_(names), _value.value <= 0, LIVE).limit(1))


def last_release_days(connection: Connection) -> dict[str, date]:
    """The day of each series' latest release."""
    query = select(_release.series, func.max(_release.released_on)).where(_release.size > 0, LIVE)
    return dict(connection.execute(query.group_by(_release.series)).all())


def last_day_from(connection: Connection, origin: str) -> date | None:
    """The day of the latest release that came by `origin`."""
    return connection.scalar(select(func.max(_release.released_on)).where(_release.origin == origin))


def changed_since(connection: Connection, names: Iterable[str], moment: datetime) -> bool:
    """Whether a release of any of these series has arrived, or been retracted or confirmed, after `moment`."""
    since = (_release.received_at > moment) | (_release.retracted_at > moment) | (_release.confirmed_at > moment)
    return bool(connection.scalar(select(exists().where(_release.series.in_(names), _release.size > 0, since))))


def next_release_id(connection: Connection) -> int:
    """The first free id, inside a write transaction."""
    return max(next_id(connection, tables.releases), (connection.scalar(_LAST_SPENT) or 0) + 1)


def add_releases(connection: Connection, rows: Sequence[ReleaseRow]) -> None:
    """Store releases. Their values follow with `add_values`."""
    insert_rows(connection, tables.releases, rows)


def add_values(connection: Connection, changes: Iterable[tuple[ReleaseRow, Mapping[date, float | None]]]) -> None:
    """Store the values of releases, by period."""
    rows = [
        (release.id, period, release.series, value, (release.released_on - period).days)
        for release, by_period in changes
        for period, value in by_period.items()
    ]
    insert_rows(connection, tables.observations, rows)


def grow_release(connection: Connection, id: int, gained: Mapping[date, float | None]) -> None:
    """Give a stored release values that it had only repeated, and that have become changes."""
    add_values(connection, [(get_release(connection, id).release, gained)])
    connection.execute(update(tables.releases).where(_release.id == id).values(size=_release.size + len(gained)))


def rewrite_release(connection: Connection, release: ReleaseRow, changes: Mapping[date, float | None] | None) -> None:
    """Store a changed release, and unless `changes` is None its values too, in place of those that it had."""
    upsert(connection, tables.releases, release.id, release._asdict())
    if changes is not None:
        connection.execute(delete(tables.observations).where(_value.release_id == release.id))
        add_values(connection, [(release, changes)])


def mark_retracted(connection: Connection, ids: Sequence[int], *, by: str, reason: str, barred: bool) -> None:
    """Record that releases no longer count, and end their holds."""
    marks = {"retracted_at": datetime.now(UTC), "retracted_by": by, "retraction_reason": reason}
    for some in in_batches(ids):
        connection.execute(delete(tables.holds).where(tables.holds.c.release_id.in_(some)))
        retracted = update(tables.releases).where(_release.id.in_(some))
        connection.execute(retracted.values(**marks, held=False, barred=barred))
