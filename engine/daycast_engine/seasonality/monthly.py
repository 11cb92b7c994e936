"""The seasonal effects of a monthly or quarterly series, by X-13ARIMA-SEATS.

X-13 fits the airline model, ARIMA (0 1 1)(0 1 1), tests for trading days and Easter, sets outliers aside, extends the
series by forecasts and runs the X-11 filters. Its table D16 is the seasonal and calendar effects together, for the
sample and ten years on. It is not asked to choose the ARIMA model, which can take a hundred times as long, hardly moves
the factors, and may choose differently from one fit to the next.
"""

from dataclasses import dataclass

import numpy as np

from daycast_engine import calendar
from daycast_engine.arrays import Floats, Ints, Mask
from daycast_engine.calendar import Frequency
from daycast_engine.seasonality import x13

# The program's limits are 65 years of data, 120 forecasts and 80 regressors.
_MOST_YEARS, _YEARS_AHEAD, _MOST_IGNORED = 60, 10, 36
_DIGITS = 10


@dataclass(frozen=True)
class PeriodEffects:
    """One effect for each period from the ordinal `first` on."""

    first: int
    effects: list[float]

    def at(self, frequency: Frequency, periods: Ints) -> Floats:
        """Outside the table, a month has its mean over the nearest ten years, in which the calendar evens out."""
        year, table = calendar.PER_YEAR[frequency], np.array(self.effects)
        place, reach = calendar.ordinal(frequency, periods) - self.first, year * min(_YEARS_AHEAD, len(table) // year)
        early, late = (part.reshape(-1, year).mean(axis=0) for part in (table[:reach], table[-reach:]))
        outside = np.where(place < 0, early[place % year], late[(place - len(table)) % year])
        return np.where((place >= 0) & (place < len(table)), table[np.clip(place, 0, len(table) - 1)], outside)


def estimate(
    frequency: Frequency, periods: Ints, values: Floats, counted: Mask, *, logged: bool
) -> tuple[PeriodEffects, str | None]:
    """The effects, and X-13's complaint if it failed and fixed effects stand in. Logged `values` are logs already."""
    year, ordinals = calendar.PER_YEAR[frequency], calendar.ordinal(frequency, periods)
    grid = np.arange(max(ordinals[0], ordinals[-1] + 1 - _MOST_YEARS * year), ordinals[-1] + 1)
    if len(gaps := np.setdiff1d(grid, ordinals)) > _MOST_IGNORED:
        grid = grid[grid > gaps[-_MOST_IGNORED - 1]]
    # A period that is missing or left out gets a regressor of its own, so its value has no bearing.
    left_out = np.intersect1d(grid, ordinals[~counted])
    ignored = np.concatenate([np.setdiff1d(grid, ordinals), left_out[::-1]])[:_MOST_IGNORED]
    centre, scale = values.mean(), 1.0 if logged else values.std() or 1.0
    series = (np.interp(grid, ordinals, values) - centre) / scale

    for automatic in (True, False):
        try:
            table = x13.run(_specification(year, grid, series, ignored, logged=logged, automatic=automatic), "d16")
            if len(table) != len(grid) + _YEARS_AHEAD * year or not (table > (0.0 if logged else -np.inf)).all():
                raise x13.X13Error("its factors are incomplete")
        except x13.X13Error as error:
            complaint = str(error)
        else:
            return PeriodEffects(int(grid[0]), _rounded(np.log(table) if logged else scale * table)), None
    return PeriodEffects(0, _rounded(_fixed_effects(year, ordinals[counted], values[counted]))), complaint


def _rounded(effects: Floats) -> list[float]:
    return [float(f"{effect:.{_DIGITS}g}") for effect in effects.tolist()]


def _specification(year: int, grid: Ints, series: Floats, ignored: Ints, *, logged: bool, automatic: bool) -> str:
    """X-13's input. Only with `automatic` does it look for calendar effects and outliers, which can fail."""

    def dated(ordinal: int) -> str:
        return f"{1970 + ordinal // year}.{ordinal % year + 1}"

    data = "\n".join(f"{value:.12f}" for value in (100.0 * np.exp(series) if logged else series).tolist())
    dummies = "\n".join(f"ao{dated(ordinal)}" for ordinal in sorted(ignored.tolist()))
    regression = (f"variables=({dummies})" if dummies else "") + (" aictest=(td easter)" if automatic else "")
    return "\n".join(
        [
            f"series{{ start={dated(int(grid[0]))} period={year} data=(\n{data}) }}",
            f"transform{{ function={'log' if logged else 'none'} }}",
            f"regression{{ {regression} }}" if regression else "",
            "arima{ model=(0 1 1)(0 1 1) }",
            "outlier{ }" if automatic else "",
            f"forecast{{ maxlead={_YEARS_AHEAD * year} }}",
            f"x11{{ mode={'mult' if logged else 'add'} appendfcst=yes save=(d16) }}\n",
        ]
    )


def _fixed_effects(year: int, ordinals: Ints, values: Floats) -> Floats:
    """One year of effects, from the median change into each month or quarter."""
    adjacent = np.diff(ordinals) == 1
    changes, seasons = np.diff(values)[adjacent], ordinals[1:][adjacent] % year
    steps = np.array([np.median(own) if len(own := changes[seasons == season]) else 0.0 for season in range(year)])
    effects = np.cumsum(steps - steps.mean())
    return effects - effects.mean()
