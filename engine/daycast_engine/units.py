"""From the engine's log points to the units that people quote."""

import math
from statistics import NormalDist
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from daycast_engine.arrays import Floats

MeasureName: TypeAlias = Literal["annualised", "period", "year"]
"""Growth at an annual rate, over the period before, or over a year before."""

_LARGEST_EXPONENT = 150.0  # keeps a wild value, and its square, finite


class Unit(NamedTuple):
    """x is served as `scale` × exp(`rate` × x) + `shift`, or unchanged where `rate` is zero.

    `label` is for people to read. Code that depends on the kind of quantity asks the two flags.
    """

    label: str
    rate: float = 0.0
    scale: float = 1.0
    shift: float = 0.0
    is_percent: bool = False
    """Percent growth served from Gaussian log points, so that its intervals are lognormal."""
    is_change: bool = False
    """A growth rate or a change, which is summed into a level before turning points are dated."""

    def serve(self, x: Floats) -> Floats:
        """x in this unit."""
        return self.scale * self._grown(x) + self.shift if self.rate else x

    def unserve(self, served: Floats) -> Floats:
        """The x that is served as this."""
        if not self.rate:
            return served
        return np.log(np.maximum((served - self.shift) / self.scale, np.exp(-_LARGEST_EXPONENT))) / self.rate

    def slope(self, x: Floats, y: Floats) -> Floats:
        """(serve(y) − serve(x)) / (y − x), which is the derivative where the two are equal."""
        if not self.rate:
            return np.ones_like(x + y)
        gap = self.rate * (y - x)
        near = np.abs(gap) < 1e-5
        secant = (self._grown(y) - self._grown(x)) / np.where(near, 1.0, gap)
        return self.scale * self.rate * np.where(near, self._grown(0.5 * (x + y)), secant)

    def variance(self, mean: Floats, variance: Floats) -> Floats:
        """A variance in this unit, by the delta method."""
        return variance * self.slope(mean, mean) ** 2

    def _grown(self, x: Floats) -> Floats:
        return np.exp(np.minimum(self.rate * x, _LARGEST_EXPONENT))


def percent(compounded: float = 1.0, detail: str = "") -> Unit:
    """Percent growth from log points, compounded over so many periods."""
    label = f"percent, {detail}" if detail else "percent"
    return Unit(label, compounded / 100.0, 100.0, -100.0, is_percent=True, is_change=True)


ANNUALISED = percent(4.0, "annualised")
LOG_POINTS = Unit("log points", is_change=True)
CHANGE = Unit("change", is_change=True)
LEVEL = Unit("level")
LEVEL_FROM_LOG = LEVEL._replace(rate=0.01)
LOG_LEVEL = Unit("log level")
STANDARD_DEVIATIONS = Unit("standard deviations")


def _gaussian(mean: float, variance: float, is_percent: bool) -> tuple[float, float, bool]:
    """The Gaussian behind a served mean and variance, and whether it is that of a log."""
    gross = 100.0 + mean
    if is_percent and gross > 0.0:
        return math.log1p(mean / 100.0), math.sqrt(variance) / gross, True
    return mean, math.sqrt(variance), False


def interval(mean: float, variance: float, is_percent: bool, level: float = 0.9) -> tuple[float, float]:
    """The exact central interval of a served estimate. `is_percent` is that of its `Unit`."""
    centre, deviation, logged = _gaussian(mean, variance, is_percent)
    reach = NormalDist().inv_cdf(0.5 + level / 2.0) * deviation
    if not logged or not reach:
        return mean - reach, mean + reach
    return 100.0 * math.expm1(centre - reach), 100.0 * math.expm1(min(centre + reach, _LARGEST_EXPONENT))


def probability_negative(mean: float, variance: float, is_percent: bool) -> float:
    """The probability that the quantity behind a served estimate is below zero."""
    centre, deviation, _ = _gaussian(mean, variance, is_percent)
    return NormalDist().cdf(-centre / deviation) if deviation else float(centre < 0.0)
