"""The histories: the index, and each indicator at the frequency of the clock."""

import numpy as np

from daycast_engine import calendar
from daycast_engine.arrays import Ints
from daycast_engine.dynamics import Index
from daycast_engine.models._daily.chains import Chains
from daycast_engine.models._daily.parameters import DailyFactorParameters
from daycast_engine.models._daily.trends import Trend
from daycast_engine.units import Unit
from daycast_engine.window import Window

INDEX = "index"


def components(fitted: DailyFactorParameters) -> dict[str, str]:
    """The index, and a component named after each series."""
    step = fitted.clock.step
    versions = {signal.series: f"The smoothed {step} version of {signal.series}" for signal in fitted.signals}
    return {INDEX: f"The {step} index of business conditions", **versions}


def indicator(chains: Chains, k: int, trend: Trend, unit: Unit, window: Window, steps: Ints) -> Index:
    """β x_t plus the rest of the period's value, spread over its steps so that they aggregate to the period's.

    The rest is spread evenly, except that for a stock or a trending series it rises along the line from the period
    before. A summed flow comes out as an amount for one step, anything else at the rate of its own period.
    """
    clock, signal, chain = chains.clock, chains.fitted.signals[k], chains.chains[k]
    frequency, slower = signal.frequency, chain.before != chain.own
    steps = steps[(chains.count(k, signal.grid.holding(steps)) > signal.own_lags) & ~clock.idle(steps)]
    periods = signal.grid.holding(steps)
    length = clock.length(frequency, periods)
    slope = np.zeros(len(steps))
    if slower and (signal.aggregate == "last" or len(signal.baseline) > 1):
        pivot = length if signal.aggregate == "last" else (length + 1) / 2
        slope = (clock.position(signal.grid, steps) - pivot) / length

    per_step = 1.0 / clock.usual_length(frequency) if signal.aggregate == "sum" else 1.0
    earlier = np.maximum(clock.length(frequency, calendar.shift(frequency, periods, -1)), 1)
    now = per_step * (1.0 + slope) / signal.share(clock, length)
    then = -per_step * slope / signal.share(clock, earlier)
    pairs, row = np.unique(now + 1j * then, return_inverse=True)
    common = {j: per_step * weight for j, weight in enumerate((signal.lag_weights @ signal.beta).tolist())}
    rows = [{**common, chain.before: pair.imag, chain.own: pair.real} for pair in pairs.tolist()]
    mean, variance = window.smooth(steps, rows, row)

    counts = chains.count(k, periods)
    mean = signal.scale * mean + now * trend.at(counts) + then * trend.at(counts - 1)
    if slower and signal.aggregate == "sum":
        unit = unit._replace(label=unit.label + (", per day" if clock.step == "daily" else ", per month"))
    return Index(steps, unit.serve(mean), unit.variance(mean, signal.scale**2 * variance), unit)
