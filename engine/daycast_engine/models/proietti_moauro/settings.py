"""The settings of Proietti and Moauro's model."""

from dataclasses import dataclass

from daycast_engine.errors import ModelError
from daycast_engine.model import Fit, Parameters
from daycast_engine.models.mariano_murasawa.fitting import start
from daycast_engine.models.mariano_murasawa.parameters import MonthlyParameters
from daycast_engine.models.mariano_murasawa.settings import MonthlyModel
from daycast_engine.models.proietti_moauro.dynamics import LevelDynamics
from daycast_engine.models.proietti_moauro.fitting import Problem
from daycast_engine.vintages import Vintages


@dataclass(frozen=True, kw_only=True)
class ProiettiMoauro(MonthlyModel):
    """One index that all series share. The orders are those of the growth of the index and of the errors."""

    order: int = 2
    error_order: int = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.indicators:
            raise ModelError("the index needs at least one indicator beside the target")

    def problem(self, data: Vintages, day: int) -> Problem:
        """The likelihood on what was released by `day`."""
        panel = self.panel(data, day)
        return Problem(self, panel, self.factor_process(panel, 1), data, day)

    def fit_prepared(self, data: Vintages, day: int, previous: Parameters | None) -> Fit:
        problem = self.problem(data, day)
        return problem.estimate(start(self, problem.panel, problem.process, previous))

    def dynamics_prepared(self, parameters: Parameters) -> LevelDynamics:
        return LevelDynamics(MonthlyParameters.read(parameters))
