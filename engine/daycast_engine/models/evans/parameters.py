"""What a fit of Evans' model learns, and its stored form."""

from dataclasses import asdict, dataclass
from typing import Self

from daycast_engine.calendar import Frequency
from daycast_engine.inputs import Input, Transform
from daycast_engine.model import Parameters
from daycast_engine.models.evans.layout import Chain, Layout


@dataclass(frozen=True)
class Signal:
    """A series in the model. Standardised, an indicator is z = α z₋₁ + β (its period's increments) + u."""

    series: str
    frequency: Frequency
    transform: Transform
    chain: int
    lags: list[int]  # the usual lag in days of each stage; an indicator has one
    mean: float
    scale: float
    alpha: float = 0.0
    beta: float = 1.0
    noise: float = 0.0

    @property
    def input(self) -> Input:
        """How the series is read."""
        return Input(self.series, self.frequency, self.transform)


@dataclass(frozen=True)
class EvansParameters:
    """A parameter version. Variances are in units of the target's standard deviation."""

    origin: int
    chains: list[Chain]
    target: Signal
    indicators: list[Signal]
    phi: list[float]  # the monthly AR coefficients
    shock: float  # Var e, for one day
    revision: float  # Var ẽ, shared by the releases before the final one
    advance: float  # Var ê, of the first of three releases alone
    mean_step: float = 0.0  # the variance of a period's step in the target's mean; the paper has none

    @property
    def layout(self) -> Layout:
        """The state's layout."""
        return Layout(tuple(self.chains), self.target.chain, self.mean_step)

    def stored(self) -> Parameters:
        """As plain JSON."""
        return {**asdict(self), "chains": [list(chain) for chain in self.chains]}

    @classmethod
    def read(cls, stored: Parameters) -> Self:
        """From plain JSON."""
        nested = {
            "chains": [Chain(*chain) for chain in stored["chains"]],
            "target": Signal(**stored["target"]),
            "indicators": [Signal(**signal) for signal in stored["indicators"]],
        }
        return cls(**{**stored, **nested})
