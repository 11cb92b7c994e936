"""The likelihood in compact form, given each series' first values."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from daycast_engine import calendar, constraints, estimation, kalman
from daycast_engine.arrays import Floats
from daycast_engine.constraints import Numbers
from daycast_engine.models._daily.layout import Layout
from daycast_engine.models._daily.parameters import DailyFactorParameters, Signal
from daycast_engine.models._daily.sample import Column, step_of

_LEAST_LOADING = 0.02  # where a loading starts that points against its restriction


class Equation(NamedTuple):
    """One signal's share of the coefficients, in their order."""

    beta: list[Any]
    gamma: list[Any]
    trend: list[Any]
    noise: Any


class Problem:
    """Coefficients: φ, each signal's `Equation`, and last Var ε, which follows from φ.

    `template.system(constrain(free(fitted)))` is the system at a parameter version.
    """

    def __init__(self, shape: DailyFactorParameters, columns: Sequence[Column], day: int) -> None:
        self.shape, self.columns, self.day = shape, columns, day
        self.layout = layout = Layout(shape)
        self.names = [f"phi{j + 1}" for j in range(len(shape.phi))]
        self.names += [f"{name}[{signal.series}]" for signal in shape.signals for name in _names(signal)]
        self.observations = sum(len(column.value) for column in columns)

        clock, (*symbols, shock) = shape.clock, kalman.symbols(len(self.names) + 1)
        phi, equations = self.split(symbols)
        rows: list[dict[int, kalman.Term]] = []
        samples = []
        for k, (signal, own, column) in enumerate(zip(shape.signals, equations, columns, strict=True)):
            lengths, length = clock.lengths(signal.frequency), clock.length(signal.frequency, column.period)
            regressors = [*zip(own.trend, column.basis.T, strict=True), *zip(own.gamma, column.lagged.T, strict=False)]
            step, row = step_of(clock, shape.origin, column.period), len(rows) + length - lengths[0]
            noise = 0.0 if signal.lagged_error else own.noise
            samples.append(kalman.Sample(step, row, column.value, noise, signal.noise_scale(clock, length), regressors))
            error = dict.fromkeys(layout.errors.get(k, [])[:1], 1.0)
            rows += [{**layout.loading(signal, own.beta, n), **error} for n in lengths]

        gamma, variances = [own.gamma for own in equations], [own.noise for own in equations]
        moves = [layout.move(kind, phi, shock, gamma, variances) for kind in range(layout.idle_kind + 1)]
        last = max(day, *(int(column.period[-1]) for column in columns))
        self.steps = calendar.periods_between(clock.step, shape.origin, last)
        kinds = layout.kinds(self.steps)
        self.template = kalman.Template(
            len(self.names) + 1, layout.size, moves, kinds, rows, samples, stationary=layout.stationary
        )
        self.objective = estimation.likelihood(self.template, self.constrain)

    def split(self, values: Sequence[Any]) -> tuple[list[Any], list[Equation]]:
        """φ and the equations, from anything in the order of the coefficients."""
        rest = iter(values)

        def take(like: Sequence[float]) -> list[Any]:
            return list(islice(rest, len(like)))

        phi = take(self.shape.phi)
        return phi, [Equation(take(s.beta), take(s.gamma), take(s.trend), next(rest)) for s in self.shape.signals]

    def constrain(self, free: Numbers) -> Numbers:
        """Coefficients from free parameters."""
        phi, equations = self.split(range(len(self.names)))
        values = free.copy()
        values[..., phi] = constraints.autoregression(free[..., phi])
        for signal, own in zip(self.shape.signals, equations, strict=True):
            if signal.sign:
                values[..., own.beta[0]] = signal.sign * np.exp(free[..., own.beta[0]])
            values[..., own.gamma] = constraints.autoregression(free[..., own.gamma])
            values[..., own.noise] = constraints.variance(free[..., own.noise])
        # Var x = Var ε / Π(1 − π²) over the partial autocorrelations π, for any order.
        shock = np.prod(np.cosh(free[..., phi]) ** -2.0, axis=-1, keepdims=True)
        return np.concatenate([values, shock], axis=-1)

    def free(self, fitted: DailyFactorParameters) -> Floats:
        """The free parameters of a version with this problem's signals."""
        parts = [constraints.free_autoregression(fitted.phi)]
        for signal in fitted.signals:
            beta = np.array(signal.beta)
            if signal.sign:
                size = signal.sign * beta[0]
                beta[0] = np.log(size if size > 0.0 else _LEAST_LOADING)
            gamma, noise = constraints.free_autoregression(signal.gamma), constraints.free_variance([signal.noise])
            parts += [beta, gamma, np.array(signal.trend), noise]
        return np.concatenate(parts)

    def fitted(self, free: Floats) -> DailyFactorParameters:
        """The parameter version at these free parameters."""
        *values, shock = self.constrain(free).tolist()
        phi, equations = self.split(values)
        signals = [replace(s, **own._asdict()) for s, own in zip(self.shape.signals, equations, strict=True)]
        return replace(self.shape, phi=phi, shock=shock, signals=signals)

    def system(self, fitted: DailyFactorParameters) -> kalman.System:
        """The system of the estimation sample at a parameter version."""
        return self.template.system(self.constrain(self.free(fitted)))

    def factor(self, fitted: DailyFactorParameters) -> Floats:
        """The smoothed factor at each of `steps`."""
        return kalman.smooth(self.system(fitted), kalman.probe(np.arange(len(self.steps)), [{0: 1.0}])).mean

    def of(self, fitted: DailyFactorParameters, which: Sequence[int]) -> "Problem":
        """The problem of some of a version's signals."""
        signals = [fitted.signals[k] for k in which]
        return Problem(replace(fitted, signals=signals), [self.columns[k] for k in which], self.day)


def _names(signal: Signal) -> list[str]:
    beta = [f"beta{j}" for j in range(len(signal.beta))] if signal.distributed_lag else ["beta"]
    gamma = [f"gamma{j + 1}" for j in range(len(signal.gamma))]
    return [*beta, *gamma, *(f"trend{j}" for j in range(len(signal.trend))), "var"]
