"""What a fit learns, and its stored form."""

from dataclasses import asdict, dataclass
from typing import Self

from daycast_engine.model import Parameters
from daycast_engine.models.mariano_murasawa.factors import Factors
from daycast_engine.models.mariano_murasawa.panel import Signal
from daycast_engine.models.mariano_murasawa.process import Matrices, Process
from daycast_engine.models.mariano_murasawa.var import Var


@dataclass(frozen=True)
class MonthlyParameters:
    """A parameter version. The first signal is the target."""

    origin: int
    signals: list[Signal]
    matrices: Matrices

    @property
    def process(self) -> Process:
        """The form and the orders that the matrices have."""
        transition = self.matrices["transition"]
        order = len(transition[0]) // len(transition)
        if "loadings" not in self.matrices:
            return Var(len(self.signals), order)
        return Factors(len(self.signals), len(transition), order, len(self.matrices["errors"][0]))

    def stored(self) -> Parameters:
        """As plain JSON."""
        return asdict(self)

    @classmethod
    def read(cls, stored: Parameters) -> Self:
        """From plain JSON."""
        return cls(stored["origin"], [Signal(**signal) for signal in stored["signals"]], stored["matrices"])
