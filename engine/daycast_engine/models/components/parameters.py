"""What a fit of the components model learns, and its stored form."""

from dataclasses import asdict, dataclass
from typing import Self

import numpy as np

from daycast_engine.arrays import Floats
from daycast_engine.inputs import Input
from daycast_engine.model import Parameters
from daycast_engine.models.bridge.parameters import TENT, Equation, Signal
from daycast_engine.models.bridge.sample import WINDOW
from daycast_engine.models.components.inputs import EarlyChange, SignedLevel


@dataclass(frozen=True)
class Panel:
    """The indicators and their monthly law, whose equations are in the deflated series."""

    signals: list[Signal]  # as published, so not deflated
    deflators: list[int | None]  # the position of each one's deflator
    real_scales: list[float]  # the standard deviation of each once it is deflated
    dynamics: list[list[float]]  # the factors' [A_1 … A_p]
    shocks: list[list[float]]
    equations: list[Equation]

    def deflated(self) -> Floats:
        """D, (n, n): D x is each indicator's deflated growth in its own units, less its mean, for standardised x."""
        matrix = np.diag([signal.scale for signal in self.signals])
        for place, price in enumerate(self.deflators):
            if price is not None:
                matrix[place, price] = -self.signals[price].scale
        return matrix


@dataclass(frozen=True)
class WeightedTerm:
    """One term of a component's equation."""

    indicator: int  # its position in the panel
    stock: bool
    lag: int
    weight: float

    def on_window(self, deflated: Floats) -> Floats:
        """The coefficient, (WINDOW, n), of each standardised value in the months up to a quarter's end."""
        own, later = np.ones(3) if self.stock else TENT, 3 * self.lag
        months = np.pad(own, (WINDOW - len(own) - later, later))
        return self.weight * np.outer(months, deflated[self.indicator])


@dataclass(frozen=True)
class ComponentEquation:
    """y_q = intercept + own × y_{q−1} + Σ terms + ε_q.

    y is a component's growth in log points. For a `signed` one it is its level in percent of the aggregate, and for
    the remainder, which has no series, its contribution.
    """

    name: str
    title: str
    group: str
    series: str | None
    signed: bool
    share: float  # as a fraction, negative if it is subtracted; ±1 for a signed component and 1 for the remainder
    intercept: float
    own: float
    terms: list[WeightedTerm]

    def input(self, aggregate: str) -> Input | None:
        """How its series is read."""
        if self.series is None:
            return None
        if self.signed:
            return SignedLevel(self.series, "quarterly", "level", aggregate=aggregate)
        return Input(self.series, "quarterly", "log_diff")

    def on_window(self, deflated: Floats) -> Floats:
        """The sum of its terms' coefficients, (WINDOW, n)."""
        return sum((term.on_window(deflated) for term in self.terms), np.zeros((WINDOW, len(deflated))))


@dataclass(frozen=True)
class EarlyEquation:
    """An early report's change = Σ share × the growth of a later indicator + e, with Var e = noise."""

    series: str
    later: list[str]
    shares: list[float]  # of the later indicators' total, negative for one that is subtracted
    noise: float

    @property
    def input(self) -> Input:
        """How the report is read."""
        return EarlyChange(self.series, "monthly", "diff", later=tuple(self.later))


@dataclass(frozen=True)
class ComponentParameters:
    """A parameter version."""

    origin: int
    last_print: int  # the last quarter that the fit saw
    aggregate: str
    panel: Panel
    components: list[ComponentEquation]  # the remainder is the last
    errors: list[list[float]]  # Var ε
    early: list[EarlyEquation]

    def stored(self) -> Parameters:
        """As plain JSON."""
        return asdict(self)

    @classmethod
    def read(cls, stored: Parameters) -> Self:
        """From plain JSON."""
        panel = stored["panel"]
        signals, equations = (
            [Signal(**own) for own in panel["signals"]],
            [Equation(**own) for own in panel["equations"]],
        )
        nested = {
            "panel": Panel(**{**panel, "signals": signals, "equations": equations}),
            "components": [
                ComponentEquation(**{**own, "terms": [WeightedTerm(**term) for term in own["terms"]]})
                for own in stored["components"]
            ],
            "early": [EarlyEquation(**own) for own in stored["early"]],
        }
        return cls(**{**stored, **nested})
