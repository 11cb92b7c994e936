"""Importing what files and sources have read, creating the series that nobody declared."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime

from daycast.bodies import Body
from daycast.errors import InvalidInputError
from daycast.ingest import checks
from daycast.ingest.releases import Receipt, ingest
from daycast.records import Release
from daycast.sources.files import DeclaredSeries, Description, Reading
from daycast.store import catalog, journal
from daycast.store.database import Connection, Database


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
    flags: list[str]


class Imported(Body):
    """What was understood of a file."""

    name: str
    format: str
    dry_run: bool = False
    series: list[ImportedSeries]
    notes: list[str]
    """What was inferred, assumed or skipped."""


class _DryRunError(Exception):
    """Rolls a transaction back."""


def known_series(database: Database) -> dict[str, DeclaredSeries]:
    """The declared series, as readers are told of them."""
    with database.read() as connection:
        return {row.id: DeclaredSeries(row.frequency, row.lag_days) for row in catalog.all_series(connection)}


def import_readings(
    database: Database, readings: Iterable[Reading], *, today: date, origin: str, dry_run: bool = False
) -> list[Imported]:
    """Store all of the files or none of them. A dry run does the same work, and then takes it back."""
    started, report = datetime.now(UTC), []
    with suppress(_DryRunError), database.write() as connection:
        for reading in readings:
            try:
                receipts = take_in(connection, reading.releases, reading.descriptions, today=today, origin=origin)
            except InvalidInputError as error:
                raise InvalidInputError(f"{reading.name}: {error}") from None
            series, notes = _summary(reading.releases, receipts), list(reading.notes)
            report.append(
                Imported(name=reading.name, format=reading.format, dry_run=dry_run, series=series, notes=notes)
            )
        if dry_run:
            raise _DryRunError
        if values := sum(series.new_values for file in report for series in file.series):
            journal.add_run(connection, "import", origin, started, f"{values} values from {len(report)} files")
    return report


def take_in(
    connection: Connection,
    releases: Sequence[Release],
    descriptions: Iterable[Description],
    *,
    today: date,
    origin: str,
) -> list[Receipt]:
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
    return ingest(connection, releases, today=today, origin=origin)


def _summary(releases: Sequence[Release], receipts: Sequence[Receipt]) -> list[ImportedSeries]:
    found = []
    for name, count in sorted(Counter(release.series for release in releases).items()):
        own = [release for release in releases if release.series == name]
        stored = [receipt for receipt in receipts if receipt.series == name and receipt.changed]
        frequency, periods = own[0].frequency, {period for release in own for period in release.values}
        found.append(
            ImportedSeries(
                series=name,
                frequency=frequency,
                first_period=checks.label(frequency, min(periods)) if periods else None,
                last_period=checks.label(frequency, max(periods)) if periods else None,
                first_release=own[0].released_on,
                last_release=own[-1].released_on,
                assumed_days=any(release.day_kind == "assumed" for release in own),
                releases=count,
                new_releases=len(stored),
                new_values=sum(receipt.changed for receipt in stored),
                flags=[receipt.flag for receipt in stored if receipt.flag],
            )
        )
    return found
