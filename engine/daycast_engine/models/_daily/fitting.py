"""Maximum likelihood in stages, from a small system to the whole.

The first stage has the series that need no aggregation, the second adds the flows, and the third those with a
distributed lag, which alone make the state large. A series enters from a regression on the factor found so far.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from daycast_engine import estimation
from daycast_engine.arrays import Floats, Ints
from daycast_engine.estimation import Objective, Optimum
from daycast_engine.model import Fit
from daycast_engine.models._daily import starting
from daycast_engine.models._daily.parameters import DailyFactorParameters, Signal
from daycast_engine.models._daily.problem import Problem

_FREE_ORDERS = 2  # the factor's later partial autocorrelations are shrunk
_NUDGE = 1e-5


def oriented(signals: Sequence[Signal]) -> list[Signal]:
    """The signals, the first with a positive loading unless some restriction already says which way is up."""
    first, *rest = signals
    return [first if any(signal.sign for signal in signals) else replace(first, sign=1), *rest]


def estimate(
    problem: Problem, previous: DailyFactorParameters | None, max_iterations: int, warnings: Sequence[str]
) -> Fit:
    """Maximise the likelihood. `previous` are estimates to start from."""
    rough = starting.rough_start(problem)
    starts = [rough] if previous is None else [starting.carried_over(rough, previous)]
    known: tuple[list[str], Floats] = ([], np.empty((0, 0)))
    for which in _stages(problem.shape, warm=previous is not None):
        options = [problem.of(start, which) for start in starts]
        stage = max(options, key=_loglike) if len(options) > 1 else options[0]
        optimum = _climb(stage, known if _is_large(stage) else None, max_iterations, thrifty=_is_large(problem))
        found = stage.fitted(optimum.free)
        if len(which) < len(rough.signals):
            known = (stage.names, np.linalg.inv(optimum.covariance).astype(np.float64))
            factor, done = stage.factor(found), dict(zip(which, found.signals, strict=True))
            later = [starting.regressed(problem, k, factor) for k in range(len(rough.signals))]
            later = later if previous is None else starts[0].signals
            starts = [starts[0], replace(found, signals=[done.get(k, signal) for k, signal in enumerate(later)])]
    return Fit(
        found.stored(),
        optimum.loglike + _penalty(problem, optimum.free)[0],
        optimum.converged,
        optimum.message,
        optimum.iterations,
        problem.observations,
        estimation.report(problem.names, problem.constrain, optimum),
        warnings,
    )


def _stages(shape: DailyFactorParameters, *, warm: bool) -> list[tuple[int, ...]]:
    """The signals of each stage. A stage needs two series."""
    signals = shape.signals
    small = tuple(k for k, signal in enumerate(signals) if not signal.distributed_lag)
    plain = tuple(k for k in small if signals[k].aggregate == "last" or signals[k].frequency == shape.clock.step)
    stages = dict.fromkeys([() if warm else plain, small, tuple(range(len(signals)))])
    return [which for which in stages if len(which) > 1]


def _is_large(problem: Problem) -> bool:
    """Whether a distributed lag lengthens the state."""
    return problem.layout.memory > len(problem.shape.phi)


def _loglike(stage: Problem) -> float:
    return float(np.nan_to_num(stage.template.loglike(stage.constrain(stage.free(stage.shape))), nan=-np.inf))


def _penalty(problem: Problem, free: Floats) -> tuple[float, Floats]:
    """Σ z²/2 over z = artanh π for the factor's third and later partial autocorrelations π, and its gradient.

    Weekly and slower data hardly tell a daily AR(3) from an AR(2). Unpenalised, the search creeps along a flat
    ridge towards a triple unit root; where the data do speak, this weighs no more than one observation.
    """
    shrunk = np.zeros(len(free))
    orders = slice(_FREE_ORDERS, len(problem.shape.phi))
    shrunk[orders] = free[orders]
    return 0.5 * float(shrunk @ shrunk), shrunk


def _climb(stage: Problem, known: tuple[list[str], Floats] | None, max_iterations: int, *, thrifty: bool) -> Optimum:
    """Maximise along axes on which the curvature at the start is about one.

    A `thrifty` climb spends no scores on the curvature in the trends and own lags, which is that of a regression.
    """
    start, linear = stage.free(stage.shape), stage.template.regressors if thrifty else np.empty(0, dtype=np.int64)

    def regression(free: Floats) -> Floats:
        return estimation.regression_information(stage.template, stage.constrain, free)

    @estimation.remembered
    def penalised(free: Floats) -> tuple[float, Floats]:
        (loglike, gradient), (penalty, slope) = stage.objective(free), _penalty(stage, free)
        return loglike - penalty, gradient - slope

    def turned(position: Floats) -> tuple[float, Floats]:
        value, gradient = penalised(start + axes @ position)
        return value, gradient @ axes

    def block(position: Floats) -> Floats:
        own = axes[linear, : len(linear)]
        return own.T @ regression(start + axes @ position) @ own

    blocks = [(np.array([stage.names.index(name) for name in known[0]]), known[1])] if known else []
    if len(linear):
        blocks.append((linear, regression(start)))
    curvature, directions = np.linalg.eigh(np.nan_to_num(_information(penalised, start, blocks)))
    axes = directions / np.sqrt(np.maximum(np.abs(curvature), 1.0))
    if len(linear):  # turned so that the first axes move those parameters alone
        order = np.append(linear, np.setdiff1d(np.arange(len(start)), linear))
        axes[order] = scipy.linalg.rq(axes[order], mode="r")
    found = estimation.maximise(turned, np.zeros(len(start)), max_iterations, block=block if len(linear) else None)
    return found._replace(free=start + axes @ found.free, covariance=axes @ found.covariance @ axes.T)


def _information(objective: Objective, free: Floats, blocks: Sequence[tuple[Ints, Floats]]) -> Floats:
    """Minus the Hessian, by differences of the score. To save passes, `blocks` of it are taken as they are."""
    information, gradient = np.zeros((len(free), len(free))), objective(free)[1]
    taken: set[int] = set()
    for places, block in blocks:
        information[np.ix_(places, places)] = block
        taken.update(places.tolist())
    for k, nudge in enumerate(_NUDGE * np.eye(len(free))):
        if k not in taken:
            information[k] = information[:, k] = (gradient - objective(free + nudge)[1]) / _NUDGE
    return information
