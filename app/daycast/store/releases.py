"""Releases and the values that they changed."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, date, datetime
from typing import NamedTuple

from sqlalchemy import Connection, exists, func, select, update

from daycast.errors import NotFoundError
from daycast.records import DayKind
from daycast.store import tables
from daycast.store.queries import fetch_all, fetch_first, insert_rows, matching, next_id, select_as, stream
from daycast_engine.calendar import Frequency

_release, _value = tables.releases.c, tables.observations.c
_LARGEST_ID = 2**63 - 1

LIVE = _release.retracted_at.is_(None)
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


_RELEASES = select_as(ReleaseRow, tables.releases)
_VALUES = select_as(ValueRow, tables.observations, tables.releases).join_from(tables.observations, tables.releases)
_LISTED = _RELEASES.join(tables.series).add_columns(
    tables.series.c.frequency,
    *(
        select(end(_value.period_end)).where(_value.release_id == _release.id).scalar_subquery()
        for end in (func.min, func.max)
    ),
)


def _listed(*columns: object) -> ListedRelease:
    return ListedRelease._make([ReleaseRow._make(columns[:-3]), *columns[-3:]])


def listed(
    connection: Connection, series: str | None, first: date, last: date, *, flagged: bool, newest_first: bool
) -> Iterator[ListedRelease]:
    """The releases that changed something, retracted ones included, by day and id."""
    query = matching(_LISTED, tables.releases, series=series)
    query = query.where(_release.size > 0, _release.released_on.between(first, last))
    query = query.where(_release.flag.is_not(None)) if flagged else query
    order = (column.desc() if newest_first else column for column in (_release.released_on, _release.id))
    return stream(connection, _listed, query.order_by(*order))


def get_release(connection: Connection, id: int) -> ListedRelease:
    """One release."""
    if 0 < id <= _LARGEST_ID and (row := fetch_first(connection, _listed, _LISTED.where(_release.id == id))):
        return row
    raise NotFoundError(f"there is no release {id}")


def live_releases(connection: Connection, series: str, first_day: date) -> list[ReleaseRow]:
    """A series' live releases dated from `first_day` on, in order of arrival."""
    query = _RELEASES.where(_release.series == series, _release.released_on >= first_day, LIVE)
    return fetch_all(connection, ReleaseRow, query.order_by(_release.id))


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
    """Whether a release of any of these series has arrived or been retracted after `moment`."""
    since = (_release.received_at > moment) | (_release.retracted_at > moment)
    return bool(connection.scalar(select(exists().where(_release.series.in_(names), _release.size > 0, since))))


def next_release_id(connection: Connection) -> int:
    """The first free id, inside a write transaction."""
    return next_id(connection, tables.releases)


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


def mark_retracted(connection: Connection, id: int, *, by: str, reason: str) -> None:
    """Record that a release no longer counts."""
    marks = {"retracted_at": datetime.now(UTC), "retracted_by": by, "retraction_reason": reason}
    connection.execute(update(tables.releases).where(_release.id == id).values(marks))
