"""Maximum likelihood with the exact score."""

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np

from daycast_engine.arrays import Floats, Ints
from daycast_engine.constraints import Constraint, with_jacobian
from daycast_engine.errors import ModelError
from daycast_engine.kalman import Template
from daycast_engine.model import Coefficient

Objective: TypeAlias = Callable[[Floats], tuple[float, Floats]]
"""Free parameters to the log-likelihood and its gradient."""
Block: TypeAlias = Callable[[Floats], Floats]
"""Free parameters to minus the Hessian by the first few of them."""

_GAIN_LEFT = 1e-4  # converged: a Newton step promises less log-likelihood than this
_FLAT = 1e-5  # less curvature than this says nothing about a parameter
_SADDLE = 1e-1  # more upward curvature than this is no maximum
_IMPOSSIBLE = 1e12
_NEWTON_STEPS = 8


class Optimum(NamedTuple):
    """Where a search ended."""

    free: Floats  # (p,)
    loglike: float
    converged: bool
    message: str
    iterations: int
    covariance: Floats  # (p, p): the inverse of the observed information


def likelihood(template: Template, constrain: Constraint) -> Objective:
    """The objective of a template whose coefficients are `constrain(free)`."""

    def objective(free: Floats) -> tuple[float, Floats]:
        coefficients, jacobian = with_jacobian(constrain, free)
        loglike, gradient = template.score(coefficients)
        return loglike, jacobian @ gradient

    return objective


def regression_information(template: Template, constrain: Constraint, free: Floats) -> Floats:
    """Minus the Hessian of `likelihood` by the free parameters at the places of the template's `regressors`.

    Those parameters must determine those coefficients, and no others.
    """
    own, (coefficients, jacobian) = template.regressors, with_jacobian(constrain, free)
    gradient, information = template.regression(coefficients)
    block, step = np.ix_(own, own), 1e-7
    nudged = [with_jacobian(constrain, free + nudge)[1][block] for nudge in step * np.eye(len(free))[own]]
    bend = (nudged - jacobian[block]) @ gradient / step
    return jacobian[block] @ information @ jacobian[block].T - 0.5 * (bend + bend.T)


def remembered(objective: Objective) -> Objective:
    """The same objective, worked out once for each point. Each optimiser begins where another has been."""
    known: dict[bytes, tuple[float, Floats]] = {}

    def recalled(free: Floats) -> tuple[float, Floats]:
        if (key := free.tobytes()) not in known:
            known[key] = objective(free)
        return known[key]

    return recalled


def maximise(
    objective: Objective, start: Floats, max_iterations: int, scale: Floats | None = None, block: Block | None = None
) -> Optimum:
    """Climb by L-BFGS and finish by Newton steps; if that fails, go on by BFGS from the curvature found.

    The flag ignores what the optimisers say of themselves: a fit has converged when the curvature is that of a
    maximum and a Newton step promises next to nothing. `scale` is a rough standard error of each parameter. A
    `block` of the curvature that is known saves one score for each of its parameters.
    """
    from scipy import optimize  # slow to import, and serving needs none of it

    units, objective = np.ones(len(start)) if scale is None else scale, remembered(objective)

    def loss(x: Floats) -> tuple[float, Floats]:
        with np.errstate(all="ignore"):
            loglike, gradient = objective(x * units)
        if np.isfinite(loglike) and np.isfinite(gradient).all():
            return -loglike, -gradient * units
        return _IMPOSSIBLE, np.zeros(len(x))

    x, used = start / units, 0
    if loss(x)[0] == _IMPOSSIBLE:
        raise ModelError("the likelihood is not finite at the starting values: check the data for wild values")
    method, options = (
        "L-BFGS-B",
        {"maxcor": 30, "ftol": 1e-10, "gtol": 1e-3, "maxfun": 10 * max_iterations + 20},
    )
    for _ in range(3):
        found = optimize.minimize(
            loss, x, jac=True, method=method, options={**options, "maxiter": max_iterations - used}
        )
        used += max(found.nit, 1)
        known = block(found.x * units) if block else np.empty((0, 0))
        inverse, lowest = _inverse_curvature(loss, found.x, known * np.outer(*2 * [units[: len(known)]]))
        x, value, gain, steps = _newton(loss, found.x, inverse, min(_NEWTON_STEPS, max_iterations - used))
        used += steps
        converged = gain < _GAIN_LEFT and lowest > -_SADDLE
        if converged or used >= max_iterations:
            break
        method, options = "BFGS", {"gtol": 1e-4, "hess_inv0": inverse}  # type: ignore[dict-item]

    if converged:
        message = f"converged in {used} iterations"
    elif used >= max_iterations:
        message = f"stopped at max_iterations = {max_iterations}, short of a maximum"
    else:
        message = f"both optimisers stalled short of a maximum after {used} iterations"
    return Optimum(x * units, -value, converged, message, used, inverse * np.outer(units, units))


