"""A backtest from its request to its rows: the model's, and those of the forecasters beside it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal, NamedTuple

import numpy as np

from daycast.backtest import by_component, reporting_lag
from daycast.backtest.outside import Forecaster
from daycast.backtest.replay import Replay, replay
from daycast.config.families import build_model
from daycast.errors import InvalidInputError, NotReadyError
from daycast.modelling.hindsight import hindsight
from daycast.store import catalog
from daycast.store.database import Database
from daycast_engine import calendar, evaluation
from daycast_engine.calendar import Frequency
from daycast_engine.contributions import system_with_parts
from daycast_engine.errors import ModelError
from daycast_engine.inputs import Input
from daycast_engine.measures import Measure
from daycast_engine.model import Model
from daycast_engine.selection import Mapper
from daycast_engine.units import MeasureName, Unit
from daycast_engine.vintages import Vintages

LONGEST_HORIZON = 731
ESTIMATE_COLUMNS = ("target", "as_of", "horizon_days", "mean", "variance", "actual")
_BASELINES = {"AR(1)": evaluation.AR1, "rolling mean": evaluation.TEN_YEAR_MEAN}
_DEFAULT_YEARS = 10
_PUBLISHED_DIGITS = 0.05  # a column this close to every first release is that release, rounded


@dataclass(frozen=True, kw_only=True)
class BacktestRequest:
    """What to score. Periods are written as in `2011Q3`; by default the last ten years that have a release."""

    first: str | None = None
    last: str | None = None
    horizons: tuple[int, ...] = evaluation.HORIZONS
    against: Literal["first", "latest"] = "first"
    first_fit: date | None = None
    outside: Sequence[Forecaster] = ()
    reporting_lag: bool = False
    measure: MeasureName | None = None
    """By default the model's. The reporting lag is judged in the model's own unit alone."""
    components: bool = False
    """Score each contribution too. That is done anyway if the model and an outside nowcast both have some."""


class Forecast(NamedTuple):
    """A forecast in the served unit. `steps` counts the periods from the last one published to the target."""

    period: int
    day: int
    horizon: int
    steps: int
    mean: float
    variance: float  # NaN for a forecaster that gives none
    actual: float


class Backtest(NamedTuple):
    """`rows` are by forecaster, the model first. The others have rows only where the model does."""

    name: str
    model: Model
    frequency: Frequency
    unit: Unit
    rows: dict[str, list[Forecast]]
    fits: int
    notes: list[str]
    lag: reporting_lag.ReportingLag | None
    components: Sequence[by_component.ComponentScore] = ()

    def estimates(self) -> Iterator[tuple[str, date, int, float, float, float]]:
        """The model's own rows, under `ESTIMATE_COLUMNS`."""
        for period, day, horizon, _, mean, variance, actual in self.rows[self.name]:
            yield calendar.format_period(self.frequency, period), calendar.to_date(day), horizon, mean, variance, actual


def backtest_stored(
    database: Database,
    name: str,
    request: BacktestRequest,
    *,
    today: date,
    map: Mapper = map,
    progress: Callable[[str], None] = lambda state: None,
) -> Backtest:
    """The backtest of a declared model under its present settings. It needs releases, and no fit."""
    with database.read() as connection:
        record = catalog.get_model(connection, name)
        model = build_model(record.family, record.settings)
        data = database.histories.load(connection, model.series)
    result = backtest(name, model, data, request, today=today, map=map, progress=progress)
    days = [calendar.to_date(row.day) for row in result.rows[name]]
    with database.read() as connection:
        return result._replace(notes=result.notes + hindsight(connection, data, model.series, min(days), max(days)))


