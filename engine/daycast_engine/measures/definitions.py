"""What each measure is.

With g_t the growth of period t in log points, n periods in a year, and Y the level that g adds up to:

    period        g_t
    annualised    n g_t
    year          g_t + … + g_{t−n+1}
    average       100 ln(Σ Y over the year / Σ Y over the year before)

Each is served as percent. For a target that is a plain change, g is that change, and the last line is the change in the
mean of Y.

A year's average is not linear in g, but its change between two paths of g is exactly a weighted sum:

    Δ ln Σ Y_k = Σ w_k Δ ln Y_k,    w_k ∝ (s'_k − s_k) / (ln s'_k − ln s_k),    Σ w_k = 1,

where s_k and s'_k are period k's shares of its year on the two paths. These are the weights of the Sato-Vartia index.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Final, Literal, Self, TypeAlias

import numpy as np
import scipy

from daycast_engine import calendar, units
from daycast_engine.arrays import Floats, Ints
from daycast_engine.calendar import Frequency
from daycast_engine.errors import ModelError
from daycast_engine.inputs import Input
from daycast_engine.units import MeasureName, Unit
from daycast_engine.vintages import Vintages

AVERAGE: Final = "average"
"""A calendar year's average over the year before's. Its targets are years."""

MeasureOrAverage: TypeAlias = MeasureName | Literal["average"]


@dataclass(frozen=True)
class Measure:
    """A measure of the series whose values, as `source` reads them, a model estimates."""

    name: MeasureOrAverage
    source: Input

    @classmethod
    def of(cls, name: MeasureOrAverage, source: Input | None) -> Self:
        """The measure of a model's `target_input`, or an error that says why it has none."""
        if source is None:
            raise ModelError("it estimates an index and no published series, so it has no measures of growth")
        if not source.differenced:
            raise ModelError(
                f'its target {source.series} has the transform "{source.transform}", '
                'and measures of growth need "log_diff" or "diff"'
            )
        return cls(name, source)

    @cached_property
    def _per_year(self) -> int:
        return calendar.PER_YEAR[self.source.frequency]

    @cached_property
    def _logged(self) -> bool:
        return self.source.transform == "log_diff"

    @property
    def frequency(self) -> Frequency:
        """That of its targets."""
        return "annual" if self.name == AVERAGE else self.source.frequency

    @cached_property
    def unit(self) -> Unit:
        """How it is served."""
        period = self.source.frequency.removesuffix("ly")
        details = {"period": f"{period} on {period}", "year": "year on year", AVERAGE: "annual average"}
        detail = details.get(self.name, self.name)
        return units.percent(detail=detail) if self._logged else units.CHANGE._replace(label=f"change, {detail}")

    def shown(self, unit: Unit) -> Unit:
        """How values in `unit` are shown beside it: whoever reads growth on the quarter reads all quarters so."""
        on_the_quarter = (self.name, unit) == ("period", units.ANNUALISED)
        return units.percent(detail="quarter on quarter") if on_the_quarter else unit

    @property
    def is_restatement(self) -> bool:
        """Whether it spans the same periods as the model's own targets, and so follows from each of them alone."""
        return self.name != AVERAGE and self.source.span == (self._per_year if self.name == "year" else 1)

    @cached_property
    def basis(self) -> Input:
        """What g is read as: growth on the period before, or for a restatement the model's own values."""
        return self.source if self.is_restatement else self.source.over(1)

    @cached_property
    def width(self) -> int:
        """How many periods of g, up to a target's last, it depends on."""
        if self.name == AVERAGE:
            return 2 * self._per_year - 1
        return self._per_year if self.name == "year" and not self.is_restatement else 1

    @property
    def times(self) -> int:
        """Any measure but the average is so many times the sum of those periods."""
        return self._per_year if self.name == "annualised" else 1

    def targets(self, own: Ints, day: int) -> Ints:
        """Its targets on a day when the model has its `own`. Years run from that of the first to the next year."""
        if self.name != AVERAGE:
            return own
        return calendar.periods_between("annual", int(own[0]), calendar.shift("annual", day, 1))

    def value(self, g: Floats) -> Floats:
        """The measure in the engine's units, (targets,), from g of shape (targets, width), oldest first."""
        if self.name != AVERAGE:
            return g.sum(axis=1) * self.times
        levels = self._levels(g)
        means = 100.0 * np.logaddexp.reduce(levels / 100.0, axis=2) if self._logged else levels.mean(axis=2)
        return means[:, 1] - means[:, 0]

    def slopes(self, g: Floats, other: Floats) -> Floats:
        """Weights, shaped as g, for which value(other) − value(g) = Σ weights × (other − g).

        Where the two are equal, they are the derivatives.
        """
        if self.name != AVERAGE:
            return np.full(g.shape, float(self.times))
        weights = np.ones((len(g), 2, self._per_year))
        if self._logged:
            logs = np.array([self._levels(g), self._levels(other)]) / 100.0
            shares = logs - np.logaddexp.reduce(logs, axis=3, keepdims=True)
            weights = np.exp(shares.max(axis=0)) * scipy.special.exprel(-np.abs(shares[1] - shares[0]))
        on_levels = weights / weights.sum(axis=2, keepdims=True) * np.array([[-1.0], [1.0]])
        # A period's growth is in its own level and in every later one. The levels' weights add up to zero.
        return -on_levels.reshape(len(g), self.width + 1).cumsum(axis=1)[:, :-1]

    def published(self, data: Vintages, targets: Ints, days: Ints) -> Floats:
        """The measure of each target in the vintage of its day, in the engine's units; NaN where that lacks it."""
        frequency = self.source.frequency
        ordinals = calendar.ordinal(frequency, targets)[:, None] + np.arange(1 - self.width, 1)
        g = self.basis.values(data, calendar.end_of_ordinal(frequency, ordinals.ravel()), np.repeat(days, self.width))
        return self.value(g.reshape(ordinals.shape))

    def _levels(self, g: Floats) -> Floats:
        """The levels less the first, in the units of g: (targets, the year before and the year, n)."""
        return np.column_stack([np.zeros(len(g)), g]).cumsum(axis=1).reshape(len(g), 2, self._per_year)
