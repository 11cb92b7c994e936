"""Stored releases as a long file."""

import io
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import BinaryIO, TextIO

from daycast.records import Release
from daycast.sources.files import Description, write_long
from daycast.sources.files.parquet import long_as_parquet
from daycast.store import catalog
from daycast.store.catalog import SeriesRow
from daycast.store.database import Connection, Database
from daycast.store.releases import values


def export_series(database: Database, names: Sequence[str] | None, out: TextIO) -> int:
    """Write the named series, or all, without what was retracted. Returns the number of rows."""
    with database.read() as connection:
        chosen = catalog.all_series(connection)
        if names:
            chosen = [catalog.get_series(connection, name) for name in dict.fromkeys(names)]
        releases = [release for series in chosen for release in _releases(connection, series)]
    return write_long(releases, out, [Description(s.id, s.frequency, s.title, s.units, s.category) for s in chosen])


def export_parquet(database: Database, names: Sequence[str] | None, out: BinaryIO) -> int:
    """The same rows as a Parquet file."""
    rows = export_series(database, names, text := io.StringIO(newline=""))
    out.write(long_as_parquet(text.getvalue()))
    return rows


def _releases(connection: Connection, series: SeriesRow) -> Iterator[Release]:
    by_arrival = sorted(values(connection, series.id), key=lambda row: row.release_id)
    for (_, day, kind), rows in groupby(by_arrival, lambda row: (row.release_id, row.released_on, row.day_kind)):
        yield Release(series.id, series.frequency, day, {row.period_end: row.value for row in rows}, kind)
