"""Taking releases into the store, and retracting one."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, date, datetime
from itertools import count
from typing import NamedTuple

from daycast.ingest import checks, ledger
from daycast.ingest.ledger import StoredChanges, Values
from daycast.records import Release
from daycast.store import catalog, journal, releases
from daycast.store.catalog import SeriesRow
from daycast.store.database import Connection, Database
from daycast.store.releases import ReleaseRow
from daycast_engine import calendar


class Receipt(NamedTuple):
    """What became of a release. One that was stored before has its old id, and changes nothing."""

    series: str
    id: int
    changed: int
    flag: str | None = None


def post_release(database: Database, release: Release, *, today: date, origin: str) -> Receipt:
    """Store one release of a declared series."""
    with database.write() as connection:
        return ingest(connection, [release], today=today, origin=origin)[0]


def ingest(connection: Connection, arrivals: Iterable[Release], *, today: date, origin: str) -> list[Receipt]:
    """Check releases of declared series and store what they change, inside a write transaction."""
    by_series = defaultdict(list)
    for release in arrivals:
        by_series[release.series].append(release)
    models = catalog.all_models(connection)
    receipts = []
    for name, arriving in by_series.items():
        series = catalog.get_series(connection, name)
        checks.check_against_store(connection, series, arriving, models)
        for release in arriving:
            checks.check_day(release, today)
        receipts += _store(connection, series, arriving, origin)
    return receipts


def _store(connection: Connection, series: SeriesRow, arriving: Sequence[Release], origin: str) -> list[Receipt]:
    first_day = min(release.released_on for release in arriving)
    later = releases.live_releases(connection, series.id, first_day)
    known = {(row.released_on, row.digest): row.id for row in later}
    receipts: list[Receipt] = []
    fresh: dict[tuple[date, str], Release] = {}
    for release in sorted(arriving, key=lambda release: release.released_on):
        key = (release.released_on, ledger.digest(release))
        if key in known:
            receipts.append(Receipt(series.id, known[key], 0))
        else:
            fresh.setdefault(key, release)
    if not fresh:
        return receipts

    new = list(fresh.values())
    earliest = min((period for release in new for period in release.values), default=date.max)
    since = date.min
    if earliest != date.max and not any(release.complete for release in new):
        since = calendar.to_date(calendar.shift(series.frequency, calendar.to_day(earliest), -checks.COMPARED_WITH))
    entries, gained = ledger.replay(_stored(connection, series.id, since, later), new)

    now = datetime.now(UTC)
    rows = [
        ReleaseRow(id, series.id, day, said.day_kind, len(changes), digest, said.complete, repeated, flag, origin, now)
        for id, (said, changes, repeated, flag), (day, digest) in zip(
            count(releases.next_release_id(connection)), entries, fresh
        )
    ]
    releases.add_releases(connection, rows)
    releases.add_values(connection, zip(rows, (entry.rows for entry in entries), strict=True))
    if changing := [row for row in rows if row.size]:
        day, last = changing[0].released_on, changing[-1]
        _changed(connection, series, day, gained, appended=all(row.released_on <= day for row in later))
        told = {"release_id": last.id, "released_on": last.released_on.isoformat(), "releases": len(changing)}
        journal.add_event(connection, "release", series=series.id, **told)
    return receipts + [Receipt(series.id, row.id, row.size, row.flag) for row in rows]


def _stored(connection: Connection, series: str, since: date, later: Sequence[ReleaseRow]) -> list[StoredChanges]:
    """What the ledger must replay: the `later` releases, and all others that have values from period `since` on."""
    found = {row.id: StoredChanges(row.id, row.released_on, {}, row.complete, row.repeated) for row in later}
    for row in releases.values(connection, series, since):
        if row.release_id not in found:
            found[row.release_id] = StoredChanges(row.release_id, row.released_on, {})
        found[row.release_id].rows[row.period_end] = row.value
    return [found[id] for id in sorted(found)]


def _changed(
    connection: Connection, series: SeriesRow, day: date, gained: Mapping[int, Values], *, appended: bool
) -> None:
    """Add the rows that stored releases gain, and tell caches and models that the series changed from `day` on."""
    for id, values in gained.items():
        releases.grow_release(connection, id, values)
    catalog.mark_series_changed(connection, series, day, appended=appended and not gained)


def retract(database: Database, release_id: int, *, by: str, reason: str) -> None:
    """Take a release's values back. Its record stays, and the models that read it replay from its day."""
    with database.write() as connection:
        release = releases.get_release(connection, release_id).release
        if release.retracted_at:
            return
        series, day = catalog.get_series(connection, release.series), release.released_on
        later = releases.live_releases(connection, series.id, day)
        _, gained = ledger.replay(_stored(connection, series.id, date.min, later), [], {release_id})
        releases.mark_retracted(connection, release_id, by=by, reason=reason)
        _changed(connection, series, day, gained, appended=False)
        journal.add_event(connection, "retraction", series=series.id, release_id=release_id)
