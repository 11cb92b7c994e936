"""What a downloaded file says of one series that the last one did not.

The cursor keeps the `size` and `digest` of the series' latest vintage, and what each function below adds.
"""

import base64
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from itertools import accumulate, pairwise
from typing import NamedTuple

from daycast.records import Release
from daycast.sources.remote.cuts import Doubt, fingerprint
from daycast.sources.remote.snapshots import digest, merged_on_day
from daycast.sources.remote.source import Cursor

_AMENDMENTS_KEPT = 10


class Change(NamedTuple):
    """The releases and the cursor's entries if the file is whole, and a `loss` that a cut would also explain."""

    releases: Sequence[Release]
    entries: dict[str, str]
    loss: Doubt | None = None


def _held(vintage: Release) -> list[date]:
    return sorted(period for period, value in vintage.values.items() if value is not None)


def _entries(vintage: Release) -> dict[str, str]:
    return {"size": str(len(_held(vintage))), "digest": digest(vintage.values)}


def _packed(periods: Iterable[date]) -> str:
    steps = (later - earlier for earlier, later in pairwise([0, *(period.toordinal() for period in periods)]))
    return base64.b64encode(zlib.compress(" ".join(map(str, steps)).encode())).decode()


def periods_seen(cursor: Cursor) -> set[date]:
    """The periods that the last snapshot had, if the cursor names them."""
    steps = zlib.decompress(base64.b64decode(cursor["periods"])).split() if "periods" in cursor else []
    return set(map(date.fromordinal, accumulate(map(int, steps))))


def snapshot_change(vintage: Release, cursor: Cursor) -> Change:
    """For a file with no release days: its `vintage`, if that differs. The cursor keeps its `periods`."""
    held = _held(vintage)
    entries = {**_entries(vintage), "periods": _packed(held)}
    if entries["digest"] == cursor.get("digest"):
        return Change((), entries)
    lost = sorted(periods_seen(cursor).difference(held))
    if count := max(len(lost), int(cursor.get("size", 0)) - len(held)):
        sign = f"lacks {count:,} of the periods that it had"
        return Change((vintage,), entries, Doubt(sign, fingerprint((count, lost))))
    return Change((vintage,), entries)


def _through(history: Sequence[Release], day: str) -> list[Release]:
    return [release for release in history if release.released_on.isoformat() <= day]


def _before(history: Sequence[Release], day: str) -> list[Release]:
    return [release for release in history if release.released_on.isoformat() < day]


def _said(history: Sequence[Release]) -> str:
    return fingerprint([(one.released_on, sorted(one.values), digest(one.values)) for one in history])


def _counts(history: Sequence[Release]) -> tuple[int, int]:
    """The number of values and withdrawals together, and of values alone."""
    return sum(len(one.values) for one in history), sum(len(_held(one)) for one in history)


def _vintage_on(day: str, history: Sequence[Release]) -> list[Release]:
    """The whole vintage of a day as one release, or none if the history starts later."""
    merged = merged_on_day(date.fromisoformat(day), _through(history, day), complete=True)
    return [replace(vintage, day_kind=history[-1].day_kind, undated=False) for vintage in merged]


def history_change(history: Sequence[Release], cursor: Cursor) -> Change:
    """For a file with release days: the releases after the last day read, and what puts the earlier days right.

    The cursor keeps that last day (`through`), a fingerprint of the history up to it (`past`) and up to the day
    before (`earlier`), its `counts`, and the latest days on which a whole vintage was put in to amend it (`amended`).
    """
    through = cursor.get("through", "")
    last = max(through, history[-1].released_on.isoformat())
    entries = {
        **_entries(_vintage_on(last, history)[0]),
        "through": last,
        "past": _said(history),
        "earlier": _said(_before(history, last)),
        "counts": " ".join(map(str, _counts(history))),
        "amended": cursor.get("amended", ""),
    }
    past = _through(history, through)
    new = history[len(past) :]
    if not through or _said(past) == cursor.get("past"):
        return Change(new, entries)
    mending = _mending(past, cursor, more_follows=bool(new))
    return Change([*mending.releases, *new], entries | mending.entries, mending.loss)


def _mending(past: Sequence[Release], cursor: Cursor, *, more_follows: bool) -> Change:
    """The releases that bring the store in line with a past that is not the one read before.

    - A past that has grown had come cut. It is given again, and the store passes over what it has.
    - A past that has shrunk is not given again, as it would read as withdrawals that nobody made. Its last vintage
      amends the last day read, and is itself put right if the history comes back.
    - A past that has only changed gets both.
    """
    through, amended = cursor["through"], cursor.get("amended", "").split()
    vintage = _vintage_on(through, past)
    same_vintage = [digest(one.values) for one in vintage] == [cursor.get("digest")]
    if "counts" in cursor:
        gains = [now - int(before) for now, before in zip(_counts(past), cursor["counts"].split(), strict=True)]
        shrunk, grown = min(gains) < 0, min(gains) >= 0 and max(gains) > 0
    else:  # The cursor knows only the latest vintage, so the past may have come cut without a trace.
        shrunk, grown = False, same_vintage
    releases: list[Release] = []
    if not shrunk:
        earlier = _before(past, through)
        releases += past[len(earlier) :] if _said(earlier) == cursor.get("earlier") else past
        releases += (replace(one, complete=False) for day in amended for one in _vintage_on(day, past))
    if not (grown or same_vintage):
        # A file that drops its oldest releases as new ones come withdraws nothing by that.
        releases += (replace(one, complete=not more_follows) for one in vintage)
        amended = sorted({*amended, through})[-_AMENDMENTS_KEPT:]
    loss = None if grown else Doubt("lacks or changes a part of the history that it had", _said(past))
    return Change(sorted(releases, key=lambda one: one.released_on), {"amended": " ".join(amended)}, loss)
