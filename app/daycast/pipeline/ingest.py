"""Taking releases into the store, and retracting one."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, date, datetime
from typing import NamedTuple

from sqlalchemy import Connection, func, select, update

from daycast.errors import InvalidInputError, NotFoundError
from daycast.pipeline import checks, ledger
from daycast.pipeline.ledger import Stored, Values
from daycast.records import Release
from daycast.store import catalog, journal, tables
from daycast.store.catalog import Record
from daycast.store.database import Database, insert_rows, next_id
from daycast_engine import calendar

_release, _value = tables.releases.c, tables.observations.c
_LIVE = _release.retracted_at.is_(None)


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


def ingest(connection: Connection, releases: Iterable[Release], *, today: date, origin: str) -> list[Receipt]:
    """Check releases of declared series and store what they change, inside a write transaction."""
    by_series = defaultdict(list)
    for release in releases:
        by_series[release.series].append(release)
    models = catalog.all_models(connection)
    receipts = []
    for name, arriving in by_series.items():
        series = catalog.get_series(connection, name)
        check(connection, series, arriving, models)
        for release in arriving:
            checks.check_day(release, today)
        receipts += _store(connection, series, arriving, origin)
    return receipts


def check(connection: Connection, series: Record, arriving: Sequence[Release], models: Sequence[Record]) -> None:
    """Refuse values that do not suit the series or the models that read it."""
    readers = (model for model in models if series.id in model.reads)
    logged_by = next((m.id for m in readers if series.id in catalog.build_model(m.family, m.settings).logged), None)
    a_period = None
    if series.frequency == "weekly":
        a_period = connection.scalar(
            select(_value.period_end).join(tables.releases).where(_value.series == series.id, _LIVE).limit(1)
        )
    for release in arriving:
        if release.frequency != series.frequency:
            raise InvalidInputError(
                f"{series.id} has a {series.frequency} frequency, and these values are {release.frequency}"
            )
        checks.check_values(release, logged_by=logged_by, a_period=a_period)
        a_period = a_period or next(iter(release.values), None)


def _store(connection: Connection, series: Record, arriving: Sequence[Release], origin: str) -> list[Receipt]:
    first_day = min(release.released_on for release in arriving)
    listed = select(_release.released_on, _release.digest, _release.id)
    known = {
        (day, digest): id
        for day, digest, id in connection.execute(
            listed.where(_release.series == series.id, _release.released_on >= first_day, _LIVE)
        )
    }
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
    entries, gained = ledger.replay(_stored(connection, series.id, since, first_day), new)

    ids = range(start := next_id(connection, tables.releases), start + len(entries))
    now, unretracted = datetime.now(UTC), (None, None, None)
    heads = [
        (id, series.id, day, said.day_kind, len(rows), digest, said.complete, repeated, flag, origin, now, *unretracted)
        for id, (said, rows, repeated, flag), (day, digest) in zip(ids, entries, fresh, strict=True)
    ]
    insert_rows(connection, tables.releases, heads)
    changing = {id: entry for id, entry in zip(ids, entries, strict=True) if entry.rows}
    _add_rows(connection, series.id, [(id, entry.release.released_on, entry.rows) for id, entry in changing.items()])
    if changing:
        day = next(iter(changing.values())).release.released_on
        late = any(stored_day > day for stored_day, _ in known)
        _changed(connection, series, day, gained, appended=not late)
        last = max(changing)
        released_on = changing[last].release.released_on.isoformat()
        journal.add_event(
            connection, "release", series=series.id, release_id=last, released_on=released_on, releases=len(changing)
        )
    return receipts + [Receipt(series.id, id, len(e.rows), e.flag) for id, e in zip(ids, entries, strict=True)]


def _stored(connection: Connection, series: str, since: date, first_day: date) -> list[Stored]:
    """The live releases that have rows from period `since` on, or are dated from `first_day` on."""
    later = select(_release.id, _release.released_on, _release.complete, _release.repeated)
    found = {
        id: Stored(id, day, {}, complete, repeated)
        for id, day, complete, repeated in connection.execute(
            later.where(_release.series == series, _release.released_on >= first_day, _LIVE)
        )
    }
    rows = select(_release.id, _release.released_on, _value.period_end, _value.value).join(tables.observations)
    for id, day, period, value in connection.execute(
        rows.where(_value.series == series, _value.period_end >= since, _LIVE)
    ):
        if id not in found:
            found[id] = Stored(id, day, {})
        found[id].rows[period] = value
    return [found[id] for id in sorted(found)]


def _add_rows(connection: Connection, series: str, groups: Iterable[tuple[int, date, Values]]) -> None:
    rows = [
        (id, period, series, value, (day - period).days)
        for id, day, values in groups
        for period, value in values.items()
    ]
    insert_rows(connection, tables.observations, rows)


def _changed(
    connection: Connection, series: Record, day: date, gained: Mapping[int, Values], *, appended: bool
) -> None:
    """Add the rows that stored releases gain, and tell caches and models that the series changed from `day` on."""
    for id, values in gained.items():
        grown = update(tables.releases).where(_release.id == id).values(size=_release.size + len(values))
        _add_rows(
            connection,
            series.id,
            [(id, connection.execute(grown.returning(_release.released_on)).scalar_one(), values)],
        )
    revision = series.revision + 1
    marks = {"revision": revision, "rewritten": series.rewritten if appended and not gained else revision}
    connection.execute(update(tables.series).where(tables.series.c.id == series.id).values(marks))
    model = tables.models.c
    readers = [name for name, reads in connection.execute(select(model.id, model.reads)) if series.id in reads]
    touched = update(tables.models).where(model.id.in_(readers), func.coalesce(model.touched_from, date.max) > day)
    connection.execute(touched.values(touched_from=day))


def retract(database: Database, release_id: int, *, by: str, reason: str) -> None:
    """Take a release's values back. Its record stays, and the models that read it replay from its day."""
    with database.write() as connection:
        release = connection.execute(select(tables.releases).where(_release.id == release_id)).first()
        if release is None:
            raise NotFoundError(f"there is no release {release_id}")
        if release.retracted_at:
            return
        _, gained = ledger.replay(_stored(connection, release.series, date.min, release.released_on), [], {release_id})
        marks = {"retracted_at": datetime.now(UTC), "retracted_by": by, "retraction_reason": reason}
        connection.execute(update(tables.releases).where(_release.id == release_id).values(marks))
        _changed(
            connection, catalog.get_series(connection, release.series), release.released_on, gained, appended=False
        )
        journal.add_event(connection, "retraction", series=release.series, release_id=release_id)
