"""The terms of the bridge: what each indicator adds to a period of the target, for a weight of one.

    z_k = Σ_j w_j (now_k·x_{t−j} + before_k·x_{t−j−1})

x holds a month's standardised indicators, t is the period's last month, and w are the target's `Signal.weights`.

A flow counts by its real growth. A stock counts by the change in that, times the months in a period, which w turns
into this period's growth of the stock less last period's.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from daycast_engine.arrays import Floats
from daycast_engine.models.bridge.parameters import Signal
from daycast_engine.models.bridge.predictor import Predictor
from daycast_engine.models.bridge.sample import WINDOW


class Terms(NamedTuple):
    """One term for each indicator."""

    now: Floats  # loadings on this month's indicators, (indicators, terms)
    before: Floats  # on last month's
    months: Floats  # the weight of each month of a window in its period, (WINDOW,)

    @classmethod
    def of(cls, predictors: Sequence[Predictor], signals: Sequence[Signal], target: Signal) -> Self:
        """The terms of `predictors`, whose scales are in `signals`. A deflator that is not among them is left out."""
        position = {signal.series: k for k, signal in enumerate(signals)}
        real = np.eye(len(signals))
        for k, one in enumerate(predictors):
            if one.deflator is not None and (price := position.get(one.deflator)) is not None:
                real[price, k] = -signals[price].scale / signals[k].scale
        stock, months = np.array([one.stock for one in predictors]), float(target.months)
        weights = np.pad(target.weights, (WINDOW - len(target.weights), 0))
        return cls(real * np.where(stock, months, 1.0), real * np.where(stock, -months, 0.0), weights)

    def values(self, windows: Floats) -> Floats:
        """z, (periods, terms), from filled windows, (periods, WINDOW, indicators)."""
        return self.months @ windows @ self.now + np.roll(self.months, -1) @ windows @ self.before

    def on_window(self, weights: Floats) -> Floats:
        """The coefficient of each value of a window, (WINDOW, indicators), in weights·z."""
        return np.outer(self.months, self.now @ weights) + np.outer(np.roll(self.months, -1), self.before @ weights)
