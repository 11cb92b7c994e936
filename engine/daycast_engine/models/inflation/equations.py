"""The equation of one monthly series, standardised as y:

    y_t = m_t + c_t + s_t + now·l_t + before·l_{t−1} + e_t,    m_t = m_{t−1} + η_t,    c_t = φ c_{t−1} + κ_t

m is the moving mean, c a cycle that dies away within months, s the effect of the calendar month and e noise. l holds
the leaders: a monthly one's y, and a price's change from one month's average to the next.

The seasons s are all of a raw index's pattern. In an adjusted index they are what its agency's factors for petrol and
the like differ by from ours. They change slowly, and a fit keeps those that it expects for the coming year.

Every term is Gaussian, and so are the priors on the weights. So the months of a sample are jointly normal, with

    C = Var m + Var c + Var s + Var e + L V L',

for the leaders L and the weights' prior variances V. A fit finds the five numbers behind the first four terms, with the
weights integrated out. The weights are then V L' C⁻¹ y. Leaders never run in a circle, so the likelihood of all monthly
series is the product of their equations', and each is fitted alone.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from daycast_engine import calendar, constraints, estimation
from daycast_engine.arrays import Floats, Ints
from daycast_engine.constraints import Numbers
from daycast_engine.model import Coefficient
from daycast_engine.models.inflation import posterior
from daycast_engine.models.inflation.parameters import Equation

FIRST_MEAN = 1.0
"""The variance of m before the sample."""

_NAMES = ("var_drift", "var_cycle", "var_noise", "var_seasons", "persistence")
# Calm decades would teach that the mean never moves, so its prior is a firm one.
_PRIORS = (
    (-1.0, 3.0),  # the log of σ², the variance of cycle and noise together
    (2.0 * np.log(0.12), 1.0),  # the log of Var η / σ²
    (0.0, 0.75),  # the cycle's share of σ² is (1 + tanh) / 2 of this
    (2.0 * np.log(0.2), 2.0),  # the log of Var s / σ²
    (0.55, 0.2),  # artanh φ. Near zero, the cycle could not be told from noise
)
_NOW, _BEFORE = 1.0, 0.1  # the prior standard deviations of the weights, between standardised series
_SEASONS_KEPT = 0.97  # the correlation of a month's effect with that of a year before


class Sample(NamedTuple):
    """The months that an equation is fitted on."""

    step: Ints  # (months,): counted from the model's first month, which is 1
    period: Ints  # (months,)
    value: Floats  # (months,): y
    leaders: Floats  # (months, 2 × leaders): all of l_t, then all of l_{t−1}


class FittedEquation(NamedTuple):
    """An equation with its estimates."""

    equation: Equation
    optimum: estimation.Optimum
    coefficients: list[Coefficient]
    observations: int


def constrain(free: Numbers) -> Numbers:
    """The coefficients of `_NAMES` from the free parameters of `_PRIORS`."""
    size, drift, share, seasons, persistence = np.moveaxis(free, -1, 0)
    total, cyclical = constraints.variance(size), 0.5 + 0.5 * np.tanh(share)
    variances = [total * part for part in (np.exp(drift), cyclical, 1.0 - cyclical, np.exp(seasons))]
    return np.stack([*variances, np.tanh(persistence)], axis=-1)


class Regression:
    """The joint law of a sample's months."""

    def __init__(self, sample: Sample) -> None:
        self.sample, count = sample, sample.leaders.shape[1] // 2
        self.prior = np.repeat([_NOW, _BEFORE], count) ** 2 / np.tile(sample.leaders[:, :count].var(axis=0), 2)
        self._gaps = np.abs(np.subtract.outer(sample.step, sample.step))
        self._walk, self._seasons = np.minimum.outer(sample.step, sample.step), _seasonal_correlation(self._gaps)
        self._fixed = FIRST_MEAN + (sample.leaders * self.prior) @ sample.leaders.T

    def precision(self, coefficients: Floats) -> tuple[Floats, float, list[Floats]]:
        """C⁻¹, ln |C|, and the derivative of C by each coefficient."""
        persistence, lags = coefficients[-1], np.arange(self._gaps.max() + 1)
        parts = [self._walk, (persistence**lags)[self._gaps], np.eye(len(self._gaps)), self._seasons]
        covariance = self._fixed + sum(size * part for size, part in zip(coefficients[:-1], parts, strict=True))
        by_persistence = (coefficients[1] * lags * persistence ** np.maximum(lags - 1, 0))[self._gaps]
        return np.linalg.inv(covariance), float(np.linalg.slogdet(covariance)[1]), [*parts, by_persistence]

    def likelihood(self, free: Floats) -> tuple[float, Floats]:
        """ℓ = −(n ln 2π + ln |C| + y'a) / 2 with a = C⁻¹y, and its gradient, from ∂ℓ/∂C = (a a' − C⁻¹) / 2."""
        coefficients, jacobian = constraints.with_jacobian(constrain, free)
        inverse, log_determinant, derivatives = self.precision(coefficients)
        y = self.sample.value
        solved = inverse @ y
        slope = 0.5 * (np.outer(solved, solved) - inverse)
        loglike = -0.5 * (len(y) * np.log(2.0 * np.pi) + log_determinant + y @ solved)
        return float(loglike), jacobian @ np.array([np.vdot(slope, part) for part in derivatives])


def estimate(shape: Equation, sample: Sample, leader_scales: Sequence[float], max_iterations: int) -> FittedEquation:
    """Fill in `shape`. Weights are reported in the series' own units, of which one of a leader's l has its scale."""
    regression = Regression(sample)
    optimum = posterior.mode(regression.likelihood, _PRIORS, max_iterations, np.array([0.1, 0.7, 0.5, 1.0, 0.2]))
    found = constrain(optimum.free)
    drift, cycle, noise, seasonal, persistence = found.tolist()
    inverse = regression.precision(found)[0]
    solved, spread = inverse @ sample.value, sample.leaders * regression.prior
    weights = solved @ spread
    errors = np.sqrt(np.maximum(regression.prior - ((inverse @ spread) * spread).sum(axis=0), 0.0))

    ahead = np.arange(1, 13)
    effects = seasonal * _seasonal_correlation(np.subtract.outer(sample.step[-1] + ahead, sample.step)) @ solved
    seasons = np.roll(effects - effects.mean(), calendar.ordinal("monthly", int(sample.period[-1])) + 1)
    now, before = weights.reshape(2, len(shape.leaders)).tolist()
    equation = replace(shape, now=now, before=before, seasons=seasons.tolist())
    equation = replace(equation, drift=drift, cycle=cycle, persistence=persistence, noise=noise)

    names = [f"{kind}[{shape.series},{leader}]" for kind in ("weight", "lagged_weight") for leader in shape.leaders]
    units = shape.scale / np.tile(leader_scales, 2)
    reported = list(map(Coefficient, names, (weights * units).tolist(), (errors * units).tolist()))
    reported += estimation.report([f"{name}[{shape.series}]" for name in _NAMES], constrain, optimum)
    return FittedEquation(equation, optimum, reported, len(sample.value))


def _seasonal_correlation(gaps: Ints) -> Floats:
    """That of effects so many months apart. Within a year they cancel."""
    return np.where(gaps % 12 == 0, 1.0, -1.0 / 11.0) * _SEASONS_KEPT ** (gaps / 12.0)
