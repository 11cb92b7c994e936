"""Tests on a model's standardised innovations, which are independent N(0, 1) if the model is right."""

from typing import NamedTuple

import numpy as np
import scipy

from daycast_engine import kalman
from daycast_engine.arrays import Floats
from daycast_engine.dynamics import Dynamics
from daycast_engine.model import Model
from daycast_engine.tracking import Tracker
from daycast_engine.vintages import Vintages
from daycast_engine.window import Window

LAGS = 12
_FEWEST = 9


class Test(NamedTuple):
    """A statistic and the chance of one so extreme under the model."""

    statistic: float
    p_value: float


class InnovationTests(NamedTuple):
    """The tests of one series."""

    series: str
    observations: int
    autocorrelations: list[float]  # at lags 1, 2, ...
    box_pierce: Test
    ljung_box: Test
    bowman_shenton: Test
    heteroscedasticity: Test


def _chi_squared(statistic: float, freedom: int) -> Test:
    return Test(float(statistic), float(scipy.special.chdtrc(freedom, statistic)))


def examine(series: str, errors: Floats) -> InnovationTests:
    """Q = n Σ r², Q* = n(n+2) Σ r²/(n−k), N = n(S²/6 + (K−3)²/24), and H: the last third's squares over the first's."""
    n, centred = len(errors), errors - errors.mean()
    lags = np.arange(1, min(LAGS, n // 3) + 1)
    r = np.array([centred[k:] @ centred[:-k] for k in lags]) / (centred @ centred)
    standard = centred / centred.std()
    skewness, kurtosis = (standard**3).mean(), (standard**4).mean()
    third = round(n / 3)
    ratio = float(errors[-third:] @ errors[-third:] / (errors[:third] @ errors[:third]))
    below = float(scipy.special.fdtr(third, third, ratio))
    return InnovationTests(
        series,
        n,
        r.tolist(),
        _chi_squared(n * r @ r, len(lags)),
        _chi_squared(n * (n + 2) * (r * r / (n - lags)).sum(), len(lags)),
        _chi_squared(n * (skewness**2 / 6 + (kurtosis - 3) ** 2 / 24), 2),
        Test(ratio, 2.0 * min(below, 1.0 - below)),
    )


def innovation_tests(model: Model, tracker: Tracker, day: int) -> list[InnovationTests]:
    """Each series' tests on the vintage of `day`, without the spans that estimation leaves out.

    In a pool, a series is tested in the first member that reads it.
    """
    found: dict[str, InnovationTests] = {}
    for system in tracker.dynamics.systems:
        for tests in _tests(model, system, tracker.data, day):
            found.setdefault(tests.series, tests)
    return list(found.values())


def _tests(model: Model, dynamics: Dynamics, data: Vintages, day: int) -> list[InnovationTests]:
    window = Window.whole(dynamics, data, day, day)
    readings = window.readings
    done = kalman.run_filter(window.system(np.where(model.included(readings.period), readings.value, np.nan)))
    errors = done.innovation / np.sqrt(done.variance)
    names = np.array([source.series for source in dynamics.inputs])
    by_series = {str(name): errors[(names[readings.input] == name) & ~np.isnan(errors)] for name in names}
    return [
        examine(name, own) for name, own in by_series.items() if len(own) >= _FEWEST and np.ptp(own[: len(own) // 3])
    ]
