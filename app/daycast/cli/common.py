"""What the commands share: arguments, the open database, and ways to print."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import date
from enum import StrEnum
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from daycast.errors import DaycastError, NotFoundError
from daycast.wording import listed

if TYPE_CHECKING:
    from daycast.config.files import ModelConfig
    from daycast.config.settings import Settings
    from daycast.sources.files import DeclaredSeries
    from daycast.store.database import Database

_QUIET_SECONDS = 5.0  # between progress lines, where stderr is no terminal


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is no day: write it as 2019-12-31") from None


def day_option(text: str, *names: str) -> Any:
    """An option that takes a day."""
    return typer.Option(*names, parser=_day, metavar="DAY", help=text)


class Measure(StrEnum):
    annualised = "annualised"
    period = "period"
    year = "year"


MeasureOption = Annotated[
    Measure | None,
    typer.Option(help="Growth at an annual rate, on the period before, or on a year before; by default the model's."),
]
Paths = Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files or folders.")]
DayFirst = Annotated[bool | None, typer.Option(help="Whether 01/02/2020 is 1 February.")]
DecimalMark = Annotated[str | None, typer.Option(metavar="MARK", help="The decimal mark: '.' or ','.")]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="The text's encoding.")]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="The one sheet to read from a workbook.")]
ModelName = Annotated[str, typer.Argument(metavar="MODEL", help="A model's id, such as us-gdp.")]
ModelNames = Annotated[list[str], typer.Argument(metavar="MODEL...", help="Models' ids, or patterns such as 'us-*'.")]
Cluster = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on, in place of local processes.")
]


@contextmanager
def opened(*, create: bool = False) -> Iterator[tuple["Database", "Settings"]]:
    """The configured database, its schema up to date, and the settings.

    Only a command that can begin a database may `create` one. To any other, a missing one is a mistyped address.
    """
    from daycast.config.settings import load_settings
    from daycast.store.database import Database

    settings = load_settings()
    with closing(Database.open(settings.database_url, create=create)) as database:
        yield database, settings


def declared_series() -> dict[str, "DeclaredSeries"]:
    """The series of the configured database. If there is none yet, none is made."""
    from daycast.ingest.imports import known_series

    with suppress(NotFoundError), opened() as (database, _):
        return known_series(database)
    return {}


def declared_models() -> dict[str, "ModelConfig"]:
    """The models of the configured database, likewise."""
    from daycast.config.families import build_model
    from daycast.config.files import ModelConfig
    from daycast.store import catalog

    with suppress(NotFoundError), opened() as (database, _), database.read() as connection:
        rows = catalog.all_models(connection)
        return {row.id: ModelConfig(row.title, row.family, build_model(row.family, row.settings)) for row in rows}
    return {}


def workable(database: "Database", patterns: Sequence[str]) -> list[str]:
    """The `matching` models, less any that a pattern took in and that cannot be fitted for want of data.

    If that leaves none, they all stay, so that each can say what it lacks.
    """
    from daycast.modelling.first_fit import lacking

    names = matching(database, patterns)
    with database.read() as connection:
        waiting = {name: series for name in names if name not in patterns and (series := lacking(connection, name))}
    if len(waiting) == len(names):
        return names
    for name, series in waiting.items():
        note(f"{name} waits for the data of {listed(series, 3)}, and is passed over")
    return [name for name in names if name not in waiting]


def matching(database: "Database", patterns: Iterable[str]) -> list[str]:
    """The models that ids and patterns name, each once."""
    from daycast.store import catalog

    names = []
    with database.read() as connection:
        for pattern in patterns:
            if not set(pattern) & set("*?["):
                names.append(catalog.get_model(connection, pattern).id)
            elif found := [model.id for model in catalog.all_models(connection) if fnmatchcase(model.id, pattern)]:
                names += found
            else:
                raise NotFoundError(f"no model matches {pattern!r}")
    return list(dict.fromkeys(names))


def complain(message: str) -> None:
    """Print an error."""
    typer.echo(f"{typer.style('error:', fg='red', bold=True)} {message}", err=True)


def note(message: str) -> None:
    """Print something that the user should know, beside the result."""
    typer.echo(f"{typer.style('note:', fg='yellow')} {message}", err=True)


def print_next(
    database: "Database",
    settings: "Settings",
    about: Sequence[str] = (),
    *,
    up_to_today: bool = True,
    then: str | None = None,
    err: bool = True,
) -> None:
    """End a command with the step to take next, by default on stderr so that its output stays fit for a program.

    The command's work is done, so a failure to find the step is none of its own.
    """
    from daycast.reports.next_step import next_step

    with suppress(DaycastError):
        step = next_step(database, settings.today(), about, up_to_today=up_to_today, then=then)
        typer.echo(f"Next: {step}.", err=err)


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], *, left: int = 1) -> None:
    """A table whose first `left` columns are text, and the rest figures. No cell is cut or read as markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for position, header in enumerate(headers):
        table.add_column(Text(header), justify="left" if position < left else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    Console(width=None if sys.stdout.isatty() else 240).print(table)


@contextmanager
def working(what: str) -> Iterator[Callable[[str], None]]:
    """Show on stderr that long work is going on. Yields a function to say how far it has come."""
    from time import monotonic

    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    if sys.stderr.isatty():
        spinner = SpinnerColumn("dots" if sys.stderr.encoding.lower().startswith("utf") else "line")
        columns = (spinner, TextColumn("{task.description}", markup=False), TimeElapsedColumn())
        redirected = sys.stdout.isatty()
        with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=redirected) as progress:
            task = progress.add_task(what)
            yield lambda state: progress.update(task, description=f"{what}: {state}")
        return
    typer.echo(f"{what} ...", err=True)
    said = monotonic()

    def say(state: str) -> None:
        nonlocal said
        if monotonic() - said >= _QUIET_SECONDS:
            typer.echo(f"{what}: {state}", err=True)
            said = monotonic()

    yield say
