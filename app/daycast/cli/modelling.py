"""Commands that fit, advance and verify models. One model's failure does not stop the others named with it."""

from collections.abc import Callable, Iterable
from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from daycast.cli.common import (
    Cluster,
    ModelNames,
    complain,
    day_option,
    matching,
    note,
    opened,
    print_next,
    workable,
    working,
)
from daycast.errors import DaycastError
from daycast.wording import counted

if TYPE_CHECKING:
    from daycast.store.versions import VersionRow


def fit(
    models: ModelNames,
    as_of: Annotated[date | None, day_option("The vintage to fit on; by default today's.")] = None,
    cluster: Cluster = None,
) -> None:
    """Estimate a new parameter version, in force from the given day.

    A fit that does not converge is recorded, but the parameters before it stay in force.
    """
    from daycast.modelling.executor import executor
    from daycast.modelling.fit import fit_models
    from daycast.store.catalog import get_model

    with opened() as (database, settings):
        names, today, versions = workable(database, models), settings.today(), []
        day, subject = as_of or today, names[0] if len(names) == 1 else counted(len(names), "model")
        with executor(cluster) as map, working(f"Fitting {subject} as of {day}") as say:
            for version in fit_models(database, names, day, today=today, map=map):
                versions.append(version)
                say(f"{len(versions)} done")
        with database.read() as connection:
            since = {name: get_model(connection, name).settings_since for name in names}
        for version in versions:
            _print_fit(version, since[version.model])
        if not all(version.converged for version in versions):
            raise typer.Exit(1)
        print_next(database, settings, names)


def _print_fit(version: "VersionRow", changed: date | None) -> None:
    """`changed` is the day from which the model's present settings apply."""
    day = version.as_of
    if changed and day < changed:
        note(
            f"{version.model}: this fit has the settings of {day}, and not those that apply from {changed}. "
            f"`daycast rebuild {version.model}` applies the new ones to the past"
        )
    for warning in version.warnings:
        note(f"{version.model}: {warning}")
    if version.converged:
        likelihood = "" if version.loglike is None else f"; log-likelihood {version.loglike:.3f}"
        typer.echo(f"{version.model}: version {version.number} is in force from {day} ({version.message}{likelihood}).")
    else:
        complain(f"{version.model}: version {version.number} is unconverged and not in force: {version.message}")


def advance(
    models: ModelNames, through: Annotated[date | None, day_option("The last day; by default today.")] = None
) -> None:
    """Step the stored state day by day, with scheduled refits.

    Days that a late release has changed are replayed.
    """
    from daycast.modelling.advance import advance as advance_model

    with opened() as (database, settings):
        today = settings.today()

        def one(name: str) -> bool:
            with working(f"Advancing {name}") as say:
                done = advance_model(
                    database, name, through or today, today=today, progress=lambda day, last: say(f"{day} of {last}")
                )
            assert done is not None  # it waited for the model's lock
            work = f"{counted(done.days, 'day')}, {counted(done.refits, 'refit')}" if done.days else "nothing to do"
            restated = "; restated {} to {}".format(*done.restated) if done.restated else ""
            typer.echo(f"{name} stands at {done.through} ({work}{restated}).")
            if failed := done.failed:
                note(
                    f"{name}: the refit as of {failed.as_of} failed, so older parameters are still in force: "
                    f"{failed.message}. It is tried again when the data or the settings change"
                )
            return True

        _each(names := workable(database, models), one)
        print_next(database, settings, names, up_to_today=through is None)


def verify(models: ModelNames) -> None:
    """Recompute from the releases, and compare with what is stored."""
    from daycast.modelling.verify import verify as verify_model

    with opened() as (database, settings):

        def one(name: str) -> bool:
            with working(f"Verifying {name}") as say:
                verdict = verify_model(database, name, lambda day, last: say(f"{day} of {last}"))
            for fault in verdict.faults:
                complain(f"{name}: {fault}")
            if verdict.waiting:
                note(f"{name}: {counted(verdict.waiting, 'day')} not compared, until `daycast advance` replays them")
            if verdict.older:
                note(
                    f"{name}: {counted(verdict.older, 'day')} were computed by another revision of its family, so only "
                    f"their news was checked to add up. `daycast rebuild {name}` would recompute them"
                )
            if not verdict.faults:
                agreed = f"{counted(verdict.days, 'day')} verified (largest gap {verdict.largest_gap:.1e})"
                nothing = "no days to recompute" if verdict.older else "no days to verify"
                typer.echo(f"{name}: {agreed if verdict.days else nothing}.")
            return not verdict.faults

        _each(names := matching(database, models), one)
        print_next(database, settings, names)


def _each(names: Iterable[str], work: Callable[[str], bool]) -> None:
    """Work on each model, and exit with 1 if that failed for any."""
    ok = True
    for name in names:
        try:
            ok &= work(name)
        except DaycastError as error:
            complain(str(error))
            ok = False
    if not ok:
        raise typer.Exit(1)
