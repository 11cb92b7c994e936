"""One series' releases in their true order, whatever order they arrive in.

A release stores only what it changed. If an earlier one then arrives late, or is retracted, a value that it
merely repeated may become a change after all. So the stored releases are replayed twice, side by side: as they
were, and with the newcomers. Where the two differ on a period that a stored release spoke of, it gains a row.
"""

import hashlib
import math
import zlib
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from datetime import date
from typing import NamedTuple, TypeAlias

import numpy as np

from daycast.ingest.suspicion import Doubt
from daycast.records import Release

Values: TypeAlias = dict[date, float | None]


class StoredChanges(NamedTuple):
    """A stored release, with those of its rows that matter to the replay."""

    id: int
    released_on: date
    rows: Values
    complete: bool = False
    repeated: bytes | None = None


class NewChanges(NamedTuple):
    """What a new release comes to."""

    release: Release
    rows: Values
    repeated: bytes | None
    added: int  # how many of the rows are of periods that had no value
    doubt: Doubt | None
    held: bool


def digest(release: Release) -> str:
    """The same for two releases of one series and day that say the same."""
    said = [(period.toordinal(), value if value is None else value + 0.0) for period, value in release.values.items()]
    said.sort()
    return hashlib.sha256(repr((release.complete, said)).encode()).hexdigest()[:32]


def _pack(periods: Iterable[date]) -> bytes | None:
    days = sorted(period.toordinal() for period in periods)
    return zlib.compress(np.diff(days, prepend=0).astype("<i4").tobytes()) if days else None


def _unpack(packed: bytes | None) -> set[date]:
    days = np.frombuffer(zlib.decompress(packed) if packed else b"", "<i4").cumsum()
    return set(map(date.fromordinal, days.tolist()))


def _apply(vintage: dict[date, float], rows: Values) -> None:
    for period, value in rows.items():
        if value is None:
            vintage.pop(period, None)
        else:
            vintage[period] = value


def _differing(said: Mapping[date, float | None], vintage: dict[date, float]) -> Values:
    rows = {}
    for period, value in said.items():
        if value != vintage.get(period):
            rows[period] = value
    return rows


def replay(
    stored: Sequence[StoredChanges],
    arriving: Sequence[Release] = (),
    retracted: Collection[int] = (),
    *,
    inspect: Callable[[dict[date, float], Values], Doubt | None] = lambda before, changes: None,
    hold: bool = False,
    place: float = math.inf,
) -> tuple[list[NewChanges], dict[int, Values]]:
    """What the arriving releases change, oldest first, and the rows that stored releases gain, by id.

    Within a day, releases count in order of id. The arriving ones keep their order, and stand where the id `place`
    would. With `hold`, one that `inspect` doubts changes nothing.
    """
    was: dict[date, float] = {}
    now: dict[date, float] = {}
    disturbed: set[date] = set()
    entries: list[NewChanges] = []
    gained: dict[int, Values] = defaultdict(dict)
    both: list[StoredChanges | Release] = [*stored, *arriving]
    for release in sorted(both, key=lambda own: (own.released_on, place if isinstance(own, Release) else own.id)):
        if isinstance(release, Release):
            said = {**dict.fromkeys(now), **release.values} if release.complete else release.values
            rows = _differing(said, now)
            doubt = inspect(now, rows) if rows else None
            repeated = None if release.complete or len(rows) == len(said) else _pack(said.keys() - rows.keys())
            held = hold and doubt is not None and not doubt.borne_out
            added = len(rows) - sum(map(now.__contains__, rows))
            entries.append(NewChanges(release, rows, repeated, added, doubt, held))
            if not held:
                _apply(now, rows)
                disturbed.update(rows)
            continue
        _apply(was, release.rows)
        if release.id in retracted:
            disturbed.update(release.rows)
            continue
        _apply(now, release.rows)
        if disturbed and (release.complete or release.repeated):
            spoken_of = disturbed if release.complete else disturbed & _unpack(release.repeated)
            if rows := {period: was.get(period) for period in spoken_of if was.get(period) != now.get(period)}:
                gained[release.id] = rows
                _apply(now, rows)
    return entries, gained
