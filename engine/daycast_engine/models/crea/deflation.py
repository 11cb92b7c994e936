"""A nominal series' deflator: the weighted mean of price indices, P = Σ ω_k P_k / Σ ω_k."""

from collections.abc import Mapping

import numpy as np

from daycast_engine import calendar
from daycast_engine.arrays import Floats, Ints
from daycast_engine.calendar import Frequency
from daycast_engine.vintages import History, Vintages

_FURTHEST = 6  # periods by which a price index is carried forward


def unsuitable(series: str, weights: Mapping[str, float | str], frequencies: Mapping[str, Frequency]) -> list[str]:
    """The prices that are faster than monthly, and the series of weights not as frequent as the nominal series."""
    faults, frequency = [], frequencies.get(series)
    for price, weight in weights.items():
        if frequencies.get(price) in ("daily", "weekly"):
            faults.append(f"{price} is {frequencies[price]}, and a price index must be monthly or slower")
        if isinstance(weight, str) and frequency and frequencies.get(weight, frequency) != frequency:
            faults.append(f"{weight} is {frequencies[weight]}, and as a weight for {series} must be {frequency}")
    return faults


def deflator(
    weights: Mapping[str, float | str], frequency: Frequency, data: Vintages, periods: Ints, days: Ints | int
) -> Floats:
    """The deflator of each period as of its day. A weight is a number, or the series that holds it."""
    weighted, total = np.zeros((2, len(periods)))
    for price, weight in weights.items():
        share = data[weight].at(periods, days) if isinstance(weight, str) else weight
        history = data[price]
        inside = max(calendar.PER_YEAR[history.frequency] // calendar.PER_YEAR[frequency], 1)
        prices = [_price(history, calendar.shift(history.frequency, periods, -k), days) for k in range(inside)]
        weighted += share * np.mean(prices, axis=0)
        total += share
    return weighted / np.where((total > 0.0) & (weighted > 0.0), total, np.nan)


def _price(history: History, periods: Ints, days: Ints | int) -> Floats:
    """Where a price is not out yet, the last one goes on rising as it did over the year before it."""
    frequency, year = history.frequency, calendar.PER_YEAR[history.frequency]
    prices = history.at(periods, days)
    for back in range(1, _FURTHEST + 1):
        if not len(missing := np.flatnonzero(np.isnan(prices))):
            break
        known = np.broadcast_to(days, periods.shape)[missing]
        last, earlier = (
            history.at(calendar.shift(frequency, periods[missing], -k), known) for k in (back, back + year)
        )
        rise = np.where((last > 0.0) & (earlier > 0.0), last, 1.0) / np.where(earlier > 0.0, earlier, 1.0)
        prices[missing] = last * rise ** (back / year)
    return prices