def backtest(
    name: str,
    model: Model,
    data: Vintages,
    request: BacktestRequest,
    *,
    today: date,
    map: Mapper = map,
    progress: Callable[[str], None] = lambda state: None,
) -> Backtest:
    """The backtest of a model on what was released by `today`."""
    if (series := model.nowcasts) is None:
        raise InvalidInputError(f"{name} is an index and estimates no published series, so it cannot be backtested")
    if series not in data:
        raise NotReadyError(f"{name}'s target {series} has no data: run `daycast import` first")
    frequency, now = data[series].frequency, calendar.to_day(today)
    released = _targets(data, series, request, now)
    wanted = [(period, day - back, back) for period, day in released.items() for back in sorted(request.horizons)[::-1]]
    days = {day for _, day, _ in wanted}
    if request.reporting_lag:
        days |= reporting_lag.days_needed(data, series, released, now)
    opening = calendar.to_day(request.first_fit) if request.first_fit else None
    if opening is not None and opening > (end := max(day for _, day, _ in wanted)):
        raise InvalidInputError(f"the first fit, {request.first_fit}, is after the last day, {calendar.to_date(end)}")
    asked = _measure_name(name, model, request)
    done = replay(model, data, days, opening, map, progress, asked)

    source = evaluation.target_input(model, done.dynamics)
    measure = Measure.of(asked, source) if asked else None
    unit, first = measure.unit if measure else done.dynamics.unit, evaluation.first_releases(source, data, now)
    outcomes = first = evaluation.in_measure(first, measure, data, first.day)
    if request.against == "latest":
        outcomes = evaluation.latest_values(source, data, first, now)
        outcomes = evaluation.in_measure(outcomes, measure, data, np.full(len(outcomes.day), now))
    actual = dict(zip(outcomes.period.tolist(), unit.serve(outcomes.value).tolist(), strict=True))
    own = [
        Forecast(period, day, back, _steps(data, series, period, day), *done.estimates[period, day], actual[period])
        for period, day, back in wanted
        if (period, day) in done.estimates and period in actual
    ]
    if not own:
        raise InvalidInputError(f"{name} has no estimate at these horizons: it looks one period ahead at most")

    notes = list(_notes(done, len(wanted) - len(own), len(wanted)))
    rows = {name: own} | {label: list(_baseline(label, model, source, measure, data, own)) for label in _BASELINES}
    printed, outside = dict(zip(first.period.tolist(), unit.serve(first.value).tolist(), strict=True)), []
    if measure and request.outside:
        notes.append(f"the nowcasts to compare with are taken to be in {unit.label}")
    for forecaster in request.outside:
        if forecaster.frequency != frequency:
            raise InvalidInputError(
                f"{forecaster.name} has {forecaster.frequency} targets, and {name} {frequency} ones"
            )
        theirs = [
            row._replace(mean=said[0], variance=said[1])
            for row in own
            if (said := forecaster.on(row.period, row.day, eve=row.horizon == 1))
        ]
        if not theirs:
            notes.append(f"{forecaster.name} has no nowcast for these targets and horizons")
        elif len(theirs) > 2 and all(abs(row.mean - printed[row.period]) <= _PUBLISHED_DIGITS for row in theirs):
            notes.append(f"{forecaster.name} repeats the first release, and is not scored as a nowcast")
        else:
            label = forecaster.name
            while label in rows:
                label += " (outside)"
            rows[label] = theirs
            outside.append(forecaster._replace(name=label))
    lag = None
    if request.reporting_lag:
        periods = [period for period in released if model.included(np.array([period]))[0]] or list(released)
        lag = reporting_lag.evaluate(name, source, unit, data, periods, done.estimates, outside, now)
    by_part: list[by_component.ComponentScore] = []
    if system_with_parts(done.dynamics) is None:
        notes += [f"{name} has no contributions to score"] * request.components
    elif request.components or any(one.further for them in outside for said in them.said.values() for one in said):
        estimates = [by_component.Estimated(row.period, row.day, row.horizon, row.mean) for row in own]
        by_part = by_component.scores(name, model, done.fits, data, estimates, outside, measure, now)
    return Backtest(name, model, frequency, unit, rows, len(done.fits), notes, lag, by_part)


def _measure_name(name: str, model: Model, request: BacktestRequest) -> MeasureName | None:
    """The measure to score in. One that cannot be had is refused before any fit."""
    if request.reporting_lag:
        if request.measure:
            raise InvalidInputError("the reporting lag is judged in the model's own unit: ask for it without a measure")
        return None
    try:
        return replace(model, measure=request.measure or model.measure).measure
    except ModelError as error:
        raise InvalidInputError(f"{name}: {error}") from None


def _targets(data: Vintages, series: str, request: BacktestRequest, now: int) -> dict[int, int]:
    """The periods asked for, each with the day of its first release."""
    frequency, (periods, days) = data[series].frequency, evaluation.first_days(data, series, now)
    if not len(periods):
        raise NotReadyError(
            f"{series} has a single vintage, so no period has a first release to be scored against: "
            "import its vintages, or a file whose release days are assumed from the series' usual lag"
        )
    last = calendar.parse_period(request.last, frequency) if request.last else int(periods[-1])
    first = calendar.shift(frequency, min(last, int(periods[-1])), 1 - _DEFAULT_YEARS * calendar.PER_YEAR[frequency])
    if request.first:
        first = calendar.parse_period(request.first, frequency)
    if request.first and request.last and last < first:
        raise InvalidInputError(f"the targets end at {request.last}, before they begin at {request.first}")
    if not (chosen := (periods >= first) & (periods <= last)).any():
        span = (calendar.format_period(frequency, int(period)) for period in periods[[0, -1]])
        raise InvalidInputError(f"{series} has no first release in that span: it has them from {' to '.join(span)}")
    return dict(zip(periods[chosen].tolist(), days[chosen].tolist(), strict=True))


def _steps(data: Vintages, series: str, period: int, day: int) -> int:
    frequency, known = data[series].frequency, data[series].periods(day)
    return max(calendar.ordinal(frequency, period) - calendar.ordinal(frequency, int(known.max(initial=0))), 1)


def _baseline(
    label: str, model: Model, source: Input, measure: Measure | None, data: Vintages, own: Sequence[Forecast]
) -> Iterator[Forecast]:
    """A baseline, estimated anew on each day's vintage and without the spans that the model excludes."""
    for row in own:
        if said := _BASELINES[label].on(model, source, measure, data, row.period, row.day):
            yield row._replace(mean=said[0], variance=said[1])


def _notes(done: Replay, missing: int, wanted: int) -> Iterator[str]:
    for day, fit in done.fits.items():
        if not fit.converged:
            yield f"the fit as of {calendar.to_date(day)} did not come into force: {fit.message}"
    if missing:
        yield (
            f"{missing} of {wanted} estimates are left out: no parameters were in force yet, "
            "the target lay more than one period ahead, or it has no published figure"
        )
