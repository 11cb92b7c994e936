"""Importing what files and sources have read, creating the series that nobody declared."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import UTC, date, datetime
from hashlib import sha256
from pathlib import PurePath
from typing import NamedTuple

from daycast.errors import InvalidInputError
from daycast.ingest import checks
from daycast.ingest.ahead import Plans, plan_ahead, still_valid
from daycast.ingest.releases import Ingested, ingest
from daycast.ingest.spool import Spool
from daycast.ingest.summary import Imported as Imported
from daycast.ingest.summary import ImportedSeries as ImportedSeries
from daycast.ingest.summary import notes_on, summarise
from daycast.ingest.writing import Intake
from daycast.records import Release
from daycast.sources.files import DeclaredSeries, Description, Reading
from daycast.store import catalog, imports, journal
from daycast.store.database import Connection, Database
from daycast.store.imports import ImportRow
from daycast.store.rehearsal import Rehearsal, rehearsal
from daycast_engine.calendar import Frequency

_RELEASE_BYTES, _VALUE_BYTES = 700, 90  # of memory, with the plan


class CheckedFile(NamedTuple):
    """A file, and whatever was worked out for it ahead of the write lock."""

    reading: Reading
    plans: Plans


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
    """Store all of the files or none of them. They are read and checked before the write lock is taken.

    A dry run takes no lock. It does the same work on a private copy of the files' series.
    """
    intake = Intake(today, origin, hold=hold, skip_retracted=not include_retracted)
    if dry_run:
        with rehearsal(database) as copy:
            report = import_files(copy.connection, _brought_into(copy, readings), intake)
        return [file.model_copy(update={"dry_run": True, "import_id": None}) for file in report]
    with closing(Spool[CheckedFile]()) as files:
        for file in check_files(database, readings, intake):
            files.add(file, sum(_RELEASE_BYTES + _VALUE_BYTES * len(own.values) for own in file.reading.releases))
        with database.write() as connection:
            return store_files(connection, files, intake)


def _brought_into(copy: Rehearsal, readings: Iterable[Reading]) -> Iterator[Reading]:
    for reading in readings:
        copy.bring(_described(reading.releases, reading.descriptions))
        yield reading


def check_files(database: Database, readings: Iterable[Reading], intake: Intake) -> Iterator[CheckedFile]:
    """Refuse or plan each file of one import, with no lock."""
    with database.read() as connection:
        undone = _undone(connection, intake)
    frequencies: dict[str, Frequency] = {}  # as the first file to name each series has it
    unsettled: set[str] = set()
    for reading in readings:
        plans: Plans = {}
        if not (reading.fingerprint and _fingerprint(reading) in undone):
            with database.read() as connection, _blaming(reading):
                for name, about in _described(reading.releases, reading.descriptions).items():
                    checks.check_name("series", name)
                    catalog.refuse_new_dots(connection, name)
                    frequencies.setdefault(name, about.frequency)
                plans = plan_ahead(connection, reading.releases, frequencies, _intake_of(reading, intake), unsettled)
            unsettled.update(plans)
        yield CheckedFile(reading, plans)


def import_files(connection: Connection, readings: Iterable[Reading], intake: Intake) -> list[Imported]:
    """As `store_files`, for files that could not be checked ahead."""
    return store_files(connection, (CheckedFile(reading, {}) for reading in readings), intake)


def store_files(connection: Connection, checked: Iterable[CheckedFile], intake: Intake) -> list[Imported]:
    """Store files as one import that can be undone, inside a write transaction."""
    started, id, report, fingerprints = datetime.now(UTC), imports.next_import_id(connection), [], []
    undone = _undone(connection, intake)
    for reading, plans in checked:
        fingerprint, how = _fingerprint(reading), _intake_of(reading, intake)._replace(import_id=id)
        stored: dict[str, Ingested] = {}
        if not (reading.fingerprint and fingerprint in undone):
            with _blaming(reading):
                stored = take_in(connection, reading.releases, reading.descriptions, how, plans)
        if any(receipt.changed for own in stored.values() for receipt in own.receipts):
            fingerprints.append(fingerprint)
        series, notes = summarise(reading.releases, stored), [*reading.notes, *notes_on(stored, intake.today)]
        report.append(Imported(name=reading.name, format=reading.format, series=series, notes=notes, import_id=id))
    # A file's name need not be text that a database can hold.
    files = [PurePath(file.name).name.encode(errors="backslashreplace").decode() for file in report]
    imports.put_import(connection, ImportRow(id, intake.origin, files, fingerprints, started))
    if values := sum(series.new_values for file in report for series in file.series):
        journal.add_run(connection, "import", intake.origin, started, f"{values} values from {len(report)} files")
    return report


def take_in(
    connection: Connection,
    releases: Sequence[Release],
    descriptions: Iterable[Description],
    intake: Intake,
    plans: Plans | None = None,
) -> dict[str, Ingested]:
    """Ingest inside a write transaction. Descriptions fill only what a series' declaration left empty."""
    described = _described(releases, descriptions)
    declared = catalog.named_series(connection, described)
    for name, about in described.items():
        checks.check_name("series", name)
        held = declared.get(name)
        details = {key: getattr(about, key) for key in ("title", "units", "category")}
        lacking = {key: text for key, text in details.items() if text and getattr(held, key, None) is None}
        if lacking or held is None:
            catalog.put_series(connection, name, {"frequency": (held or about).frequency, **lacking})
            journal.add_event(connection, "declared", series=name)
    return ingest(connection, releases, intake, still_valid(connection, plans) if plans else {})


def _described(releases: Sequence[Release], descriptions: Iterable[Description]) -> dict[str, Description]:
    frequencies = {release.series: release.frequency for release in releases}
    bare = {name: Description(name, frequency) for name, frequency in frequencies.items()}
    return bare | {about.series: about for about in descriptions}


def _intake_of(reading: Reading, intake: Intake) -> Intake:
    """A file that gives its own release days is trusted as a record of vintages: nothing in it is held."""
    return intake._replace(by_hand=not reading.dated, hold=intake.hold and not reading.dated)


def _fingerprint(reading: Reading) -> str:
    names = sorted({release.series for release in reading.releases})
    return sha256(repr((reading.fingerprint, names)).encode()).hexdigest()[:32]


def _undone(connection: Connection, intake: Intake) -> set[str]:
    """The fingerprints of the files to leave out, because their last import was undone."""
    last = {own: row for row in imports.all_imports(connection) for own in row.fingerprints}
    return {own for own, row in last.items() if row.undone_at and intake.skip_retracted}


@contextmanager
def _blaming(reading: Reading) -> Iterator[None]:
    try:
        yield
    except InvalidInputError as error:
        raise InvalidInputError(f"{reading.name}: {error}") from None
