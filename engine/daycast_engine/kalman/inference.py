"""Questions put to a system: likelihood, filtered state, smoothed values, weights and score.

*Filtered* means given the observations up to a step, and *smoothed* given all of them, y. A *probe* is a quantity
g'x_t to be estimated, with g a row of coefficients. The *score* is the gradient of the log-likelihood ln p(y).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from daycast_engine.arrays import Floats, Ints
from daycast_engine.kalman.system import Probes, Score, State, System, probe

_NO_PROBES = probe([], [])
_NO_BLOCK = np.empty(0, dtype=np.int64)


class Filtered(NamedTuple):
    """The state after the last step, and each observation's one-step forecast error."""

    loglike: float
    state: State
    innovation: Floats  # (observations,): NaN for a missing or already known value
    variance: Floats  # (observations,)


class Marginals(NamedTuple):
    """Means and variances given all observations, each (probes,)."""

    mean: Floats
    variance: Floats


class Projection(NamedTuple):
    """Marginals, with the derivative of each mean by each observation's value."""

    mean: Floats  # (probes,)
    variance: Floats  # (probes,)
    weights: Floats  # (probes, observations)


class Moments(NamedTuple):
    """The joint smoothed moments of some states at every step."""

    loglike: float
    mean: Floats  # (steps, states)
    covariance: Floats  # (steps, states, states)


def _inside(indices: Ints, count: int) -> bool:
    return not len(indices) or bool(indices.min() >= 0 and indices.max() < count)


def _checked(system: System) -> System:
    """Compiled code tests no bounds, so a malformed description is stopped here."""
    steps, size = system.observations.step, system.transitions.source.shape[1]
    if system.start.mean.shape != (size,) or system.start.covariance.shape != (size, size):
        raise ValueError(f"the start does not have the transitions' {size} states")
    if any(len(column) != len(steps) for column in system.observations):
        raise ValueError("the observations' arrays differ in length")
    if len(steps) and (steps[0] < 0 or steps[-1] >= len(system.kinds) or (steps[1:] < steps[:-1]).any()):
        raise ValueError("observations must be in order of step and inside the system's steps")
    if not (
        _inside(system.kinds, len(system.transitions.source))
        and _inside(system.observations.row, len(system.rows.start) - 1)
        and system.rows.column.max(initial=0) < size
    ):
        raise ValueError("the system names a transition, loading row or state that it does not have")
    return system


def _in_order(system: System, probes: Probes) -> tuple[Probes, Ints | slice]:
    """Probes sorted by step, and the indices that put their results back."""
    if not (
        _inside(probes.step, len(system.kinds))
        and _inside(probes.row, len(probes.rows.start) - 1)
        and probes.rows.column.max(initial=0) < len(system.start.mean)
    ):
        raise ValueError("a probe names a step, row or state that the system does not have")
    if (probes.step[1:] >= probes.step[:-1]).all():
        return probes, slice(None)
    order = np.argsort(probes.step, kind="stable")
    return Probes(probes.step[order], probes.row[order], probes.rows), np.argsort(order, kind="stable")


def loglike(system: System) -> float:
    """ln p(y), by the prediction error decomposition."""
    from daycast_engine.kalman import passes

    return passes.forward(_checked(system), _NO_PROBES, passes.KEEP_NOTHING).loglike


def run_filter(system: System) -> Filtered:
    """Filter through the last step."""
    from daycast_engine.kalman import passes

    done = passes.forward(_checked(system), _NO_PROBES, passes.KEEP_NOTHING)
    state = State(done.mean[done.slot], done.covariance[np.ix_(done.slot, done.slot)])
    return Filtered(done.loglike, state, done.innovation, done.variance)


def smooth(system: System, probes: Probes) -> Marginals:
    """E[g'x_t | y] and Var[g'x_t | y] for any number of probes."""
    from daycast_engine.kalman import passes

    ordered, back = _in_order(_checked(system), probes)
    done = passes.backward(system, passes.forward(system, ordered, passes.KEEP_GAINS), ordered, _NO_BLOCK, False)
    return Marginals(done.probe_mean[back], np.maximum(done.probe_variance[back], 0.0))


def moments(system: System, states: Sequence[int] | Ints) -> Moments:
    """E[x_t | y] and Var[x_t | y] of the given states at every step, as the E step of EM needs them."""
    from daycast_engine.kalman import passes

    block = np.array(states, dtype=np.int64)
    if not _inside(block, len(system.start.mean)):
        raise ValueError("moments were asked of a state that the system does not have")
    passed = passes.forward(_checked(system), _NO_PROBES, passes.KEEP_TAPE)
    done = passes.backward(system, passed, _NO_PROBES, block, False)
    return Moments(passed.loglike, done.block_mean, done.block_covariance)


def project(system: System, probes: Probes) -> Projection:
    """Smoothed marginals of a few probes, and the weight of every observation on each."""
    from daycast_engine.kalman import passes

    ordered, back = _in_order(_checked(system), probes)
    mean, variance, weights = passes.weigh(system, passes.forward(system, ordered, passes.KEEP_GAINS), ordered)
    return Projection(mean[back], np.maximum(variance[back], 0.0), weights[back])


def means(system: System, probes: Probes) -> Floats:
    """E[g'x_t | y] alone. While there are fewer probes than states, their weights cost less than the smoother."""
    return (project if len(probes.step) <= len(system.start.mean) else smooth)(system, probes).mean


def regression(system: System, columns: Floats) -> tuple[Floats, Floats]:
    """The gradient and minus the Hessian of ln p(y + columns b) by b, at b = 0. `columns` is (observations, k)."""
    from daycast_engine.kalman import passes

    passed = passes.forward(_checked(system), _NO_PROBES, passes.KEEP_GAINS)
    used = ~np.isnan(passed.innovation)
    errors = passes.innovations(system, passed, columns)[used]
    weighted = errors.T / passed.variance[used]
    return -weighted @ passed.innovation[used], weighted @ errors


def score(system: System) -> tuple[float, Score]:
    """ln p(y) and its exact derivative by every number in the system."""
    from daycast_engine.kalman import passes

    passed = passes.forward(_checked(system), _NO_PROBES, passes.KEEP_TAPE)
    return passed.loglike, passes.backward(system, passed, _NO_PROBES, _NO_BLOCK, True).score
