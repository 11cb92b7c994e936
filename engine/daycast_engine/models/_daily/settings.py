"""The settings that ADS and CREA share, and the way from them to a fit."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, cast

import numpy as np

from daycast_engine import calendar, estimation
from daycast_engine.arrays import Floats, Ints
from daycast_engine.errors import ModelError
from daycast_engine.model import Fit, IndicatorModel, Parameters
from daycast_engine.models._daily import fitting, outputs, sample
from daycast_engine.models._daily.clock import Clock
from daycast_engine.models._daily.dynamics import FactorDynamics
from daycast_engine.models._daily.inputs import FactorIndicator, StorableInput
from daycast_engine.models._daily.parameters import DailyFactorParameters, Signal
from daycast_engine.models._daily.problem import Problem
from daycast_engine.vintages import Vintages

_EARLIEST = -(1 << 20)


@dataclass(frozen=True, kw_only=True)
class FactorModel(IndicatorModel):
    """One autoregressive factor behind series of any frequency."""

    input_type: ClassVar[type[StorableInput]]
    needs_target = False

    target: FactorIndicator | None = None
    """The monthly or quarterly series to nowcast. Without one, the estimates are the index's monthly averages."""
    indicators: tuple[FactorIndicator, ...]
    order: int = 1
    """The order of the factor's autoregression."""

    def __post_init__(self) -> None:
        super().__post_init__()
        names = [indicator.series for indicator in self.target_and_indicators]
        if len(names) < 2:
            raise ModelError("indicators: a common factor needs at least two series")
        if not 1 <= self.order <= 12:
            raise ModelError("order must be from 1 to 12")
        if outputs.INDEX in names:
            raise ModelError(f"no series can be called {outputs.INDEX!r}, which is the name of the default component")

    @property
    def target_and_indicators(self) -> tuple[FactorIndicator, ...]:
        return cast("tuple[FactorIndicator, ...]", super().target_and_indicators)

    @property
    @abstractmethod
    def clock(self) -> Clock:
        """The factor's steps."""

    @abstractmethod
    def input_for(self, position: int, data: Vintages, day: int) -> StorableInput:
        """How one of `target_and_indicators` is read. All its series have a value on `day`."""

    @abstractmethod
    def with_family_terms(self, position: int, signal: Signal) -> Signal:
        """A plain signal with the family's own terms added."""

    def outlier_limit(self, position: int) -> float:
        """The robust standard deviations at which one of `target_and_indicators` is clipped, or 0."""
        return 0.0

    def sample_warnings(self, series: str, ordinals: Ints, values: Floats) -> Sequence[str]:
        """Warnings about a series' sample."""
        return ()

    def problem(self, data: Vintages, day: int) -> tuple[Problem, list[str]]:
        """The likelihood on what was released by `day`, and warnings about the data."""
        found, columns = [], {}
        warnings: list[str] = []
        for position, indicator in enumerate(self.target_and_indicators):
            name, made = indicator.series, None
            absent = [one for one in indicator.sources if one not in data or not len(data[one].as_of(day)[0])]
            if not absent:
                signal, periods, values = self._read(position, data, day)
                made = sample.standardised(self.clock, signal, periods, values, self.outlier_limit(position))
            if made:
                found.append(made)
                columns[name] = (periods, values)
                warnings += self.sample_warnings(name, self.clock.ordinal(signal.frequency, periods), values)
                continue
            cause = "has too few usable values"
            if absent:
                cause = "has no value" if name in absent else f"needs {absent[0]}, which has no value"
            if indicator is self.target:
                raise ModelError(f"the target {name} {cause} by {calendar.to_date(day)}: import its data first")
            warnings.append(f"{name} {cause} yet, and waits for a later fit")
        if len(found) < 2:
            raise ModelError(f"a common factor needs at least two series with data: {'; '.join(warnings)}")
        estimation.refuse_degenerate(columns)

        signals = fitting.oriented([signal for signal, _ in found])
        first = min(calendar.first_day(signal.frequency, signal.first) for signal in signals)
        origin = calendar.first_day(self.clock.step, first)
        shape = DailyFactorParameters(origin, self.clock, signals, self.target is not None, [0.0] * self.order, 1.0)
        return Problem(shape, [column for _, column in found], day), warnings

    def fit_prepared(self, data: Vintages, day: int, previous: Parameters | None) -> Fit:
        problem, warnings = self.problem(data, day)
        warm = DailyFactorParameters.read(previous) if previous and self.warm_start else None
        return fitting.estimate(problem, warm, self.max_iterations, warnings)

    def dynamics_prepared(self, parameters: Parameters) -> FactorDynamics:
        fitted = DailyFactorParameters.read(parameters)
        return FactorDynamics(fitted, [self.input_type(**signal.source) for signal in fitted.signals])

    def _read(self, position: int, data: Vintages, day: int) -> tuple[Signal, Ints, Floats]:
        """A signal without estimates, and the periods and values of its sample."""
        indicator, source = self.target_and_indicators[position], self.input_for(position, data, day)
        if indicator is self.target and source.frequency not in ("monthly", "quarterly"):
            raise ModelError(f"the target {source.series} is {source.frequency}, and must be monthly or quarterly")
        periods = source.periods(data, day, _EARLIEST)
        if self.start:
            periods = periods[calendar.first_day(source.frequency, periods) >= calendar.to_day(self.start)]
        values = source.values(data, periods, day)
        keep = ~np.isnan(values) & sample.counted(self, source, periods)
        periods, values = periods[keep], values[keep]
        first, last = periods[[0, -1]].tolist() if len(periods) else (day, day)
        sign = {"positive": 1, "negative": -1, None: 0}[indicator.sign]
        signal = Signal(
            vars(source).copy(), indicator.aggregate, first, last, [0.0] * indicator.lags, sign=sign, beta=[0.0]
        )
        return self.with_family_terms(position, signal), periods, values
