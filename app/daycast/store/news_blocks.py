"""News as it is stored: one compressed block for all that a release did to a model on a day.

A revision of a whole history makes a row for every period and target, and most move nothing. Their labels repeat, and
so do their values from one target to the next, so a block takes a seventh of the room of its rows. No digit is lost.

`packed` is zlib over a JSON list of columns, in the order of `NewsRow`, without those that the block has itself. A
change to that needs a migration.
"""

import json
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from itertools import repeat
from typing import NamedTuple

from daycast.errors import DaycastError
from daycast_engine.news import Kind


class NewsRow(NamedTuple):
    """What one value, or one change of parameters, did to one target. `position` orders a model's rows of a day."""

    model: str
    as_of: date
    position: int
    target: str
    kind: Kind
    release_id: int | None
    series: str | None
    period: str | None
    actual: float | None
    expected: float | None
    unit: str | None  # of actual and expected
    weight: float | None
    impact: float
    note: str | None


class NewsBlock(NamedTuple):
    """A row of `tables.news`, which describes the columns."""

    model: str
    as_of: date
    position: int
    release_id: int | None
    series: str | None
    targets: str
    packed: bytes


class DamagedNewsError(DaycastError):
    """A block that fails its checksum."""


def spaced(targets: Iterable[str]) -> str:
    """Labels between spaces, so that one is found by searching for it spelt in the same way."""
    return f" {' '.join(targets)} "


def pack(rows: Iterable[NewsRow]) -> list[NewsBlock]:
    """The blocks that hold these rows."""
    groups = defaultdict(list)
    for row in rows:
        groups[row.model, row.as_of, row.release_id, row.series].append(row)
    blocks = []
    for (model, as_of, release, series), own in groups.items():
        _, _, position, target, kind, _, _, period, actual, expected, unit, weight, impact, note = zip(
            *own, strict=True
        )
        actuals, expectations, weights, impacts = map(_plain, (actual, expected, weight, impact))
        columns = [position, target, kind, period, actuals, expectations, unit, weights, impacts, note]
        packed = zlib.compress(json.dumps(columns, separators=(",", ":")).encode())
        blocks.append(NewsBlock(model, as_of, position[0], release, series, spaced(sorted(set(target))), packed))
    return blocks


def _plain(numbers: Iterable[float | None]) -> list[float | None]:
    """As a column of SQLite would give them back: floats, with no NaN and no negative zero."""
    return [None if number is None or number != number else number + 0.0 for number in numbers]


def unpack(block: NewsBlock) -> Iterator[NewsRow]:
    """A block's rows."""
    try:
        position, target, kind, *rest = json.loads(zlib.decompress(block.packed))
    except zlib.error:
        raise DamagedNewsError(
            f"the stored news of {block.model} on {block.as_of} is damaged: restore a backup, "
            f"or recompute it with `daycast rebuild {block.model}`"
        ) from None
    day, cause = (repeat(block.model), repeat(block.as_of)), (repeat(block.release_id), repeat(block.series))
    return map(NewsRow._make, zip(*day, position, target, kind, *cause, *rest, strict=False))
