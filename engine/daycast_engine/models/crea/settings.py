"""The settings of the CREA model."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, cast

from daycast_engine import calendar
from daycast_engine.arrays import Floats, Ints
from daycast_engine.calendar import Frequency
from daycast_engine.errors import ModelError
from daycast_engine.models._daily.clock import Clock
from daycast_engine.models._daily.inputs import FactorIndicator
from daycast_engine.models._daily.parameters import Signal
from daycast_engine.models._daily.settings import FactorModel
from daycast_engine.models.crea import deflation
from daycast_engine.models.crea.changes import COMMON_YEARS, ChangeInput
from daycast_engine.models.crea.stationarity import dickey_fuller
from daycast_engine.vintages import Vintages


@dataclass(frozen=True, kw_only=True)
class CreaIndicator(FactorIndicator):
    """A series in the CREA model."""

    span: int | None = None
    """The periods over which its change is taken, if not the model's: 364 days keep the weekday."""
    deflator: dict[str, float | str] = field(default_factory=dict)
    """For a nominal series, each price index with its weight: a number, or the id of a series of weights."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.span is not None and not 1 <= self.span <= 366:
            raise ModelError(f"{self.series}: span must be from 1 to 366 periods")
        for price, weight in self.deflator.items():
            if price == self.series:
                raise ModelError(f"{self.series} cannot be its own deflator")
            if not isinstance(weight, str) and not 0.0 < weight < math.inf:
                raise ModelError(f"{self.series}: the weight of {price} in its deflator must be a positive number")

    @property
    def sources(self) -> tuple[str, ...]:
        return (self.series, *self.deflator, *(weight for weight in self.deflator.values() if isinstance(weight, str)))


@dataclass(frozen=True, kw_only=True)
class Crea(FactorModel):
    """Standardised changes, so the equations have no constants and the series need no seasonal adjustment."""

    input_type = ChangeInput

    target: CreaIndicator | None = None
    indicators: tuple[CreaIndicator, ...]
    variant: Literal["daily", "weekly", "monthly"] = "daily"
    """The highest frequency that is read; faster series are gathered into it. Only "monthly" has a monthly index."""
    months: Literal[3, 12] = 12
    """k, the months over which changes are taken. 3 is for the monthly variant and seasonally adjusted series."""
    outliers: float = 5.0
    """An indicator is clipped so many robust standard deviations from its median; 0 clips nothing."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.months != 12 and self.variant != "monthly":
            raise ModelError('months = 3 needs variant = "monthly": quarters differ in their number of days')
        if self.outliers and not 2.0 <= self.outliers <= 100.0:
            raise ModelError("outliers must be from 2 to 100, or 0 to clip nothing")
        for one in self.indicators:
            if one.seasonal and self.months == 12 and one.span is None and one.transform in ("log_diff", "diff"):
                raise ModelError(f"{one.series} is read as a change over a year, which has no seasons: remove seasonal")

    @property
    def logged(self) -> frozenset[str]:
        return super().logged.union(*(one.deflator for one in self.target_and_indicators))

    @property
    def clock(self) -> Clock:
        return Clock("monthly") if self.variant == "monthly" else COMMON_YEARS

    @property
    def target_and_indicators(self) -> tuple[CreaIndicator, ...]:
        return cast("tuple[CreaIndicator, ...]", super().target_and_indicators)

    def unsuitable(self, frequencies: Mapping[str, Frequency]) -> list[str]:
        faults = super().unsuitable(frequencies)
        for one in self.target_and_indicators:
            faults += deflation.unsuitable(one.series, one.deflator, frequencies)
        return list(dict.fromkeys(faults))

    def needs_adjusted(self, series: str, frequency: Frequency) -> bool:
        """A change over a year does not."""
        one = next((one for one in self.target_and_indicators if one.series == series), None)
        if one is None or one.transform in ("level", "log"):
            return one is not None
        if one.span is None:
            return self.months != 12
        return one.span not in (min(calendar.PER_YEAR[frequency], calendar.PER_YEAR[self.variant]), 364)

    def input_for(self, position: int, data: Vintages, day: int) -> ChangeInput:
        one = self.target_and_indicators[position]
        if faults := deflation.unsuitable(one.series, one.deflator, {x: data[x].frequency for x in one.sources}):
            raise ModelError(faults[0])
        own = data[one.series].frequency
        gathered = calendar.PER_YEAR[own] > calendar.PER_YEAR[self.variant]
        if gathered and one is self.target:
            raise ModelError(f"the target {one.series} is {own}, and must be monthly or quarterly")
        frequency: Frequency = self.variant if gathered else own
        span = one.span or max(calendar.PER_YEAR[frequency] * self.months // 12, 1)
        return ChangeInput(one.series, frequency, one.transform, span, gathered, one.kind == "flow", dict(one.deflator))

    def with_family_terms(self, position: int, signal: Signal) -> Signal:
        return replace(signal, aggregate="average") if signal.source["gathered"] else signal

    def outlier_limit(self, position: int) -> float:
        return 0.0 if self.target_and_indicators[position] is self.target else self.outliers

    def sample_warnings(self, series: str, ordinals: Ints, values: Floats) -> Sequence[str]:
        test = dickey_fuller(ordinals, values)
        if test is None or test.statistic < test.critical:
            return ()
        figures = f"Dickey-Fuller statistic {test.statistic:.2f}, 5% critical value {test.critical:.2f}"
        return [f"{series} may not be stationary once transformed ({figures})"]
