"""The command that runs a model over past vintages and scores it."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, fields
from datetime import date
from enum import StrEnum
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daycast.cli.common import (
    Cluster,
    MeasureOption,
    ModelName,
    day_option,
    note,
    opened,
    print_next,
    print_table,
    working,
)
from daycast.errors import InvalidInputError
from daycast.output import whole_file
from daycast.spreadsheets import guarded, row_writer
from daycast.wording import counted

if TYPE_CHECKING:
    from daycast.backtest import Backtest, ScoreLine
    from daycast.backtest.reporting_lag import ReportingLag

_LAG_STEP = 7


class Against(StrEnum):
    first = "first"
    latest = "latest"


def backtest(
    model: ModelName,
    first: Annotated[
        str | None, typer.Option("--from", metavar="PERIOD", help="The first target; by default ten years back.")
    ] = None,
    last: Annotated[
        str | None, typer.Option("--to", metavar="PERIOD", help="The last target; by default the last released.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write every estimate to this CSV file.")] = None,
    scores: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the table to this CSV file.")] = None,
    plots: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Draw PNG files into this folder.")] = None,
    against: Annotated[Against, typer.Option(help="The release to score against.")] = Against.first,
    compare: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A CSV file of other nowcasts. May be repeated.")
    ] = None,
    horizons: Annotated[str, typer.Option(metavar="DAYS", help="Days before the first release.")] = "1,30,60,90,120",
    first_fit: Annotated[
        date | None, day_option("The day of the first fit; by default the scheduled refit before the first estimate.")
    ] = None,
    reporting_lag: Annotated[
        bool,
        typer.Option(
            "--reporting-lag",
            help="Add Evans' evaluations: the variance on each day after a period's end, and errors against its "
            "third release. Slower.",
        ),
    ] = False,
    components: Annotated[
        bool, typer.Option("--components", help="Score each component's contribution too. Slower.")
    ] = False,
    measure: MeasureOption = None,
    cluster: Cluster = None,
) -> None:
    """Score a model on past vintages, beside simple and outside forecasts.

    It refits on the model's schedule, as the service does. It needs no earlier fit and stores nothing.
    """
    from daycast import backtest as backtests
    from daycast.backtest.plots import draw, require_matplotlib
    from daycast.backtest.run import ESTIMATE_COLUMNS
    from daycast.modelling.executor import executor

    if plots:
        require_matplotlib()
    _check_outputs([path for path in (out, scores) if path], plots, compare or [])
    request = backtests.BacktestRequest(
        first=first,
        last=last,
        horizons=_horizons(horizons),
        against=against.value,
        first_fit=first_fit,
        outside=[forecaster for path in compare or () for forecaster in backtests.read_outside(path)],
        reporting_lag=reporting_lag,
        components=components,
        measure=measure.value if measure else None,
    )
    with opened() as (database, settings), executor(cluster) as map, working(f"Backtesting {model}") as say:
        result = backtests.backtest_stored(database, model, request, today=settings.today(), map=map, progress=say)
    lines = backtests.score_table(result)
    for message in (*result.notes, *(own for forecaster in request.outside for own in forecaster.notes)):
        note(message)
    _print_scores(result, lines, against)
    if result.components:
        _print_components(result)
    if result.lag:
        _print_lag(result.lag)
    if out:
        _write(out, ESTIMATE_COLUMNS, result.estimates())
    if scores:
        _write(scores, [field.name for field in fields(backtests.ScoreLine)], map(astuple, lines))
    if plots:
        try:
            plots.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InvalidInputError(f"cannot write {plots}: {error.strerror}") from None
        for name, picture in draw(result, lines).items():
            with whole_file(plots / name) as file:
                file.buffer.write(picture)
            typer.echo(f"Wrote {plots / name}.", err=True)
    with opened() as (database, settings):
        step = f"`daycast show {model}` prints the nowcast"
        print_next(database, settings, [model], up_to_today=False, then=step)


def _horizons(text: str) -> tuple[int, ...]:
    from daycast.backtest.run import LONGEST_HORIZON

    try:
        days = sorted({int(part) for part in text.split(",")})
    except ValueError:
        days = []
    if not days or days[0] < 1 or days[-1] > LONGEST_HORIZON:
        raise InvalidInputError(f"--horizons takes days from 1 to {LONGEST_HORIZON}, as in 1,30,60, not {text!r}")
    return tuple(days)


def _check_outputs(files: Sequence[Path], folder: Path | None, inputs: Sequence[Path]) -> None:
    """Find what cannot be written before the work, not after it."""
    taken = [path.resolve() for path in inputs]
    for path in files:
        if path.resolve() in taken:
            raise InvalidInputError(f"{path} is named twice, and would be overwritten")
        taken.append(path.resolve())
        if os.path.isdir(path):
            raise InvalidInputError(f"cannot write {path}: it is a folder")
        if not (os.path.exists(path) or (os.path.isdir(path.parent) and os.access(path.parent, os.W_OK))):
            raise InvalidInputError(f"cannot write {path}: {path.parent} is no folder that can be written to")
    if folder:
        existing = next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path))
        if not (existing.is_dir() and os.access(existing, os.W_OK)):
            raise InvalidInputError(f"cannot write {folder}: {existing} is no folder that can be written to")


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with whole_file(path) as file:
        write_row = row_writer(file)
        for row in (header, *rows):
            write_row(guarded(cell) if isinstance(cell, str) else cell for cell in row)
    typer.echo(f"Wrote {path}.", err=True)


def _print_scores(result: "Backtest", lines: Sequence["ScoreLine"], against: Against) -> None:
    from daycast.backtest.display import SCORE_HEADERS, score_rows
    from daycast_engine import calendar

    own = result.rows[result.name]
    span = " to ".join(calendar.format_period(result.frequency, row.period) for row in (own[0], own[-1]))
    typer.echo(
        f"{result.name}, {span}, against the {against} release of {result.model.nowcasts} "
        f"({result.unit.label}); {counted(result.fits, 'fit')}."
    )
    spans = ", ".join(f"{first} to {last}" for first, last in result.model.exclude)
    for sample, heading in {"included": f"Outside {spans}", "excluded": f"Within {spans}"}.items():
        if not (chosen := [line for line in lines if line.sample == sample]):
            continue
        split = any(line.sample == "excluded" for line in lines)
        typer.echo(f"\n{heading}, which the model leaves out of estimation:" if split else "")
        print_table(SCORE_HEADERS, score_rows(result.name, chosen), left=2)
    typer.echo("\nBias is estimate less outcome.")
    typer.echo(f"DM (Diebold-Mariano) is negative where {result.name} did better on the same targets.")


def _print_components(result: "Backtest") -> None:
    from daycast.backtest.display import shown

    def rows() -> Iterator[tuple[str, ...]]:
        for horizon, lines in groupby(result.components, lambda line: line.horizon_days):
            for place, line in enumerate(lines):
                is_own = line.forecaster == result.name
                figures = map(shown, (line.rmse, line.bias, None if is_own else line.model_rmse))
                yield (
                    "" if place else str(horizon),
                    line.component * is_own,
                    line.forecaster,
                    str(line.targets),
                    *figures,
                )

    typer.echo("\nContributions, against those of the first published accounts, without the excluded spans:")
    print_table(("days before", "component", "forecaster", "targets", "RMSE", "bias", "model on those"), rows(), left=3)


def _print_lag(lag: "ReportingLag") -> None:
    typer.echo("\nVariance over the reporting lag (Evans' Figure 3):")
    shown = [point for point in lag.variances if point.days % _LAG_STEP == 1 or point is lag.variances[-1]]
    print_table(
        ("days after the end", "targets", "variance", "lower 95%", "upper 95%"),
        ((str(days), str(targets), *(f"{x:.3f}" for x in figures)) for days, targets, *figures in shown),
    )
    typer.echo(f"\nForecasts of the {lag.final} release (Evans' Table 4):")
    print_table(
        ("on the", "forecaster", "targets", "bias", "MSE"),
        ((when, name, str(targets), f"{bias:.3f}", f"{mse:.3f}") for when, name, targets, bias, mse in lag.errors),
        left=2,
    )
