"""The record of releases."""

from datetime import date, datetime

from daycast.pipeline import checks
from daycast.pipeline.reports.base import WHOLE, Body, Cut, Page, Span
from daycast.records import DayKind
from daycast.store import catalog, reading
from daycast.store.catalog import Record
from daycast.store.database import Database


class StoredRelease(Body):
    """Values of one series that became known on one day."""

    id: int
    series: str
    released_on: date
    day_kind: DayKind
    size: int
    """How many values it added, changed or withdrew."""
    first_period: str | None
    last_period: str | None
    flag: str | None
    """Why a value looks wrong. It is stored and used all the same."""
    origin: str
    """The key, import or source that it came by."""
    received_at: datetime
    retracted_at: datetime | None
    retracted_by: str | None
    retraction_reason: str | None


class Change(Body):
    """A period's new value; null withdraws it."""

    period: str
    value: float | None


class ReleaseDetail(StoredRelease):
    """A release with what it changed."""

    observations: list[Change]


_STORED = [name for name in StoredRelease.model_fields if not name.endswith("_period")]


def _item(row: Record) -> StoredRelease:
    first, last = (end and checks.label(row.frequency, end) for end in (row.first_end, row.last_end))
    return StoredRelease(first_period=first, last_period=last, **{name: getattr(row, name) for name in _STORED})


def listed(
    database: Database, series: str | None, span: Span, *, flagged: bool = False, cut: Cut = WHOLE
) -> Page[StoredRelease]:
    """The releases dated within a span, by day and then in order of arrival."""
    with database.read() as connection:
        if series is not None:
            catalog.get_series(connection, series)
        rows = reading.releases(connection, series, *cut.narrowed(span), flagged=flagged, newest_first=cut.newest_first)
        return cut.page(((f"{row.released_on} {row.id:019}", row) for row in rows), _item)


def detail(database: Database, id: int) -> ReleaseDetail:
    """One release."""
    with database.read() as connection:
        row, values = reading.get_release(connection, id), reading.release_values(connection, id)
    changes = [Change(period=checks.label(row.frequency, own.period_end), value=own.value) for own in values]
    return ReleaseDetail(**dict(_item(row)), observations=changes)
