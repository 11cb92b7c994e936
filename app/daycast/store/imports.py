"""The record of imports, by which one can be undone."""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection, func, select

from daycast.errors import NotFoundError
from daycast.store import tables
from daycast.store.queries import LARGEST_ID, fetch_first, next_id, select_as, stream, upsert

_import, _release = tables.imports.c, tables.releases.c


class ImportRow(NamedTuple):
    """A row of `tables.imports`, which describes the columns."""

    id: int
    origin: str
    files: list[str]
    fingerprints: list[str]
    imported_at: datetime
    undone_at: datetime | None = None
    undone_by: str | None = None


class ImportSize(NamedTuple):
    """How much an import changed."""

    series: int
    releases: int
    values: int


_IMPORTS = select_as(ImportRow, tables.imports)


def all_imports(connection: Connection, *, newest_first: bool = False) -> Iterator[ImportRow]:
    """Every import, undone or not."""
    return stream(connection, ImportRow, _IMPORTS.order_by(_import.id.desc() if newest_first else _import.id))


def get_import(connection: Connection, id: int) -> ImportRow:
    """One import."""
    if 0 < id <= LARGEST_ID and (row := fetch_first(connection, ImportRow, _IMPORTS.where(_import.id == id))):
        return row
    raise NotFoundError(f"there is no import {id}")


def size_of(connection: Connection, id: int) -> ImportSize:
    """What an import stored."""
    counts = select(func.count(_release.series.distinct()), func.count(), func.coalesce(func.sum(_release.size), 0))
    return ImportSize(*connection.execute(counts.where(_release.import_id == id, _release.size > 0)).one())


def next_import_id(connection: Connection) -> int:
    """The first free id, inside a write transaction."""
    return next_id(connection, tables.imports)


def put_import(connection: Connection, row: ImportRow) -> None:
    """Store a new import, or a changed one that was read in this transaction."""
    upsert(connection, tables.imports, row.id, row._asdict())
