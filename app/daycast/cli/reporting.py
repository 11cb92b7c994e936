"""Commands that print what a model says."""

from datetime import date, timedelta
from typing import TYPE_CHECKING, Annotated

import typer

from daycast.cli.common import MeasureOption, ModelName, day_option, note, opened, print_next, print_table
from daycast.wording import chance, counted

if TYPE_CHECKING:
    from daycast.reports.contributions import Contribution
    from daycast.reports.diagnostics import Diagnostics
    from daycast.reports.estimates import Estimate
    from daycast.reports.headline import Headline
    from daycast.reports.news import NewsRow
    from daycast_engine.units import MeasureName

AsOf = Annotated[date | None, day_option("As it stood on this day; by default the last one stored.")]
Target = Annotated[
    str | None,
    typer.Option(metavar="PERIOD", help="A period, or a year for its average; by default the first not yet published."),
]

_NEWS_DAYS, _NEWS_ROWS = 7, 12


def _figure(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)


def show(
    model: ModelName,
    as_of: AsOf = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the body of /latest.")] = False,
    measure: MeasureOption = None,
    target: Target = None,
) -> None:
    """Print a model's latest estimates and their news."""
    from daycast.reports import base, estimates, news
    from daycast.reports.headline import headline, parts_of

    asked: MeasureName | None = measure.value if measure else None
    with opened() as (database, settings):
        base.check_past(as_of, settings.today())
        if as_json and target is None:
            typer.echo(estimates.latest(database, model, as_of=as_of, measure=asked).model_dump_json(indent=2))
            return
        top = headline(database, model, today=settings.today(), as_of=as_of, target=target, measure=asked)
        latest, chosen = top.latest, top.estimate
        if as_json:
            typer.echo(latest.model_copy(update={"estimates": [chosen]}).model_dump_json(indent=2))
            return
        told = news.rows(database, model, chosen.target, base.Span(last=latest.as_of), measure=asked).items
        measured = asked or top.model.settings.get("measure") or chosen.unit != latest.estimates[0].unit
        years = estimates.year_averages(database, model, latest.as_of) if measured else []

        simulated = ", SIMULATED DATA" if latest.simulated else ""
        typer.echo(f"{model} as of {latest.as_of} ({latest.estimates[0].unit}){simulated}\n\n{_lead(top)}\n")
        is_older = chosen.unit == latest.estimates[0].unit and chosen not in latest.estimates
        print_estimates([chosen] * is_older + latest.estimates, falls=top.is_growth)
        if years:
            typer.echo(f"\nCalendar years ({years[0].unit})\n")
            print_estimates(years, falls=top.is_growth)
        if parts := parts_of(database, top, asked):
            _print_parts(parts)
        _print_news(chosen.target, told)
        for warning in latest.warnings:
            typer.echo(f"\nWarning: {warning}")
        if not as_of and top.model.pending and not latest.warnings:
            note("releases are waiting to be taken in")
        given = {"--as-of": as_of, "--target": target and chosen.target, "--measure": asked}
        flags = "".join(f" {flag} {value}" for flag, value in given.items() if value)
        step = f"`daycast brief {model}{flags} --out {model}.html` writes a briefing to pass on"
        print_next(database, settings, [model], up_to_today=not (as_of or target), then=step)


def _lead(top: "Headline") -> str:
    """The target in one sentence."""
    own = top.estimate
    figure = f"{own.mean:z.2f}" + (f" ({own.unit})" if own.unit != top.latest.estimates[0].unit else "")
    if top.is_published:
        return f"{own.target} is published. The estimate is {figure}."
    state = " is not yet published. The estimate" if top.model.nowcasts else ": the estimate"
    fall = f", and the chance of a fall {chance(own.probability_negative)}" if top.is_growth else ""
    return f"{own.target}{state} is {figure}{fall}."


def print_estimates(rows: list["Estimate"], *, falls: bool) -> None:
    """A table of estimates with their intervals. `falls` says that they are of growth, which can be a fall."""
    headers = ("target", "estimate", "std. dev.", "90% interval", "chance of a fall")[: None if falls else -1]
    cells = (
        (
            *(own.target, f"{own.mean:z.2f}", f"{own.variance**0.5:.2f}"),
            *(f"{own.lower:z.2f} to {own.upper:z.2f}", chance(own.probability_negative, own.variance)),
        )
        for own in rows
    )
    print_table(headers, (row[: len(headers)] for row in cells))


def _print_parts(parts: list["Contribution"]) -> None:
    typer.echo(f"\nContributions to {parts[0].target}\n")
    cells = ((own.title, _figure(own.growth, "z.2f"), f"{own.contribution:+z.2f}") for own in parts)
    print_table(("component", "growth", "contribution"), cells)


def _print_news(target: str, told: list["NewsRow"]) -> None:
    """The largest impacts in the last week that had any to speak of, and the rest as one sum."""
    if not (moved := [row for row in told if row.impact]):
        typer.echo(f"\nNo release has moved {target} yet.")
        return
    last = next((row for row in reversed(moved) if round(row.impact, 3)), moved[-1]).as_of
    rows = [row for row in moved if row.as_of > last - timedelta(_NEWS_DAYS)]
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
    typer.echo(f"\nNews from {rows[0].as_of} to {rows[-1].as_of} moved {target} by {total:+z.3f}\n")
    print_table(("day", "kind", "series", "period", "unit", "actual", "expected", "weight", "impact"), cells, left=5)


def diagnose(
    model: ModelName,
    as_of: AsOf = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the body of /diagnostics.")] = False,
) -> None:
    """Print a model's parameters and the tests on its innovations."""
    from daycast.reports import models
    from daycast.reports.diagnostics import diagnostics

    with opened() as (database, settings):
        found = diagnostics(database, model, as_of=as_of, today=settings.today())
        if as_json:
            typer.echo(found.model_dump_json(indent=2))
            return
        _print_diagnostics(found)
        nowcasts = models.detail(database, model, today=settings.today()).nowcasts
        step = f"`daycast backtest {model}` scores it on the past" if nowcasts else None
        print_next(database, settings, [model], up_to_today=not nowcasts, then=step)


def _print_diagnostics(found: "Diagnostics") -> None:
    typer.echo(f"{found.model}, version {found.parameter_version} of {found.fitted_as_of}: {found.message}")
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
