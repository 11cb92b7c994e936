"""A model's settings, and the fit that turns them into parameters.

A family supplies two classes. Its `Model` is a frozen dataclass of settings, which can be fitted to give `Parameters`.
Its `dynamics.Dynamics` is the linear Gaussian system at those parameters. Estimates, variances, news, stored state and
scenarios all follow from that in `tracking` and `outlook`, which know no family.
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, ClassVar, Literal, NamedTuple, TypeAlias, cast, final

import numpy as np

from daycast_engine import calendar
from daycast_engine.arrays import Ints, Mask
from daycast_engine.calendar import Frequency
from daycast_engine.dynamics import Dynamics, Estimator
from daycast_engine.errors import ModelError
from daycast_engine.inputs import Indicator
from daycast_engine.preparation import Preparation, Prepared, PreparedDynamics, prepare
from daycast_engine.selection import OrderSearch
from daycast_engine.units import MeasureName
from daycast_engine.vintages import Vintages

Parameters: TypeAlias = Mapping[str, Any]
"""All that a fit learnt (means, scales and lags too) as plain JSON. It is stored, so later code must read it."""


class Coefficient(NamedTuple):
    """An estimated parameter as it is reported."""

    name: str
    value: float
    standard_error: float | None


class Fit(NamedTuple):
    """The outcome of estimation, converged or not."""

    parameters: Parameters
    loglike: float
    converged: bool
    message: str
    iterations: int
    observations: int
    coefficients: Sequence[Coefficient]
    warnings: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
    """Settings that all families share. A family's own are further fields, and all are TOML keys."""

    __pydantic_config__: ClassVar[dict[str, str]] = {"extra": "forbid"}

    revision: ClassVar[int] = 2
    """Rises with every change to the code that moves this family's fits or estimates. What is stored names it."""
    same_estimates_since: ClassVar[int] = 1
    """The oldest revision whose stored days this code reproduces from their parameters, and so can verify.

    Raise it to `revision` if the same parameters and releases now give other estimates or news.
    """

    start: date | None = None
    """The first day of the sample; by default the data's."""
    exclude: tuple[tuple[date, date], ...] = ()
    """Spans, first and last day, whose periods are left out of estimation. They are still filtered."""
    refit: Literal["yearly", "quarterly", "monthly", "never"] = "yearly"
    """Refit on the first day of each such period."""
    max_iterations: int = 2000
    warm_start: bool = False
    """Start from the parameters in force. Faster, but a fit then depends slightly on those before it."""
    measure: MeasureName | None = None
    """How estimates are served unless another measure is asked for. No fit and nothing stored depends on it."""
    volatility: bool = False
    """Scale the estimates' variances by the size of recent surprises. Means and news do not depend on it."""

    def __post_init__(self) -> None:
        if self.max_iterations < 1:
            raise ModelError("max_iterations must be at least 1")
        for first, last in self.exclude:
            if last < first:
                raise ModelError(f"exclude: the span from {first} to {last} ends before it begins")

    @property
    @abstractmethod
    def series(self) -> tuple[str, ...]:
        """Every series that the model reads."""

    @property
    @abstractmethod
    def logged(self) -> frozenset[str]:
        """The series that must be positive."""

    @property
    @abstractmethod
    def nowcasts(self) -> str | None:
        """The series whose figures the targets estimate, or None where they are of an index.

        The first of the dynamics' inputs that has this series transforms it into what the targets estimate.
        """

    @property
    def needed(self) -> tuple[str, ...]:
        """The series that the model waits for. Until all have data, a command on many models passes it over."""
        return () if self.nowcasts is None else (self.nowcasts,)

    @property
    def seasonal(self) -> tuple[str, ...]:
        """The series that each fit seasonally adjusts."""
        return ()

    def needs_adjusted(self, series: str, frequency: Frequency) -> bool:
        """Whether a seasonal pattern in this series would mislead the model, so that a fit should warn of one."""
        return False

    @abstractmethod
    def fit_prepared(self, data: Vintages, day: int, previous: Parameters | None) -> Fit:
        """The family's part of `fit`: its own parameters, from histories that are prepared already."""

    @abstractmethod
    def dynamics_prepared(self, parameters: Parameters) -> Estimator:
        """The family's part of `dynamics`: the model at its own parameters, for histories that are prepared already."""

    def prepare(self, data: Vintages, day: int) -> Prepared:
        """What must be done to the histories before the family reads them, as learnt from the releases up to `day`."""
        return prepare(self, data, day)

    @final
    def fit(self, data: Vintages, day: int, previous: Parameters | None = None) -> Fit:
        """Estimate on what was released by `day`. `previous` are the parameters in force, for `warm_start`."""
        preparation, prepared, warnings = self.prepare(data, day)
        try:
            fit = self.fit_prepared(prepared, day, Preparation.split(previous)[1] if previous else None)
        except ModelError as error:  # it may be for want of a value or a series that was left out
            raise ModelError("; ".join([str(error), *warnings])) from None
        return fit._replace(parameters=preparation.stored_with(fit.parameters), warnings=[*warnings, *fit.warnings])

    @final
    def dynamics(self, parameters: Parameters) -> Estimator:
        """The model at these parameters."""
        preparation, own = Preparation.split(parameters)
        dynamics = self.dynamics_prepared(own)
        dynamics.volatility = self.volatility
        return cast(Dynamics, PreparedDynamics(dynamics, preparation)) if preparation else dynamics

    def order_search(self) -> OrderSearch | None:
        """The comparison of this model's forms and orders, or None if its family has none."""
        return None

    def unsuitable(self, frequencies: Mapping[str, Frequency]) -> list[str]:
        """A sentence for each series that this model cannot take at its frequency. Those not given are passed over."""
        return []

    @classmethod
    def takes(cls, target: Frequency | None, indicators: Sequence[Frequency]) -> bool:
        """Whether the family can model a target, or none, with indicators of these frequencies."""
        return False

    def included(self, periods: Ints) -> Mask:
        """Which periods count in estimation."""
        keep = np.ones(len(periods), dtype=np.bool_)
        for first, last in self.exclude:
            keep &= (periods < calendar.to_day(first)) | (periods > calendar.to_day(last))
        return keep

    def refits(self, after: int, through: int) -> list[int]:
        """The days of scheduled refits later than `after`, up to `through`."""
        if self.refit == "never":
            return []
        frequency: Frequency = "annual" if self.refit == "yearly" else self.refit
        return [int(end) + 1 for end in calendar.periods_between(frequency, after, through) if end < through]


