"""Stored releases as a long file."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import TextIO

from sqlalchemy import Connection, select

from daycast.records import Release
from daycast.sources.files import Description, write_long
from daycast.store import catalog, tables
from daycast.store.catalog import Record
from daycast.store.database import Database


def export_series(database: Database, names: Sequence[str] | None, out: TextIO) -> int:
    """Write the named series, or all, without what was retracted. Returns the number of rows."""
    with database.read() as connection:
        chosen = catalog.all_series(connection)
        if names:
            chosen = [catalog.get_series(connection, name) for name in dict.fromkeys(names)]
        releases = [release for series in chosen for release in _releases(connection, series)]
    return write_long(releases, out, [Description(s.id, s.frequency, s.title, s.units, s.category) for s in chosen])


def _releases(connection: Connection, series: Record) -> Iterator[Release]:
    release, value = tables.releases.c, tables.observations.c
    query = (
        select(release.id, release.released_on, release.day_kind, value.period_end, value.value)
        .join(tables.observations)
        .where(release.series == series.id, release.retracted_at.is_(None))
        .order_by(release.id)
    )
    for (_, day, kind), rows in groupby(connection.execute(query), key=lambda row: row[:3]):
        yield Release(series.id, series.frequency, day, {row.period_end: row.value for row in rows}, kind)
