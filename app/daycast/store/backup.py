"""Backups. One is a SQLite database of Daycast's own schema, so later releases read it by migrating a copy."""

import os
import sqlite3
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from sqlalchemy import URL, Connection, func, select

from daycast.errors import InvalidInputError
from daycast.store import tables
from daycast.store.database import Database
from daycast.store.queries import copy_rows

_TABLES = [table for table in tables.metadata.sorted_tables if table is not tables.workers]


class BackupContents(NamedTuple):
    """What a backup holds."""

    releases: int
    models: int


def back_up(database: Database, path: Path, say: Callable[[str], None] = lambda state: None) -> BackupContents:
    """Write one snapshot to `path`, which is replaced only by a whole backup that has reached the disk."""
    final = path.resolve()
    if final.exists() and not final.is_file():
        raise InvalidInputError(f"{path} is no ordinary file: name the file to write")
    if _log_of(final).exists() or (database.is_sqlite and final == Path(str(database.url.database)).resolve()):
        raise InvalidInputError(f"{path} is a database in use: name another file")
    try:
        with TemporaryDirectory(prefix=f".{final.name}.", dir=final.parent) as folder:
            draft = Path(folder, "backup.db")
            with _opened(draft) as copy, copy.write() as target, database.read() as source:
                copied = _copy(source, target, say)
            if not copied.releases and final.exists() and final.stat().st_size:
                raise InvalidInputError(
                    f"the database holds no release, so it does not replace {path}: check DAYCAST_DATABASE_URL"
                )
            if _log_of(draft).exists():  # closing moves the log into the file, and keeps quiet if it cannot
                raise InvalidInputError(f"cannot write {path}: is the disk full?")
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            draft.replace(final)
    except OSError as error:
        raise InvalidInputError(f"cannot write {path}: {error.strerror}") from None
    return copied


def restore_from(database: Database, path: Path, say: Callable[[str], None] = lambda state: None) -> BackupContents:
    """Fill an empty database in one transaction. The file is only read."""
    with TemporaryDirectory(prefix="daycast-restore-") as folder:
        _checked_copy(path, scratch := Path(folder, "backup.db"))
        with _opened(scratch) as backup, backup.read() as source, database.write() as target:
            if any(target.execute(select(table).limit(1)).first() for table in _TABLES):
                raise InvalidInputError(
                    "the database is not empty, and nothing was changed: point DAYCAST_DATABASE_URL at a new one"
                )
            return _copy(source, target, say)


def _log_of(path: Path) -> Path:
    return path.with_name(f"{path.name}-wal")


def _opened(path: Path) -> closing[Database]:
    return closing(Database.open(URL.create("sqlite", database=str(path)).render_as_string()))


def _checked_copy(path: Path, scratch: Path) -> None:
    if not path.is_file():
        raise InvalidInputError(f"{path}: there is no such file")
    # Opened as immutable, a file needs no room beside it. One that has a log may be in use, and is not.
    address = f"{path.resolve().as_uri()}?{'mode=ro' if _log_of(path.resolve()).exists() else 'immutable=1'}"
    try:
        with closing(sqlite3.connect(address, uri=True)) as original, closing(sqlite3.connect(scratch)) as copy:
            original.backup(copy)
            (verdict,) = copy.execute("PRAGMA integrity_check(1)").fetchone()
            if verdict != "ok":
                raise sqlite3.DatabaseError(" ".join(verdict.split()))
            copy.execute("SELECT 1 FROM alembic_version, parameter_versions LIMIT 1")
    except sqlite3.Error as error:
        raise InvalidInputError(f"{path} cannot be read as a Daycast backup: {error}") from None


def _copy(source: Connection, target: Connection, say: Callable[[str], None]) -> BackupContents:
    for table in _TABLES:
        say(table.name)
        copy_rows(source, target, table)
    releases = select(func.count()).where(tables.releases.c.size > 0)
    return BackupContents(target.execute(releases).scalar_one(), len(target.execute(select(tables.models.c.id)).all()))
