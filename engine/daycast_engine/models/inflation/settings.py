"""The settings of the inflation model."""

from collections.abc import Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from daycast_engine.calendar import Frequency
from daycast_engine.errors import ModelError
from daycast_engine.inputs import Indicator
from daycast_engine.model import Fit, IndicatorModel, Parameters
from daycast_engine.models.inflation import fitting
from daycast_engine.models.inflation.dynamics import InflationDynamics
from daycast_engine.models.inflation.parameters import InflationParameters
from daycast_engine.vintages import Vintages

_OF_PRICES = ("daily", "weekly")


@dataclass(frozen=True, kw_only=True)
class Follower(Indicator):
    """An indicator of inflation: a monthly series, or a weekly or daily price."""

    led_by: tuple[str, ...] = ()
    """The other indicators that move it, as crude oil moves petrol."""


@dataclass(frozen=True, kw_only=True)
class Inflation(IndicatorModel):
    """A monthly price index, which all of its indicators lead."""

    target_frequencies = ("monthly",)
    indicator_frequencies = ("daily", "weekly", "monthly")
    fewest_series = 1

    target: Indicator
    indicators: tuple[Follower, ...] = ()

    def __post_init__(self) -> None:
        if self.target.seasonal:
            raise ModelError(f"the target {self.target.series} needs no seasonal = true: its equation has seasons")
        super().__post_init__()
        if self.target.transform != "log_diff":
            raise ModelError('the target is a price index, so its transform must be "log_diff"')
        names = {one.series for one in self.indicators}
        for one in self.indicators:
            if unknown := [leader for leader in one.led_by if leader not in names - {one.series}]:
                raise ModelError(f"{one.series} is led by {unknown[0]}, which is not among the other indicators")
        self._leaders_first()

    @property
    def _leaders(self) -> dict[str, list[str]]:
        own = {one.series: list(dict.fromkeys(one.led_by)) for one in self.indicators}
        return own | {self.target.series: list(own)}

    def _leaders_first(self) -> list[Indicator]:
        named = {one.series: one for one in self.target_and_indicators}
        try:
            return [named[series] for series in TopologicalSorter(self._leaders).static_order()]
        except CycleError as error:
            raise ModelError(f"led_by runs in a circle: {', '.join(error.args[1])}") from None

    @property
    def needed(self) -> tuple[str, ...]:
        """All of them, since without its few indicators the model is only a moving mean."""
        return self.series

    def needs_adjusted(self, series: str, frequency: Frequency) -> bool:
        return frequency in _OF_PRICES

    def unsuitable(self, frequencies: Mapping[str, Frequency]) -> list[str]:
        faults = super().unsuitable(frequencies)
        for one in self.indicators:
            if (frequency := frequencies.get(one.series)) not in _OF_PRICES:
                continue
            if one.transform not in ("log_diff", "diff"):
                faults.append(
                    f'{one.series} is {frequency}, and as a price must have the transform "log_diff" or "diff"'
                )
            faults += [
                f"{leader} is monthly, and as a leader of the {frequency} {one.series} must be weekly or daily"
                for leader in one.led_by
                if frequencies.get(leader) == "monthly"
            ]
        return faults

    def fit_prepared(self, data: Vintages, day: int, previous: Parameters | None) -> Fit:
        if faults := self.unsuitable({name: history.frequency for name, history in data.items()}):
            raise ModelError("; ".join(faults))
        return fitting.estimate(self, self._leaders_first(), self._leaders, data, day)

    def dynamics_prepared(self, parameters: Parameters) -> InflationDynamics:
        return InflationDynamics(InflationParameters.read(parameters))
