"""A fit of the inflation model, on one day's vintage: first the weekly and daily prices, then each monthly equation."""

from collections.abc import Mapping, Sequence

import numpy as np

from daycast_engine import calendar, estimation
from daycast_engine.arrays import Floats, Ints, Mask
from daycast_engine.errors import ModelError
from daycast_engine.inputs import Indicator, Input
from daycast_engine.model import Fit, Model
from daycast_engine.models.inflation import equations, prices
from daycast_engine.models.inflation.parameters import Deflator, Equation, InflationParameters, Price
from daycast_engine.vintages import History, Vintages

_FEWEST = 24  # months
_YEAR = 365


def estimate(
    model: Model, wanted: Sequence[Indicator], leaders: Mapping[str, Sequence[str]], data: Vintages, day: int
) -> Fit:
    """Fit the `wanted` series, each of which comes after its `leaders`. The last is the target."""
    name = wanted[-1].series
    if name not in data or not len(published := data[name].as_of(day)[0]):
        raise ModelError(f"the target {name} has no release by {calendar.to_date(day)}: import its data first")
    first = max(int(published[0]), calendar.to_day(model.start)) if model.start else int(published[0])
    months = calendar.periods_between("monthly", first, day)
    origin = calendar.first_day("monthly", first)

    columns = {one.series: _column(one, data, origin, day) for one in wanted}
    counts = {series: _months_in(periods[model.included(periods)]) for series, (periods, _) in columns.items()}
    if counts[name] < _FEWEST:
        raise ModelError(f"the target {name} has {counts[name]} usable months, and needs {_FEWEST}")
    short = [series for series, count in counts.items() if count < _FEWEST]
    warnings = [f"{series} has fewer than {_FEWEST} usable months, and waits for a later fit" for series in short]
    columns = {series: column for series, column in columns.items() if series not in short}
    estimation.refuse_degenerate(columns)
    leaders = {series: [leader for leader in leaders[series] if leader in columns] for series in columns}

    deflator = _deflator(data[name], day)
    stages: list[prices.FittedPrices | equations.FittedEquation] = []
    quoted, monthly, scales = [], {}, {}
    if frequent := [series for series in columns if data[series].frequency != "monthly"]:
        outlines = [_price(own, data[own], leaders[own], *columns[own], deflator) for own in frequent]
        shapes, quotes = zip(*outlines, strict=True)
        stages.append(moving := prices.estimate(shapes, quotes, months, model.included, model.max_iterations))
        quoted, monthly, scales = moving.prices, dict(moving.changes), dict.fromkeys(frequent, 1.0)

    fitted, counted = [], model.included(months)
    for one in (one for one in wanted if one.series in columns and one.series not in frequent):
        periods, values = columns[one.series]
        usable = values[model.included(periods)]
        mean, scales[one.series] = float(usable.mean()), float(usable.std())
        monthly[one.series] = np.full(len(months), np.nan)
        monthly[one.series][months.searchsorted(periods)] = (values - mean) / scales[one.series]
        kept, sample = _sample(one.series, leaders[one.series], monthly, months, counted)
        warnings += [
            f"{leader} shares fewer than {_FEWEST} months with {one.series} and its other leaders, and does not lead it"
            for leader in leaders[one.series]
            if leader not in kept
        ]
        shape = Equation(one.series, one.transform, mean, scales[one.series], kept)
        stages.append(done := equations.estimate(shape, sample, [scales[own] for own in kept], model.max_iterations))
        fitted.append(done.equation)

    optima = [stage.optimum for stage in stages]
    iterations = sum(optimum.iterations for optimum in optima)
    failed = next((optimum for optimum in optima if not optimum.converged), None)
    return Fit(
        InflationParameters(origin, deflator, quoted, fitted).stored(),
        sum(optimum.loglike for optimum in optima),
        failed is None,
        f"converged in {iterations} iterations" if failed is None else failed.message,
        iterations,
        sum(stage.observations for stage in stages),
        [coefficient for stage in reversed(stages) for coefficient in stage.coefficients],
        warnings,
    )


def _column(one: Indicator, data: Vintages, origin: int, day: int) -> tuple[Ints, Floats]:
    """A series' periods from `origin` to the month of `day`, and its values as the model reads them."""
    if one.series not in data:
        return np.empty(0, dtype=np.int64), np.empty(0)
    frequency, periods = data[one.series].frequency, data[one.series].periods(day, origin - 1)
    source = Input(one.series, frequency, one.transform if frequency == "monthly" else "level")
    values = source.values(data, periods, day)
    known = np.isfinite(values) & (periods <= calendar.period_of("monthly", day))
    return periods[known], values[known]


def _months_in(periods: Ints) -> int:
    return len(np.unique(calendar.ordinal("monthly", periods)))


def _deflator(target: History, day: int) -> Deflator:
    """Through the target's level in each year back from its last month, and on for two years at the last pace."""
    periods, levels = target.as_of(day)
    periods, levels = periods[levels > 0.0], levels[levels > 0.0]
    days = calendar.periods_between("monthly", int(periods[0]), int(periods[-1]))[::-12][::-1]
    logs = np.interp(days, periods, np.log(levels))
    ahead = 2 * _YEAR * (logs[-1] - logs[-2]) / (days[-1] - days[-2])
    return Deflator([*days.tolist(), int(days[-1]) + 2 * _YEAR], [*(logs - logs[-1]).tolist(), float(ahead)])


def _price(
    series: str, history: History, leaders: Sequence[str], days: Ints, values: Floats, deflator: Deflator
) -> tuple[Price, prices.Quotes]:
    """A price with the units of its last year, and its values in them."""
    real = values / deflator.at(days)
    recent = real[days > days[-1] - _YEAR]
    base, scale = float(recent.mean()), float(np.abs(recent).mean() or np.abs(real).mean()) / 100.0
    return Price(series, history.frequency, base, scale, list(leaders)), prices.Quotes(days, (real - base) / scale)


def _sample(
    series: str, leaders: Sequence[str], monthly: Mapping[str, Floats], months: Ints, counted: Mask
) -> tuple[list[str], equations.Sample]:
    """The leaders that leave enough months, taken from the longest to the shortest, and the months that have them."""
    now = {leader: np.where(counted, monthly[leader], np.nan) for leader in leaders}
    before = {leader: np.append(np.nan, own[:-1]) for leader, own in now.items()}
    complete, kept = counted & np.isfinite(monthly[series]), []
    for leader in sorted(leaders, key=lambda leader: int(np.isnan(now[leader]).sum())):
        shared = complete & np.isfinite(now[leader] + before[leader])
        if shared.sum() >= _FEWEST and np.ptp(now[leader][shared]):
            complete = shared
            kept.append(leader)
    kept.sort(key=leaders.index)
    design = np.reshape([own[leader] for own in (now, before) for leader in kept], (-1, len(months))).T
    steps = np.flatnonzero(complete)
    return kept, equations.Sample(steps + 1, months[steps], monthly[series][steps], design[steps])
