"""Maximum likelihood for the approximating linear model, linearised again until the two agree."""

from dataclasses import replace

import numpy as np
import scipy

from daycast_engine import estimation
from daycast_engine.arrays import Floats
from daycast_engine.constraints import Numbers
from daycast_engine.estimation import Objective, Optimum
from daycast_engine.model import Fit, Model
from daycast_engine.models.mariano_murasawa import climbing, fitting
from daycast_engine.models.mariano_murasawa.factors import Factors
from daycast_engine.models.mariano_murasawa.panel import Panel
from daycast_engine.models.mariano_murasawa.parameters import MonthlyParameters
from daycast_engine.models.mariano_murasawa.process import Matrices, flat
from daycast_engine.models.proietti_moauro.dynamics import LevelDynamics
from daycast_engine.vintages import Vintages

_ROUNDS = 10


class Problem:
    """The free parameters are the one-factor process's, then each series' standardised drift."""

    def __init__(self, model: Model, panel: Panel, process: Factors, data: Vintages, day: int) -> None:
        self.model, self.panel, self.process = model, panel, process
        self._mean, self._scale = np.array([(signal.mean, signal.scale) for signal in panel.signals]).T
        self._centred = LevelDynamics(self.fitted(np.zeros(process.count + process.width)))
        self.readings = fitting.in_sample(model, self._centred, data, day)

    def constrain(self, free: Numbers) -> Numbers:
        """Coefficients from free parameters."""
        cut = self.process.count
        return np.concatenate([self.process.constrain(free[..., :cut]), free[..., cut:]], axis=-1)

    def free(self, matrices: Matrices) -> Floats:
        """The free parameters of these matrices, with drifts at the sample means."""
        return np.append(self.process.free(matrices), np.zeros(self.process.width))

    def fitted(self, free: Floats) -> MonthlyParameters:
        """The parameter version at these free parameters."""
        process = self.process
        drifts = (self._mean + self._scale * free[process.count :]).tolist()
        signals = [replace(signal, mean=drift) for signal, drift in zip(self.panel.signals, drifts, strict=True)]
        return MonthlyParameters(self.panel.origin, signals, process.matrices(process.constrain(free[: process.count])))

    def objective(self, free: Floats) -> Objective:
        """The likelihood of the linear model that has the same mode as the true one at `free`."""
        mode = LevelDynamics(self.fitted(free)).linearised(self.readings)
        template = fitting.template(self._centred.sharing(mode.shares), self.readings, drifts=True)
        return estimation.likelihood(template, self.constrain)

    def estimate(self, start: Matrices) -> Fit:
        """Climb from `start`."""
        optimum, series = self._settled(self.free(start)), [signal.series for signal in self.panel.signals]
        names = [f"{name}[{own}]" for name in ("theta", "beta") for own in series]
        names += [f"d{lag + 1}[{own}]" for own in series for lag in range(self.process.error_order)]
        names += [*(f"sigma[{own}]" for own in series), *(f"phi{lag + 1}" for lag in range(self.process.order))]
        return Fit(
            self.fitted(optimum.free).stored(),
            optimum.loglike + fitting.rescaling(self._centred, self.readings),
            optimum.converged,
            optimum.message,
            optimum.iterations,
            len(self.readings.value),
            estimation.report(names, self._reported, optimum),
            self.panel.warnings,
        )

    def _settled(self, free: Floats) -> Optimum:
        limit, used, objective = self.model.max_iterations, 0, self.objective(free)
        basis = scipy.linalg.block_diag(self.process.basis(self.panel, free), np.diag(self.panel.counts**-0.5))
        for _ in range(_ROUNDS):
            end = climbing.climb(objective, free, basis, limit - used)
            free, used = end.free, used + end.iterations
            objective = self.objective(free)
            if not end.iterations or used >= limit:
                break
        return climbing.confirm(objective, end._replace(iterations=used), limit)

    def _reported(self, free: Numbers) -> Numbers:
        """θ, β, d, σ and φ as in Table 1, with the index signed so that the target rises with it."""
        cut = self.process.count
        loadings, phi, d, variances = self.process.split(self.process.constrain(free[..., :cut])).values()
        theta = loadings[..., 0] * self._scale * np.sign(loadings[..., 0, :].real)
        beta = (self._mean + self._scale * free[..., cut:]) * (1.0 - d.sum(axis=-1))
        return np.concatenate([theta, beta, flat(d), np.sqrt(variances) * self._scale, flat(phi)], axis=-1)
