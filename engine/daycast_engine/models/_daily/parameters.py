"""What a fit learns, and its stored form."""

from dataclasses import asdict, dataclass, field
from typing import Any, Self

import numpy as np
from numpy.polynomial import legendre

from daycast_engine import calendar
from daycast_engine.arrays import Floats, Ints
from daycast_engine.calendar import Frequency
from daycast_engine.model import Parameters
from daycast_engine.models._daily.clock import Clock, Grid
from daycast_engine.models._daily.inputs import Aggregate

LAG_DEGREE = 3
"""The degree of a polynomial distributed lag."""


@dataclass(frozen=True)
class Signal:
    """A series in the model: reading = baseline + scale × y, and y follows the measurement equation."""

    source: dict[str, Any]  # the fields of its input
    aggregate: Aggregate
    first: int  # the first period read
    last: int  # the last period in the estimation sample
    gamma: list[float]  # on its own lags, or with `lagged_error` on those of its error
    lagged_error: bool = False
    distributed_lag: int = 0  # how many earlier days of the factor it loads on
    sign: int = 0
    bounds: list[float] | None = None
    baseline: list[float] = field(default_factory=list)  # by least squares, on `polynomials`
    scale: float = 1.0
    trend: list[float] = field(default_factory=list)  # by maximum likelihood, on `polynomials`
    beta: list[float] = field(default_factory=list)
    noise: float = 1.0  # Var u, in a period of the usual length

    @property
    def series(self) -> str:
        """The series' id."""
        return self.source["series"]

    @property
    def frequency(self) -> Frequency:
        """The frequency at which it is read."""
        return self.source["frequency"]

    @property
    def grid(self) -> Grid:
        """Its periods."""
        return Grid.of(self.frequency, self.first)

    @property
    def own_lags(self) -> int:
        """How many of its past values its equation holds. So many first values are taken as given."""
        return 0 if self.lagged_error else len(self.gamma)

    @property
    def lag_weights(self) -> Floats:
        """(lags + 1, len(beta)): what each β puts on each lag. The first spreads evenly, the others sum to about 0."""
        count = self.distributed_lag + 1
        return legendre.legvander(np.linspace(-1.0, 1.0, count), min(LAG_DEGREE, count - 1)) / count

    def share(self, clock: Clock, lengths: Ints) -> Floats:
        """How a constant daily amount scales into periods of these lengths."""
        return lengths / clock.usual_length(self.frequency) if self.aggregate == "sum" else np.ones(len(lengths))

    def noise_scale(self, clock: Clock, length: Any) -> Any:
        """Var u in a period of this length, relative to the usual."""
        power = {"sum": 1, "average": -1, "last": 0}[self.aggregate]
        return (length / clock.usual_length(self.frequency)) ** power

    def polynomials(self, clock: Clock, periods: Ints, count: int) -> Floats:
        """(periods, count): Legendre polynomials in the day, on the sample's span, aggregated like the series."""
        share = self.share(clock, clock.length(self.frequency, periods))[:, None]
        if count <= 1 or not len(periods):
            return np.repeat(share, count, axis=1)
        width = np.ones_like(periods) if self.aggregate == "last" else calendar.length(self.frequency, periods)
        starts = np.cumsum(width) - width
        days = np.repeat(periods - width + 1 - starts, width) + np.arange(width.sum())
        daily = legendre.legvander(2.0 * (days - self.first) / (self.last - self.first) - 1.0, count - 1)
        return np.add.reduceat(daily, starts) / width[:, None] * share


@dataclass(frozen=True)
class DailyFactorParameters:
    """A parameter version of ADS or CREA."""

    origin: int
    clock: Clock
    signals: list[Signal]
    targeted: bool  # whether the first signal is nowcast; if not, the index's monthly average is
    phi: list[float]
    shock: float  # Var ε, which gives the factor a variance of one

    def stored(self) -> Parameters:
        """As plain JSON."""
        return {**asdict(self), "clock": list(self.clock)}

    @classmethod
    def read(cls, stored: Parameters) -> Self:
        """From plain JSON."""
        nested = {"clock": Clock(*stored["clock"]), "signals": [Signal(**signal) for signal in stored["signals"]]}
        return cls(**{**stored, **nested})