def _inverse_curvature(loss: Objective, x: Floats, known: Floats) -> tuple[Floats, float]:
    """The inverse Hessian, made positive definite, from differences of the exact score; its least eigenvalue."""
    gradient, step, k, hessian = loss(x)[1], 1e-6, len(known), np.empty((len(x), len(x)))
    hessian[k:] = np.array([loss(x + nudge)[1] - gradient for nudge in step * np.eye(len(x))[k:]]) / step
    hessian[:k, :k], hessian[:k, k:] = known, hessian[k:, :k].T
    curvature, directions = np.linalg.eigh(0.5 * (hessian + hessian.T))
    inverse = directions / np.maximum(np.abs(curvature), _FLAT) @ directions.T
    return 0.5 * (inverse + inverse.T), float(curvature[0])


def _newton(loss: Objective, x: Floats, inverse: Floats, budget: int) -> tuple[Floats, float, float, int]:
    """Newton steps at a fixed curvature: the point, its loss, the gain still promised, and the steps taken."""
    (value, gradient), steps = loss(x), 0
    while steps < budget and gradient @ inverse @ gradient > 1e-3 * _GAIN_LEFT:
        for length in (1.0, 0.25, 0.05):
            trial = x - length * inverse @ gradient
            if (there := loss(trial))[0] < value:
                x, (value, gradient), steps = trial, there, steps + 1
                break
        else:
            break
    return x, value, float(0.5 * gradient @ inverse @ gradient), steps


def report(names: Sequence[str], constrain: Constraint, optimum: Optimum) -> list[Coefficient]:
    """The first of `constrain`'s values under these names, with standard errors by the delta method."""
    values, jacobian = with_jacobian(constrain, optimum.free)
    errors = np.sqrt(np.maximum(((optimum.covariance @ jacobian) * jacobian).sum(axis=0), 0.0))
    return [
        Coefficient(name, float(value), float(error) if optimum.converged and error > 0.0 else None)
        for name, value, error in zip(names, values, errors, strict=False)
    ]


def refuse_degenerate(columns: Mapping[str, tuple[Ints, Floats]]) -> None:
    """Raise if a series, given as periods and transformed values, is constant or repeats another."""
    for name, (_, values) in columns.items():
        if np.ptp(values) <= 1e-9 * max(1.0, np.abs(values).max()):
            raise ModelError(f"{name} is constant once transformed, so it says nothing: leave it out")
    for (one, (periods, x)), (other, (others, y)) in combinations(columns.items(), 2):
        _, i, j = np.intersect1d(periods, others, assume_unique=True, return_indices=True)
        if len(i) >= 12 and np.ptp(x[i]) and np.ptp(y[j]) and abs(np.corrcoef(x[i], y[j])[0, 1]) > 1 - 1e-9:
            raise ModelError(f"{other} duplicates {one} once transformed: leave one of them out")
