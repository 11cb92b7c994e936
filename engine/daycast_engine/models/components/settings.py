"""The settings of the components model."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from daycast_engine.calendar import Frequency
from daycast_engine.errors import ModelError
from daycast_engine.inputs import Indicator
from daycast_engine.model import Fit, IndicatorModel, Parameters
from daycast_engine.models.bridge.predictor import check_references
from daycast_engine.models.components import fitting, law
from daycast_engine.models.components.dynamics import ComponentDynamics
from daycast_engine.models.components.keys import REMAINDER, Component, EarlyReport, MonthlyIndicator
from daycast_engine.models.components.parameters import ComponentParameters
from daycast_engine.vintages import Vintages


@dataclass(frozen=True, kw_only=True)
class Components(IndicatorModel):
    """A quarterly aggregate, its quarterly components, and monthly, weekly or daily indicators."""

    target_frequencies = ("quarterly",)
    indicator_frequencies = ("daily", "weekly", "monthly")

    target: Indicator
    components: tuple[Component, ...]
    indicators: tuple[MonthlyIndicator, ...]
    early: tuple[EarlyReport, ...] = ()
    """Reports that stand in for indicators until those come out."""
    factors: int = 2
    """The number of common factors; fewer are used until there are more series than factors."""
    order: int = 2
    """The months of history in the factors' autoregression."""
    drift: float = 0.1
    """The standard deviation of a quarter's step in each intercept, as a share of that of its equation's error."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.indicators and self._published):
            raise ModelError("the model needs at least one indicator, and one component with a series")
        if not (1 <= self.factors <= 10 and 1 <= self.order <= 6):
            raise ModelError("factors must be from 1 to 10, and order from 1 to 6")
        if not 0.0 <= self.drift <= 1.0:
            raise ModelError("drift must be from 0 to 1")
        if self.target.transform != "log_diff":
            raise ModelError('the target\'s transform must be "log_diff"')
        if len(self.components) - len(self._published) > 1:
            raise ModelError("only one component can be without a series, since that makes it the remainder")
        roles = (
            [one.series for one in self.target_and_indicators] + [one.series for one in self.early] + self._published
        )
        for names in (roles, [one.name for one in self._with_remainder]):
            if repeated := [name for name, count in Counter(names).items() if count > 1]:
                raise ModelError(f"{', '.join(repeated)} is named twice")
        check_references(law.as_predictors(self.indicators, ()))
        self._check_indicators_named()

    def _check_indicators_named(self) -> None:
        indicators = {one.series: one for one in self.indicators}
        for one in self.indicators:
            if one.deflator is not None and indicators[one.deflator].deflator is not None:
                raise ModelError(f"{one.deflator} deflates {one.series}, and so cannot have a deflator itself")
        for component in self.components:
            named = [name for term in component.terms for name in (term.series, term.until)]
            if unknown := [name for name in named if name is not None and name not in indicators]:
                raise ModelError(
                    f"{component.name} has a term that names {unknown[0]}, which is not among the indicators"
                )
        for report in self.early:
            for series in (*report.adds, *report.subtracts):
                later = indicators.get(series)
                if later is None or later.transform != "log_diff" or later.seasonal:
                    raise ModelError(
                        f"{report.series} stands in for {series}, which must be an indicator that comes seasonally "
                        'adjusted and has the transform "log_diff"'
                    )

    @property
    def _published(self) -> list[str]:
        """The components' series."""
        return [one.series for one in self.components if one.series is not None]

    @property
    def _shares(self) -> list[str]:
        return [one.share for one in self.components if isinstance(one.share, str)]

    @property
    def _with_remainder(self) -> list[Component]:
        """The components, with the remainder last."""
        rest = [one for one in self.components if one.series is None]
        unnamed = Component(name=REMAINDER, title="Remainder", own_weight_sd=0.0)
        return [*(one for one in self.components if one.series is not None), *(rest or [unnamed])]

    @property
    def series(self) -> tuple[str, ...]:
        aggregate, *indicators = super().series
        early = (report.series for report in self.early)
        return tuple(dict.fromkeys((aggregate, *self._published, *self._shares, *early, *indicators)))

    @property
    def needed(self) -> tuple[str, ...]:
        return (self.target.series, *self._published, *self._shares)

    @property
    def logged(self) -> frozenset[str]:
        return super().logged | {one.series for one in self.components if one.series and not one.signed}

    def unsuitable(self, frequencies: Mapping[str, Frequency]) -> list[str]:
        monthly = [series for one in self.early for series in (one.series, *one.adds, *one.subtracts)]
        return [
            *super().unsuitable(frequencies),
            *(
                f"the component {series} is {own}, and must be quarterly"
                for series in self._published
                if (own := frequencies.get(series, "quarterly")) != "quarterly"
            ),
            *(
                f"{series} is {own}, and an early report and all that it stands in for must be monthly"
                for series in monthly
                if (own := frequencies.get(series, "monthly")) != "monthly"
            ),
        ]

    @classmethod
    def takes(cls, target: Frequency | None, indicators: Sequence[Frequency]) -> bool:
        """Never, since a target and indicators are not enough."""
        return False

    def fit_prepared(self, data: Vintages, day: int, previous: Parameters | None) -> Fit:
        if faults := self.unsuitable({name: history.frequency for name, history in data.items()}):
            raise ModelError("; ".join(faults))
        named = len(self.components) > len(self._published)
        structure = fitting.Structure(
            self.target, self._with_remainder, self.indicators, self.early, self.factors, self.order, self.drift, named
        )
        return fitting.estimate(self, structure, data, day)

    def dynamics_prepared(self, parameters: Parameters) -> ComponentDynamics:
        return ComponentDynamics(ComponentParameters.read(parameters))
