"""The most probable parameters under a likelihood ℓ and independent normal priors on the free parameters x:

maximise  ℓ(x) − Σ ((x − centre) / deviation)² / 2.
"""

from collections.abc import Sequence

import numpy as np

from daycast_engine import estimation
from daycast_engine.arrays import Floats


def mode(
    likelihood: estimation.Objective, priors: Sequence[tuple[float, float]], max_iterations: int, scale: Floats
) -> estimation.Optimum:
    """Climb from the priors' centres. Each prior is (centre, deviation), and `scale` holds rough standard errors.

    The result's covariance is the posterior's, and its `loglike` is ℓ alone.
    """
    centre, deviation = np.array(priors).T

    def posterior(free: Floats) -> tuple[float, Floats]:
        loglike, gradient = likelihood(free)
        distance = (free - centre) / deviation
        return loglike - 0.5 * float(distance @ distance), gradient - distance / deviation

    optimum = estimation.maximise(posterior, centre, max_iterations, scale)
    return optimum._replace(loglike=likelihood(optimum.free)[0])
