"""What a fit of the inflation model learns, and its stored form."""

from dataclasses import asdict, dataclass, field
from typing import Self

import numpy as np

from daycast_engine.arrays import Floats, Ints
from daycast_engine.calendar import Frequency
from daycast_engine.inputs import Input, Transform
from daycast_engine.model import Parameters


@dataclass(frozen=True)
class Deflator:
    """A smooth path of the target's level, log-linear between `days` and flat outside them."""

    days: list[int]
    logs: list[float]

    def at(self, days: Ints) -> Floats:
        """Its level on each day."""
        return np.exp(np.interp(days, self.days, self.logs))


@dataclass(frozen=True)
class Price:
    """A weekly or daily price: value = deflator × (base + scale × (p + e)). `prices` gives the law of p."""

    series: str
    frequency: Frequency
    base: float
    scale: float  # a hundredth of the price's recent size, so that p is in percent
    leaders: list[str]
    follows: list[float] = field(default_factory=list)  # θ, one for each leader
    persistence: float = 0.0  # ρ
    push: float = 0.0  # Var u
    jump: float = 0.0  # Var v
    noise: float = 0.0  # Var e

    @property
    def input(self) -> Input:
        """How the series is read."""
        return Input(self.series, self.frequency, "level")


@dataclass(frozen=True)
class Equation:
    """A monthly series: value = mean + scale × y. `equations` gives the law of y, in whose units the rest are."""

    series: str
    transform: Transform
    mean: float
    scale: float
    leaders: list[str]
    now: list[float] = field(default_factory=list)  # the weight of each leader's month
    before: list[float] = field(default_factory=list)  # and of its month before
    seasons: list[float] = field(default_factory=list)  # from January to December
    drift: float = 0.0  # the variance of a month's step in the moving mean
    cycle: float = 0.0  # the variance of the cycle
    persistence: float = 0.0  # its autocorrelation
    noise: float = 0.0

    @property
    def input(self) -> Input:
        """How the series is read."""
        return Input(self.series, "monthly", self.transform)


@dataclass(frozen=True)
class InflationParameters:
    """A parameter version. Each series comes after its leaders, so the last equation is the target's."""

    origin: int
    deflator: Deflator
    prices: list[Price]
    equations: list[Equation]

    def stored(self) -> Parameters:
        """As plain JSON."""
        return asdict(self)

    @classmethod
    def read(cls, stored: Parameters) -> Self:
        """From plain JSON."""
        prices = [Price(**price) for price in stored["prices"]]
        equations = [Equation(**equation) for equation in stored["equations"]]
        return cls(stored["origin"], Deflator(**stored["deflator"]), prices, equations)
