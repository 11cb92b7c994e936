"""Commands that declare series and models, and move data in and out."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import date
from pathlib import Path
from shlex import quote
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from daycast.cli.common import (
    DayFirst,
    DecimalMark,
    Encoding,
    Paths,
    Sheet,
    day_option,
    declared_models,
    declared_series,
    note,
    opened,
    print_next,
    working,
)
from daycast.cli.import_summary import print_import
from daycast.cli.streams import exact_output
from daycast.errors import NotFoundError
from daycast.wording import counted

if TYPE_CHECKING:
    from daycast.config.settings import Settings
    from daycast.sources.files import Reading
    from daycast.store.database import Database


def init(
    preset: Annotated[str, typer.Option(metavar="NAME|PATH", help="us, de, ch, a TOML file, or a folder of them.")],
) -> None:
    """Declare series, models and sources.

    Declaring again updates what is named and removes nothing.
    """
    from daycast.config.files import load_configuration
    from daycast.ingest.declare import declare

    configuration = load_configuration(preset, declared_series(), declared_models())
    with opened(create=True) as (database, settings):
        notes = declare(database, configuration, settings.today())
        models = f": {', '.join(configuration.models)}" if configuration.models else ""
        series = counted(len(configuration.series), "series")
        typer.echo(f"Declared {series} and {counted(len(configuration.models), 'model')}{models}.")
        for text in notes:
            note(text)
        print_next(database, settings, list(configuration.models), err=False)


def import_files(
    paths: Paths,
    series: Annotated[
        str | None, typer.Option(metavar="ID", help="The id of a file's only series, or the one to take from many.")
    ] = None,
    released_on: Annotated[date | None, day_option("The release day of a table that has none.")] = None,
    lag_days: Annotated[
        int | None, typer.Option(metavar="DAYS", help="Days from a period's end to its assumed release.")
    ] = None,
    frequency: Annotated[
        str | None, typer.Option(metavar="NAME", help="daily, weekly, monthly, quarterly or annual, for new series.")
    ] = None,
    day_first: DayFirst = None,
    decimal: DecimalMark = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show what was understood, and store nothing.")] = False,
    include_retracted: Annotated[
        bool, typer.Option("--include-retracted", help="Also store what was retracted or undone before.")
    ] = False,
) -> None:
    """Import files, recognised by their content.

    All of them are stored, or none. A series that nobody declared is created.
    """
    from daycast.ingest.imports import import_readings, known_series
    from daycast.sources.files import ReadOptions, read_paths

    with _opened_for_import(dry_run) as (database, settings):
        options = ReadOptions(
            series=series,
            released_on=released_on,
            today=settings.today(),
            known=known_series(database),
            day_first=day_first,
            decimal=cast(Any, decimal),
            encoding=encoding,
            frequency=cast(Any, frequency),
            lag_days=lag_days,
            sheet=sheet,
        )

        def announced(say: Callable[[str], None]) -> Iterator["Reading"]:
            for reading in read_paths(paths, options):
                say(reading.name)
                yield reading

        with working("Importing") as say:
            files = import_readings(
                database,
                announced(say),
                today=options.today,
                origin="import",
                dry_run=dry_run,
                hold=settings.hold_suspect_releases,
                include_retracted=include_retracted,
            )
        print_import(files, dry_run=dry_run)
        if dry_run:
            typer.echo("Next: if that is right, the same command without --dry-run.", err=True)
        else:
            print_next(database, settings)


@contextmanager
def _opened_for_import(dry_run: bool) -> Iterator[tuple["Database", "Settings"]]:
    """A dry run creates no database. Where there is none, it tries the files on one that is thrown away."""
    from tempfile import TemporaryDirectory

    from daycast.config.settings import load_settings
    from daycast.store.database import Database

    with ExitStack() as stack:
        try:
            found = stack.enter_context(opened(create=not dry_run))
        except NotFoundError:
            scratch = Database.open(f"sqlite:///{stack.enter_context(TemporaryDirectory())}/scratch.db")
            found = stack.enter_context(closing(scratch)), load_settings()
        yield found


def export(
    path: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="By default, standard output.")] = None,
    series: Annotated[list[str] | None, typer.Option(metavar="ID", help="Only this series; may be repeated.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="The same as giving FILE.")] = None,
) -> None:
    """Write every vintage as a long file that imports back without loss: CSV, or Parquet for FILE.parquet."""
    from daycast.output import whole_file
    from daycast.reports.exports import export_parquet, export_series

    path = path or out
    with opened() as (database, _):
        if path is None or str(path) == "-":
            export_series(database, series, exact_output())
            return
        with working("Exporting"), whole_file(path) as file:
            as_parquet = path.suffix.lower() == ".parquet"
            rows = (
                export_parquet(database, series, file.buffer) if as_parquet else export_series(database, series, file)
            )
    typer.echo(f"Wrote {counted(rows, 'row')} to {path}.")
    typer.echo(f"Next: `daycast import {quote(str(path))}` reads it into another database.", err=True)
