"""The data of a fit: the target's first prints, today's panel, and the panel on the eve of each print.

A *print* is a figure as it was first published, and its *eve* is the day before. The *panel* is the table of months by
indicators. *Back history* is the periods that came out together, and so have no release day of their own. A
quarterly value stands in its quarter's last month.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from daycast_engine import calendar, estimation
from daycast_engine.arrays import Floats, Ints, Mask
from daycast_engine.errors import ModelError
from daycast_engine.inputs import Indicator
from daycast_engine.model import Model
from daycast_engine.models.bridge.parameters import TENT, Signal
from daycast_engine.models.bridge.predictor import Predictor
from daycast_engine.vintages import Vintages

FEWEST_MONTHS = 36
WINDOW = 9  # months up to a period's end from which its missing values are filled
_OUTLIER = 4.0  # interquartile ranges from the median
_WILD_MONTH = 0.2  # the share of series, and at least three, whose outliers rule out a whole month
_MEAN_HALF_LIFE = 120  # months


class Prints(NamedTuple):
    """The target as first published. Arrays are (periods,)."""

    period: Ints
    day: Ints  # for back history, the day on which it would have come out
    value: Floats

    def take(self, which: Mask) -> "Prints":
        """Some of the periods."""
        return Prints(self.period[which], self.day[which], self.value[which])


class Panel(NamedTuple):
    """The indicators that take part in a fit."""

    signals: list[Signal]
    values: Floats  # standardised, (months, n), with NaN for outliers and excluded months too
    warnings: list[str]


def fewest(signal: Signal) -> int:
    """The values, of months or of quarters, that a series needs to take part."""
    return FEWEST_MONTHS // signal.months


def period_name(signal: Signal) -> str:
    """What `fewest` counts."""
    return "quarters" if signal.frequency == "quarterly" else "months"


def first_prints(model: Model, target: Indicator, data: Vintages, day: int) -> tuple[Signal, Prints]:
    """The target with its scale, and its first prints in the sample."""
    name = target.series
    if name not in data or (lag := data[name].usual_lag(day)) is None:
        raise ModelError(f"the target {name} has no release by {calendar.to_date(day)}: import its data first")
    signal = Signal(name, data[name].frequency, target.transform)
    periods, first = data[name].first_releases
    periods, first = periods[first <= day], first[first <= day]
    values = signal.input.values(data, periods, first)
    back_history = first >= np.append(first[1:], day + 1)
    days = np.where(back_history, np.minimum(periods + lag, first), first)
    keep = np.isfinite(values) & model.included(periods)
    if model.start:
        keep &= periods >= calendar.to_day(model.start)
    prints = Prints(periods[keep], days[keep], values[keep])
    if keep.sum() < fewest(signal):
        raise ModelError(f"the target {name} has {keep.sum()} usable values, and needs {fewest(signal)}")
    estimation.refuse_degenerate({name: (prints.period, prints.value)})
    return replace(signal, scale=float(winsorised(prints.value[:, None]).std())), prints


def fences(values: Floats) -> tuple[Floats, Floats]:
    """For each column, the least and greatest value that is no outlier."""
    low, middle, high = np.nanpercentile(values, [25, 50, 75], axis=0)
    reach = _OUTLIER * np.where(high - low > 1e-9 * np.nanmax(np.abs(values), axis=0), high - low, np.inf)
    return middle - reach, middle + reach


def winsorised(values: Floats) -> Floats:
    """Each column with its outliers pulled in to the fences."""
    return np.clip(values, *fences(values))


def months_known(signal: Signal, data: Vintages, day: int, ends: Ints, days: Ints, width: int) -> Floats:
    """The `width` months up to each of `ends` as known on each of `days`, (len(ends), width); none after `day`.

    Before a series' first vintage, that vintage stands in, cut at the usual lag. A month of a weekly or daily
    series is the mean of its values so far.
    """
    history = data[signal.series]
    periods, last = history.periods(day), calendar.ordinal("monthly", ends)
    months = calendar.ordinal("monthly", periods)
    low, high = months.searchsorted(last - width + 1), months.searchsorted(last, side="right")
    case = np.repeat(np.arange(len(ends)), high - low)
    rows = np.arange(len(case)) + (high - np.cumsum(high - low))[case]
    values = signal.input.values(data, periods[rows], np.maximum(days[case], history.first_vintage))
    due = (days[case] >= history.first_vintage) | (periods[rows] + (history.usual_lag(day) or 0) <= days[case])
    seen = due & np.isfinite(values)
    cells = (case * width + months[rows] - last[case] + width - 1)[seen]
    totals, counts = (np.bincount(cells, part, len(ends) * width) for part in (values[seen], None))
    return (totals / np.where(counts > 0, counts, np.nan)).reshape(len(ends), width)


def windows_before(prints: Prints, signals: Sequence[Signal], data: Vintages, day: int) -> Floats:
    """The standardised `WINDOW` of each print as it stood on the eve, (periods, months, n)."""
    known = [(months_known(s, data, day, prints.period, prints.day - 1, WINDOW) - s.mean) / s.scale for s in signals]
    return np.stack(known, axis=2)


def covered(windows: Floats) -> Mask:
    """The prints that half of the indicators preceded."""
    return np.isfinite(windows[:, -len(TENT) :]).any(axis=1).mean(axis=1) >= 0.5


def read_column(model: Model, one: Predictor, data: Vintages, months: Ints, day: int) -> tuple[Signal, Floats]:
    """An indicator without its mean and scale, and its `months` in the vintage of `day`: NaN if excluded or unknown."""
    if one.series not in data or not len(data[one.series].periods(day)):
        return Signal(one.series, "monthly", one.transform), np.full(len(months), np.nan)
    frequency = data[one.series].frequency
    signal = Signal(one.series, frequency, one.transform, stock=one.stock and frequency == "quarterly")
    column = months_known(signal, data, day, months[-1:], np.array([day]), len(months))[0]
    return signal, np.where(model.included(months), column, np.nan)


def read_panel(model: Model, wanted: Sequence[Predictor], data: Vintages, origin: int, day: int) -> Panel:
    """The vintage of `day` from `origin` on, without the series that are still too short."""
    months = calendar.periods_between("monthly", origin, day)
    signals, columns, warnings = [], [], []
    for one in wanted:
        signal, column = read_column(model, one, data, months, day)
        if np.isfinite(column).sum() >= fewest(signal):
            signals.append(signal)
            columns.append(column)
        else:
            needed = f"{fewest(signal)} usable {period_name(signal)}"
            warnings.append(f"{one.series} has fewer than {needed}, and waits for a later fit")
    if not signals:
        names = ", ".join(one.series for one in wanted)
        raise ModelError(f"none of {names} has {FEWEST_MONTHS} usable months by {calendar.to_date(day)}")

    values = _without_outliers(np.column_stack(columns), np.array([signal.months == 1 for signal in signals]))
    _refuse_degenerate(signals, months, values)
    weights = 0.5 ** (np.arange(len(months))[::-1, None] / _MEAN_HALF_LIFE) * np.isfinite(values)
    means, scales = np.nansum(weights * values, axis=0) / weights.sum(axis=0), np.nanstd(values, axis=0)
    signals = [
        replace(signal, mean=mean, scale=scale, noise=_scatter(signal, column, months, data, day) / scale**2)
        for signal, mean, scale, column in zip(signals, means.tolist(), scales.tolist(), values.T, strict=True)
    ]
    return Panel(signals, (values - means) / scales, warnings)


def undeflated(predictors: Sequence[Predictor]) -> list[str]:
    """A warning for each of the indicators in a fit whose deflator is not in it."""
    present = {None, *(one.series for one in predictors)}
    return [
        f"{one.series} is not deflated until {one.deflator} joins" for one in predictors if one.deflator not in present
    ]


def _without_outliers(values: Floats, monthly: Mask) -> Floats:
    low, high = fences(values)
    outliers = (values < low) | (values > high)
    wild = outliers[:, monthly].sum(axis=1) >= np.maximum(_WILD_MONTH * np.isfinite(values[:, monthly]).sum(axis=1), 3)
    return np.where(outliers | np.outer(wild, monthly), np.nan, values)


def _scatter(signal: Signal, column: Floats, months: Ints, data: Vintages, day: int) -> float:
    """The variance of a weekly or daily value about its month's mean."""
    if signal.frequency in ("monthly", "quarterly"):
        return 0.0
    periods = data[signal.series].periods(day, calendar.first_day("monthly", int(months[0])) - 1)
    periods = periods[periods <= months[-1]]
    gaps = signal.input.values(data, periods, day) - column[months.searchsorted(periods)]
    return max(float(np.nanmean(gaps**2)), 0.01 * float(np.nanvar(column)))


def _refuse_degenerate(signals: Sequence[Signal], months: Ints, values: Floats) -> None:
    """The shared check, on each series and on the few pairs that move almost as one."""
    seen = np.isfinite(values)
    columns = [
        {signal.series: (months[own], column[own])}
        for signal, column, own in zip(signals, values.T, seen.T, strict=True)
    ]
    for column in columns:
        estimation.refuse_degenerate(column)
    for i, j in np.argwhere(np.triu(alike(values, 0.999), 1)):
        estimation.refuse_degenerate(columns[i] | columns[j])


def alike(values: Floats, share: float) -> Mask:
    """The pairs of columns, (n, n), whose squared correlation exceeds `share` over twelve or more common rows."""
    seen = np.isfinite(values)
    x, marks = np.where(seen, values - np.nanmean(values, axis=0), 0.0), seen.astype(np.float64)
    counts, sums = np.maximum(marks.T @ marks, 1.0), x.T @ marks
    cross, squares = x.T @ x - sums * sums.T / counts, (x**2).T @ marks - sums**2 / counts
    return (cross**2 > share * squares * squares.T) & (counts >= 12)
