"""The settings of Evans' model."""

from dataclasses import dataclass, replace
from typing import Literal

from daycast_engine.errors import ModelError
from daycast_engine.inputs import Indicator
from daycast_engine.model import Fit, IndicatorModel, Parameters
from daycast_engine.models.evans import fitting
from daycast_engine.models.evans.dynamics import EvansDynamics
from daycast_engine.models.evans.parameters import EvansParameters
from daycast_engine.vintages import Vintages


@dataclass(frozen=True, kw_only=True)
class Evans(IndicatorModel):
    """A monthly or quarterly target, and indicators of any frequency."""

    fewest_series = 1

    target: Indicator
    indicators: tuple[Indicator, ...] = ()
    order: int = 6
    """k, the months of history in the daily increment."""
    releases: Literal[1, 2, 3] = 3
    """The most releases of a period that are read. The last is taken as exact."""
    drift: float = 0.0
    """The standard deviation of a period's step in the target's mean, as a share of the target's. The paper's is 0."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 1 <= self.order <= 24:
            raise ModelError("order must be from 1 to 24")
        if not 0.0 <= self.drift <= 1.0:
            raise ModelError("drift must be from 0 to 1")
        if self.target.transform == "log":
            raise ModelError('the target\'s transform must be "log_diff", "diff" or "level"')

    def problem(self, data: Vintages, day: int) -> tuple[fitting.Problem, list[str]]:
        """The likelihood on what was released by `day`, and warnings about the data."""
        shape, warnings = fitting.outline(self, self.target_and_indicators, self.order, self.releases, data, day)
        return fitting.Problem(self, replace(shape, mean_step=self.drift**2), data, day), warnings

    def fit_prepared(self, data: Vintages, day: int, previous: Parameters | None) -> Fit:
        problem, warnings = self.problem(data, day)
        start = EvansParameters.read(previous) if previous and self.warm_start else problem.shape
        return fitting.estimate(self, problem, start, warnings)

    def dynamics_prepared(self, parameters: Parameters) -> EvansDynamics:
        return EvansDynamics(EvansParameters.read(parameters))
