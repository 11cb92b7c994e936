"""The settings of Mariano and Murasawa's models."""

from dataclasses import dataclass, replace
from typing import Literal

from daycast_engine.errors import ModelError
from daycast_engine.inputs import Indicator
from daycast_engine.model import Fit, IndicatorModel, Parameters
from daycast_engine.models.mariano_murasawa import fitting, selection
from daycast_engine.models.mariano_murasawa.dynamics import MonthlyDynamics
from daycast_engine.models.mariano_murasawa.factors import Factors
from daycast_engine.models.mariano_murasawa.minnesota import Minnesota
from daycast_engine.models.mariano_murasawa.panel import Panel, gather
from daycast_engine.models.mariano_murasawa.parameters import MonthlyParameters
from daycast_engine.models.mariano_murasawa.var import Var
from daycast_engine.vintages import Vintages

LONGEST_ORDER = 12


@dataclass(frozen=True, kw_only=True)
class MonthlyModel(IndicatorModel):
    """A quarterly target, and monthly or quarterly indicators in any order."""

    target_frequencies = ("quarterly",)
    indicator_frequencies = ("monthly", "quarterly")

    target: Indicator
    indicators: tuple[Indicator, ...] = ()
    order: int = 1
    """p, the lags of the factors or of the VAR."""
    error_order: int = 1
    """q, the lags of each series' own error."""

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, order in (("order", self.order), ("error_order", self.error_order)):
            if not 0 <= order <= LONGEST_ORDER:
                raise ModelError(f"{name} must be from 0 to {LONGEST_ORDER}")
        for indicator in self.target_and_indicators:
            if indicator.transform == "log":
                raise ModelError(
                    f'the transform of {indicator.series} is "log", which leaves its trend in: use "log_diff"'
                )

    def panel(self, data: Vintages, day: int) -> Panel:
        """The estimation sample on the vintage of `day`."""
        return gather(self, self.target_and_indicators, data, day)

    def factor_process(self, panel: Panel, factors: int) -> Factors:
        """So many factors at the model's orders, if the panel has more series than that."""
        if len(panel.signals) <= factors:
            needed = f"with {factors} factor{'s' * (factors > 1)} the model needs at least {factors + 1} series"
            raise ModelError("; ".join([needed, *panel.warnings]))
        return Factors(len(panel.signals), factors, self.order, self.error_order)


@dataclass(frozen=True, kw_only=True)
class MarianoMurasawa(MonthlyModel):
    """A factor model or a VAR for the monthly growth of all series."""

    fewest_series = 1  # as a VAR

    form: Literal["factor", "var"] = "factor"
    factors: int = 1
    """K. A VAR ignores it, and `error_order` too."""
    prior: Minnesota | None = None
    """For a VAR, a prior that lets it take many series. Without one the fit is by maximum likelihood."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.form == "var" and self.order < 1:
            raise ModelError("the order of a VAR must be at least 1")
        if self.prior and self.form != "var":
            raise ModelError('prior: a Minnesota prior needs form = "var"')
        if self.form == "factor" and not 1 <= self.factors <= len(self.indicators):
            raise ModelError(
                f"factors must be at least 1, and no more than the number of indicators, {len(self.indicators)}"
            )

    def problem(self, data: Vintages, day: int) -> fitting.Problem:
        """The likelihood on what was released by `day`."""
        panel = self.panel(data, day)
        process = Var.of(panel, self.order) if self.form == "var" else self.factor_process(panel, self.factors)
        return fitting.Problem(self, panel, process, data, day)

    def problem_at(self, orders: selection.Orders, data: Vintages, day: int) -> fitting.Problem:
        """The likelihood of the same series and sample at other orders."""
        return replace(self, form="factor" if orders.factors else "var", **orders._asdict()).problem(data, day)

    def order_search(self) -> selection.GridSearch:
        if self.prior:
            raise ModelError("AIC and SBIC compare fits by maximum likelihood: select on a model without `prior`")
        return selection.GridSearch(self, selection.GRID)

    def fit_prepared(self, data: Vintages, day: int, previous: Parameters | None) -> Fit:
        if self.prior:
            return fitting.with_prior(self, self.panel(data, day), self.order, self.prior, data, day, previous)
        problem = self.problem(data, day)
        return problem.conclude(problem.climb(fitting.start(self, problem.panel, problem.process, previous)))

    def dynamics_prepared(self, parameters: Parameters) -> MonthlyDynamics:
        return MonthlyDynamics(MonthlyParameters.read(parameters))
