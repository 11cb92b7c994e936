"""The settings of the bridge model."""

from collections.abc import Mapping
from dataclasses import dataclass

from daycast_engine.calendar import Frequency
from daycast_engine.errors import ModelError
from daycast_engine.inputs import Indicator
from daycast_engine.model import Fit, IndicatorModel, Parameters
from daycast_engine.models.bridge import choosing, fitting
from daycast_engine.models.bridge.dynamics import BridgeDynamics
from daycast_engine.models.bridge.parameters import SPANS, BridgeParameters
from daycast_engine.models.bridge.predictor import Predictor, check_references
from daycast_engine.vintages import Vintages


@dataclass(frozen=True, kw_only=True)
class Bridge(IndicatorModel):
    """A quarterly or monthly target, and quarterly, monthly, weekly or daily indicators."""

    indicator_frequencies = tuple(SPANS)

    target: Indicator
    indicators: tuple[Predictor, ...]
    factors: int = 2
    """The number of common factors; fewer are used until there are more series than factors."""
    order: int = 2
    """The months of history in the factors' autoregression."""
    shrinkage: float | None = None
    """The prior sd of all that the indicators without a weight add, as a share of the target's; or estimated."""
    drift: float = 0.025
    """The standard deviation of a quarter's step in the intercept, as a share of the target's."""
    lags: int = 0
    """The target's own earlier periods that enter its equation."""
    choose: int | None = None
    """How many of the indicators without a weight each fit keeps; by default all."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.indicators:
            raise ModelError("indicators: a bridge needs at least one")
        if not (1 <= self.factors <= 10 and 1 <= self.order <= 6):
            raise ModelError("factors must be from 1 to 10, and order from 1 to 6")
        if not (0.0 <= self.drift <= 1.0 and 0.0 <= (self.shrinkage or 0.0) <= 10.0):
            raise ModelError("drift must be from 0 to 1, and shrinkage from 0 to 10")
        if not 0 <= self.lags <= 12:
            raise ModelError("lags must be from 0 to 12")
        if self.choose is not None and self.choose < 1:
            raise ModelError("choose must be at least 1: leave it out to use every indicator")
        if self.target.transform == "log":
            raise ModelError('the target\'s transform must be "log_diff", "diff" or "level"')
        check_references(self.indicators)

    def unsuitable(self, frequencies: Mapping[str, Frequency]) -> list[str]:
        if self.choose is not None:  # an annual candidate is passed over
            needed = {self.target.series, *choosing.needed(self.indicators)}
            frequencies = {name: own for name, own in frequencies.items() if own in SPANS or name in needed}
        return super().unsuitable(frequencies) + [
            f"{leader} is quarterly, and as a leader of {one.series} must be monthly, weekly or daily"
            for one in self.indicators
            for leader in one.led_by
            if frequencies.get(leader) == "quarterly"
        ]

    def fit_prepared(self, data: Vintages, day: int, previous: Parameters | None) -> Fit:
        if faults := self.unsuitable({name: history.frequency for name, history in data.items()}):
            raise ModelError("; ".join(faults))
        shape = fitting.Shape(self.factors, self.order, self.shrinkage, self.drift, self.lags)
        if self.choose is None:
            return fitting.estimate(self, self.target, self.indicators, shape, data, day)
        choice = choosing.choose(self, self.target, self.indicators, self.choose, data, day)
        fit = fitting.estimate(self, self.target, choice.kept, shape, data, day)
        return fit._replace(message=f"{fit.message}; {choice.message}", warnings=[*choice.warnings, *fit.warnings])

    def dynamics_prepared(self, parameters: Parameters) -> BridgeDynamics:
        return BridgeDynamics(BridgeParameters.read(parameters))
