"""Simulated prices: oil reaches the pump over some weeks, and an index holds a fixed quantity of petrol."""

import numpy as np
from scipy.signal import lfilter

from daycast_engine import calendar
from daycast_engine.inputs import Indicator
from daycast_engine.models.inflation import Follower, Inflation
from daycast_engine.vintages import History

SHARE, PASSED_ON = 0.05, 0.5
"""Petrol's share of the index at a real price of 100, and the part of a change in oil that reaches it."""

MODEL = Inflation(
    target=Indicator(series="CPI"),
    indicators=(
        Follower(series="PETROL", led_by=("OIL",)),
        Follower(series="OIL"),
        Follower(series="CORE", led_by=("PETROL",)),
    ),
)


def simulate(first, last, seed):
    """Whole months from the day `first` to the day `last`. Both indices come out 14 days after their month."""
    rng, days = np.random.default_rng(seed), np.arange(first, last + 1)
    months, month = np.unique(calendar.period_of("monthly", days), return_inverse=True)
    oil = rng.normal(0, 0.5, len(days))
    petrol = lfilter([0, 0, 0.1 * PASSED_ON], [1, -0.9], oil) + rng.normal(0, 0.15, len(days))
    oil, petrol = (100 + own.cumsum() - own.cumsum()[-365:].mean() for own in (oil, petrol))
    shocks = rng.normal(size=(4, len(months)))
    core = 0.2 + 0.01 * shocks[0].cumsum() + lfilter([0.05], [1, -0.5], shocks[1]) + 0.05 * shocks[2]
    average = np.bincount(month, petrol) / np.bincount(month)
    whole = core + SHARE * np.diff(average, prepend=average[0]) + 0.03 * shocks[3]
    general = np.exp(np.interp(days, months, core.cumsum()) / 100)
    mondays, workdays = calendar.weekday(days) == 0, calendar.weekday(days) < 5
    return {
        "CPI": History.of("monthly", months, months + 14, 100 * np.exp(whole.cumsum() / 100)),
        "CORE": History.of("monthly", months, months + 14, 100 * np.exp(core.cumsum() / 100)),
        "PETROL": History.of("weekly", days[mondays], days[mondays] + 1, (0.02 * petrol * general)[mondays]),
        "OIL": History.of("daily", days[workdays], days[workdays] + 2, (0.7 * oil * general)[workdays]),
    }
