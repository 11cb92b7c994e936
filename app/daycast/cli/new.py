"""The command that goes from files to a nowcast."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from daycast.cli.common import (
    DayFirst,
    DecimalMark,
    Encoding,
    Paths,
    Sheet,
    declared_series,
    note,
    opened,
    print_table,
    working,
)
from daycast.cli.reporting import print_estimates
from daycast.errors import DaycastError, InvalidInputError, NotReadyError
from daycast.output import whole_file
from daycast.wording import counted, listed

if TYPE_CHECKING:
    from daycast.config.files import Configuration
    from daycast.ingest.imports import Imported
    from daycast.proposal.model import Proposal
    from daycast.sources.files import Reading
    from daycast.store.database import Database

_MOST_NOTES = 3  # so that the report stays under 30 lines
_OLD_AFTER_DAYS = 90


def new(
    paths: Paths,
    target: Annotated[str, typer.Option(metavar="SERIES", help="The monthly or quarterly series to nowcast.")],
    name: Annotated[str, typer.Option("--id", metavar="MODEL", help="The new model's id.")],
    day_first: DayFirst = None,
    decimal: DecimalMark = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
) -> None:
    """Go from files to a nowcast.

    It imports them, writes MODEL.toml for you to edit, fits the model, and scores it on the past.
    """
    import tomllib

    from daycast.config.files import Configuration, SeriesConfig, check_model_id, model_config
    from daycast.config.settings import load_settings
    from daycast.proposal.lags import lags_from_edge
    from daycast.proposal.model import as_toml, propose
    from daycast.proposal.profile import profiles
    from daycast.sources.files import DeclaredSeries, ReadOptions, read_paths

    check_model_id(name)
    known, today = declared_series(), load_settings().today()
    options = ReadOptions(
        today=today, known=known, day_first=day_first, decimal=cast(Any, decimal), encoding=encoding, sheet=sheet
    )
    with working("Reading"):
        readings = list(read_paths(paths, options))
        proposal = propose(found := profiles(readings), target)
        lags = {
            series: DeclaredSeries(found[series].about.frequency, lag)
            for series, lag in lags_from_edge(found, target, today).items()
            if series not in known
        }
        if lags:  # the readers assume the release days, so they must be told
            readings = list(read_paths(paths, replace(options, known=known | lags)))
    text, path = as_toml(name, proposal), Path(f"{name}.toml")
    if path.exists() and not (path.is_file() and path.read_bytes() == text.encode()):
        raise InvalidInputError(f"{path} exists: choose another --id, or use it with `daycast init --preset {path}`")
    model = model_config(name, tomllib.loads(text)["models"][name])
    series = {id: SeriesConfig(frequency=own.frequency, lag_days=own.lag_days) for id, own in lags.items()}
    with opened(create=True) as (database, settings):
        configuration = Configuration(series, {name: model}, {}, None)
        files = _store(database, readings, configuration, path, text, today, hold=settings.hold_suspect_releases)
        _print_setup(files, proposal, path)
        warnings = _fit_and_advance(database, name, today)
        _print_nowcast(database, name)
        _print_score(database, name, today)
    notes = [*_data_notes(files, today), *proposal.notes, *warnings]
    for message in notes[:_MOST_NOTES]:
        note(message)
    if len(notes) > _MOST_NOTES:
        note(f"and {len(notes) - _MOST_NOTES} more: see `daycast diagnose {name}`")
    typer.echo("Next: `daycast serve` for the dashboard, and `daycast import` when you have a newer file.")


def _store(
    database: "Database",
    readings: list["Reading"],
    configuration: "Configuration",
    path: Path,
    text: str,
    today: date,
    *,
    hold: bool,
) -> list["Imported"]:
    """The series, the releases, the model and its file: all of them or none."""
    from daycast.config.families import build_model
    from daycast.ingest.declare import declare_within
    from daycast.ingest.imports import import_files
    from daycast.ingest.writing import Intake
    from daycast.store import catalog

    ((name, config),) = configuration.models.items()
    with working("Importing"), whole_file(path) as file, database.write() as connection:
        if (held := catalog.find_model(connection, name)) and build_model(held.family, held.settings) != config.model:
            raise InvalidInputError(f"there is a model {name} already: choose another --id, or `daycast remove` it")
        declare_within(connection, configuration._replace(models={}), today)
        files = import_files(connection, readings, Intake(today, "new", hold=hold, skip_retracted=True))
        declare_within(connection, configuration._replace(series={}), today)
        file.buffer.write(text.encode())
    return files


def _fit_and_advance(database: "Database", name: str, today: date) -> list[str]:
    """Fit from before the last quarter that has news, which in an old file is long ago. Returns the warnings."""
    from daycast.modelling.advance import advance
    from daycast.modelling.first_fit import first_fit
    from daycast.store import versions

    with working(f"Fitting {name}"):
        first_fit(database, name, today, from_last_release=True)
        with database.read() as connection:
            fits = versions.all_versions(connection, name)
        if not any(fit.converged for fit in fits):
            why = fits[-1].message if fits else "its series have no values"
            raise NotReadyError(f"{name} could not be fitted: {why}. Edit {name}.toml, as its first lines say")
        advance(database, name, today, today=today)
    with database.read() as connection:
        return next(fit for fit in reversed(versions.all_versions(connection, name)) if fit.converged).warnings


def _data_notes(files: list["Imported"], today: date) -> Iterator[str]:
    found = [series for file in files for series in file.series]
    if held := [series.series for series in found if series.held]:
        yield f"releases of {listed(held)} look wrong, and are held: see `daycast status`"
    if (today - (newest := max(series.last_release for series in found))).days > _OLD_AFTER_DAYS:
        yield f"the newest release is of {newest}, so the estimates know nothing of the time since"


def _print_setup(files: list["Imported"], proposal: "Proposal", path: Path) -> None:
    from daycast.proposal.model import CHOSEN

    found = {series.series: series for file in files for series in file.series}
    kinds = ", ".join(f"{n} {kind}" for kind, n in Counter(own.frequency for own in found.values()).most_common())
    typer.echo(f"Imported {counted(len(found), 'series')}: {kinds}.")
    if assumed := sum(series.assumed_days for series in found.values()):
        typer.echo(f"The release days of {assumed} are assumed. `daycast redate SERIES --lag-days N` corrects one.")
    seasonal = sum(own.seasonal for own in proposal.indicators.values())
    chosen = f", of which each fit keeps up to {CHOSEN}" * (proposal.chooses and len(proposal.indicators) > CHOSEN)
    adjusted = f"; {seasonal} will be seasonally adjusted" if seasonal else ""
    typer.echo(f"Wrote {path}: {counted(len(proposal.indicators), 'indicator')}{chosen}{adjusted}.")


def _print_nowcast(database: "Database", name: str) -> None:
    from daycast.reports import estimates, models

    latest = estimates.latest(database, name)
    typer.echo(f"\n{name} as of {latest.as_of} ({latest.estimates[0].unit})\n")
    print_estimates(latest.estimates[:3], falls=bool(models.detail(database, name, today=latest.as_of).measures))
    for warning in latest.warnings[:2]:
        typer.echo(f"Warning: {warning}")


def _print_score(database: "Database", name: str, today: date) -> None:
    """The years before 2020 and those after it are scored apart, since the later errors would drown the earlier."""
    from daycast.backtest import BacktestRequest, backtest_stored, score_table
    from daycast_engine.calendar import format_period, to_date

    try:
        with working("Backtesting"):
            result = backtest_stored(database, name, BacktestRequest(horizons=(1,)), today=today)
    except DaycastError as error:
        note(f"no backtest: {error}")
        return
    cells = []
    for years in (range(2020), range(2021, 9999)):
        rows = {who: [row for row in own if to_date(row.period).year in years] for who, own in result.rows.items()}
        if simple := rows["AR(1)"]:
            line = next(line for line in score_table(result._replace(rows=rows)) if line.forecaster == "AR(1)")
            span = " to ".join(format_period(result.frequency, row.period) for row in (simple[0], simple[-1]))
            cells.append((span, f"{line.model_rmse:.2f}", f"{line.rmse:.2f}"))
    if not cells:
        note("no backtest: the target's history is too short")
        return
    typer.echo(f"\nErrors on the eve of each release (RMSE). `daycast backtest {name}` has more.\n")
    print_table(("targets", name, "AR(1)"), cells)
