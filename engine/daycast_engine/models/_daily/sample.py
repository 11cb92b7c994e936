"""The estimation sample: each series standardised, with its own lags as regressors."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from daycast_engine import calendar, estimation
from daycast_engine.arrays import Floats, Ints, Mask
from daycast_engine.model import Model
from daycast_engine.models._daily.clock import Clock
from daycast_engine.models._daily.inputs import StorableInput
from daycast_engine.models._daily.parameters import Signal

FEWEST = 12
"""Usable values that a series needs, beyond one for each coefficient."""
_SHORTEST_SPAN = 330  # days: loadings learnt from a few months are noise
_QUARTILES_APART = 1.349  # standard deviations, in a normal distribution


class Column(NamedTuple):
    """The equations of one series: the periods that have a value and all its own lags."""

    period: Ints  # (n,)
    value: Floats  # (n,)
    lagged: Floats  # (n, own lags)
    basis: Floats  # (n, trend coefficients)


def counted(model: Model, source: StorableInput, periods: Ints) -> Mask:
    """Which periods count in estimation. A change is left out with either of its ends."""
    return model.included(periods) & model.included(source.base(periods))


def standardised(
    clock: Clock, signal: Signal, periods: Ints, values: Floats, outliers: float
) -> tuple[Signal, Column] | None:
    """The signal with its bounds, baseline and scale, and its equations; None where there are too few."""
    ordinals = clock.ordinal(signal.frequency, periods)
    lags = signal.own_lags
    usable = np.flatnonzero(ordinals[lags:] - ordinals[: max(len(periods) - lags, 0)] == lags) + lags
    coefficients = len(signal.gamma) + len(signal.trend) + len(signal.beta)
    if len(usable) < FEWEST + coefficients or periods[-1] - periods[0] < _SHORTEST_SPAN:
        return None
    estimation.refuse_degenerate({signal.series: (periods, values)})

    lower, median, upper = np.quantile(values, [0.25, 0.5, 0.75]).tolist()
    if reach := outliers * (upper - lower) / _QUARTILES_APART:
        signal = replace(signal, bounds=[median - reach, median + reach])
        values = np.clip(values, median - reach, median + reach)
    basis = signal.polynomials(clock, periods, max(len(signal.trend), 1))
    baseline = np.linalg.lstsq(basis, values)[0]
    left = values - basis @ baseline
    estimation.refuse_degenerate({f"{signal.series}, less its trend,": (periods, left / np.abs(values).max())})
    signal = replace(signal, baseline=baseline.tolist(), scale=float(left.std()))
    left /= signal.scale
    lagged = left[usable[:, None] - np.arange(1, lags + 1)]
    return signal, Column(periods[usable], left[usable], lagged, basis[usable, : len(signal.trend)])


def step_of(clock: Clock, origin: int, days: Ints) -> Ints:
    """The system's step that holds each day."""
    return calendar.ordinal(clock.step, days) - calendar.ordinal(clock.step, origin)
