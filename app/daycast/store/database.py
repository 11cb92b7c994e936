"""Connections, transactions and locks: all that differs between SQLite and PostgreSQL."""

import hashlib
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Self

from filelock import FileLock, Timeout
from sqlalchemy import URL, Connection, Table, create_engine, event, exc, func, make_url, select

from daycast.errors import InvalidInputError, UnavailableError
from daycast.store.histories import Histories
from daycast.store.schema import bring_up_to_date

_WAIT_SECONDS = 60  # for another writer


def _lock_key(name: str) -> int:
    return int.from_bytes(hashlib.sha256(f"daycast {name}".encode()).digest()[:8], signed=True)


def _parsed(text: str) -> URL:
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        url = URL.create("unknown")
    if url.drivername in ("postgres", "postgresql", "postgresql+psycopg"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return url
    raise InvalidInputError("a database URL is sqlite:///FILE or postgresql://USER:PASSWORD@HOST/NAME")


def _prepare_sqlite(connection: sqlite3.Connection, _: Any) -> None:
    connection.isolation_level = None  # transactions are begun below, not by the driver
    connection.execute("PRAGMA synchronous = FULL")  # an acknowledged release survives a power cut
    connection.execute("PRAGMA foreign_keys = ON")


class Database:
    """A store. Any number of readers see a snapshot each, and one writer at a time changes it."""

    def __init__(self, url: str) -> None:
        self.url = _parsed(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self.histories = Histories()
        waits = {"timeout": _WAIT_SECONDS} if self.is_sqlite else {"connect_timeout": 5}
        try:
            self.engine = create_engine(
                self.url, connect_args=waits, pool_pre_ping=not self.is_sqlite, max_overflow=25, hide_parameters=True
            )
        except ModuleNotFoundError:
            raise InvalidInputError("PostgreSQL needs its driver: install daycast with the `postgres` extra") from None
        if self.is_sqlite:
            event.listen(self.engine, "connect", _prepare_sqlite)

    @classmethod
    def open(cls, url: str) -> Self:
        """The store at `url`, created or migrated as needed."""
        database = cls(url)
        try:
            bring_up_to_date(database)
        except BaseException:
            database.close()
            raise
        return database

    def close(self) -> None:
        """Let go of all connections."""
        self.engine.dispose()

    @contextmanager
    def _connection(self) -> Iterator[Connection]:
        try:
            with self.engine.connect() as connection:
                yield connection
        except (exc.IntegrityError, exc.ProgrammingError, exc.DataError):
            raise
        except (exc.DBAPIError, exc.TimeoutError) as error:
            cause = str(getattr(error, "orig", error)).partition("\n")[0]
            raise UnavailableError(f"the database cannot be used right now: {cause}") from error

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """A transaction that sees one consistent state."""
        with self._connection() as connection:
            snapshot = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY"
            connection.exec_driver_sql("BEGIN" if self.is_sqlite else snapshot)
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction that holds the write lock, and commits if its block ends without an error.

        Fitting and filtering are done outside it, so it is held only while rows are written.
        """
        with self._connection() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{_WAIT_SECONDS}s'")
                connection.execute(select(func.pg_advisory_xact_lock(_lock_key("write"))))
            yield connection
            connection.commit()

    def use_write_ahead_log(self) -> None:
        """Let SQLite's readers run beside its writer. The file remembers it."""
        if self.is_sqlite:
            with self._connection() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")

    @contextmanager
    def lock(self, name: str, *, wait: bool) -> Iterator[bool]:
        """Hold a named lock against all other holders, and yield whether it was had. It dies with its process."""
        key = _lock_key(name)
        if self.is_sqlite:
            file = FileLock(f"{self.url.database}-locks/{key % 2**64:016x}.lock")
            try:
                with suppress(Timeout):
                    file.acquire(blocking=wait)
            except OSError as error:
                raise UnavailableError(f"cannot write beside {self.url.database}: {error.strerror}") from error
            try:
                yield file.is_locked
            finally:
                file.release()
            return
        with self._connection() as connection:
            connection.execution_options(isolation_level="AUTOCOMMIT")
            taken = connection.scalar(select((func.pg_advisory_lock if wait else func.pg_try_advisory_lock)(key)))
            try:
                yield wait or bool(taken)
            finally:
                with suppress(exc.DBAPIError):  # a lost connection has let go already
                    connection.execute(select(func.pg_advisory_unlock_all()))


def next_id(connection: Connection, table: Table) -> int:
    """The first free id of a table, inside a write transaction."""
    return (connection.scalar(select(func.max(table.c.id))) or 0) + 1
