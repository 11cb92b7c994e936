"""The leases that let one worker at a time poll a source.

A lease lasts as long as its holder's heartbeat. Every write of a poll checks that it is still held, so a worker
that was taken for dead and comes back stores nothing.
"""

from datetime import datetime

from daycast.store import polling, workers
from daycast.store.database import Connection, Database
from daycast.store.polling import SourceRow


def sign_off(database: Database, worker: str) -> None:
    """Give up a worker's leases, so that others need not wait for its heartbeat to lapse."""
    with database.write() as connection:
        workers.forget(connection, worker)
        polling.end_leases(connection, worker)


def due_sources(connection: Connection, worker: str, now: datetime) -> dict[str, SourceRow]:
    """The sources whose poll is due, and that no other living worker holds."""
    others = workers.living(connection, now) - {worker}
    return {
        row.id: row
        for row in polling.all_sources(connection)
        if row.settings["enabled"] and (row.next_poll_at or now) <= now and row.leased_by not in others
    }


def take(database: Database, source: SourceRow, worker: str, now: datetime) -> bool:
    """Lease a source, if it is still due and has the same settings."""
    with database.write() as connection:
        found = due_sources(connection, worker, now).get(source.id)
        if found is None or found.settings != source.settings:
            return False
        workers.beat(connection, worker, now)
        error = found.error if found.configured else None
        polling.put_source(connection, found._replace(leased_by=worker, configured=True, error=error))
    return True


def holds(connection: Connection, source: SourceRow, worker: str) -> bool:
    """Whether a lease still stands, and nobody has declared the source anew."""
    found = polling.find_source(connection, source.id)
    return found is not None and (found.leased_by, found.settings) == (worker, source.settings)
