"""A model's days, one after another, each under the parameter version in force on it."""

import json
from collections.abc import Iterator, Sequence
from functools import lru_cache

from daycast.store import catalog
from daycast.store.catalog import Record
from daycast.store.results import DayRows, day_rows
from daycast_engine import calendar
from daycast_engine.model import Dynamics
from daycast_engine.state import DayState
from daycast_engine.tracking import Tracker
from daycast_engine.vintages import Vintages


def tracker_of(model: Record, version: Record, data: Vintages) -> Tracker:
    """A stored parameter version, ready to be run on `data`."""
    return Tracker(_dynamics(json.dumps([model.family, version.settings, version.parameters])), data)


@lru_cache(maxsize=64)
def _dynamics(described: str) -> Dynamics:
    """Building the system would otherwise cost a release as much as filtering it."""
    family, settings, parameters = json.loads(described)
    return catalog.build_model(family, settings).dynamics(parameters)


def in_force(versions: Sequence[Record]) -> dict[int, Record]:
    """The versions that govern some day, by their first day, ascending."""
    promoted = (version for version in versions if version.converged and not version.superseded)
    return dict(sorted((calendar.to_day(version.as_of), version) for version in promoted))


def walk(
    model: Record, versions: Sequence[Record], data: Vintages, first: int, last: int, state: DayState | None
) -> Iterator[DayRows]:
    """The days from `first` to `last`. Without the `state` of the day before, it is rebuilt from the releases."""
    schedule = in_force(versions)
    if opening := first == min(schedule):
        version = schedule[first]
    else:
        version = schedule[max(day for day in schedule if day < first)]
    tracker = tracker_of(model, version, data)
    if opening or state is None:
        start = tracker.start(first if opening else first - 1)
        state = start.state
        if opening:
            yield day_rows(model.id, version.number, tracker, start)
    for day in range(state.day + 1, last + 1):
        version = schedule.get(day, version)
        successor = tracker_of(model, version, data) if day in schedule else None
        outcome = tracker.step(state, successor)
        state, tracker = outcome.state, successor or tracker
        yield day_rows(model.id, version.number, tracker, outcome)