@dataclass(frozen=True, kw_only=True)
class IndicatorModel(Model):
    """A model whose settings name a target and one list of indicators.

    A family narrows the types of the two fields, and may give them defaults. One that names its series in another
    way, such as a pool of models, derives from `Model` itself.
    """

    target_frequencies: ClassVar[tuple[Frequency, ...]] = ("monthly", "quarterly")
    indicator_frequencies: ClassVar[tuple[Frequency, ...]] = tuple(calendar.PER_YEAR)
    needs_target: ClassVar[bool] = True
    fewest_series: ClassVar[int] = 2
    """The target counts as one."""

    target: Indicator | None
    indicators: tuple[Indicator, ...]

    def __post_init__(self) -> None:
        super().__post_init__()
        counts = Counter(one.series for one in self.target_and_indicators)
        if repeated := [series for series, count in counts.items() if count > 1]:
            raise ModelError(f"{', '.join(repeated)} is named twice: a series is the target or one indicator")
        if self.target and self.target.seasonal:
            raise ModelError(
                f"the target {self.target.series} cannot have seasonal = true, since its estimates would be of figures "
                "that nobody publishes: import the adjusted series, or use the family crea, which needs none"
            )
        if self.measure and not (self.target and self.target.transform in ("log_diff", "diff")):
            raise ModelError('measure: it needs a target whose transform is "log_diff" or "diff"')

    @property
    def target_and_indicators(self) -> tuple[Indicator, ...]:
        """The target, if there is one, and then the indicators."""
        return self.indicators if self.target is None else (self.target, *self.indicators)

    @property
    def series(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(series for one in self.target_and_indicators for series in one.sources))

    @property
    def logged(self) -> frozenset[str]:
        return frozenset(one.series for one in self.target_and_indicators if one.logged)

    @property
    def seasonal(self) -> tuple[str, ...]:
        return tuple(one.series for one in self.indicators if one.seasonal)

    def needs_adjusted(self, series: str, frequency: Frequency) -> bool:
        return any(one.series == series for one in self.target_and_indicators)

    @property
    def nowcasts(self) -> str | None:
        return None if self.target is None else self.target.series

    def unsuitable(self, frequencies: Mapping[str, Frequency]) -> list[str]:
        faults = []
        for one in self.target_and_indicators:
            role = "the target" if one is self.target else "the indicator"
            *others, last = allowed = self.target_frequencies if one is self.target else self.indicator_frequencies
            if (own := frequencies.get(one.series, last)) not in allowed:
                choices = f"{', '.join(others)} or {last}" if others else last
                faults.append(f"{role} {one.series} is {own}, and must be {choices}")
        return faults

    @classmethod
    def takes(cls, target: Frequency | None, indicators: Sequence[Frequency]) -> bool:
        return (
            (not cls.needs_target if target is None else target in cls.target_frequencies)
            and set(indicators) <= set(cls.indicator_frequencies)
            and len(indicators) + (target is not None) >= cls.fewest_series
        )


@dataclass(frozen=True, kw_only=True)
class Member:
    """A model inside another's settings. It is a copy, so it does not follow a declared model of the same name."""

    __pydantic_config__: ClassVar[dict[str, str]] = {"extra": "forbid"}

    name: str
    family: str
    settings: Model
    later_only: bool = False
    """It counts only for the targets after the first that is not yet published."""
