"""Importing what files and sources have read, creating the series that nobody declared."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime
from typing import NamedTuple

from sqlalchemy import Connection, func, insert, select, update

from daycast.errors import InvalidInputError
from daycast.pipeline import checks
from daycast.pipeline.ingest import Receipt, ingest
from daycast.records import Release
from daycast.sources.files import Description, Known, Reading
from daycast.store import catalog, journal, tables
from daycast.store.database import Database


class SeriesImport(NamedTuple):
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


class FileImport(NamedTuple):
    """What was understood of one file."""

    name: str
    format: str
    series: list[SeriesImport]
    notes: Sequence[str]


class _DryRunError(Exception):
    """Rolls a transaction back."""


def known_series(database: Database) -> dict[str, Known]:
    """The declared series, as readers are told of them."""
    with database.read() as connection:
        return {row.id: Known(row.frequency, row.lag_days) for row in catalog.all_series(connection)}


def import_readings(
    database: Database, readings: Iterable[Reading], *, today: date, origin: str, dry_run: bool = False
) -> list[FileImport]:
    """Store all of the files or none of them. A dry run does the same work, and then takes it back."""
    started, report = datetime.now(UTC), []
    with suppress(_DryRunError), database.write() as connection:
        for reading in readings:
            try:
                receipts = take_in(connection, reading.releases, reading.descriptions, today=today, origin=origin)
            except InvalidInputError as error:
                raise InvalidInputError(f"{reading.name}: {error}") from None
            report.append(FileImport(reading.name, reading.format, _summary(reading.releases, receipts), reading.notes))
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
    series = tables.series.c
    described = {release.series: Description(release.series, release.frequency) for release in releases}
    described |= {about.series: about for about in descriptions}
    for name, about in described.items():
        checks.check_name("series", name)
        details = {key: text for key in ("title", "units", "category") if (text := getattr(about, key))}
        held = connection.execute(select(tables.series).where(series.id == name)).first()
        if held is None:
            connection.execute(insert(tables.series), {"id": name, "frequency": about.frequency, **details})
        elif any(getattr(held, key) is None for key in details):
            filled = {key: func.coalesce(series[key], text) for key, text in details.items()}
            connection.execute(update(tables.series).where(series.id == name).values(filled))
        else:
            continue
        journal.add_event(connection, "declared", series=name)
    return ingest(connection, releases, today=today, origin=origin)


def _summary(releases: Sequence[Release], receipts: Sequence[Receipt]) -> list[SeriesImport]:
    found = []
    for name, count in sorted(Counter(release.series for release in releases).items()):
        own = [release for release in releases if release.series == name]
        stored = [receipt for receipt in receipts if receipt.series == name and receipt.changed]
        frequency, periods = own[0].frequency, {period for release in own for period in release.values}
        found.append(
            SeriesImport(
                name,
                frequency,
                checks.label(frequency, min(periods)) if periods else None,
                checks.label(frequency, max(periods)) if periods else None,
                own[0].released_on,
                own[-1].released_on,
                any(release.day_kind == "assumed" for release in own),
                count,
                len(stored),
                sum(receipt.changed for receipt in stored),
                [receipt.flag for receipt in stored if receipt.flag],
            )
        )
    return found
