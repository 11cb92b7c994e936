"""A private copy of what an import reads, on which a dry run writes without locking the store."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from sqlalchemy import ColumnElement, Connection, NullPool, Table, create_engine, insert, select

from daycast.store import tables
from daycast.store.database import Database
from daycast.store.queries import copy_rows
from daycast.store.releases import next_release_id


class Rehearsal:
    """`connection` leads to the copy. It has the models and the imports, and the series that were brought in."""

    def __init__(self, snapshot: Connection, connection: Connection) -> None:
        self._snapshot, self.connection = snapshot, connection
        self._brought: set[str] = set()
        tables.metadata.create_all(connection, checkfirst=False)
        self._copy(tables.models)
        self._copy(tables.imports)
        spent = {"id": tables.releases.name, "last": next_release_id(snapshot) - 1}
        connection.execute(insert(tables.spent_ids), spent)  # so that releases get the ids that they would

    def bring(self, names: Iterable[str]) -> None:
        """Copy in series with their whole record, unless they are here already."""
        for name in {name for name in names if name.isprintable()} - self._brought:
            self._brought.add(name)
            if self._copy(tables.series, tables.series.c.id == name):
                self._copy(tables.releases, own := tables.releases.c.series == name)
                self._copy(tables.observations, tables.observations.c.series == name)
                self._copy(tables.holds, tables.holds.c.release_id.in_(select(tables.releases.c.id).where(own)))

    def _copy(self, table: Table, *where: ColumnElement[bool]) -> int:
        return copy_rows(self._snapshot, self.connection, table, *where)


@contextmanager
def rehearsal(database: Database) -> Iterator[Rehearsal]:
    """A copy of one snapshot, in a temporary SQLite file that is gone when it is closed or its process dies."""
    engine = create_engine("sqlite://", creator=lambda: sqlite3.connect(""), poolclass=NullPool, hide_parameters=True)
    with database.read() as snapshot, engine.connect() as connection:
        yield Rehearsal(snapshot, connection)
