"""The seasonal effects of a weekly or daily series, which X-13 cannot take because a year is no whole number of weeks.

    s(day) = wave(date) + spike(date) + feast(days since Easter) + weekday(day),    s(week) = the mean of its days' s

The wave is a few sines and cosines of the date. The spikes, one for each date, and the feasts catch holidays in
whichever week they fall. Both are shrunk toward zero, as much as best predicts each year from the others. All are
fitted to the series' changes, which removes its trend, by least squares with Huber's weights.

The pattern may drift. It is estimated for every fourth year back from the last, with a weight that halves for every
four years' distance. It is interpolated between those years, and stays at the last one's from then on.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from daycast_engine import calendar
from daycast_engine.arrays import Floats, Ints, Mask
from daycast_engine.calendar import Frequency

_DATES, _WAVES = 366, 6
_FEASTS = np.array([*range(-7, 8), 39, 40, 49, 50, 60])  # Easter fortnight, Ascension, Whitsun, Corpus Christi
_CELLS = _DATES + len(_FEASTS) + 1 + 7  # the 1 is for the days that are no feast, and has no effect
_YEARS_APART, _YEAR = 4, 365.25
_PENALTIES = (0.003, 0.03, 0.3, 3.0, 30.0, 3000.0)
_HUBER, _ROUNDS = 3.0, 3  # median absolute residuals, which is two standard deviations

_Normal: TypeAlias = tuple[Floats, Floats]
"""The normal equations of each year: XᵀWX as (years, k, k), and XᵀWy as (years, k)."""


@dataclass(frozen=True)
class DayEffects:
    """At each of `days`, the effect of every date, then of every feast and of none, then of every weekday."""

    days: list[int]
    effects: list[list[float]]

    def at(self, frequency: Frequency, periods: Ints) -> Floats:
        """The effect in each period."""
        cells, total = _cells(frequency, periods), np.zeros(len(periods))
        for own, effects in zip(np.eye(len(self.days)), self.effects, strict=True):
            total += np.interp(periods, self.days, own) * 3.0 * np.array(effects)[cells].mean(axis=1)
        return total


def _easter(years: Ints) -> Ints:
    """Western Easter Sunday, by the anonymous Gregorian algorithm."""
    golden, (century, within) = years % 19, np.divmod(years, 100)
    moon = (19 * golden + century - century // 4 - (century - (century + 8) // 25 + 1) // 3 + 15) % 30
    sunday = (32 + 2 * (century % 4) + 2 * (within // 4) - moon - within % 4) % 7
    end_of_february = calendar.end_of_ordinal("monthly", 12 * (years - 1970) + 1)
    return end_of_february + 22 + moon + sunday - 7 * ((golden + 11 * moon + 22 * sunday) // 451)


def _cells(frequency: Frequency, periods: Ints) -> Ints:
    """For each period, the three cells of each of its days: (periods, 3) or (periods, 21)."""
    days = periods[:, None] - np.arange(7 if frequency == "weekly" else 1)
    date = days - calendar.first_day("annual", days)
    date += (date >= 59) & (calendar.length("annual", days) == 365)  # 29 February keeps its cell
    since = days - _easter(1970 + calendar.ordinal("annual", days))
    feast = np.where(np.isin(since, _FEASTS), _FEASTS.searchsorted(since), len(_FEASTS))
    return np.hstack([date, _DATES + feast, _CELLS - 7 + calendar.weekday(days)])


def _basis() -> tuple[Floats, Mask]:
    """The cells' effects for one unit of each coefficient, (cells, k), and which coefficients are shrunk."""
    angles = 2 * np.pi * np.outer(np.arange(_DATES), np.arange(1, _WAVES + 1)) / _DATES
    waves = np.pad(np.hstack([np.sin(angles), np.cos(angles)]), ((0, _CELLS - _DATES), (0, 0)))
    single = np.eye(_CELLS)
    single[:_DATES, :_DATES] -= 1 / _DATES  # so that the effects leave the series' level alone
    single[-7:, -7:] -= 1 / 7
    shrunk = single[:, : _DATES + len(_FEASTS)]
    basis = np.hstack([shrunk, waves, single[:, -7:]])
    return basis, np.arange(basis.shape[1]) < shrunk.shape[1]


def estimate(frequency: Frequency, periods: Ints, values: Floats, counted: Mask) -> DayEffects:
    """The effects in `values`, which are logs already if the adjustment is to be proportional."""
    (basis, shrunk), cells = _basis(), _cells(frequency, periods)
    rows = 3.0 * sum(basis[column] for column in cells.T) / cells.shape[1]
    used = counted[1:] & counted[:-1]
    x, y = np.diff(rows, axis=0)[used], np.diff(values)[used]
    x, y = x - x.mean(axis=0), y - y.mean()  # the drift
    last = int(periods[1:][used][-1])
    ages = ((last - periods[1:][used]) // _YEAR).astype(np.int64)

    weights = np.ones(len(y))
    for _ in range(_ROUNDS):
        normal = _normal_equations(x, y, weights, ages)
        choices = [np.diag(np.where(shrunk, penalty, 1e-6)) for penalty in _PENALTIES]
        errors = [np.abs(_errors_left_out(x, y, ages, normal, ridge)) for ridge in choices]
        best = int(np.argmin([error.mean() for error in errors]))
        limit = _HUBER * np.median(errors[best])
        weights = limit / np.maximum(errors[best], limit) if limit else weights

    knots = np.arange(0, ages.max() + 1, _YEARS_APART)[::-1]
    effects = [basis @ _solved(normal, _nearness(ages, knot), choices[best]) for knot in knots]
    rounded = [[float(f"{effect:.6g}") for effect in own.tolist()] for own in effects]
    return DayEffects([round(last - _YEAR * (knot + 0.5)) for knot in knots.tolist()], rounded)


def _normal_equations(x: Floats, y: Floats, weights: Floats, ages: Ints) -> _Normal:
    years = [ages == age for age in range(ages.max() + 1)]
    weighted = x * weights[:, None]
    return np.array([weighted[own].T @ x[own] for own in years]), np.array([y[own] @ weighted[own] for own in years])


def _nearness(ages: Ints, age: int) -> Floats:
    """The weight of each year in the pattern of one."""
    return 0.5 ** (np.abs(np.arange(ages.max() + 1) - age) / _YEARS_APART)


def _solved(normal: _Normal, years: Floats, ridge: Floats) -> Floats:
    return np.linalg.solve(np.tensordot(years, normal[0], 1) + ridge, years @ normal[1]).astype(np.float64)


def _errors_left_out(x: Floats, y: Floats, ages: Ints, normal: _Normal, ridge: Floats) -> Floats:
    """The error in each change, when its year is predicted from the others."""
    errors = np.zeros(len(y))
    for age in np.unique(ages).tolist():
        others, own = _nearness(ages, age), ages == age
        others[age] = 0.0
        errors[own] = y[own] - x[own] @ _solved(normal, others, ridge)
    return errors
