"""Evans' (2005) evaluations: variance over the reporting lag (Figure 3), and final-release errors (Table 4).

The final release is the third, or the last of as many as the series usually has.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from daycast.backtest.outside import Forecaster
from daycast.backtest.replay import Estimates
from daycast_engine import calendar, evaluation
from daycast_engine.inputs import Input
from daycast_engine.tracking import FOLLOWED_FOR
from daycast_engine.units import Unit
from daycast_engine.vintages import Vintages

_ORDINALS = ("first", "second", "third")
_FRIDAY = 4


class Variance(NamedTuple):
    """The mean over targets of the variance so many days after their end, and its 95% confidence band."""

    days: int
    targets: int
    mean: float
    lower: float
    upper: float


class FinalError(NamedTuple):
    """How a figure differed from the final release. Bias is figure less final."""

    when: str
    forecaster: str
    targets: int
    bias: float
    mse: float


class ReportingLag(NamedTuple):
    """Both evaluations, in the served unit."""

    final: str  # "third", where there are three releases
    variances: list[Variance]
    errors: list[FinalError]


def days_needed(data: Vintages, series: str, periods: Collection[int], now: int) -> set[int]:
    """Every day from the periods' ends to the usual day of the final release, and the days that Table 4 reads."""
    stages = _stages(Input(series, data[series].frequency, "level"), data, periods, now)
    days = {period + lag for period in periods for lag in range(1, _reach(stages) + 1)}
    days |= {day for stage in stages for on, _ in stage.values() for day in (on, _friday_before(on))}
    return {day for day in days if day <= now}


def evaluate(
    name: str,
    source: Input,
    unit: Unit,
    data: Vintages,
    periods: Collection[int],
    estimates: Estimates,
    outside: Sequence[Forecaster],
    now: int,
) -> ReportingLag:
    """The evaluations over `periods`, from estimates on `days_needed`."""
    stages, variances = _stages(source, data, periods, now), []
    for lag in range(1, _reach(stages) + 1):
        if own := [estimates[period, period + lag][1] for period in periods if (period, period + lag) in estimates]:
            mean = float(np.mean(own))
            reach = 1.96 * float(np.std(own)) / max(len(own) - 1, 1) ** 0.5
            variances.append(Variance(lag, len(own), mean, max(mean - reach, 0.0), mean + reach))

    def served(value: float) -> float:
        return float(unit.serve(np.array(value)))

    final = {period: served(value) for period, (_, value) in stages[-1].items()}
    errors: dict[tuple[str, str], list[float]] = defaultdict(list)
    for ordinal, stage in zip(_ORDINALS, stages, strict=False):
        known = {period: release for period, release in stage.items() if period in final}
        for period, (day, _) in known.items():
            when, friday = f"Friday before the {ordinal} release", _friday_before(day)
            if (period, friday) in estimates:
                errors[when, name].append(estimates[period, friday][0] - final[period])
                for other in outside:
                    if said := other.on(period, friday, eve=False):
                        errors[when, other.name].append(said[0] - final[period])
        for period, (day, value) in known.items() if stage is not stages[-1] else ():
            if (period, day) in estimates:
                when = f"day of the {ordinal} release"
                errors[when, name].append(estimates[period, day][0] - final[period])
                errors[when, "the release itself"].append(served(value) - final[period])
    table = [FinalError(*key, len(e), float(np.mean(e)), float(np.mean(np.square(e)))) for key, e in errors.items()]
    return ReportingLag(_ORDINALS[len(stages) - 1], variances, table)


def _stages(source: Input, data: Vintages, periods: Collection[int], now: int) -> list[dict[int, tuple[int, float]]]:
    """Each release's day and value, by period."""
    return [
        {int(period): (int(day), float(value)) for period, day, value in zip(*stage, strict=True) if period in periods}
        for stage in evaluation.staged_releases(source, data, now)
    ]


def _reach(stages: Sequence[dict[int, tuple[int, float]]]) -> int:
    """The median lag of the last stage that any of the periods has had."""
    lags = next(([day - period for period, (day, _) in stage.items()] for stage in stages[::-1] if stage), [0])
    return min(round(float(np.median(lags))), FOLLOWED_FOR)


def _friday_before(day: int) -> int:
    return day - 1 - (calendar.weekday(day - 1) - _FRIDAY) % 7
