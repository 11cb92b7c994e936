"""Maximum likelihood for Evans' model (33), on the releases as they came."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from daycast_engine import calendar, constraints, estimation, kalman
from daycast_engine.arrays import Floats
from daycast_engine.constraints import Numbers
from daycast_engine.errors import ModelError
from daycast_engine.inputs import Indicator, Input, Readings
from daycast_engine.model import Fit, Model
from daycast_engine.models.evans.dynamics import EvansDynamics
from daycast_engine.models.evans.layout import Chain
from daycast_engine.models.evans.outputs import BURN_IN
from daycast_engine.models.evans.parameters import EvansParameters, Signal
from daycast_engine.models.evans.prints import first_prints
from daycast_engine.stages import Prints, staged_prints, usual_stages
from daycast_engine.tracking import FOLLOWED_FOR
from daycast_engine.vintages import Vintages

_FEWEST = 12
# The most finished periods that a chain holds for the sake of late releases.
_LONGEST_CHAIN = {"daily": 10, "weekly": 8, "monthly": 8, "quarterly": 4, "annual": 2}


def outline(
    model: Model, wanted: Sequence[Indicator], order: int, releases: int, data: Vintages, day: int
) -> tuple[EvansParameters, list[str]]:
    """All that is read off the data, with starting values for the rest, and warnings. The target comes first."""
    name = wanted[0].series
    if name not in data or data[name].usual_lag(day) is None:
        raise ModelError(f"the target {name} has no release by {calendar.to_date(day)}: import its data first")
    frequency = data[name].frequency
    if frequency not in ("monthly", "quarterly"):
        raise ModelError(f"the target {name} is {frequency}, and must be monthly or quarterly")
    first = calendar.to_day(model.start) if model.start else int(data[name].periods(day)[0])
    origin = calendar.first_day(frequency, first) - BURN_IN

    needed: dict[tuple[calendar.Frequency, int], int] = {("monthly", 0): max(order - 1, 1)}
    signals, columns, warnings = [], {}, []
    for indicator in wanted:
        is_target = indicator is wanted[0]
        lags, prints = _sample(model, indicator, releases if is_target else 0, data, first, day)
        if len(prints.value) < _FEWEST:
            if is_target:
                raise ModelError(f"the target {name} has {len(prints.value)} usable values, and needs {_FEWEST}")
            warnings.append(f"{indicator.series} has fewer than {_FEWEST} usable values, and waits for a later fit")
            continue
        own = data[indicator.series].frequency
        key = (own, int(prints.period[0] % 7) if own == "weekly" else 0)
        seen = Chain(*key, 0).lag(prints.period, prints.day)
        longest = int(seen[seen < _LONGEST_CHAIN[own]].max(initial=0)) + 1
        followed = FOLLOWED_FOR * calendar.PER_YEAR[own] // 336 + 1 if is_target else 0
        needed[key] = max(needed.get(key, 0), longest, followed)
        columns[indicator.series] = (prints.period, prints.value)
        mean, scale = float(prints.value.mean()), float(prints.value.std())
        signals.append(Signal(indicator.series, own, indicator.transform, list(needed).index(key), lags, mean, scale))
    estimation.refuse_degenerate(columns)

    chains = [Chain(*key, lags) for key, lags in needed.items()]
    indicators = [replace(signal, beta=0.0, noise=1.0) for signal in signals[1:]]
    shock = 0.5 * calendar.PER_YEAR[frequency] / 365
    return EvansParameters(
        origin, chains, signals[0], indicators, [0.3] + [0.0] * (order - 1), shock, 0.03, 0.03
    ), warnings


def _sample(
    model: Model, indicator: Indicator, releases: int, data: Vintages, first: int, day: int
) -> tuple[list[int], Prints]:
    """A series' usual lags, and the prints in the sample: the target's final ones if it has `releases`."""
    history = data.get(indicator.series)
    if history is None or (lag := history.usual_lag(day)) is None:
        return [], Prints(*np.empty((4, 0), dtype=np.int64))
    source = Input(indicator.series, history.frequency, indicator.transform)
    lags = usual_stages(history, day, releases) if releases else [lag]
    if releases:
        prints = staged_prints(source, data, lags, first - 1, day)[-1]
    else:
        prints = first_prints(source, data, lag, first - 1, day)
    keep = model.included(prints.period) & (prints.period >= first)
    return lags, Prints._make(column[keep] for column in prints)


class Problem:
    """The likelihood. Coefficients: φ, Var e, the release noises that the stages identify, then all β, α, Var u."""

    def __init__(self, model: Model, shape: EvansParameters, data: Vintages, day: int) -> None:
        self.shape, self._order, self._stages = shape, len(shape.phi), len(shape.target.lags)
        dynamics = EvansDynamics(shape)
        readings = dynamics.readings(data, day, shape.origin - 1)
        self.readings = readings = readings.take(model.included(readings.period))
        self.names = [f"phi{i + 1}" for i in range(self._order)]
        self.names += ["var_increment", "var_revision", "var_advance"][: self._stages]
        self.names += [f"{p}[{s.series}]" for p in ("beta", "alpha", "var") for s in shape.indicators]

        phi, (shock, revision, advance), beta, alpha, noise = self._split(kalman.symbols(len(self.names)))
        layout, lags = shape.layout, dynamics.lags(readings)
        rows: list[dict[int, kalman.Term]] = []
        samples = []
        for position, signal in enumerate(dynamics.signals):
            own = readings.input == position
            value = (readings.value[own] - signal.mean) / signal.scale
            sample = kalman.Sample(readings.day[own] - shape.origin, len(rows) + lags[own], value)
            if (k := position - self._stages) < 0:
                rows += layout.target_rows(final=k == -1)
                samples.append(sample._replace(noise=advance if k == -3 else 0.0))
            else:
                rows += layout.indicator_rows(signal.chain, beta[k])
                previous = _previous(model, readings.take(own), signal)
                samples.append(sample._replace(noise=noise[k], regressors=[(alpha[k], previous)]))
        kinds = layout.kinds(np.arange(shape.origin, readings.day.max() + 1))
        moves = layout.moves(phi, shock, revision)
        self.template = kalman.Template(len(self.names), layout.size, moves, kinds, rows, samples, start=layout.start())

    def _split(self, values: Sequence) -> tuple[list, list, list, list, list]:  # type: ignore[type-arg]
        phi, rest = list(values[: self._order]), list(values[self._order :])
        variances, rest = [*rest[: self._stages], 0.0, 0.0][:3], rest[self._stages :]
        n = len(rest) // 3
        return phi, variances, rest[:n], rest[n : 2 * n], rest[2 * n :]

    def constrain(self, free: Numbers) -> Numbers:
        """Coefficients from free parameters."""
        cuts = np.cumsum([self._order, self._stages, *2 * [len(self.shape.indicators)]])
        phi, variances, beta, alpha, noise = np.split(free, cuts, axis=-1)
        parts = [constraints.autoregression(phi), constraints.variance(variances), beta, np.tanh(alpha)]
        return np.concatenate([*parts, constraints.variance(noise)], axis=-1)

    def free(self, fitted: EvansParameters) -> Floats:
        """Free parameters near those of `fitted`; an indicator that it lacks starts afresh."""
        known = {signal.series: signal for signal in fitted.indicators}
        signals = [known.get(signal.series, signal) for signal in self.shape.indicators]
        variances = np.maximum([fitted.shock, fitted.revision, fitted.advance][: self._stages], 1e-4)
        return np.concatenate(
            [
                constraints.free_autoregression([*fitted.phi, *[0.0] * self._order][: self._order]),
                constraints.free_variance(variances),
                [signal.beta for signal in signals],
                np.arctanh([signal.alpha for signal in signals]),
                constraints.free_variance([signal.noise for signal in signals]),
            ]
        )

    def scale(self) -> Floats:
        """Rough standard errors of the free parameters."""
        counts = np.bincount(self.readings.input, minlength=self._stages + len(self.shape.indicators))
        own, target = np.maximum(counts[self._stages :], 1) ** -0.5, counts[self._stages - 1] ** -0.5
        rates = [
            calendar.PER_YEAR[s.frequency] / calendar.PER_YEAR[self.shape.target.frequency]
            for s in self.shape.indicators
        ]
        return np.concatenate(
            [[target] * self._order, [2 * target] * self._stages, own * np.sqrt(rates), own, 1.4 * own]
        )

    def fitted(self, free: Floats) -> EvansParameters:
        """The parameter version at these free parameters."""
        phi, (shock, revision, advance), *rest = self._split(self.constrain(free).tolist())
        indicators = [
            replace(signal, beta=beta, alpha=alpha, noise=noise)
            for signal, beta, alpha, noise in zip(self.shape.indicators, *rest, strict=True)
        ]
        return replace(self.shape, phi=phi, shock=shock, revision=revision, advance=advance, indicators=indicators)


def _previous(model: Model, readings: Readings, signal: Signal) -> Floats:
    """The standardised print before each reading, or its mean where there is none or it is left out."""
    counted = model.included(calendar.shift(signal.frequency, readings.period, -1))
    return np.where(counted, np.nan_to_num((readings.context - signal.mean) / signal.scale), 0.0)


def estimate(model: Model, problem: Problem, start: EvansParameters, warnings: Sequence[str]) -> Fit:
    """Maximise the likelihood from `start`."""
    objective = estimation.likelihood(problem.template, problem.constrain)
    optimum = estimation.maximise(objective, problem.free(start), model.max_iterations, problem.scale())
    return Fit(
        problem.fitted(optimum.free).stored(),
        optimum.loglike,
        optimum.converged,
        optimum.message,
        optimum.iterations,
        len(problem.readings.value),
        estimation.report(problem.names, problem.constrain, optimum),
        warnings,
    )
