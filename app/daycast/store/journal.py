"""The run log, and the events that tell every process what has changed."""

from datetime import UTC, date, datetime
from typing import Any, Literal, TypeAlias

from sqlalchemy import Connection, func, insert, select

from daycast.store import tables
from daycast.store.database import next_id

EventKind: TypeAlias = Literal["declared", "release", "retraction", "fit", "estimate"]


def add_event(connection: Connection, kind: EventKind, **data: Any) -> None:
    """Record a change in the transaction that makes it."""
    row = {"id": next_id(connection, tables.events), "kind": kind, "data": data, "at": datetime.now(UTC)}
    connection.execute(insert(tables.events), row)


def last_event_id(connection: Connection) -> int:
    """A number that rises whenever series, releases, models, estimates or news change."""
    return connection.scalar(select(func.max(tables.events.c.id))) or 0


def add_run(
    connection: Connection,
    kind: str,
    subject: str,
    started_at: datetime,
    message: str,
    *,
    ok: bool = True,
    restated: tuple[date, date] | None = None,
) -> None:
    """Log a piece of work that ends now."""
    first, last = restated or (None, None)
    row = {
        "id": next_id(connection, tables.runs),
        "kind": kind,
        "subject": subject,
        "ok": ok,
        "message": message,
        "restated_from": first,
        "restated_through": last,
        "started_at": started_at,
        "seconds": (datetime.now(UTC) - started_at).total_seconds(),
    }
    connection.execute(insert(tables.runs), row)
