"""Forecasts from a target's own past, which any model should beat.

Each takes one vintage's `values` for consecutive periods (NaN in a gap, but not at the end) and the mask of those
that count in estimation. It gives the mean and variance `steps` periods after the last, or None with too few.
With `summed`, they are those of the sum of so many periods that end there, of which some may be among the values.
"""

import numpy as np

from daycast_engine.arrays import Floats, Mask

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
