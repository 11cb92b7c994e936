"""The command that compares the orders of a Mariano-Murasawa model."""

from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from daycast.cli.common import Cluster, ModelName, complain, day_option, note, opened, print_table, working

if TYPE_CHECKING:
    from daycast_engine.selection import Candidate


def select(
    model: ModelName,
    as_of: Annotated[date | None, day_option("The vintage to fit on; by default today's.")] = None,
    cluster: Cluster = None,
) -> None:
    """Compare a Mariano-Murasawa model's forms and orders by AIC and SBIC.

    Fits VARs of order 1 to 12, and one- and two-factor models of orders 0 to 5. Nothing is stored.
    """
    from daycast.modelling import selection
    from daycast.modelling.executor import executor

    found: list[Candidate] = []
    with opened() as (database, settings), executor(cluster) as map:
        day = as_of or settings.today()
        search, coming = selection.select(database, model, day, today=settings.today(), map=map)
        with working(f"Fitting the grid for {model} as of {day}") as say:
            for candidate in coming:
                found.append(candidate)
                say(f"{len(found)} of {search.count}")

    found.sort(key=lambda candidate: candidate.position)
    headers = [*search.headings, "parameters", "log-likelihood", "AIC", "SBIC", ""]
    print_table(headers, [_cells(candidate) for candidate in found])
    for warning in dict.fromkeys(warning for candidate in found for warning in candidate.warnings):
        note(warning)
    if unfitted := [candidate for candidate in found if candidate.failure is not None]:
        note(f"{unfitted[0].toml} is the first that could not be fitted: {unfitted[0].failure}")
    if any(candidate.inherited for candidate in found):
        note("* reached from a smaller model's estimates; `daycast fit` may stop at a lower maximum")
    if not (converged := [candidate for candidate in found if candidate.converged]):
        complain("no model of the grid converged")
        raise typer.Exit(1)
    typer.echo(f"AIC selects:  {min(converged, key=lambda candidate: candidate.aic).toml}")
    typer.echo(f"SBIC selects: {min(converged, key=lambda candidate: candidate.sbic).toml}")
    step = f"put the keys of your choice in {model}'s TOML file, and then `daycast init --preset FILE`"
    typer.echo(f"Next: {step}.", err=True)


def _cells(candidate: "Candidate") -> list[str]:
    if candidate.failure is not None:
        return [*candidate.cells, "", "", "", "", "not fitted"]
    figures = [str(candidate.parameters), f"{candidate.loglike:.2f}", f"{candidate.aic:.4f}", f"{candidate.sbic:.4f}"]
    return [*candidate.cells, *figures, "*" * candidate.inherited if candidate.converged else "unconverged"]
