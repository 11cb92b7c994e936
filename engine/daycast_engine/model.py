"""What a model family supplies.

Every family is, at given parameters, a linear Gaussian system in a hidden state x:

    x_t    = T[kind_t] x_{t−1} + w_t       one step of the model's clock, a day or a month   (`Dynamics.kinds`)
    value  = offset + scale × (row·x + e)  one equation for each value read                  (`Measurement`)
    target = offset + row·x                the quantity to estimate                          (`Functional`)

Here w and e are independent Gaussian noise, and the kind of a step picks one of a few transitions, such as "the first
day of a month". A *reading* is one transformed value of one series for one period.

A family supplies two classes. Its `Model` is a frozen dataclass of settings, which can be fitted to give `Parameters`.
Its `Dynamics` is the system above at those parameters. Estimates, variances, news, stored state and scenarios all
follow from that in `tracking` and `outlook`, which know no family.

A day is an integer (see `calendar`), and a period is named by its last day. A model runs in *reference time* if a
value enters the system at the end of the period that it describes, and in *release time* if it enters on the day that
it is published.
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, ClassVar, Literal, NamedTuple, TypeAlias, cast, final

import numpy as np

from daycast_engine import calendar, kalman
from daycast_engine.arrays import Floats, Ints, Mask
from daycast_engine.calendar import Frequency
from daycast_engine.errors import ModelError
from daycast_engine.inputs import Indicator, Input, Readings
from daycast_engine.preparation import Preparation, PreparedDynamics, prepare
from daycast_engine.selection import OrderSearch
from daycast_engine.units import MeasureName, Unit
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


class Measurement(NamedTuple):
    """How readings bear on the state x:

        value_i = offset_i + carry_i × value_{previous_i} + scale_i × (rows[row_i]·x + e_i),    Var e_i = noise_i.

    `rows` are the few distinct loading rows. The arrays are (readings,). `offset` and `scale` undo the standardising of
    the series. A value is first clipped to `bounds`, its least and greatest, which limits the pull of an outlier.

    The term in `carry` is a series' own lag, taken as a known number. `previous` is the position of that earlier
    reading, or −1 where there is none.
    """

    rows: kalman.Rows
    row: Ints
    noise: Floats
    offset: Floats
    scale: Floats
    bounds: tuple[Floats, Floats] | None = None
    previous: Ints | None = None
    carry: Floats | None = None


class Functional(NamedTuple):
    """A quantity that is linear in the state: offset + row·x, with x the state at the step that holds `day`.

    `row` maps the position of a state to its coefficient. A quarter's growth, for example, is a weighted sum of the
    states that hold the growth of five months.
    """

    day: int
    row: Mapping[int, float]
    offset: float = 0.0


class Index(NamedTuple):
    """A smoothed high-frequency history in served units. Arrays are (points,)."""

    day: Ints
    mean: Floats
    variance: Floats
    unit: Unit  # `mean` and `variance` are in it already


class Dynamics(ABC):
    """A model with its parameters: the system at the top of this module.

    The methods that have a default are written for reference time. A model in release time overrides `readings`,
    `first_affected` and `checkpoints`, and a nonlinear one `linearised`.
    """

    clock: Frequency
    """The length of a step: "daily" or "monthly"."""
    origin: int
    """The first day of the first step."""
    inputs: Sequence[Input]
    start: kalman.State
    """The state before the first step."""
    transitions: kalman.Transitions
    target_frequency: Frequency
    target_input: Input | None = None
    """The input whose values the targets estimate, or None where they are of an index."""
    unit: Unit
    """How targets are served."""
    components: Mapping[str, str]
    """The name and description of each index; the first is the default."""

    @abstractmethod
    def kinds(self, steps: Ints) -> Ints:
        """The transition into each step, where a step is named by its last day."""

    @abstractmethod
    def measure(self, readings: Readings) -> Measurement:
        """The observation equations.

        They must not depend on `readings.value`: news puts yesterday's and today's values through the same equations.
        """

    @abstractmethod
    def target(self, period: int, day: int) -> Functional:
        """A target period's quantity. `day` may choose where in the state it is read, never what it is."""

    @abstractmethod
    def index(self, component: str, data: Vintages, day: int) -> Index:
        """One of `components` as it looked on `day`."""

    def readings(self, data: Vintages, day: int, after: int) -> Readings:
        """What is known on `day` and enters the system later than `after`."""
        parts = []
        for position, source in enumerate(self.inputs):
            periods = data[source.series].periods(day, after)
            parts.append(Readings.of(position, periods, periods, source.values(data, periods, day)))
        return Readings.joined(parts)

    def first_affected(self, data: Vintages, day: int) -> int:
        """A day no later than the first at which the releases of `day` change a reading."""
        earliest = day
        for source in self.inputs:
            for series in source.sources:
                if len(rows := data[series].released(day, day)):
                    earliest = min(earliest, source.first_affected(series, int(data[series].period[rows[0]])))
        return earliest

    def checkpoints(self, day: int) -> Sequence[int]:
        """The days on which the filter's state is kept: each the last of a step, ascending, before the usual targets.

        A release is filtered from the last checkpoint before the earliest period that it changes. By default one lies
        five to eight months back, behind the routine revisions, and two lie three and seven years back, behind the
        annual ones.
        """
        years = (calendar.shift("annual", day, -7), calendar.shift("annual", day, -3))
        return (*years, calendar.shift("quarterly", day - 150, -1))

    def linearised(self, readings: Readings) -> "Dynamics":
        """For a nonlinear model, which keeps no checkpoints, its linear form at the mode given all readings."""
        return self

    def late_print_noise(self, period: int, day: int) -> float | None:
        """If a first print of the target on `day` is too late to be a reading, its variance about the target."""
        return None

    def why_unused(self, data: Vintages, series: str, period: int, day: int) -> str:
        """Why a value released on `day` changed no reading."""
        return "changes nothing that the model reads"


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
    def dynamics_prepared(self, parameters: Parameters) -> Dynamics:
        """The family's part of `dynamics`: the model at its own parameters, for histories that are prepared already."""

    @final
    def fit(self, data: Vintages, day: int, previous: Parameters | None = None) -> Fit:
        """Estimate on what was released by `day`. `previous` are the parameters in force, for `warm_start`."""
        preparation, prepared, warnings = prepare(self, data, day)
        try:
            fit = self.fit_prepared(prepared, day, Preparation.split(previous)[1] if previous else None)
        except ModelError as error:  # it may be for want of a value or a series that was left out
            raise ModelError("; ".join([str(error), *warnings])) from None
        return fit._replace(parameters=preparation.stored_with(fit.parameters), warnings=[*warnings, *fit.warnings])

    @final
    def dynamics(self, parameters: Parameters) -> Dynamics:
        """The model at these parameters."""
        preparation, own = Preparation.split(parameters)
        dynamics = self.dynamics_prepared(own)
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
