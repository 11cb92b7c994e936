"""Connections, transactions and locks: all that differs between SQLite and PostgreSQL."""

import hashlib
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

from filelock import FileLock, Timeout
from sqlalchemy import URL, Connection, create_engine, event, exc, make_url

from daycast.errors import InvalidInputError, NotFoundError, UnavailableError
from daycast.store import schema
from daycast.store.histories import Histories

__all__ = ["Connection", "Database"]

_WAIT_SECONDS = 60  # for another writer
_NETWORK = {"connect_timeout": 5, "keepalives_idle": 15, "keepalives_interval": 5, "tcp_user_timeout": 30_000}
_NOT_PERMITTED = "42501"  # PostgreSQL's code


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
    connection.execute("PRAGMA cache_size = -8000")  # kB: a large import then seldom spills
    connection.execute("PRAGMA temp_store = MEMORY")  # or each insert of many rows keeps its way back in a file


def _prepare_postgresql(connection: Any, _: Any) -> None:
    """Have the server notice within half a minute that our machine has gone, and let go of our locks."""
    connection.execute("SET tcp_keepalives_idle = 15; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3")
    connection.commit()


class Database:
    """A store. Any number of readers see a snapshot each, and one writer at a time changes it."""

    def __init__(self, url: str) -> None:
        self.url = _parsed(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self.histories = Histories()
        self._writer = threading.Lock()
        waits = {"timeout": _WAIT_SECONDS} if self.is_sqlite else _NETWORK
        try:
            self.engine = create_engine(
                self.url, connect_args=waits, pool_pre_ping=not self.is_sqlite, max_overflow=25, hide_parameters=True
            )
        except ModuleNotFoundError:
            raise InvalidInputError("PostgreSQL needs its driver: install daycast with the `postgres` extra") from None
        event.listen(self.engine, "connect", _prepare_sqlite if self.is_sqlite else _prepare_postgresql)

    @classmethod
    def open(cls, url: str, *, create: bool = True) -> Self:
        """The store at `url`, migrated as needed. Where there is none, it is created or else `NotFoundError` raised."""
        database = cls(url)
        try:
            if not create:
                database._require_store()
            database._bring_up_to_date()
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
        except (exc.DBAPIError, exc.TimeoutError) as error:
            original = getattr(error, "orig", error)
            ours = isinstance(error, exc.IntegrityError | exc.ProgrammingError | exc.DataError)
            if ours and getattr(original, "sqlstate", None) != _NOT_PERMITTED:
                raise
            cause = str(original).partition("\n")[0]
            raise UnavailableError(f"the database cannot be used right now: {cause}") from error

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """A transaction that sees one consistent state."""
        with self._connection() as connection:
            snapshot = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY"
            connection.exec_driver_sql("BEGIN" if self.is_sqlite else snapshot)
            yield connection

    @contextmanager
    def write(self, *, dry_run: bool = False) -> Iterator[Connection]:
        """A transaction that holds the write lock, and commits if its block ends without an error.

        Fitting and filtering are done outside it, so it is held only while rows are written. A `dry_run` is
        always taken back.
        """
        with self._turn_to_write(), self._connection() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.exec_driver_sql(
                    f"SET LOCAL lock_timeout = '{_WAIT_SECONDS}s'; SELECT pg_advisory_xact_lock({_lock_key('write')})"
                )
            yield connection
            if not dry_run:
                connection.commit()

    @contextmanager
    def _turn_to_write(self) -> Iterator[None]:
        """Threads queue here, where they hold no connection and are woken at once; SQLite would have them poll."""
        if not self._writer.acquire(timeout=_WAIT_SECONDS):
            raise UnavailableError(f"the database cannot be used right now: a write has held it for {_WAIT_SECONDS} s")
        try:
            yield
        finally:
            self._writer.release()

    def _require_store(self) -> None:
        if not self.is_sqlite or Path(str(self.url.database)).is_file():  # connecting would create the file
            with self.read() as connection:
                if schema.revision_of(connection):
                    return
        place = Path(str(self.url.database)).absolute() if self.is_sqlite else self.url.set(query={})
        raise NotFoundError(
            f"there is no Daycast database at {place}: check DAYCAST_DATABASE_URL, or begin one with `daycast init`"
        )

    def _bring_up_to_date(self) -> None:
        """Migrate in one transaction, so that a crash changes nothing and a second process finds the work done."""
        with self.read() as connection:
            if schema.revision_of(connection) == schema.HEAD:
                return
        with self.lock("migration", wait=True):
            if self.is_sqlite:  # lets readers run beside the writer; the file remembers it
                with self._connection() as connection:
                    connection.exec_driver_sql("PRAGMA journal_mode = WAL")
            with self.write() as connection:
                (schema.migrate if schema.has_tables(connection) else schema.create)(connection)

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
            taken = connection.exec_driver_sql(f"SELECT pg_{'' if wait else 'try_'}advisory_lock({key})").scalar()
            try:
                yield wait or bool(taken)
            finally:
                with suppress(exc.DBAPIError):  # a lost connection has let go already
                    connection.exec_driver_sql("SELECT pg_advisory_unlock_all()")
