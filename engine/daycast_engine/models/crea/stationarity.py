"""The augmented Dickey-Fuller test with a constant: Δy_t = c + ρ y_{t−1} + Σ b_j Δy_{t−j} + e_t."""

from typing import NamedTuple

import numpy as np

from daycast_engine.arrays import Floats, Ints

_FEWEST = 10  # degrees of freedom


class DickeyFuller(NamedTuple):
    """A unit root is rejected at 5% if the t statistic of ρ lies below `critical`."""

    statistic: float
    critical: float
    lags: int


def dickey_fuller(ordinals: Ints, values: Floats) -> DickeyFuller | None:
    """The test on the runs of consecutive periods, with ⌊4 (n/100)^¼⌋ lags; None if they are too short."""
    lags = int(4.0 * (len(values) / 100.0) ** 0.25)
    at = np.flatnonzero(ordinals[lags + 1 :] - ordinals[: -lags - 1] == lags + 1) + lags + 1
    if (freedom := len(at) - lags - 2) < _FEWEST:
        return None
    values = (values - values.mean()) / values.std()
    changes = np.diff(values)[at[:, None] - 1 - np.arange(lags + 1)]
    design = np.column_stack([values[at - 1], np.ones(len(at)), changes[:, 1:]])
    solver = np.linalg.pinv(design)
    left = changes[:, 0] - design @ (found := solver @ changes[:, 0])
    error = max(np.sqrt(left @ left / freedom * (solver[0] @ solver[0])), 1e-12)
    # MacKinnon's response surface for the 5% point.
    critical = np.polynomial.polynomial.polyval(1.0 / len(at), [-2.86154, -2.8903, -4.234, -40.04])
    return DickeyFuller(float(found[0] / error), float(critical), lags)
