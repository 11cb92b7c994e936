"""A model's days in a measure, computed a month at a time and remembered.

A day is a pure function of the releases up to it and of its parameters, so a month is kept under a digest of those.
It then never goes stale, and a new release leaves every earlier month in memory.
"""

import hashlib
import json
import threading
from collections import OrderedDict
from collections.abc import Hashable, Iterator
from datetime import date, timedelta
from typing import NamedTuple

from daycast.modelling.plan import Plan
from daycast.modelling.timeline import walk
from daycast.store.catalog import ModelRow
from daycast.store.results import EstimateRow, NewsRow
from daycast_engine import calendar
from daycast_engine.measures import MeasureOrAverage
from daycast_engine.state import DayState
from daycast_engine.vintages import Vintages

_MONTHS_KEPT = 60


class Month(NamedTuple):
    """The rows of a month or of a part of one, and the state in which it ends."""

    estimates: list[EstimateRow]
    news: list[NewsRow] | None  # None if it was not asked for
    state: DayState


_kept: OrderedDict[Hashable, Month] = OrderedDict()
_turn = threading.Lock()  # so that requests which arrive together compute a month once


def months(
    model: ModelRow, plan: Plan, data: Vintages, name: MeasureOrAverage, first: date, last: date, *, explain: bool
) -> Iterator[Month]:
    """The days from `first` to `last`, with their news at least if `explain`."""
    state = None
    while first <= last:
        end = min(calendar.to_date(calendar.period_of("monthly", calendar.to_day(first))), last)
        key = (model.id, model.family, name, first, end, _digest(plan, data, first, end))
        with _turn:
            month = _kept.get(key)
            if month is None or (explain and month.news is None):
                days = list(walk(model, plan, data, first, end, state, measure=name, explain=explain))
                news = [row for day in days for row in day.news] if explain else None
                month = _kept[key] = Month([row for day in days for row in day.estimates], news, days[-1].state)
            _kept.move_to_end(key)
            if len(_kept) > _MONTHS_KEPT:
                _kept.popitem(last=False)
        yield month
        first, state = end + timedelta(1), month.state


def _digest(plan: Plan, data: Vintages, first: date, last: date) -> bytes:
    governing = [
        plan.version_on(first - timedelta(1)),
        *(v for day, v in plan.in_force.items() if first <= day <= last),
    ]
    versions = [own and (own.number, str(own.as_of), own.settings, own.parameters) for own in governing]
    digest = hashlib.sha256(json.dumps(versions).encode())
    for series, history in sorted(data.items()):
        known = history.until(calendar.to_day(last))
        digest.update(f"{series} {history.frequency} {len(known.day)}".encode())
        for column in (known.period, known.day, known.value, known.release):
            digest.update(column.data)
    return digest.digest()
