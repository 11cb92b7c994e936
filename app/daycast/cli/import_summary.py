"""What an import tells its operator."""

from pathlib import Path
from typing import TYPE_CHECKING

import typer

from daycast.cli.common import note, print_table
from daycast.wording import counted, listed

if TYPE_CHECKING:
    from daycast.ingest.imports import Imported, ImportedSeries

_FLAGS_SPELT_OUT = 5


def _row(parts: list["ImportedSeries"]) -> tuple[str, ...]:
    """One series, over all the files that hold it."""
    periods = [period for own in parts for period in (own.first_period, own.last_period) if period]
    days = f"{min(own.first_release for own in parts)} to {max(own.last_release for own in parts)}"
    return (
        parts[0].series,
        parts[0].frequency,
        f"{min(periods, default=None)} to {max(periods, default=None)}",
        days + (" (assumed)" if any(own.assumed_days for own in parts) else ""),
        *(f"{sum(getattr(own, count) for own in parts):,}" for count in ("added", "revised", "unchanged")),
    )


def print_import(files: list["Imported"], *, dry_run: bool) -> None:
    """A row for each series, the notes, the totals, and what to do about anything that was not taken."""
    from daycast.sources.files import grouped_notes

    found = [series for file in files for series in file.series]
    by_series: dict[str, list[ImportedSeries]] = {}
    for series in found:
        by_series.setdefault(series.series, []).append(series)
    rows = map(_row, by_series.values())
    print_table(("series", "frequency", "periods", "released", "new", "revised", "unchanged"), rows, left=4)
    told = [
        (Path(file.name).name, [f"read as {file.format}", *file.notes] if dry_run else file.notes) for file in files
    ]
    for line in grouped_notes(told):
        note(line)
    _print_flags(found)
    if left_out := [series for series in found if series.left_out]:
        note(
            f"left out, as retracted before: {counted(sum(series.left_out for series in left_out), 'value')} of "
            f"{listed(dict.fromkeys(series.series for series in left_out))}. --include-retracted stores them again"
        )
    added, revised, withdrawn, unchanged, releases = (
        sum(getattr(series, count) for series in found)
        for count in ("added", "revised", "withdrawn", "unchanged", "new_releases")
    )
    what = f"{counted(added, 'new value')}, {revised:,} revised" + (f", {withdrawn:,} withdrawn" if withdrawn else "")
    what += f", in {counted(releases, 'release')} from {counted(len(files), 'file')}; {unchanged:,} unchanged"
    typer.echo(f"Dry run: nothing was stored. An import would add {what}." if dry_run else f"Stored {what}.")
    if held := [id for series in found for id in series.held]:
        which = f"{counted(len(held), 'release')} of {listed(series.series for series in found if series.held)}"
        fix = f"Import a corrected file, or `daycast confirm {held[0]}` if it is right."
        typer.echo(f"It would hold {which}." if dry_run else f"HELD and not used: {which}. {fix}")
    if not dry_run and (releases or held):
        typer.echo(f"`daycast undo {files[0].import_id}` takes this import back.")


def _print_flags(found: list["ImportedSeries"]) -> None:
    """Every hold has its line. A history that spans a crisis has many flags, so only a few are spelt out."""
    for series in found:
        for flag in series.flags if series.held else ():
            note(f"{series.series} is held: {flag}")
    flagged = [series for series in found if series.flags and not series.held]
    if sum(len(series.flags) for series in flagged) > _FLAGS_SPELT_OUT:
        count, names = sum(len(series.flags) for series in flagged), listed(series.series for series in flagged)
        note(f"{count:,} releases of {names} are unusual, and are flagged and used; `daycast status` lists the latest")
        return
    for series in flagged:
        for flag in series.flags:
            note(f"{series.series} is flagged: {flag}")
