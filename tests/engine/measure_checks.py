"""The measures worked out from levels as a reader would, with none of the engine's arithmetic."""

import numpy as np

from daycast_engine import calendar

NAMES = ("period", "annualised", "year", "average")


def from_levels(name, levels, frequency, target):
    """A measure in percent from {period: level}, where a level may be an array of draws. NaN if one is missing."""
    n = calendar.PER_YEAR[frequency]
    back = [levels.get(calendar.shift(frequency, target, -k), np.nan) for k in range(2 * n)]
    ratio = {
        "period": lambda: back[0] / back[1],
        "annualised": lambda: (back[0] / back[1]) ** n,
        "year": lambda: back[0] / back[n],
        "average": lambda: sum(back[:n]) / sum(back[n:]),
    }
    return 100.0 * (ratio[name]() - 1.0)


def vintage(history, day):
    return dict(zip(*(column.tolist() for column in history.as_of(day)), strict=True))
