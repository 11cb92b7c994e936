"""The record of releases."""

from datetime import date, datetime

from daycast.bodies import Body
from daycast.ingest import periods
from daycast.records import DayKind
from daycast.reports.base import WHOLE, Page, PageRequest, Span
from daycast.store import catalog, releases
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
    """Why a value looks wrong. It is used all the same, unless the release is `held`."""
    origin: str
    """The key, import or source that it came by."""
    received_at: datetime
    retracted_at: datetime | None
    retracted_by: str | None
    retraction_reason: str | None
    held: bool
    """Whether it waits to be confirmed or corrected. Until then it is in no vintage, and reaches no model."""
    confirmed_at: datetime | None
    confirmed_by: str | None
    import_id: int | None


class Change(Body):
    """A period's new value; null withdraws it."""

    period: str
    value: float | None


class ReleaseDetail(StoredRelease):
    """A release with what it changed."""

    observations: list[Change]


def _item(found: releases.ListedRelease) -> StoredRelease:
    first, last = (periods.label(found.frequency, end) if end else None for end in (found.first_end, found.last_end))
    return StoredRelease(first_period=first, last_period=last, **found.release._asdict())


def listed(
    database: Database,
    series: str | None,
    span: Span,
    *,
    flagged: bool = False,
    held: bool = False,
    paging: PageRequest = WHOLE,
) -> Page[StoredRelease]:
    """The releases dated within a span, by day and then in order of arrival."""
    with database.read() as connection:
        if series is not None:
            catalog.get_series(connection, series)
        rows = releases.listed(
            connection, series, *paging.narrowed(span), flagged=flagged, held=held, newest_first=paging.newest_first
        )
        return paging.page(((f"{row.release.released_on} {row.release.id:019}", row) for row in rows), _item)


def detail(database: Database, id: int) -> ReleaseDetail:
    """One release."""
    with database.read() as connection:
        row, values = releases.get_release(connection, id), releases.values_of(connection, id)
    changes = [Change(period=periods.label(row.frequency, own.period_end), value=own.value) for own in values]
    return ReleaseDetail(**dict(_item(row)), observations=changes)
