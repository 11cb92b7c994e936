"""The command that compares the orders of a Mariano-Murasawa model."""

from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from daycast.cli.common import Cluster, ModelName, complain, day_option, note, opened, print_table, working

if TYPE_CHECKING:
    from daycast_engine.models.mariano_murasawa.selection import Candidate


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
    from daycast_engine.models.mariano_murasawa.selection import GRID

    found: list[Candidate] = []
    with opened() as (database, settings), executor(cluster) as map:
        day = as_of or settings.today()
        coming = selection.select(database, model, day, today=settings.today(), map=map)
        with working(f"Fitting the grid for {model} as of {day}") as say:
            for candidate in coming:
                found.append(candidate)
                say(f"{len(found)} of {len(GRID)}")

    found.sort(key=lambda candidate: candidate.orders)
    headers = ["form", "factors", "order", "error_order", "parameters", "log-likelihood", "AIC", "SBIC", ""]
    print_table(headers, [_cells(candidate) for candidate in found])
    for warning in dict.fromkeys(warning for candidate in found for warning in candidate.fit.warnings):
        note(warning)
    if unfitted := [candidate for candidate in found if not candidate.fit.parameters]:
        note(f"{_settings(unfitted[0])} is the first that could not be fitted: {unfitted[0].fit.message}")
    if any(candidate.inherited for candidate in found):
        note("* reached from a smaller model's estimates; `daycast fit` may stop at a lower maximum")
    if not (converged := [candidate for candidate in found if candidate.fit.converged]):
        complain("no model of the grid converged")
        raise typer.Exit(1)
    typer.echo(f"AIC selects:  {_settings(min(converged, key=lambda candidate: candidate.aic))}")
    typer.echo(f"SBIC selects: {_settings(min(converged, key=lambda candidate: candidate.sbic))}")


def _cells(candidate: "Candidate") -> list[str]:
    (factors, order, error_order), fit = candidate.orders, candidate.fit
    cells = ["factor", str(factors), str(order), str(error_order)] if factors else ["var", "", str(order), ""]
    if not fit.parameters:
        return [*cells, "", "", "", "", "not fitted"]
    figures = [str(candidate.parameters), f"{fit.loglike:.2f}", f"{candidate.aic:.4f}", f"{candidate.sbic:.4f}"]
    return [*cells, *figures, "*" * candidate.inherited if fit.converged else "unconverged"]


def _settings(candidate: "Candidate") -> str:
    factors, order, error_order = candidate.orders
    if not factors:
        return f'form = "var", order = {order}'
    return f'form = "factor", factors = {factors}, order = {order}, error_order = {error_order}'
