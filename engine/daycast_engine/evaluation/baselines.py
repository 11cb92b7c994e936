"""Forecasts from a target's own past, which any model should beat.

Each takes one vintage's `values` for consecutive periods (NaN in a gap, but not at the end) and the mask of those
that count in estimation. It gives the mean and variance `steps` periods after the last, or None with too few.
With `summed`, they are those of the sum of so many periods that end there, of which some may be among the values.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from daycast_engine import calendar
from daycast_engine.arrays import Floats, Mask
from daycast_engine.inputs import Input
from daycast_engine.measures import Measure
from daycast_engine.model import Model
from daycast_engine.vintages import Vintages

_FEWEST = 8


def _known(values: Floats, steps: int, summed: int) -> float:
    return float(values[len(values) - max(summed - steps, 0) :].sum())


def rolling_mean(values: Floats, counted: Mask, steps: int, window: int, summed: int = 1) -> tuple[float, float] | None:
    """The mean of the last `window` periods, at any horizon."""
    recent = values[-window:][(counted & np.isfinite(values))[-window:]]
    if len(recent) < _FEWEST:
        return None
    unknown = min(steps, summed)
    mean = _known(values, steps, summed) + unknown * recent.mean()
    return float(mean), float(recent.var(ddof=1) * (unknown + unknown**2 / len(recent)))


def autoregression(
    values: Floats, counted: Mask, steps: int, window: int, summed: int = 1
) -> tuple[float, float] | None:
    """y_t = c + φ y_{t−1} + e_t, by least squares on the last `window` periods, and iterated."""
    usable = (counted & np.isfinite(values))[-window:]
    pairs = np.flatnonzero(usable[1:] & usable[:-1])
    if len(pairs) < _FEWEST:
        return None
    design, after = np.column_stack([np.ones(len(pairs)), values[-window:][pairs]]), values[-window:][pairs + 1]
    constant, phi = np.linalg.lstsq(design, after)[0]
    noise = np.sum((after - design @ (constant, phi)) ** 2) / (len(pairs) - 2)
    # What each period's constant and shock add to the sum, the latest first.
    effects = np.convolve(phi ** np.arange(steps), np.ones(summed))[:steps]
    mean = _known(values, steps, summed) + constant * effects.sum() + phi * effects[-1] * values[-1]
    return float(mean), float(noise * effects @ effects)


class Baseline(NamedTuple):
    """One of the forecasts above, with the years of data that it looks back on."""

    forecast: Callable[[Floats, Mask, int, int, int], tuple[float, float] | None]
    years: int

    def on(
        self, model: Model, source: Input, measure: Measure | None, data: Vintages, period: int, day: int
    ) -> tuple[float, float] | None:
        """The served mean and variance of `period`, from the vintage of `day` less the spans that `model` excludes."""
        frequency = source.frequency
        basis, summed, unit = (measure.basis, measure.width, measure.unit) if measure else (source, 1, source.unit)
        window = self.years * calendar.PER_YEAR[frequency]
        periods = calendar.periods_between(
            frequency, calendar.shift(frequency, period, -2 * window), calendar.shift(frequency, period, -1)
        )
        values = basis.values(data, periods, day)
        if not len(known := np.flatnonzero(np.isfinite(values))):
            return None
        end = int(known[-1]) + 1
        said = self.forecast(values[:end], model.included(periods[:end]), len(periods) - end + 1, window, summed)
        if not said or not np.isfinite(said[0]):
            return None
        mean, variance = np.array(said) * (measure.times if measure else 1) ** np.array([1, 2])
        return float(unit.serve(mean)), float(unit.variance(mean, variance))


AR1, TEN_YEAR_MEAN = Baseline(autoregression, 20), Baseline(rolling_mean, 10)
