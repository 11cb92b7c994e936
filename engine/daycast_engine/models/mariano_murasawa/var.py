"""The VAR(p) of section 2, y = Φ₁ y₋₁ + … + Φₚ y₋ₚ + w, started by EM.

Φ is free: the stationary start makes the likelihood fall to nothing at a unit root. Σ is C C', with C triangular
and free to become singular, as it does when a long VAR has few quarters to go on.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from daycast_engine import kalman
from daycast_engine.arrays import Floats, Mask
from daycast_engine.constraints import LEAST_VARIANCE, Numbers
from daycast_engine.errors import ModelError
from daycast_engine.models.mariano_murasawa.aggregation import MONTHS, TRIANGLE
from daycast_engine.models.mariano_murasawa.layout import Layout, companion
from daycast_engine.models.mariano_murasawa.panel import Panel
from daycast_engine.models.mariano_murasawa.process import Matrices, Process, flat, padded

_EM_STEPS = 3  # after these, a step of BFGS gains more than one of EM, and costs less
_LARGEST_ROOT = 0.995
_LEAST_STEP = 0.1  # the search can leave a singular Σ only if its steps are scaled as if it were not


@dataclass(frozen=True)
class Var(Process):
    """`width` series on `order` lags of them all."""

    width: int
    order: int

    @classmethod
    def of(cls, panel: Panel, order: int) -> Self:
        """The VAR of a panel in which every series has two values for each parameter of its equation."""
        needed = (order + 1) * len(panel.signals)
        for signal, count in zip(panel.signals, panel.counts, strict=True):
            if count < 2 * needed:
                raise ModelError(
                    f"{signal.series} has {count:.0f} usable values, too few for the {needed} parameters of its "
                    "equation: lower the order or leave series out, or set a Minnesota prior with "
                    "prior = { tightness = 0.2 }"
                )
        return cls(len(panel.signals), order)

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

    def _root(self, free: Numbers) -> Numbers:
        root = np.zeros((*free.shape[:-1], self.width, self.width), dtype=free.dtype)
        root[..., self._upper] = free[..., self.order * self.width**2 :]
        return root

    @cached_property
    def _upper(self) -> Mask:
        """C is upper triangular, so that its first column is what the target's shock does not share."""
        return np.tri(self.width, dtype=np.bool_).T

    def constrain(self, free: Numbers) -> Numbers:
        root = self._root(free)
        covariance = root @ root.mT + LEAST_VARIANCE * np.eye(self.width)
        return np.concatenate([free[..., : self.order * self.width**2], flat(covariance)], axis=-1)

    def free(self, matrices: Matrices) -> Floats:
        # `constrain` puts the floor back. A sliver of it stays, so that a singular Σ can be factorised.
        covariance = matrices["covariance"] - 0.999 * LEAST_VARIANCE * np.eye(self.width)
        root = np.flip(np.linalg.cholesky(np.flip(covariance)))
        return np.append(padded(matrices["transition"], self.shapes["transition"]), root[self._upper])

    def start(self, panel: Panel) -> Matrices:
        return self.em(panel, _EM_STEPS)[0]

    def em(self, panel: Panel, steps: int) -> tuple[Matrices, list[float]]:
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

        coefficients, path = np.append(np.zeros(self.order * n * n), np.eye(n)), []
        for _ in range(steps):
            loglike, mean, covariance = kalman.moments(template.system(coefficients), states)
            path.append(loglike)
            moments = covariance.mean(axis=0) + mean.T @ mean / len(mean)
            transition = np.linalg.lstsq(moments[n:, n:], moments[n:, :n])[0].T
            shocks = moments[:n, :n] - transition @ moments[n:, :n] + LEAST_VARIANCE * np.eye(n)
            coefficients = np.append(self.damped(transition), shocks)
        return self.matrices(coefficients), path

    def damped(self, transition: Floats) -> Floats:
        """Φ with no root above 0.995, for the M step ignores the start and so can cross a unit root.

        Damping lag j by ρʲ scales every root by ρ.
        """
        n = self.width
        radius = np.abs(np.linalg.eigvals(np.vstack([transition, np.eye(n * self.order)[:-n]]))).max()
        if radius <= _LARGEST_ROOT:
            return transition
        return transition * np.repeat((_LARGEST_ROOT / radius) ** np.arange(1, self.order + 1), n)

    def basis(self, panel: Panel, free: Floats) -> Floats:
        """From the covariance that least squares would have, Σ ⊗ Var(lags)⁻¹ / T, with each series' own T."""
        layout = self.layout(self.matrices(self.constrain(free)))
        lags = kalman.stationary_start(kalman.compile_moves(layout.size, [layout.move])).covariance
        root = self._root(free)
        root[np.diag_indices_from(root)] = np.maximum(root.diagonal(), _LEAST_STEP)
        errors = root / np.sqrt(panel.counts)
        upper = np.ix_(*2 * [self._upper.ravel()])
        whitening = np.linalg.inv(np.linalg.cholesky(lags)).T
        return scipy.linalg.block_diag(np.kron(errors, whitening), np.kron(errors, np.eye(self.width))[upper])

    def names(self, series: Sequence[str]) -> list[str]:
        lags = range(1, self.order + 1)
        names = [f"phi{lag}[{one},{other}]" for one in series for lag in lags for other in series]
        return names + [f"cov[{one},{other}]" for i, one in enumerate(series) for other in series[: i + 1]]

    def reported(self, free: Numbers, scales: Floats) -> Numbers:
        return self.unscaled(self.constrain(free), scales)

    def unscaled(self, coefficients: Numbers, scales: Floats) -> Numbers:
        """What `names` names, from the coefficients for series that were divided by `scales`."""
        transition, covariance = self.split(coefficients).values()
        transition = transition * np.outer(scales, 1.0 / np.tile(scales, self.order))
        covariance = (covariance * np.outer(scales, scales))[..., np.tri(self.width, dtype=np.bool_)]
        return np.concatenate([flat(transition), covariance], axis=-1)
