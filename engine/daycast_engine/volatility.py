"""How turbulent the times are, as one factor on a model's variances.

Each reading has an innovation e: its distance from what all earlier readings foretold, in standard deviations. If the
model is right, |e| has the mean √(2/π). The factor is

    λ = (Σ w |e| / (√(2/π) Σ w))²,

where the weight w halves with every `HALF_LIFE` days by which a reading is older than the newest. Absolute values are
used because one square, such as that of payrolls in April 2020, would drown all others for years.

Were every shock of the model larger by one factor, its means and news would be as they are and its variances larger
by λ. Ages count from the newest reading and not from today, so λ changes only when something is released.
"""

from collections.abc import Sequence

import numpy as np

from daycast_engine import calendar, kalman
from daycast_engine.dynamics import Dynamics
from daycast_engine.vintages import Vintages
from daycast_engine.window import Checkpoint, Window, origin

HALF_LIFE = 61
_REACH = 8 * HALF_LIFE
_CALM_READINGS = 5.0  # of the usual size, added so that a few readings alone say little
_USUAL = float(np.sqrt(2.0 / np.pi))
_READINGS_A_YEAR = 12  # a weekly or daily series counts for as much as a monthly one


def scale(dynamics: Dynamics, data: Vintages, day: int, checkpoints: Sequence[Checkpoint]) -> float:
    """λ from the releases up to `day`. That day's `checkpoints` only save work."""
    for base in [*(point for point in reversed(checkpoints) if point.day <= day - _REACH), origin(dynamics)]:
        readings = dynamics.readings(data, day, base.day)
        if base.day <= (newest := int(readings.day.max(initial=base.day))) - _REACH:
            break
    if not len(readings.day):
        return 1.0
    done = kalman.run_filter(Window(dynamics.linearised(readings), base, readings, newest).system())
    ages, per_year = newest - readings.day, np.array([calendar.PER_YEAR[own.frequency] for own in dynamics.inputs])
    counted = (ages < _REACH) & (done.variance > 0.0) & np.isfinite(done.innovation)
    weights = (0.5 ** (ages / HALF_LIFE) * np.minimum(_READINGS_A_YEAR / per_year, 1.0)[readings.input])[counted]
    sizes = np.abs(done.innovation[counted]) / np.sqrt(done.variance[counted]) / _USUAL
    return float((weights @ sizes + _CALM_READINGS) / (weights.sum() + _CALM_READINGS)) ** 2
