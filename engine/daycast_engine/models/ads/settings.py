"""The settings of the ADS model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, cast

from daycast_engine.calendar import Frequency
from daycast_engine.errors import ModelError
from daycast_engine.models._daily.clock import Clock
from daycast_engine.models._daily.inputs import FactorIndicator
from daycast_engine.models._daily.parameters import LAG_DEGREE, Signal
from daycast_engine.models._daily.settings import FactorModel
from daycast_engine.models.ads.levels import LinkedInput
from daycast_engine.vintages import Vintages


@dataclass(frozen=True, kw_only=True)
class AdsIndicator(FactorIndicator):
    """A series in the ADS model."""

    lags_of: Literal["series", "error"] = "series"
    """Whose lags they are. A daily series with gaps, such as weekends, needs those of its error."""
    distributed_lag: int = 0
    """For a daily series, the earlier days of the factor that it loads on, along a cubic."""
    rebased: bool = False
    """Whether its base year changes, so that later vintages must be scaled to that of the fit."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 <= self.distributed_lag <= 366:
            raise ModelError(f"{self.series}: distributed_lag must be from 0 to 366 days")

    def unsuitable(self, frequency: Frequency) -> list[str]:
        """Why its keys do not fit a series of this frequency, if they do not."""
        if frequency != "daily" and (self.distributed_lag or self.lags_of == "error"):
            return [f'{self.series} is {frequency}: distributed_lag and lags_of = "error" are for daily series']
        return []


@dataclass(frozen=True, kw_only=True)
class Ads(FactorModel):
    """Series in levels around polynomial trends, or in growth rates around constants."""

    input_type = LinkedInput

    target: AdsIndicator | None = None
    indicators: tuple[AdsIndicator, ...]
    trend: int = 0
    """The degree of each series' trend; 0 is a constant."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 <= self.trend <= 5:
            raise ModelError("trend must be from 0 to 5")

    @property
    def logged(self) -> frozenset[str]:
        return super().logged | {one.series for one in self.target_and_indicators if one.rebased}

    @property
    def clock(self) -> Clock:
        return Clock("daily")

    @property
    def target_and_indicators(self) -> tuple[AdsIndicator, ...]:
        return cast("tuple[AdsIndicator, ...]", super().target_and_indicators)

    def unsuitable(self, frequencies: Mapping[str, Frequency]) -> list[str]:
        known = [one for one in self.target_and_indicators if one.series in frequencies]
        return super().unsuitable(frequencies) + [x for one in known for x in one.unsuitable(frequencies[one.series])]

    def input_for(self, position: int, data: Vintages, day: int) -> LinkedInput:
        one = self.target_and_indicators[position]
        frequency = data[one.series].frequency
        if faults := one.unsuitable(frequency):
            raise ModelError(faults[0])
        source = LinkedInput(one.series, frequency, one.transform)
        return source.anchored(data, day) if one.rebased else source

    def with_family_terms(self, position: int, signal: Signal) -> Signal:
        one = self.target_and_indicators[position]
        return replace(
            signal,
            lagged_error=one.lags_of == "error" and one.lags > 0,
            distributed_lag=one.distributed_lag,
            beta=[0.0] * (min(one.distributed_lag, LAG_DEGREE) + 1),
            trend=[0.0] * (self.trend + 1),
        )
