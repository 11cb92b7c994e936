"""A fit: exact maximum likelihood from a stationary start, or for a VAR with a prior, the posterior mode."""

import numpy as np

from daycast_engine import calendar, estimation, kalman
from daycast_engine.arrays import Floats
from daycast_engine.inputs import Readings
from daycast_engine.model import Coefficient, Fit, Model, Parameters
from daycast_engine.models.mariano_murasawa import climbing
from daycast_engine.models.mariano_murasawa.climbing import Climb
from daycast_engine.models.mariano_murasawa.dynamics import MonthlyDynamics
from daycast_engine.models.mariano_murasawa.layout import Row
from daycast_engine.models.mariano_murasawa.minnesota import Minnesota, Posterior
from daycast_engine.models.mariano_murasawa.panel import Panel
from daycast_engine.models.mariano_murasawa.parameters import MonthlyParameters
from daycast_engine.models.mariano_murasawa.process import Matrices, Process
from daycast_engine.models.mariano_murasawa.var import Var
from daycast_engine.vintages import Vintages
from daycast_engine.window import Window, origin


def in_sample(model: Model, dynamics: MonthlyDynamics, data: Vintages, day: int) -> Readings:
    """The readings that count in estimation."""
    readings = dynamics.readings(data, day, dynamics.origin - 1)
    return readings.take(model.included(readings.period))


def template(dynamics: MonthlyDynamics, readings: Readings, *, drifts: bool = False) -> kalman.Template:
    """The system of standardised readings, with symbols for the matrices of `dynamics`.

    With `drifts`, each series has one more coefficient: its mean growth less its signal's, standardised.
    """
    signals, equations = dynamics.fitted.signals, list(dynamics.equations(readings))
    count, layout = dynamics.fitted.process.symbolic()
    reach = [max(e.weights.shape[1] for e in equations if e.series == i) for i in range(len(signals))]
    layout = layout.reaching(reach)
    steps = calendar.ordinal("monthly", readings.day) - calendar.ordinal("monthly", dynamics.origin)
    rows: list[Row] = []
    samples = []
    for series, own, weights, constant in equations:
        signal, months = signals[series], weights.sum(axis=1)
        value = (readings.value[own] - constant - signal.mean * months) / signal.scale
        regressors = [(kalman.Linear({count + series: 1.0}), months)] if drifts else []
        samples.append(kalman.Sample(steps[own], len(rows) + np.arange(len(weights)), value, regressors=regressors))
        rows += [layout.weighted(series, row) for row in weights.tolist()]
    kinds, size = np.zeros(steps[-1] + 1, dtype=np.int64), layout.size
    count += drifts * len(signals)
    return kalman.Template(count, size, [layout.move], kinds, rows, samples, stationary=range(size))


def rescaling(dynamics: MonthlyDynamics, readings: Readings) -> float:
    """What to add to the log-likelihood of the standardised readings to have that of the readings."""
    return -float(np.log(dynamics.measure(readings).scale).sum())


def _warm_start(model: Model, panel: Panel, process: Process, previous: Parameters | None) -> Matrices | None:
    """The parameters in force, if the model starts from them and they are of the same series and orders."""
    if previous and model.warm_start:
        fitted = MonthlyParameters.read(previous)
        if fitted.process == process and [s.series for s in fitted.signals] == [s.series for s in panel.signals]:
            return fitted.matrices
    return None


def start(model: Model, panel: Panel, process: Process, previous: Parameters | None) -> Matrices:
    """Starting values for maximum likelihood."""
    return _warm_start(model, panel, process, previous) or process.start(panel)


def with_prior(
    model: Model, panel: Panel, order: int, prior: Minnesota, data: Vintages, day: int, previous: Parameters | None
) -> Fit:
    """The VAR at its posterior mode, with the exact likelihood there and no standard errors."""
    process, warnings = Var(len(panel.signals), order), list(panel.warnings)
    posterior = Posterior(prior, panel.values, panel.quarterly, order)
    mode = posterior.mode(_warm_start(model, panel, process, previous), model.max_iterations)
    transition = process.damped(mode.transition)
    if not np.array_equal(transition, mode.transition):
        warnings.append(
            'the VAR has a root near or above one, and was damped: give a series with a trend "diff" or "log_diff"'
        )
    coefficients = np.append(transition, mode.covariance)
    fitted = MonthlyParameters(panel.origin, panel.signals, process.matrices(coefficients))
    dynamics = MonthlyDynamics(fitted)
    readings = in_sample(model, dynamics, data, day)
    system = Window(dynamics, origin(dynamics), readings, int(readings.day[-1])).system()
    names = process.names([signal.series for signal in panel.signals])
    values = process.unscaled(coefficients, np.array([signal.scale for signal in panel.signals]))
    if mode.converged:
        message = f"reached the posterior mode in {mode.iterations} iterations"
    else:
        message = f"stopped at max_iterations = {model.max_iterations}, short of the posterior mode"
    return Fit(
        fitted.stored(),
        kalman.loglike(system) + rescaling(dynamics, readings),
        mode.converged,
        message,
        mode.iterations,
        len(readings.value),
        [Coefficient(name, float(value), None) for name, value in zip(names, values, strict=True)],
        warnings,
    )


class Problem:
    """The likelihood of one process on one panel, whose means are held at the sample's."""

    def __init__(self, model: Model, panel: Panel, process: Process, data: Vintages, day: int) -> None:
        self.model, self.panel, self.process = model, panel, process
        dynamics = MonthlyDynamics(self.fitted(np.zeros(process.count)))
        self.readings = in_sample(model, dynamics, data, day)
        self.objective = estimation.likelihood(template(dynamics, self.readings), process.constrain)
        self._rescaling = rescaling(dynamics, self.readings)

    def fitted(self, free: Floats) -> MonthlyParameters:
        """The parameter version at these free parameters."""
        return MonthlyParameters(
            self.panel.origin, self.panel.signals, self.process.matrices(self.process.constrain(free))
        )

    def climb(self, start: Matrices) -> Climb:
        """Search from `start`."""
        free = self.process.free(start)
        return climbing.climb(self.objective, free, self.process.basis(self.panel, free), self.model.max_iterations)

    def conclude(self, end: Climb) -> Fit:
        """The fit at the end of a search."""
        process, signals = self.process, self.panel.signals
        optimum = climbing.confirm(self.objective, end, self.model.max_iterations)
        scales = np.array([signal.scale for signal in signals])
        names = process.names([signal.series for signal in signals])
        return Fit(
            self.fitted(optimum.free).stored(),
            optimum.loglike + self._rescaling,
            optimum.converged,
            optimum.message,
            optimum.iterations,
            len(self.readings.value),
            estimation.report(names, lambda free: process.reported(free, scales), optimum),
            self.panel.warnings,
        )
