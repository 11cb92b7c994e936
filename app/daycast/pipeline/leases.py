"""Heartbeats, and the leases that let one worker at a time poll a source.

A lease lasts as long as its holder's heartbeat. Every write of a poll checks that it is still held, so a worker
that was taken for dead and comes back stores nothing.
"""

from datetime import datetime, timedelta

from sqlalchemy import Connection, delete, insert, select, update

from daycast.store import tables
from daycast.store.catalog import Record
from daycast.store.database import Database
from daycast.store.polling import HEARTBEAT_LASTS

_worker, _source = tables.workers.c, tables.sources.c
_FORGOTTEN_AFTER = timedelta(days=1)


def beat(connection: Connection, worker: str, now: datetime) -> None:
    """Record that a worker is alive, inside a write transaction."""
    gone = (_worker.id == worker) | (_worker.heartbeat_at < now - _FORGOTTEN_AFTER)
    connection.execute(delete(tables.workers).where(gone))
    connection.execute(insert(tables.workers), {"id": worker, "heartbeat_at": now})


def sign_off(database: Database, worker: str) -> None:
    """Give up a worker's leases, so that others need not wait for its heartbeat to lapse."""
    with database.write() as connection:
        connection.execute(delete(tables.workers).where(_worker.id == worker))
        connection.execute(update(tables.sources).where(_source.leased_by == worker).values(leased_by=None))


def due_sources(connection: Connection, worker: str, now: datetime) -> dict[str, Record]:
    """The sources whose poll is due, and that no other living worker holds."""
    others = set(connection.scalars(select(_worker.id).where(_worker.heartbeat_at >= now - HEARTBEAT_LASTS))) - {worker}
    due = select(tables.sources).where(_source.next_poll_at.is_(None) | (_source.next_poll_at <= now))
    return {row.id: row for row in connection.execute(due) if row.settings["enabled"] and row.leased_by not in others}


def take(database: Database, source: Record, worker: str, now: datetime) -> bool:
    """Lease a source, if it is still due and has the same settings."""
    with database.write() as connection:
        found = due_sources(connection, worker, now).get(source.id)
        if found is None or found.settings != source.settings:
            return False
        beat(connection, worker, now)
        taken = {"leased_by": worker} | ({} if found.configured else {"configured": True, "error": None})
        connection.execute(update(tables.sources).where(_source.id == source.id).values(taken))
    return True


def holds(connection: Connection, source: Record, worker: str) -> bool:
    """Whether a lease still stands, and nobody has declared the source anew."""
    found = connection.execute(select(_source.leased_by, _source.settings).where(_source.id == source.id)).one()
    return (found.leased_by, found.settings) == (worker, source.settings)
