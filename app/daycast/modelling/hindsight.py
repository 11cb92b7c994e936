"""Whether a record of estimates rests on assumed release days or on revised values."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta

from daycast.store import releases
from daycast.store.database import Connection
from daycast.wording import listed
from daycast_engine.vintages import Vintages


def hindsight(connection: Connection, data: Vintages, names: Sequence[str], first: date, last: date) -> list[str]:
    """Why estimates from the day `first` to `last` may have known more than anyone did at the time."""
    return hindsight_in(releases.assumed_spans(connection, names), data, names, first, last)


def hindsight_in(
    spans: Mapping[str, tuple[date, date]], data: Vintages, names: Sequence[str], first: date, last: date
) -> list[str]:
    """The same without a store. `spans` are each series' first and last assumed release day."""
    # An estimate leans on the year before its day.
    assumed = [
        name for name in names if name in spans and spans[name][0] <= last and spans[name][1] >= first - timedelta(366)
    ]
    notes = []
    if assumed:
        notes.append(
            f"the release days of {listed(assumed)} are assumed, and the values may be revised ones, "
            "which flatters the scores"
        )
    if unrevised := [name for name in names if name in data and name not in assumed and _is_one_vintage(data, name)]:
        notes.append(
            f"no revision of {listed(unrevised)} is on record, so any that the publisher made are in the values "
            "from the start, which flatters the scores"
        )
    return notes


def _is_one_vintage(data: Vintages, name: str) -> bool:
    return len(data[name].first_releases[0]) == len(data[name].period)
