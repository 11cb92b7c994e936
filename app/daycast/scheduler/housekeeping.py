"""Keeping the events and the run log to the days that `DAYCAST_RETENTION_DAYS` asks for."""

import logging
from collections.abc import Callable
from datetime import datetime

from daycast.store import retention
from daycast.store.database import Database

_log = logging.getLogger(__name__)
_ROWS_AT_ONCE = 2000
_PAUSE_SECONDS = 0.2  # a writer in another process looks for SQLite's lock every 0.1 s


def expire_logs(database: Database, before: datetime, sleep: Callable[[float], None]) -> None:
    """Delete the events and routine runs from before a moment, in transactions so short that no release waits."""
    for noun, expire in (("events", retention.expire_events), ("runs", retention.expire_runs)):
        total = 0
        while True:
            with database.write() as connection:
                total += (deleted := expire(connection, before, _ROWS_AT_ONCE))
            if deleted < _ROWS_AT_ONCE:
                break
            sleep(_PAUSE_SECONDS)
        if total:
            _log.info("Deleted old %s: %d from before %s", noun, total, before.date())
