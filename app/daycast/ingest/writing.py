"""The three ways in which one series' record changes: releases are added, let through, or retracted.

Each replays the ledger, stores what follows from it, and tells the models, inside the caller's transaction.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import UTC, date, datetime
from itertools import count
from operator import attrgetter, countOf
from typing import NamedTuple

from daycast.ingest import ledger
from daycast.ingest.ledger import NewChanges, StoredChanges, Values
from daycast.ingest.periods import shifted
from daycast.ingest.suspicion import RECENT_PERIODS, Doubt
from daycast.records import Release
from daycast.store import catalog, holds, journal, releases
from daycast.store.catalog import SeriesRow
from daycast.store.database import Connection
from daycast.store.holds import Hold
from daycast.store.releases import ReleaseRow


class Intake(NamedTuple):
    """How releases arrive, and so how far they are trusted."""

    today: date
    origin: str
    """The key, import or source that they come by."""
    by_hand: bool = False
    """Someone posted them, or gave a file that is no record of vintages. They are then the last word on their day."""
    hold: bool = False
    """Whether one that looks wrong is held. Otherwise it is flagged and used."""
    skip_retracted: bool = False
    import_id: int | None = None


class Receipt(NamedTuple):
    """What became of a release. One that was stored before has its old id, and changes nothing."""

    series: str
    id: int
    changed: int
    flag: str | None = None
    held: bool = False
    added: int = 0  # of the values changed, those of new periods
    withdrawn: int = 0


class Addition(NamedTuple):
    """What adding releases to one series comes to. The first three lists have an item for each, oldest first."""

    digests: list[str]
    twins: list[ReleaseRow | None]  # the stored release that it repeats
    entries: list[NewChanges | None]  # None where it is only a retry of that
    gained: dict[int, Values]
    last_day: date  # of the releases stored so far, if they reach the first of these


def plan_addition(
    connection: Connection,
    series: SeriesRow,
    arriving: Sequence[Release],
    intake: Intake,
    inspect: Callable[[dict[date, float], Values], Doubt | None],
    *,
    blank: bool = False,
) -> Addition:
    """Work out what releases change. It only reads, and not even that for a series known to be `blank`."""
    arriving = sorted(arriving, key=attrgetter("released_on"))
    digests = list(map(ledger.digest, arriving))
    if blank:
        entries, gained = ledger.replay([], arriving, inspect=inspect, hold=intake.hold)
        return Addition(digests, [None] * len(arriving), [*entries], gained, date.min)
    later = releases.live_releases(connection, series.id, arriving[0].released_on)
    waiting = [hold.release for hold in holds.holds_of(connection, series.id)] if intake.hold else []
    twins = _stored_twins(zip((release.released_on for release in arriving), digests, strict=True), later + waiting)
    # Of A, B and A again on one day, the second A is a retry only if B has not changed what A said.
    fresh = [k for k, twin in enumerate(twins) if twin is None or (intake.by_hand and not twin.held)]
    entries, gained = [], {}
    if new := [arriving[k] for k in fresh]:
        stored = _stored(connection, series.id, _first_period_needed(series, new), later)
        entries, gained = ledger.replay(stored, new, inspect=inspect, hold=intake.hold)
    by_place = dict(zip(fresh, entries, strict=True))
    last_day = max((row.released_on for row in later), default=date.min)
    return Addition(digests, twins, list(map(by_place.get, range(len(arriving)))), gained, last_day)


def add(connection: Connection, series: SeriesRow, addition: Addition, intake: Intake) -> list[Receipt]:
    """Store an addition that was planned on the record as it stands, and give a receipt for each release."""
    ids, now, added, receipts = count(releases.next_release_id(connection)), datetime.now(UTC), [], []
    for digest, twin, entry in zip(addition.digests, addition.twins, addition.entries, strict=True):
        if entry and (entry.rows or twin is None):
            added.append((row := _row(next(ids), entry, digest, intake, now), entry))
            withdrawn = countOf(entry.rows.values(), None)
            receipts.append(Receipt(series.id, row.id, row.size, row.flag, row.held, entry.added, withdrawn))
        elif twin:
            receipts.append(Receipt(series.id, twin.id, 0, twin.flag if twin.held else None, twin.held))
    releases.add_releases(connection, [row for row, _ in added])
    releases.add_values(connection, ((row, entry.rows) for row, entry in added))
    for row, entry in added:
        if entry.held and entry.doubt:
            holds.add_hold(connection, row.id, entry.release.values, entry.doubt.periods)
            _announce(connection, "hold", row, flag=row.flag)
    if changing := [row for row, _ in added if row.size and not row.held]:
        day = changing[0].released_on
        _changed(connection, series, day, addition.gained, appended=addition.last_day <= day)
        _announce(connection, "release", changing[-1], releases=len(changing))
    return receipts


def let_through(connection: Connection, series: SeriesRow, hold: Hold, *, by: str) -> None:
    """Make a held release count, as if it had from its arrival."""
    row = hold.release
    release = Release(series.id, series.frequency, row.released_on, hold.said, row.day_kind, row.complete)
    stored = _stored(connection, series.id, date.min, releases.live_releases(connection, series.id, row.released_on))
    (entry,), gained = ledger.replay(stored, [release], place=row.id)
    row = row._replace(size=len(entry.rows), repeated=entry.repeated, held=False)
    releases.rewrite_release(connection, row._replace(confirmed_at=datetime.now(UTC), confirmed_by=by), entry.rows)
    holds.end_hold(connection, row.id)
    _changed(connection, series, row.released_on, gained, appended=False)
    _announce(connection, "release", row, releases=1)


def retract(connection: Connection, rows: Sequence[ReleaseRow], *, by: str, reason: str, barred: bool) -> None:
    """Take back releases of one series. Their records stay. A file will not bring back those that are `barred`."""
    series, ids = catalog.get_series(connection, rows[0].series), [row.id for row in rows]
    # One that changed nothing may still have repeated values, but to take it back changes no vintage.
    if days := [row.released_on for row in rows if row.size and not row.held]:
        stored = _stored(connection, series.id, date.min, releases.live_releases(connection, series.id, min(days)))
        _changed(connection, series, min(days), ledger.replay(stored, retracted=set(ids))[1], appended=False)
    releases.mark_retracted(connection, ids, by=by, reason=reason, barred=barred)
    journal.add_event(connection, "retraction", series=series.id, release_id=ids[-1], releases=len(ids))


def _stored_twins(arriving: Iterable[tuple[date, str]], stored: Sequence[ReleaseRow]) -> list[ReleaseRow | None]:
    """For each arriving day and digest, the stored release that it repeats, if any. None is matched twice."""
    known = defaultdict(list)
    for row in stored:
        known[row.released_on, row.digest].append(row)
    return [known[key].pop() if known.get(key) else None for key in arriving]


def _first_period_needed(series: SeriesRow, new: Sequence[Release]) -> date:
    """The ledger needs the periods that releases speak of, and the inspector those before them."""
    earliest = min((period for release in new for period in release.values), default=None)
    if earliest is None or series.frequency == "annual" or any(release.complete for release in new):
        return date.min
    return shifted(series.frequency, earliest, -RECENT_PERIODS)


def _row(id: int, entry: NewChanges, digest: str, intake: Intake, now: datetime) -> ReleaseRow:
    said, flag = entry.release, entry.doubt.reason if entry.doubt else None
    head = (id, said.series, said.released_on, said.day_kind, len(entry.rows), digest, said.complete, entry.repeated)
    tail = (flag, intake.origin, now, None, None, None, intake.import_id, entry.held, False, None, None)
    return ReleaseRow._make(head + tail)


def _stored(connection: Connection, series: str, since: date, later: Sequence[ReleaseRow]) -> list[StoredChanges]:
    """What the ledger must replay: the `later` releases, and all others that have values from period `since` on."""
    found = {row.id: StoredChanges(row.id, row.released_on, {}, row.complete, row.repeated) for row in later}
    for row in releases.values(connection, series, since):
        if row.release_id not in found:
            found[row.release_id] = StoredChanges(row.release_id, row.released_on, {})
        found[row.release_id].rows[row.period_end] = row.value
    return list(found.values())


def _changed(
    connection: Connection, series: SeriesRow, day: date, gained: Mapping[int, Values], *, appended: bool
) -> None:
    """Add the rows that stored releases gain, and tell caches and models that the series changed from `day` on."""
    for id, values in gained.items():
        releases.grow_release(connection, id, values)
    catalog.mark_series_changed(connection, series.id, day, appended=appended and not gained)


def _announce(connection: Connection, kind: journal.EventKind, row: ReleaseRow, **more: object) -> None:
    day = row.released_on.isoformat()
    journal.add_event(connection, kind, series=row.series, release_id=row.id, released_on=day, **more)
