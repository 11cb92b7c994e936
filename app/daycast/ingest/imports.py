"""Importing what files and sources have read, creating the series that nobody declared."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, date, datetime
from hashlib import sha256
from pathlib import PurePath

from daycast.bodies import Body
from daycast.errors import InvalidInputError
from daycast.ingest import checks
from daycast.ingest.periods import label as period_label
from daycast.ingest.releases import Ingested, ingest
from daycast.ingest.writing import Intake
from daycast.records import Release
from daycast.sources.files import DeclaredSeries, Description, Reading
from daycast.store import catalog, imports, journal
from daycast.store.database import Connection, Database
from daycast.store.imports import ImportRow
from daycast.wording import listed


class ImportedSeries(Body):
    """What a file held of one series, and how much of it was new."""

    series: str
    frequency: str
    first_period: str | None
    last_period: str | None
    first_release: date
    last_release: date
    assumed_days: bool
    releases: int
    new_releases: int
    new_values: int
    """All that it changed: the sum of `added`, `revised` and `withdrawn`."""
    flags: list[str]
    added: int
    """Values of periods that had none."""
    revised: int
    withdrawn: int
    unchanged: int
    left_out: int
    """Values that were retracted before, and stay so."""
    held: list[int]
    """The releases that look wrong, and reach no model until they are confirmed. Their values are in no count."""


class Imported(Body):
    """What was understood of a file."""

    name: str
    format: str
    dry_run: bool = False
    series: list[ImportedSeries]
    notes: list[str]
    """What was inferred, assumed or skipped."""
    import_id: int | None = None
    """By which the import can be undone; null for a dry run."""


def known_series(database: Database) -> dict[str, DeclaredSeries]:
    """The declared series, as readers are told of them."""
    with database.read() as connection:
        return {row.id: DeclaredSeries(row.frequency, row.lag_days) for row in catalog.all_series(connection)}


def import_readings(
    database: Database,
    readings: Iterable[Reading],
    *,
    today: date,
    origin: str,
    dry_run: bool = False,
    hold: bool = True,
    include_retracted: bool = False,
) -> list[Imported]:
    """Store all of the files or none of them. A dry run does the same work, and then takes it back."""
    with database.write(dry_run=dry_run) as connection:
        intake = Intake(today, origin, hold=hold, skip_retracted=not include_retracted)
        report = import_files(connection, readings, intake)
    return [file.model_copy(update={"dry_run": True, "import_id": None}) for file in report] if dry_run else report


def import_files(connection: Connection, readings: Iterable[Reading], intake: Intake) -> list[Imported]:
    """Store files as one import that can be undone, inside a write transaction.

    A file that gives its own release days is trusted as a record of vintages: nothing in it is held.
    """
    started, id, report, fingerprints = datetime.now(UTC), imports.next_import_id(connection), [], []
    undone = {own: row.undone_at is not None for row in imports.all_imports(connection) for own in row.fingerprints}
    for reading in readings:
        names = sorted({release.series for release in reading.releases})
        fingerprint = sha256(repr((reading.fingerprint, names)).encode()).hexdigest()[:32]
        how = intake._replace(import_id=id, by_hand=not reading.dated, hold=intake.hold and not reading.dated)
        stored: dict[str, Ingested] = {}
        if not (intake.skip_retracted and reading.fingerprint and undone.get(fingerprint)):
            try:
                stored = take_in(connection, reading.releases, reading.descriptions, how)
            except InvalidInputError as error:
                raise InvalidInputError(f"{reading.name}: {error}") from None
        if any(receipt.changed for own in stored.values() for receipt in own.receipts):
            fingerprints.append(fingerprint)
        series, notes = _summary(reading.releases, stored), [*reading.notes, *_notes(stored, intake.today)]
        report.append(Imported(name=reading.name, format=reading.format, series=series, notes=notes, import_id=id))
    # A file's name need not be text that a database can hold.
    files = [PurePath(file.name).name.encode(errors="backslashreplace").decode() for file in report]
    imports.put_import(connection, ImportRow(id, intake.origin, files, fingerprints, started))
    if values := sum(series.new_values for file in report for series in file.series):
        journal.add_run(connection, "import", intake.origin, started, f"{values} values from {len(report)} files")
    return report


def take_in(
    connection: Connection, releases: Sequence[Release], descriptions: Iterable[Description], intake: Intake
) -> dict[str, Ingested]:
    """Ingest inside a write transaction. Descriptions fill only what a series' declaration left empty."""
    described = {release.series: Description(release.series, release.frequency) for release in releases}
    described |= {about.series: about for about in descriptions}
    for name, about in described.items():
        checks.check_name("series", name)
        held = catalog.find_series(connection, name)
        details = {key: getattr(about, key) for key in ("title", "units", "category")}
        lacking = {key: text for key, text in details.items() if text and getattr(held, key, None) is None}
        if lacking or held is None:
            catalog.put_series(connection, name, {"frequency": (held or about).frequency, **lacking})
            journal.add_event(connection, "declared", series=name)
    return ingest(connection, releases, intake)


def _notes(stored: Mapping[str, Ingested], today: date) -> Iterator[str]:
    if redated := [name for name, own in stored.items() if own.dated_today]:
        yield f"{listed(redated)} had releases already, so what differs is dated today ({today}) and the past stays"
    if corrected := [str(id) for own in stored.values() for id in own.corrected]:
        yield f"it corrects what was held: release {listed(corrected)}"


def _summary(releases: Sequence[Release], stored: Mapping[str, Ingested]) -> list[ImportedSeries]:
    """A series that is not among the `stored` was left out whole."""
    by_series, found = defaultdict(list), []
    for release in releases:
        by_series[release.series].append(release)
    for name, read in sorted(by_series.items()):
        given = sum(len(release.values) for release in read)
        outcome = stored.get(name, Ingested([], [], given, [], False))
        pairs = list(zip(outcome.stored, outcome.receipts, strict=True))
        used = [receipt for receipt in outcome.receipts if receipt.changed and not receipt.held]
        changed, added, withdrawn = (
            sum(getattr(own, count) for own in used) for count in ("changed", "added", "withdrawn")
        )
        not_used = outcome.left_out + sum(len(release.values) for release, receipt in pairs if receipt.held)
        frequency, periods = read[0].frequency, {period for release in read for period in release.values}
        dated = outcome.stored or read
        found.append(
            ImportedSeries(
                series=name,
                frequency=frequency,
                first_period=period_label(frequency, min(periods)) if periods else None,
                last_period=period_label(frequency, max(periods)) if periods else None,
                first_release=dated[0].released_on,
                last_release=dated[-1].released_on,
                assumed_days=any(release.day_kind == "assumed" for release in dated),
                releases=len(read),
                new_releases=len(used),
                new_values=changed,
                flags=[receipt.flag for receipt in outcome.receipts if receipt.flag],
                added=added,
                revised=changed - added - withdrawn,
                withdrawn=withdrawn,
                unchanged=max(given - changed - not_used, 0),
                left_out=outcome.left_out,
                held=[receipt.id for receipt in outcome.receipts if receipt.held],
            )
        )
    return found
