"""A model at given parameters.

Every family is, at given parameters, a linear Gaussian system in a hidden state x:

    x_t    = T[kind_t] x_{t−1} + w_t       one step of the model's clock, a day or a month   (`Dynamics.kinds`)
    value  = offset + scale × (row·x + e)  one equation for each value read                  (`Measurement`)
    target = offset + row·x                the quantity to estimate                          (`Functional`)

Here w and e are independent Gaussian noise, and the kind of a step picks one of a few transitions, such as "the first
day of a month". A *reading* is one transformed value of one series for one period.

A pool is not one such system, but a weighted sum of the estimates of several (see `pooling`).

A day is an integer (see `calendar`), and a period is named by its last day. A model runs in *reference time* if a
value enters the system at the end of the period that it describes, and in *release time* if it enters on the day that
it is published.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from daycast_engine import calendar, kalman
from daycast_engine.arrays import Floats, Ints
from daycast_engine.calendar import Frequency
from daycast_engine.inputs import Input, Readings
from daycast_engine.units import Unit
from daycast_engine.vintages import Vintages

if TYPE_CHECKING:
    from daycast_engine.kalman.wide import WideLaw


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


class Part(NamedTuple):
    """One of the terms that add up to a target, such as what consumption contributes to the growth of GDP."""

    name: str
    title: str
    group: str  # shared by parts that are often added together, such as exports and imports
    contribution: Functional
    share: float | None  # the contribution over the part's own growth, or None if it has no growth rate


class Index(NamedTuple):
    """A smoothed high-frequency history in served units. Arrays are (points,)."""

    day: Ints
    mean: Floats
    variance: Floats
    unit: Unit  # `mean` and `variance` are in it already


class Estimator(ABC):
    """A model with its parameters, as far as its readers need to know it. It is a `Dynamics`, or a pool of them."""

    origin: int
    """The first day of the first step."""
    inputs: Sequence[Input]
    target_frequency: Frequency
    target_input: Input | None = None
    """The input whose values the targets estimate, or None where they are of an index."""
    unit: Unit
    """How targets are served."""
    components: Mapping[str, str]
    """The name and description of each index; the first is the default."""
    volatility: bool = False
    """The setting of that name."""

    @property
    @abstractmethod
    def systems(self) -> Sequence["Dynamics"]:
        """The linear Gaussian systems behind it."""

    @abstractmethod
    def index(self, component: str, data: Vintages, day: int) -> Index:
        """One of `components` as it looked on `day`."""


class Dynamics(Estimator):
    """The system at the top of this module.

    The methods that have a default are written for reference time. A model in release time overrides `readings`,
    `first_affected` and `checkpoints`, and a nonlinear one `linearised`.
    """

    clock: Frequency
    """The length of a step: "daily" or "monthly"."""
    start: kalman.State
    """The state before the first step."""
    transitions: kalman.Transitions
    wide: "WideLaw | None" = None
    """The same start and transitions as sparse equations, if there are so many series that the filter is slower."""

    @property
    def systems(self) -> Sequence["Dynamics"]:
        return (self,)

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

    def parts(self, period: int) -> Sequence[Part]:
        """The parts of a target period's quantity, if the family has any."""
        return ()

    def linearised(self, readings: Readings) -> "Dynamics":
        """For a nonlinear model, which keeps no checkpoints, its linear form at the mode given all readings."""
        return self

    def late_print_noise(self, period: int, day: int) -> float | None:
        """If a first print of the target on `day` is too late to be a reading, its variance about the target."""
        return None

    def why_unused(self, data: Vintages, series: str, period: int, day: int) -> str:
        """Why a value released on `day` changed no reading."""
        return "changes nothing that the model reads"
