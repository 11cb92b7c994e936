"""Putting releases right: retracting, confirming, and undoing an import.

Each is one transaction with an entry in the run log. The models replay the days that it touches at their next advance.
"""

from collections.abc import Collection, Mapping
from datetime import UTC, date, datetime
from itertools import groupby

from pydantic import Field

from daycast.bodies import Body
from daycast.errors import InvalidInputError, NotFoundError
from daycast.ingest import checks, writing
from daycast.ingest.periods import label
from daycast.ingest.releases import replace_corrected
from daycast.ingest.writing import Intake
from daycast.records import Release
from daycast.store import catalog, holds, imports, journal, releases, results
from daycast.store.database import Connection, Database
from daycast.store.releases import ListedRelease, ReleaseRow
from daycast.wording import counted, listed


class Correction(Body):
    """What a correction touches."""

    summary: str
    restates: dict[str, date] = Field(default_factory=dict)
    """The models whose stored estimates will be replayed, each with the first day."""
    notes: list[str] = Field(default_factory=list)


def logged(
    connection: Connection,
    kind: str,
    by: str,
    summary: str,
    changed_from: Mapping[str, date] = {},
    notes: Collection[str] = (),
) -> Correction:
    """Log a correction that has changed each of some series from a day on."""
    journal.add_run(connection, kind, by, datetime.now(UTC), summary)
    restates = {}
    for model in catalog.all_models(connection):
        day = min((day for series, day in changed_from.items() if series in model.reads), default=date.max)
        if model.advanced_through and day <= model.advanced_through:
            restates[model.id] = max(day, results.estimated_days(connection, model.id)[0] or day)
    return Correction(summary=summary, restates=restates, notes=list(notes))


def _named(found: ListedRelease) -> str:
    row, ends = found.release, dict.fromkeys(end for end in (found.first_end, found.last_end) if end)
    periods = f" for {' to '.join(label(found.frequency, end) for end in ends)}" if ends else ""
    return f"release {row.id} ({counted(row.size, 'value')} of {row.series}{periods}, released on {row.released_on})"


def _first_days(rows: Collection[ReleaseRow]) -> dict[str, date]:
    counting = sorted((row for row in rows if row.size and not row.held), key=lambda row: row.released_on, reverse=True)
    return {row.series: row.released_on for row in counting}


def retract(database: Database, release_id: int, *, by: str, reason: str, dry_run: bool = False) -> Correction:
    """Take a release's values back. Its record stays."""
    with database.write(dry_run=dry_run) as connection:
        found = releases.get_release(connection, release_id)
        if found.release.retracted_at:
            return Correction(summary=f"Nothing to do: {_named(found)} is retracted already.")
        writing.retract(connection, [found.release], by=by, reason=reason, barred=True)
        notes = _repeated_later(connection, found.release)
        return logged(connection, "retract", by, f"Retracts {_named(found)}.", _first_days([found.release]), notes)


def _repeated_later(connection: Connection, retracted: ReleaseRow) -> list[str]:
    """A later release that gave the same values keeps them in force, which the operator may not expect."""
    gone = {(row.period_end, row.value) for row in releases.values_of(connection, retracted.id)}
    since = min(gone, key=lambda pair: pair[0], default=(date.max,))[0]
    newest = {row.period_end: row for row in releases.values(connection, retracted.series, since)}
    again = sorted({row.release_id for row in newest.values() if (row.period_end, row.value) in gone})
    return (
        [f"some of its values stay in force, because release {listed(map(str, again))} gave them too"] if again else []
    )


def confirm(database: Database, release_id: int, *, by: str, today: date, dry_run: bool = False) -> Correction:
    """Let a held release through, with its own day. For one that is flagged and in use, end the warning."""
    with database.write(dry_run=dry_run) as connection:
        found = releases.get_release(connection, release_id)
        row, series = found.release, catalog.get_series(connection, found.release.series)
        if row.retracted_at:
            raise InvalidInputError(f"{_named(found)} was retracted ({row.retraction_reason}): post or import it again")
        if not row.flag or row.confirmed_at:
            return Correction(summary=f"Nothing to do: {_named(found)} is in use already.")
        if not row.held:
            releases.rewrite_release(connection, row._replace(confirmed_at=datetime.now(UTC), confirmed_by=by), None)
            journal.add_event(connection, "confirmation", series=series.id, release_id=row.id)
            return logged(connection, "confirm", by, f"Confirms {_named(found)}, which is in use already.")
        waiting = holds.holds_of(connection, series.id)
        hold = next(own for own in waiting if own.release.id == row.id)
        release = Release(series.id, series.frequency, row.released_on, hold.said)
        checks.check_against_store(connection, series, [release], catalog.all_models(connection))
        writing.let_through(connection, series, hold, by=by)
        journal.add_event(connection, "confirmation", series=series.id, release_id=row.id)
        earlier = [own for own in waiting if own.release.id < row.id]
        corrected = replace_corrected(connection, series, earlier, [(row.released_on, hold.said)], Intake(today, by))
        notes = [f"it corrects what was held: release {listed(map(str, corrected))}"] if corrected else []
        return logged(connection, "confirm", by, f"Confirms {_named(found)}.", {series.id: row.released_on}, notes)


def undo(database: Database, import_id: int | None, *, by: str, dry_run: bool = False) -> Correction:
    """Retract every release of an import; by default of the last one that has not been undone."""
    with database.write(dry_run=dry_run) as connection:
        if import_id is None:
            standing = [row.id for row in imports.all_imports(connection) if not row.undone_at]
            if not standing:
                raise NotFoundError("there is no import to undo")
            import_id = standing[-1]
        found = imports.get_import(connection, import_id)
        name = f"import {found.id} ({listed(found.files or [found.origin])}, {found.imported_at:%Y-%m-%d %H:%M} UTC)"
        if found.undone_at:
            return Correction(summary=f"Nothing to do: {name} is undone already.")
        rows = sorted(releases.releases_of_import(connection, found.id), key=lambda row: row.series)
        for _, own in groupby(rows, lambda row: row.series):
            writing.retract(connection, list(own), by=by, reason=f"import {found.id} was undone", barred=False)
        imports.put_import(connection, found._replace(undone_at=datetime.now(UTC), undone_by=by))
        names = sorted({row.series for row in rows if row.size})
        summary = f"Undoes {name}, which stored nothing."
        if names:
            values, changing = sum(row.size for row in rows), sum(row.size > 0 for row in rows)
            summary = f"Undoes {name}: {counted(values, 'value')} in {counted(changing, 'release')} of {listed(names)}."
        empty = [series for series in names if releases.any_period(connection, series) is None]
        notes = (
            [f"no values are left in {listed(empty)}; `daycast remove series ID` drops one for good"] if empty else []
        )
        return logged(connection, "undo", by, summary, _first_days(rows), notes)
