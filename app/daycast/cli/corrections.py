"""Commands that put mistakes right. Each says what it touches, and with `--dry-run` does no more than that."""

import sys
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from daycast.cli.common import Cluster, ModelName, note, opened, print_next, working
from daycast.errors import InvalidInputError
from daycast.wording import counted

if TYPE_CHECKING:
    from daycast.config.settings import Settings
    from daycast.ingest.corrections import Correction
    from daycast.store.database import Database

_BY = "command line"
DryRun = Annotated[bool, typer.Option("--dry-run", help="Say what it would touch, and change nothing.")]
ReleaseId = Annotated[int, typer.Argument(metavar="RELEASE", help="A release's id, as `daycast status` lists it.")]


class Kind(StrEnum):
    series = "series"
    model = "model"


KindOfThing = Annotated[Kind, typer.Argument(metavar="series|model", help="What the id names.")]


def _print(database: "Database", settings: "Settings", done: "Correction", dry_run: bool) -> None:
    typer.echo(done.summary)
    for model, first in done.restates.items():
        typer.echo(f"The estimates of {model} are to be replayed from {first}.")
    for text in done.notes:
        note(text)
    if dry_run:
        typer.echo("Dry run: nothing was changed.")
    else:
        print_next(database, settings, list(done.restates), err=not done.restates)


def undo(
    import_id: Annotated[
        int | None, typer.Argument(metavar="[IMPORT]", help="By default the last that has not been undone.")
    ] = None,
    dry_run: DryRun = False,
) -> None:
    """Retract a whole import."""
    from daycast.ingest import corrections

    with opened() as (database, settings):
        _print(database, settings, corrections.undo(database, import_id, by=_BY, dry_run=dry_run), dry_run)


def retract(
    release: ReleaseId,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why, for the record.")] = "a mistake",
    dry_run: DryRun = False,
) -> None:
    """Take a release back. Its record stays."""
    from daycast.ingest import corrections

    if not (reason.strip() and reason.isprintable()):
        raise InvalidInputError("--reason must be one line of printable text")
    with opened() as (database, settings):
        _print(
            database, settings, corrections.retract(database, release, by=_BY, reason=reason, dry_run=dry_run), dry_run
        )


def confirm(release: ReleaseId, dry_run: DryRun = False) -> None:
    """Let a held release through."""
    from daycast.ingest import corrections

    with opened() as (database, settings):
        _print(
            database,
            settings,
            corrections.confirm(database, release, by=_BY, today=settings.today(), dry_run=dry_run),
            dry_run,
        )


def redate(
    series: Annotated[str, typer.Argument(metavar="SERIES", help="A series whose release days were assumed.")],
    lag_days: Annotated[
        int | None, typer.Option(metavar="DAYS", min=-366, max=3660, help="By default the series' declared lag_days.")
    ] = None,
    dry_run: DryRun = False,
) -> None:
    """Move assumed release days to those of another lag.

    This restates the past estimates of the models that read the series.
    """
    from daycast.ingest import redating

    with opened() as (database, settings):
        _print(
            database,
            settings,
            redating.redate(database, series, lag_days, by=_BY, today=settings.today(), dry_run=dry_run),
            dry_run,
        )


def remove(
    kind: KindOfThing,
    name: Annotated[str, typer.Argument(metavar="ID")],
    dry_run: DryRun = False,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first, as it does on a terminal.")] = False,
) -> None:
    """Delete a series or a model for good."""
    from daycast.ingest import naming

    delete = naming.remove_series if kind is Kind.series else naming.remove_model
    with opened() as (database, settings):
        if sys.stdin.isatty() and not (yes or dry_run):
            summary = delete(database, name, by=_BY, dry_run=True).summary
            typer.confirm(f"{summary} Only a backup can bring it back. Go on?", abort=True)
        _print(database, settings, delete(database, name, by=_BY, dry_run=dry_run), dry_run)


def rename(
    kind: KindOfThing,
    old: Annotated[str, typer.Argument(metavar="OLD")],
    new: Annotated[str, typer.Argument(metavar="NEW")],
    dry_run: DryRun = False,
) -> None:
    """Give a series or a model another id. No estimate changes."""
    from daycast.ingest import naming

    move = naming.rename_series if kind is Kind.series else naming.rename_model
    with opened() as (database, settings):
        _print(database, settings, move(database, old, new, by=_BY, dry_run=dry_run), dry_run)


def rebuild(model: ModelName, dry_run: DryRun = False, cluster: Cluster = None) -> None:
    """Recompute a model's record under today's settings and code.

    It is fitted again on its first day and on its schedule. The old record is served until the new one is whole.
    """
    from daycast.modelling import rebuild as rebuilding
    from daycast.modelling.executor import executor

    with opened() as (database, settings):
        first, last = rebuilding.record_span(database, model)
        days = f", and every estimate through {last}" if last else ""
        typer.echo(f"Replaces every fit of {model} from {first} on{days}.")
        if dry_run:
            typer.echo("Dry run: nothing was changed.")
            return
        with executor(cluster) as map, working(f"Rebuilding {model}") as say:
            fits = rebuilding.rebuild(database, model, map=map, progress=say)
        for version in fits:
            if not version.converged:
                note(f"the refit as of {version.as_of} failed, and did not come into force: {version.message}")
        for warning in fits[-1].warnings:
            note(warning)
        typer.echo(f"{model} is rebuilt, with {counted(len(fits), 'fit')}.")
        print_next(database, settings, [model], up_to_today=False)
