"""Commands that print what a model says."""

from datetime import date, timedelta
from typing import TYPE_CHECKING, Annotated

import typer

from daycast.cli.common import MeasureOption, ModelName, day_option, note, opened, print_table
from daycast.wording import counted

if TYPE_CHECKING:
    from daycast.reports.estimates import Estimate
    from daycast.reports.news import NewsRow
    from daycast_engine.units import MeasureName

AsOf = Annotated[date | None, day_option("As it stood on this day; by default the last one stored.")]

_NEWS_DAYS, _NEWS_ROWS = 7, 12


def _figure(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)


def show(
    model: ModelName,
    as_of: AsOf = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the body of /latest.")] = False,
    measure: MeasureOption = None,
) -> None:
    """Print a model's latest estimates and their news."""
    from daycast.reports import base, estimates, models, news

    asked: MeasureName | None = measure.value if measure else None
    with opened() as (database, settings):
        base.check_past(as_of, settings.today())
        latest = estimates.latest(database, model, as_of=as_of, measure=asked)
        if as_json:
            typer.echo(latest.model_dump_json(indent=2))
            return
        detail = models.detail(database, model, today=settings.today())
        pending = not as_of and detail.pending
        current = latest.estimates[-2]
        told = news.rows(database, model, current.target, base.Span(last=latest.as_of), measure=asked).items
        measured = asked or detail.settings.get("measure")
        years = estimates.year_averages(database, model, latest.as_of) if measured else []
    typer.echo(f"{model} as of {latest.as_of} ({current.unit}){', SIMULATED DATA' if latest.simulated else ''}\n")
    print_estimates(latest.estimates)
    if years:
        typer.echo(f"\nCalendar years ({years[0].unit})\n")
        print_estimates(years)
    _print_news(current.target, told)
    for warning in latest.warnings:
        typer.echo(f"\nWarning: {warning}")
    if pending and not latest.warnings:
        note(f"releases are waiting to be taken in: run `daycast advance {model}`")


def print_estimates(rows: list["Estimate"]) -> None:
    """A table of estimates with their intervals."""
    print_table(
        ("target", "estimate", "std. dev.", "90% interval"),
        ((e.target, f"{e.mean:.2f}", f"{e.variance**0.5:.2f}", f"{e.lower:.2f} to {e.upper:.2f}") for e in rows),
    )


def _print_news(target: str, told: list["NewsRow"]) -> None:
    """The largest impacts in the last week that had any, and the rest as one sum."""
    if not (moved := [row for row in told if row.impact]):
        typer.echo(f"\nNo release has moved {target} yet.")
        return
    rows = [row for row in moved if row.as_of > moved[-1].as_of - timedelta(_NEWS_DAYS)]
    by_size = sorted(rows, key=lambda row: -abs(row.impact))
    cells = [
        (
            *(str(row.as_of), row.kind, row.series or "", row.period or "", row.unit or ""),
            *(_figure(value, ".6g" if abs(value or 0) >= 1000 else ".2f") for value in (row.actual, row.expected)),
            *(_figure(row.weight, ".3g"), f"{row.impact:+.3f}"),
        )
        for row in sorted(by_size[:_NEWS_ROWS], key=lambda row: row.as_of)
    ]
    if rest := by_size[_NEWS_ROWS:]:
        cells.append(("", f"{len(rest)} more", *[""] * 6, f"{sum(row.impact for row in rest):+.3f}"))
    total = sum(row.impact for row in rows)
    typer.echo(f"\nNews from {rows[0].as_of} to {rows[-1].as_of} moved {target} by {total:+.3f}\n")
    print_table(("day", "kind", "series", "period", "unit", "actual", "expected", "weight", "impact"), cells, left=5)


def diagnose(
    model: ModelName,
    as_of: AsOf = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the body of /diagnostics.")] = False,
) -> None:
    """Print a model's parameters and the tests on its innovations."""
    from daycast.reports.diagnostics import diagnostics

    with opened() as (database, settings):
        found = diagnostics(database, model, as_of=as_of, today=settings.today())
    if as_json:
        typer.echo(found.model_dump_json(indent=2))
        return
    typer.echo(f"{model}, version {found.parameter_version} of {found.fitted_as_of}: {found.message}")
    typer.echo(f"Log-likelihood {_figure(found.loglike, '.3f')} on {counted(found.observations, 'observation')}\n")
    print_table(
        ("parameter", "estimate", "std. error"),
        ((p.name, _figure(p.value, "#.4g"), _figure(p.standard_error, "#.3g")) for p in found.parameters),
    )
    typer.echo(f"\nStandardised innovations as of {found.as_of}: autocorrelations, and tests with p-values\n")
    print_table(
        ("series", "n", "r(1)", "r(2)", "Box-Pierce", "Ljung-Box", "Bowman-Shenton", "heterosc."),
        (
            (
                own.series,
                str(own.observations),
                *(f"{r:.2f}" for r in own.autocorrelations[:2]),
                *(
                    f"{test.statistic:.1f} ({test.p_value:.2f})"
                    for test in (own.box_pierce, own.ljung_box, own.bowman_shenton, own.heteroscedasticity)
                ),
            )
            for own in found.innovations
        ),
    )
    for warning in found.warnings:
        note(warning)
