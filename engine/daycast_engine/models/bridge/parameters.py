"""What a fit of the bridge model learns, and its stored form."""

from dataclasses import asdict, dataclass, field
from typing import Self

import numpy as np

from daycast_engine.arrays import Floats
from daycast_engine.calendar import Frequency
from daycast_engine.inputs import Input, Transform
from daycast_engine.model import Parameters

# Changes of weekly and daily series are taken over four weeks, which is about a month and keeps the weekday.
SPANS: dict[Frequency, int] = {"daily": 28, "weekly": 4, "monthly": 1, "quarterly": 1}

TENT = np.array([1.0, 2.0, 3.0, 2.0, 1.0]) / 3
"""The weights of five months' growth in the growth of a quarter's total."""


@dataclass(frozen=True)
class Signal:
    """A series in the model. Each value is mean + scale × (`weights`·its months + e), with Var e = noise."""

    series: str
    frequency: Frequency
    transform: Transform
    mean: float = 0.0
    scale: float = 1.0
    noise: float = 0.0
    stock: bool = False  # a quarterly value is that of the quarter's last day

    @property
    def months(self) -> int:
        """The steps of the model from one of its values to the next."""
        return 3 if self.frequency == "quarterly" else 1

    @property
    def weights(self) -> Floats:
        """The weights in a value of the months up to its end. They read the same in either direction."""
        return TENT if self.frequency == "quarterly" and not self.stock else np.ones(self.months)

    @property
    def input(self) -> Input:
        """How the series is read."""
        return Input(self.series, self.frequency, self.transform, SPANS[self.frequency])


@dataclass(frozen=True)
class Equation:
    """A standardised indicator's month: x_t = now·(f_t, l_t) + before·(f_{t−1}, l_{t−1}) + own·(x_{t−1}, …) + u."""

    leaders: list[int]  # the positions of l among the indicators
    now: list[float]
    before: list[float]
    own: list[float]
    variance: float


@dataclass(frozen=True)
class BridgeParameters:
    """A parameter version. From `now` on, fields are in the standardised units of target and indicators."""

    origin: int
    drifts_after: int  # the last period that the fit saw, whose intercept gives the target's `mean`
    target: Signal
    indicators: list[Signal]
    dynamics: list[list[float]]  # the factors' [A_1 … A_p]
    shocks: list[list[float]]
    equations: list[Equation]
    now: list[float]  # the month's signal is now·x_t + before·x_{t−1}
    before: list[float]
    residual: float  # the variance of what the indicators miss in a period
    drift: float  # the variance of a month's step in the intercept
    own: list[float] = field(default_factory=list)  # φ, the weights of the target's earlier periods
    blocks: list[str] = field(default_factory=list)  # the names of the last factors, which follow the common ones

    def stored(self) -> Parameters:
        """As plain JSON."""
        return asdict(self)

    @classmethod
    def read(cls, stored: Parameters) -> Self:
        """From plain JSON."""
        signals = [Signal(**signal) for signal in (stored["target"], *stored["indicators"])]
        equations = [Equation(**equation) for equation in stored["equations"]]
        return cls(**{**stored, "target": signals[0], "indicators": signals[1:], "equations": equations})
