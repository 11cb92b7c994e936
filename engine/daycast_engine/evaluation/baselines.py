"""Forecasts from a target's own past, which any model should beat.

Each takes one vintage's `values` for consecutive periods (NaN in a gap, but not at the end) and the mask of those
that count in estimation. It gives the mean and variance `steps` periods after the last, or None with too few.
"""

import numpy as np

from daycast_engine.arrays import Floats, Mask

_FEWEST = 8


def rolling_mean(values: Floats, counted: Mask, steps: int, window: int) -> tuple[float, float] | None:
    """The mean of the last `window` periods, at any horizon."""
    recent = values[-window:][(counted & np.isfinite(values))[-window:]]
    if len(recent) < _FEWEST:
        return None
    return float(recent.mean()), float(recent.var(ddof=1) * (1 + 1 / len(recent)))


def autoregression(values: Floats, counted: Mask, steps: int, window: int) -> tuple[float, float] | None:
    """y_t = c + φ y_{t−1} + e_t, by least squares on the last `window` periods, and iterated."""
    usable = (counted & np.isfinite(values))[-window:]
    pairs = np.flatnonzero(usable[1:] & usable[:-1])
    if len(pairs) < _FEWEST:
        return None
    design, after = np.column_stack([np.ones(len(pairs)), values[-window:][pairs]]), values[-window:][pairs + 1]
    constant, phi = np.linalg.lstsq(design, after)[0]
    noise = np.sum((after - design @ (constant, phi)) ** 2) / (len(pairs) - 2)
    powers = phi ** np.arange(steps)
    return float(constant * powers.sum() + phi**steps * values[-1]), float(noise * powers @ powers)
