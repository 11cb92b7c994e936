"""Deleting old events and routine runs, and nothing that the service still goes by."""

from collections.abc import Iterable
from datetime import datetime

from sqlalchemy import Connection, delete, func, insert, select, update

from daycast.store import tables
from daycast.store.journal import RunTotal, last_event_id
from daycast.store.queries import fetch_all

_event, _run, _expired = tables.events.c, tables.runs.c, tables.expired_runs.c
_ROUTINE = ("advance", "poll", "webhook")


def expire_events(connection: Connection, before: datetime, most: int) -> int:
    """Delete up to `most` of the events from before a moment, and return their number.

    The last always stays, since new ids and the caches go by it. Only the first ones go, even if clocks have
    disagreed, so the ids that stay have no gap, and a stream can tell that it has missed some.
    """
    first = connection.scalar(select(func.min(_event.id))) or 0
    end = min(first + most, last_event_id(connection))
    young = connection.scalar(select(func.min(_event.id)).where(_event.id < end, _event.at >= before))
    return connection.execute(delete(tables.events).where(_event.id < (young or end))).rowcount


def expire_runs(connection: Connection, before: datetime, most: int) -> int:
    """Delete up to `most` of the routine runs from before a moment, and return their number. They stay in the totals.

    Imports, fits and corrections are not routine, and nor is an advance that restated more than one day. The last run
    of each kind and subject stays too: it tells whether a model is failing, and new ids go by it.
    """
    latest = select(func.max(_run.id)).group_by(_run.subject, _run.kind)
    one_day = _run.restated_from.is_(None) | (_run.restated_from == _run.restated_through)
    old = select(_run.id).where(_run.kind.in_(_ROUTINE), one_day, _run.started_at < before, _run.id.not_in(latest))
    chosen = _run.id.in_(connection.scalars(old.order_by(_run.id).limit(most)).all())
    groups = (_run.kind, _run.subject, _run.ok)
    totals = select(*groups, func.count(), func.sum(_run.seconds)).where(chosen).group_by(*groups)
    _count_as_expired(connection, fetch_all(connection, RunTotal, totals))
    return connection.execute(delete(tables.runs).where(chosen)).rowcount


def rename_expired_runs(connection: Connection, old: str, new: str) -> None:
    """Count a model's expired runs under its new id."""
    own = (_expired.subject == old, _expired.kind == "advance")
    totals = fetch_all(connection, RunTotal, select(tables.expired_runs).where(*own))
    connection.execute(delete(tables.expired_runs).where(*own))
    _count_as_expired(connection, (total._replace(subject=new) for total in totals))


def _count_as_expired(connection: Connection, totals: Iterable[RunTotal]) -> None:
    for total in totals:
        own = (_expired.kind == total.kind, _expired.subject == total.subject, _expired.ok == total.ok)
        more = {"runs": _expired.runs + total.runs, "seconds": _expired.seconds + total.seconds}
        if not connection.execute(update(tables.expired_runs).where(*own).values(more)).rowcount:
            connection.execute(insert(tables.expired_runs), total._asdict())
