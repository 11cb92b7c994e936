"""A simulated economy that follows Evans' equations, with release days that vary as real ones do.

Each source of chance has a stream of its own, so a later last day extends an economy and changes none of it.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from daycast_engine import calendar
from daycast_engine.arrays import Floats, Ints
from daycast_engine.calendar import Frequency
from daycast_engine.inputs import Transform
from daycast_engine.models.evans.layout import DAYS_IN_MONTH
from daycast_engine.vintages import History

_GDP_LAGS = (28, 57, 88)
_SATURDAY = 5


class Gauge(NamedTuple):
    """An indicator: z = mean + α (z₋₁ − mean) + β (its period's increments so far) + u, out `lag` days after."""

    frequency: Frequency
    transform: Transform
    lag: int
    mean: float
    alpha: float
    beta: float
    noise: float  # Var u
    level: float = 100.0  # where a series of changes starts


class Economy(NamedTuple):
    """The true parameters, in log points."""

    target: str
    mean: float  # growth in a quarter
    phi: Sequence[float]
    shock: float  # Var e
    revision: float  # Var ẽ
    advance: float  # Var ê
    indicators: Mapping[str, Gauge]


class Simulated(NamedTuple):
    """What was released, and the true growth of each quarter."""

    data: dict[str, History]
    growth: dict[int, float]


def simulate(economy: Economy, first: int, last: int, seed: int) -> Simulated:
    """The economy from `first`, a quarter's first day, as it is known on `last`."""
    streams = iter(np.random.default_rng(seed).spawn(2 + len(economy.indicators)))
    months = calendar.periods_between("monthly", first, calendar.shift("quarterly", last, 1))
    level = np.append(0.0, _increments(economy, months, next(streams)).cumsum())

    def summed(after: Ints, through: Ints) -> Floats:
        return level[through - first + 1] - level[after - first + 1]

    quarters = months[2::3]
    growth = economy.mean + summed(calendar.shift("quarterly", quarters, -1), quarters)
    data = {economy.target: _gdp(economy, quarters, growth, next(streams))}
    for (name, gauge), stream in zip(economy.indicators.items(), streams, strict=True):
        opening = first + 6 + (_SATURDAY - calendar.weekday(first + 6)) % 7 if gauge.frequency == "weekly" else first
        periods = calendar.periods_between(gauge.frequency, opening, int(months[-1]))
        draws = stream.normal(size=(len(periods), 2))
        days = _release_days(periods + gauge.lag, draws[:, 0] * (gauge.frequency != "weekly"))
        seen = summed(calendar.shift(gauge.frequency, periods, -1), np.minimum(periods, days))
        z = gauge.beta * seen + np.sqrt(gauge.noise) * draws[:, 1]
        for t in range(1, len(z)):
            z[t] += gauge.alpha * z[t - 1]
        data[name] = History.of(gauge.frequency, periods, days, _published(gauge, gauge.mean + z))
    known = {name: history.until(last) for name, history in data.items()}
    return Simulated(known, dict(zip(quarters.tolist(), growth.tolist(), strict=True)))


def _increments(economy: Economy, months: Ints, stream: np.random.Generator) -> Floats:
    """Each day's increment (27): a drift set by the months before, and a shock."""
    before, days = np.zeros(len(economy.phi)), []
    for length in calendar.length("monthly", months):
        days.append(before @ economy.phi / DAYS_IN_MONTH + np.sqrt(economy.shock) * stream.normal(size=length))
        before = np.append(days[-1].sum(), before[:-1])
    return np.concatenate(days)


def _release_days(due: Ints, draws: Floats) -> Ints:
    """A weekday near each day on which a release is due."""
    days = due + np.clip(draws.round(), -2, 2).astype(np.int64)
    return days - np.maximum(calendar.weekday(days) - 4, 0)


def _gdp(economy: Economy, quarters: Ints, growth: Floats, stream: np.random.Generator) -> History:
    """Three releases a quarter (18)-(20): the first two share an error, and the third is exact."""
    draws = stream.normal(size=(len(quarters), 5))
    shared, own = np.sqrt(economy.revision) * draws[:, 0], np.sqrt(economy.advance) * draws[:, 1]
    levels = 1000.0 * np.exp((growth.cumsum() + np.array([shared + own, shared, 0.0 * own])) / 100.0)
    days = [_release_days(quarters + lag, draws[:, 2 + stage]) for stage, lag in enumerate(_GDP_LAGS)]
    return History.of("quarterly", np.tile(quarters, 3), np.concatenate(days), levels.ravel())


def _published(gauge: Gauge, z: Floats) -> Floats:
    if gauge.transform == "log_diff":
        return gauge.level * np.exp(z.cumsum() / 100.0)
    return gauge.level + z.cumsum() if gauge.transform == "diff" else z
