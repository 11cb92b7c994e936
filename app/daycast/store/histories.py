"""Series' histories as the engine reads them, kept in memory and topped up as releases arrive."""

import threading
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, bindparam, select

from daycast.store import tables
from daycast.store.releases import LIVE
from daycast_engine import calendar
from daycast_engine.calendar import Frequency
from daycast_engine.vintages import History

_series = tables.series.c
_NAMED = select(_series.id, _series.frequency, _series.revision, _series.rewritten).where(
    _series.id.in_(bindparam("names"))
)


class _Cached(NamedTuple):
    revision: int
    last_release: int
    history: History


class Histories:
    """A cache that every use checks against the database, so it is right whichever process wrote."""

    def __init__(self) -> None:
        self._held: dict[str, _Cached] = {}
        self._reading: dict[str, threading.Lock] = {}

    def load(self, connection: Connection, names: Iterable[str]) -> dict[str, History]:
        """The histories of those named series that have values, as a read transaction sees them."""
        found = {}
        for name, frequency, revision, rewritten in connection.execute(_NAMED, {"names": list(names)}).all():
            # Reading takes many times the memory of the result, so those who miss together wait for the first.
            with self._reading.setdefault(name, threading.Lock()):
                held = self._held.get(name)
                if held is None or held.revision != revision:
                    appended = held is not None and rewritten <= held.revision < revision
                    held = self._held[name] = _read(connection, name, frequency, revision, held if appended else None)
            if len(held.history.day):
                found[name] = held.history
        return found


def _read(connection: Connection, name: str, frequency: Frequency, revision: int, base: _Cached | None) -> _Cached:
    value, release = tables.observations.c, tables.releases.c
    query = select(value.period_end, release.released_on, value.value, release.id).join(tables.releases).where(LIVE)
    last = base.last_release if base else 0
    # Each form lets the database use the index that finds few rows.
    query = (
        query.where(value.release_id > last, value.series + "" == name) if base else query.where(value.series == name)
    )
    rows = connection.execute(query).all()
    ends, days, values, ids = zip(*rows, strict=True) if rows else [()] * 4
    dated = (np.fromiter(map(calendar.to_day, own), np.int64) for own in (ends, days))
    arrived = np.argsort(releases := np.array(ids, dtype=np.int64), kind="stable")
    columns = [own[arrived] for own in (*dated, np.array(values, dtype=np.float64), releases)]
    history = base.history.extended(*columns) if base else History.of(frequency, *columns)
    return _Cached(revision, max(ids, default=last), history)
