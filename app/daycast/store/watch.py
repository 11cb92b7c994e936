"""The cheapest way to ask whether anything has changed: the last event, over a connection kept for it."""

import sqlite3
import threading
from contextlib import suppress
from typing import Any, TypeAlias

from daycast.errors import UnavailableError
from daycast.store.database import Database

Revision: TypeAlias = tuple[int, Any]
"""The last event's id and time. The time tells a restored database from the one that it replaced."""

_LAST_EVENT = "SELECT id, at FROM events ORDER BY id DESC LIMIT 1"


class Watch:
    """It goes to the driver, since it is asked on every request and SQLAlchemy would take ten times as long."""

    def __init__(self, database: Database) -> None:
        self._database, self._lock = database, threading.Lock()
        self._dbapi = database.engine.dialect.loaded_dbapi
        self._connection: Any = None

    def at_once(self) -> Revision | None:
        """The revision if it can be had without waiting, which takes microseconds from an open SQLite file."""
        if not (self._database.is_sqlite and self._lock.acquire(blocking=False)):
            return None
        try:
            return self._connection and self._ask()
        except sqlite3.Error:
            return None
        finally:
            self._lock.release()

    def read(self) -> Revision:
        """The revision, connecting again if the connection has been lost."""
        with self._lock:
            with suppress(self._dbapi.Error):
                if self._connection:
                    return self._ask()
            self._disconnect()
            with self._database.read() as connection:  # it waits, and explains, as every other reader does
                found = connection.exec_driver_sql(_LAST_EVENT).first()
            try:
                self._connect()
            except self._dbapi.Error as error:
                raise UnavailableError("the database cannot be used right now: it takes no connection") from error
            return (found[0], found[1]) if found else (0, None)

    def close(self) -> None:
        """Let go of the connection."""
        with self._lock:
            self._disconnect()

    def _ask(self) -> Revision:
        rows = self._connection.execute(_LAST_EVENT).fetchall()
        return rows[0] if rows else (0, None)

    def _connect(self) -> None:
        dialect = self._database.engine.dialect
        arguments, options = dialect.create_connect_args(self._database.url)
        if self._database.is_sqlite:
            own = {"timeout": 0, "check_same_thread": False}
        else:
            own = {"autocommit": True, "connect_timeout": 5, "tcp_user_timeout": 5000}
        self._connection = dialect.connect(*arguments, **{**options, **own})

    def _disconnect(self) -> None:
        connection, self._connection = self._connection, None
        with suppress(self._dbapi.Error):
            if connection:
                connection.close()
