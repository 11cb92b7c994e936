"""The schedulers that are at work on a database, known by their heartbeats."""

from datetime import datetime, timedelta

from sqlalchemy import Connection, delete, func, insert, select

from daycast.store import tables

_worker = tables.workers.c
_FORGOTTEN_AFTER = timedelta(days=1)

HEARTBEAT_EVERY = timedelta(seconds=5)
HEARTBEAT_LASTS = timedelta(seconds=30)
"""A worker that has been silent for longer counts as dead, and loses its leases."""


def beat(connection: Connection, worker: str, now: datetime) -> None:
    """Record that a worker is alive."""
    gone = (_worker.id == worker) | (_worker.heartbeat_at < now - _FORGOTTEN_AFTER)
    connection.execute(delete(tables.workers).where(gone))
    connection.execute(insert(tables.workers), {"id": worker, "heartbeat_at": now})


def forget(connection: Connection, worker: str) -> None:
    """Record that a worker has stopped."""
    connection.execute(delete(tables.workers).where(_worker.id == worker))


def living(connection: Connection, now: datetime) -> set[str]:
    """The workers whose heartbeat has not lapsed."""
    return set(connection.scalars(select(_worker.id).where(_worker.heartbeat_at >= now - HEARTBEAT_LASTS)))


def last_heartbeat(connection: Connection) -> datetime | None:
    """The latest heartbeat of any scheduler; None if all have stopped, or none ever ran."""
    return connection.scalar(select(func.max(_worker.heartbeat_at)))
