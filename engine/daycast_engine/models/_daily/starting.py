"""Starting values: a rough factor, and each series regressed on a factor."""

from dataclasses import replace

import numpy as np

from daycast_engine.arrays import Floats
from daycast_engine.models._daily.parameters import DailyFactorParameters, Signal
from daycast_engine.models._daily.problem import Problem
from daycast_engine.models._daily.sample import step_of

_WILD = 4.0  # standard deviations
_LEAST_NOISE = 1e-4


def rough_start(problem: Problem) -> DailyFactorParameters:
    """Every series regressed on the first principal component of them all, interpolated and smoothed."""
    shape, steps = problem.shape, np.arange(len(problem.steps))
    quarter = round(shape.clock.usual_length("quarterly"))
    paths = []
    for signal, column in zip(shape.signals, problem.columns, strict=True):
        middle = 0.0 if signal.aggregate == "last" else (shape.clock.usual_length(signal.frequency) - 1) / 2
        at = step_of(shape.clock, shape.origin, column.period) - middle
        path = np.interp(steps, at, np.clip(column.value, -_WILD, _WILD), left=0.0, right=0.0)
        path = np.convolve(path, np.ones(quarter), "same")
        paths.append((path - path.mean()) / path.std())
    stack = np.array(paths)
    factor = np.linalg.eigh(stack @ stack.T)[1][:, -1] @ stack
    factor *= np.copysign(1.0 / factor.std(), [signal.sign for signal in shape.signals] @ stack @ factor)
    memory = np.clip(factor[quarter:] @ factor[:-quarter] / (factor @ factor), 0.3, 0.95) ** (1.0 / quarter)
    signals = [regressed(problem, k, factor) for k in range(len(shape.signals))]
    return replace(shape, phi=[float(memory), *shape.phi[1:]], signals=signals)


def regressed(problem: Problem, k: int, factor: Floats) -> Signal:
    """Signal k by least squares, with `factor`, one value for each step, taken as known.

    A distributed lag starts flat: a smoothed factor is too smooth to say anything about its shape.
    """
    clock, signal, column = problem.shape.clock, problem.shape.signals[k], problem.columns[k]
    step, length = step_of(clock, problem.shape.origin, column.period), clock.length(signal.frequency, column.period)
    width = np.minimum(signal.distributed_lag + (1 if signal.aggregate == "last" else length), step + 1)
    sums = np.append(0.0, np.cumsum(factor))
    common = (sums[step + 1] - sums[step + 1 - width]) / width * signal.share(clock, length)
    design = np.column_stack([common, column.lagged, column.basis])
    found = np.linalg.lstsq(design, column.value)[0]
    gamma, trend = np.split(found[1:], [signal.own_lags])
    left = column.value - design @ found
    if signal.lagged_error:
        lagged = np.lib.stride_tricks.sliding_window_view(left[:-1], len(signal.gamma))[:, ::-1]
        gamma = np.linalg.lstsq(lagged, left[len(signal.gamma) :])[0]
        left = left[len(gamma) :] - lagged @ gamma
    beta, noise = [float(found[0]), *signal.beta[1:]], max(float(left.var()), _LEAST_NOISE)
    return replace(signal, beta=beta, gamma=gamma.tolist(), trend=trend.tolist(), noise=noise)


def carried_over(start: DailyFactorParameters, previous: DailyFactorParameters) -> DailyFactorParameters:
    """`start` with the previous estimates wherever they mean the same. Trends go with their sample, and stay."""
    known, signals = {signal.series: signal for signal in previous.signals}, []
    for signal in start.signals:
        old = known.get(signal.series, signal)
        if (len(old.beta), len(old.gamma)) == (len(signal.beta), len(signal.gamma)):
            signal = replace(signal, beta=old.beta, gamma=old.gamma, noise=old.noise)
        signals.append(signal)
    return replace(start, phi=previous.phi if len(previous.phi) == len(start.phi) else start.phi, signals=signals)
