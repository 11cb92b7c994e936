"""The record of imports."""

from datetime import datetime

from daycast.bodies import Body
from daycast.reports.base import WHOLE, Page, PageRequest
from daycast.store import imports
from daycast.store.database import Database


class StoredImport(Body):
    """Files that were imported together, and can be undone together."""

    id: int
    origin: str
    """The key or watched folder that they came by, or `import` for the command."""
    files: list[str]
    imported_at: datetime
    series: int
    """With `releases` and `values`, how much it stored."""
    releases: int
    values: int
    undone_at: datetime | None
    undone_by: str | None


def listed(database: Database, paging: PageRequest = WHOLE) -> Page[StoredImport]:
    """Every import, by id."""
    with database.read() as connection:
        return paging.page(
            ((f"{row.id:019}", row) for row in imports.all_imports(connection, newest_first=paging.newest_first)),
            lambda row: StoredImport(**row._asdict(), **imports.size_of(connection, row.id)._asdict()),
        )
