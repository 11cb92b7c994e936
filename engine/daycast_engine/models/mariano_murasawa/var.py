"""The VAR(p) of section 2, y = Φ₁ y₋₁ + … + Φₚ y₋ₚ + w, started by EM.

Φ is free: the stationary start makes the likelihood fall to nothing at a unit root. Σ is C C', with C triangular.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from daycast_engine import constraints, kalman
from daycast_engine.arrays import Floats
from daycast_engine.constraints import Numbers
from daycast_engine.errors import ModelError
from daycast_engine.models.mariano_murasawa.aggregation import MONTHS, TRIANGLE
from daycast_engine.models.mariano_murasawa.layout import Layout, companion
from daycast_engine.models.mariano_murasawa.panel import Panel
from daycast_engine.models.mariano_murasawa.process import Matrices, Process, flat, padded

_EM_STEPS = 50
_EM_GAIN = 0.5  # EM hands over once a step gains less log-likelihood than this


@dataclass(frozen=True)
class Var(Process):
    """`width` series on `order` lags of them all."""

    width: int
    order: int

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        return {"transition": (self.width, self.order * self.width), "covariance": (self.width, self.width)}

    @property
    def count(self) -> int:
        return self.order * self.width**2 + self.width * (self.width + 1) // 2

    def layout(self, matrices: Matrices) -> Layout:
        n = self.width
        noise = {(i, j): matrices["covariance"][i][j] for i in range(n) for j in range(i + 1)}
        months = [[{lag * n + i: 1.0} for lag in range(self.order)] for i in range(n)]
        return Layout(self.order * n, kalman.Move(companion(0, matrices["transition"]), noise), months)

    def constrain(self, free: Numbers) -> Numbers:
        n, cut = self.width, self.order * self.width**2
        root = np.zeros((*free.shape[:-1], n, n), dtype=free.dtype)
        root[..., np.tri(n, k=-1, dtype=np.bool_)] = free[..., cut + n :]
        root[..., range(n), range(n)] = np.sqrt(constraints.variance(free[..., cut : cut + n]))
        return np.concatenate([free[..., :cut], flat(root @ root.mT)], axis=-1)

    def free(self, matrices: Matrices) -> Floats:
        root = np.linalg.cholesky(matrices["covariance"])
        transition = padded(matrices["transition"], self.shapes["transition"])
        below = root[np.tril_indices(self.width, -1)]
        return np.concatenate([transition.ravel(), constraints.free_variance(np.diag(root) ** 2), below])

    def start(self, panel: Panel) -> Matrices:
        needed = (self.order + 1) * self.width
        for signal, count in zip(panel.signals, panel.counts, strict=True):
            if count <= needed:
                raise ModelError(
                    f"{signal.series} has {count:.0f} usable values, too few for the {needed} parameters of its "
                    "equation: lower the order or leave series out"
                )
        return self.em(panel)[0]

    def em(self, panel: Panel) -> tuple[Matrices, list[float]]:
        """(24) and (25) iterated from white noise, and the log-likelihood before each step."""
        n, (count, layout) = self.width, self.symbolic()
        layout = layout.reaching([max(self.order + 1, MONTHS * quarterly) for quarterly in panel.quarterly])
        states = [next(iter(own[lag])) for lag in range(self.order + 1) for own in layout.months]
        triangle = TRIANGLE.tolist()
        rows = [layout.weighted(i, triangle if quarterly else [1.0]) for i, quarterly in enumerate(panel.quarterly)]
        step, series = np.nonzero(np.isfinite(panel.values))
        sample, kinds = kalman.Sample(step, series, panel.values[step, series]), np.zeros(len(panel.values), np.int64)
        size = layout.size
        template = kalman.Template(count, size, [layout.move], kinds, rows, [sample], stationary=range(size))

        reached = coefficients = np.append(np.zeros(self.order * n * n), np.eye(n))
        path: list[float] = []
        while len(path) < _EM_STEPS:
            loglike, mean, covariance = kalman.moments(template.system(coefficients), states)
            # The M step ignores the start, so near a unit root it can lose likelihood or stationarity.
            if path and not loglike > path[-1]:
                break
            reached = coefficients
            path.append(loglike)
            if len(path) > 1 and loglike - path[-2] < _EM_GAIN:
                break
            moments = covariance.mean(axis=0) + mean.T @ mean / len(mean)
            transition = np.linalg.lstsq(moments[n:, n:], moments[n:, :n])[0].T
            shocks = moments[:n, :n] - transition @ moments[n:, :n]
            coefficients = np.append(transition, shocks + constraints.LEAST_VARIANCE * np.eye(n))
        return self.matrices(reached), path

    def scale(self, panel: Panel, free: Floats) -> Floats:
        covariance = self.split(self.constrain(free))["covariance"]
        errors = np.linalg.inv(covariance).diagonal() ** -0.5 / np.sqrt(panel.counts)
        below = np.tril_indices(self.width, -1)[0]
        return np.concatenate([np.repeat(errors, self.order * self.width), np.sqrt(2 / panel.counts), errors[below]])

    def names(self, series: Sequence[str]) -> list[str]:
        lags = range(1, self.order + 1)
        names = [f"phi{lag}[{one},{other}]" for one in series for lag in lags for other in series]
        return names + [f"cov[{one},{other}]" for i, one in enumerate(series) for other in series[: i + 1]]

    def reported(self, free: Numbers, scales: Floats) -> Numbers:
        transition, covariance = self.split(self.constrain(free)).values()
        transition = transition * np.outer(scales, 1.0 / np.tile(scales, self.order))
        covariance = (covariance * np.outer(scales, scales))[..., np.tri(self.width, dtype=np.bool_)]
        return np.concatenate([flat(transition), covariance], axis=-1)
