"""The factor model of section 3: y = Λ f + u, with VAR(p) factors and independent AR(q) errors.

The paper sets the top K rows of Λ to the identity, which breaks down as those rows near singularity. Estimation
instead gives the factors' shocks unit covariance and makes Λ lower triangular; `reported` turns one into the other.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from daycast_engine import constraints, kalman
from daycast_engine.arrays import Floats, Mask
from daycast_engine.constraints import Numbers
from daycast_engine.kalman import Term
from daycast_engine.models.mariano_murasawa.layout import Layout, Row, companion
from daycast_engine.models.mariano_murasawa.panel import Panel
from daycast_engine.models.mariano_murasawa.process import Matrices, Process, flat, padded
from daycast_engine.models.mariano_murasawa.starting import principal_start

_SPARE_LOADING = 0.05  # of a factor that a smaller model lacks; zero would be a saddle point


@dataclass(frozen=True)
class Factors(Process):
    """`width` series on K = `factors` factors, with p = `order` and q = `error_order`."""

    width: int
    factors: int
    order: int
    error_order: int

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        n, k = self.width, self.factors
        return {
            "loadings": (n, k),
            "transition": (k, self.order * k),
            "errors": (n, self.error_order),
            "variances": (n,),
        }

    @cached_property
    def _lower(self) -> Mask:
        return np.tri(self.width, self.factors, dtype=np.bool_)

    @cached_property
    def _parts(self) -> list[slice]:
        sizes = [self._lower.sum(), self.order * self.factors**2, self.width * self.error_order, self.width]
        return [slice(int(end - size), int(end)) for size, end in zip(sizes, np.cumsum(sizes), strict=True)]

    @property
    def count(self) -> int:
        return self._parts[-1].stop

    def layout(self, matrices: Matrices) -> Layout:
        k, lags, error_lags = self.factors, max(self.order, 1), max(self.error_order, 1)
        rows = companion(0, matrices["transition"])
        noise: dict[tuple[int, int], Term] = {(j, j): 1.0 for j in range(k)}
        months: list[list[Row]] = []
        for i, loadings in enumerate(matrices["loadings"]):
            own = k * lags + i * error_lags
            rows |= companion(own, [matrices["errors"][i]])
            noise[own, own] = matrices["variances"][i]
            months.append(
                [
                    {**dict(enumerate(loadings[: i + 1], start=lag * k)), own + lag: 1.0}
                    for lag in range(min(lags, error_lags))
                ]
            )
        common = {0: matrices["loadings"][0][0]}
        return Layout(k * lags + self.width * error_lags, kalman.Move(rows, noise), months, common)

    def constrain(self, free: Numbers) -> Numbers:
        lower, transition, errors, variances = (free[..., part] for part in self._parts)
        loadings = np.zeros((*free.shape[:-1], self._lower.size), dtype=free.dtype)
        loadings[..., self._lower.ravel()] = lower
        # A matrix polynomial is left free: the stationary start makes the likelihood vanish at a unit root.
        if self.factors == 1:
            transition = constraints.autoregression(transition)
        errors = constraints.autoregression(errors.reshape(*free.shape[:-1], self.width, self.error_order))
        return np.concatenate([loadings, transition, flat(errors), constraints.variance(variances)], axis=-1)

    def free(self, matrices: Matrices) -> Floats:
        k, given = self.factors, len(matrices["transition"])
        loadings = padded(matrices["loadings"], self.shapes["loadings"])
        loadings[:, given:] = _SPARE_LOADING
        by_lag = np.reshape(matrices["transition"], (given, np.size(matrices["transition"]) // given**2, given))
        transition = padded(by_lag, (k, self.order, k)).ravel()
        errors = padded(matrices["errors"], self.shapes["errors"])
        return np.concatenate(
            [
                loadings[self._lower],
                constraints.free_autoregression(transition) if k == 1 else transition,
                *map(constraints.free_autoregression, errors),
                constraints.free_variance(matrices["variances"]),
            ]
        )

    def start(self, panel: Panel) -> Matrices:
        return principal_start(panel, self.factors, self.order, self.error_order)

    def basis(self, panel: Panel, free: Floats) -> Floats:
        own = panel.counts**-0.5
        loadings = np.repeat(0.8 * own, self._lower.sum(axis=1))
        transition = np.full(self.order * self.factors**2, own.min())
        errors = own * np.where(panel.quarterly, 2.0, 1.1)
        return np.diag(np.concatenate([loadings, transition, np.repeat(errors, self.error_order), 1.7 * errors]))

    def names(self, series: Sequence[str]) -> list[str]:
        factors = [f"f{j + 1}" for j in range(self.factors)]
        names = [f"loading[{name},{factor}]" for name in series[self.factors :] for factor in factors]
        lags = range(1, self.order + 1)
        names += [f"phi{lag}[{one},{other}]" for one in factors for lag in lags for other in factors]
        names += [f"cov[{one},{other}]" for j, one in enumerate(factors) for other in factors[: j + 1]]
        names += [f"ar{lag + 1}[{name}]" for name in series for lag in range(self.error_order)]
        return names + [f"var[{name}]" for name in series]

    def reported(self, free: Numbers, scales: Floats) -> Numbers:
        k, batch = self.factors, free.shape[:-1]
        loadings, transition, errors, variances = self.split(self.constrain(free)).values()
        loadings = loadings * scales[:, None]
        top = loadings[..., :k, :]
        inverse = np.linalg.inv(top)
        transition = (top @ transition).reshape(*batch, k * self.order, k) @ inverse
        covariance = (top @ top.mT)[..., np.tri(k, dtype=np.bool_)]
        parts = [flat(loadings[..., k:, :] @ inverse), flat(transition), covariance, flat(errors)]
        return np.concatenate([*parts, variances * scales**2], axis=-1)
