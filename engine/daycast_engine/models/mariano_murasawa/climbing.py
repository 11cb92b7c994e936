"""The quasi-Newton search, in coordinates along which the likelihood is roughly equally curved."""

from typing import NamedTuple

import numpy as np

from daycast_engine import estimation
from daycast_engine.arrays import Floats
from daycast_engine.estimation import Objective, Optimum

_LEVEL = 1e-3  # the largest slope, per rough standard error, at which BFGS stops
_IMPOSSIBLE = 1e12


class Climb(NamedTuple):
    """Where BFGS ended, which `confirm` has yet to judge."""

    free: Floats  # (p,)
    loglike: float
    iterations: int
    basis: Floats  # (p, p)


def climb(objective: Objective, start: Floats, basis: Floats, max_iterations: int) -> Climb:
    """BFGS from `start`, where basis basis' is a rough covariance of the estimates.

    It keeps the whole curvature, since limited memory takes several times the steps on the ridges of a long VAR.
    """
    from scipy import optimize  # slow to import, and serving needs none of it

    def loss(x: Floats) -> tuple[float, Floats]:
        with np.errstate(all="ignore"):
            loglike, gradient = objective(start + basis @ x)
        if np.isfinite(loglike) and np.isfinite(gradient).all():
            return -loglike, -gradient @ basis
        return _IMPOSSIBLE, np.zeros(len(x))

    options = {"gtol": _LEVEL, "maxiter": max_iterations}
    found = optimize.minimize(loss, np.zeros(len(start)), jac=True, method="BFGS", options=options)
    return Climb(start + basis @ found.x, -found.fun, found.nit, basis)


def confirm(objective: Objective, end: Climb, max_iterations: int) -> Optimum:
    """Test the end of a climb for a maximum, going on by the shared optimisers if it is none."""
    basis, capped = end.basis, f"stopped at max_iterations = {max_iterations}, short of a maximum"
    if end.iterations >= max_iterations:
        return Optimum(end.free, end.loglike, False, capped, end.iterations, np.zeros_like(basis))

    def rebased(x: Floats) -> tuple[float, Floats]:
        loglike, gradient = objective(end.free + basis @ x)
        return loglike, gradient @ basis

    found = estimation.maximise(rebased, np.zeros(len(basis)), max_iterations - end.iterations)
    used = end.iterations + found.iterations
    if found.converged:
        message = f"converged in {used} iterations"
    else:
        message = capped if used >= max_iterations else f"the optimisers stalled after {used} iterations"
    covariance = basis @ found.covariance @ basis.T
    return Optimum(end.free + basis @ found.free, found.loglike, found.converged, message, used, covariance)
