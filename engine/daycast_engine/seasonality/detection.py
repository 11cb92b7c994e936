"""Whether a series has a seasonal pattern, by an analysis of variance on the ranks of its changes.

With n changes in k seasons, and R² the share of their ranks' variance that lies between the seasons,

    F = (R² / (k − 1)) / ((1 − R²) / (n − k))

has about the F distribution if there is no pattern (Conover and Iman's form of the Kruskal-Wallis test). Ranks keep a
crisis from counting for more than any other year.
"""

import numpy as np
import scipy

from daycast_engine import calendar
from daycast_engine.arrays import Floats, Ints
from daycast_engine.calendar import Frequency

_YEARS, _FEWEST_CYCLES = 12, 3
_CHANCE = 1e-4  # of a false alarm, small because a model may have a hundred series
_SHARE = 0.2  # adjusted series often keep a trace of their pattern, which is real but too small to matter


def looks_seasonal(frequency: Frequency, periods: Ints, values: Floats) -> bool:
    """Whether the last twelve years of one vintage, as `History.as_of` gives it, have a clear seasonal pattern.

    A weekly or daily series is judged by its monthly means, and a daily one by its weekdays too. An annual series,
    or one of under three years, never looks seasonal by the month or quarter.
    """
    if frequency == "annual" or not (known := np.isfinite(values)).any():
        return False
    recent = known & (periods > periods[known][-1] - 365.25 * _YEARS)
    periods, values = periods[recent], values[recent]
    values = np.log(values) if (values > 0.0).all() else values
    if frequency == "daily" and _differ(np.diff(values), calendar.weekday(periods[1:])):
        return True
    unit: Frequency = "quarterly" if frequency == "quarterly" else "monthly"
    ordinals, rows = np.unique(calendar.ordinal(unit, periods), return_inverse=True)
    means, adjacent = np.bincount(rows, values) / np.bincount(rows), np.diff(ordinals) == 1
    return _differ(np.diff(means)[adjacent], ordinals[1:][adjacent] % calendar.PER_YEAR[unit])


def _differ(changes: Floats, seasons: Ints) -> bool:
    """Whether the changes differ by season, beyond chance and by enough to matter."""
    groups = np.unique(seasons, return_inverse=True)[1]
    n, k = len(changes), int(groups.max(initial=0)) + 1
    if k < 2 or n < _FEWEST_CYCLES * k - 1 or not (size := np.abs(changes).max()):
        return False
    # Changes that differ only by rounding are ties, which share their mean rank.
    _, place, ties = np.unique(np.round(changes / size, 9), return_inverse=True, return_counts=True)
    ranks = (np.cumsum(ties) - ties / 2)[place] - n / 2
    if not (total := ranks @ ranks):
        return False
    share = min((np.bincount(groups, ranks) ** 2 / np.bincount(groups)).sum() / total, 1.0 - 1e-12)
    chance = scipy.special.fdtrc(k - 1, n - k, share / (1.0 - share) * (n - k) / (k - 1))
    return bool(chance < _CHANCE and 1.0 - (1.0 - share) * (n - 1) / (n - k) > _SHARE)
