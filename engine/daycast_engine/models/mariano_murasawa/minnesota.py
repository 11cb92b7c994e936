"""The Minnesota prior of the VAR, and the posterior mode.

With λ the tightness, d the decay, and ψⱼ a rough variance of series j's shock, the prior is centred on white noise:

    Φₗ[i, j] ~ N(0, λ² ψᵢ / (l²ᵈ ψⱼ)),    p(Σ) ∝ exp(−ν (ln |Σ| + tr Σ⁻¹Ψ) / 2),    ν = 1/λ²,    Ψ = diag ψ.

The second is an inverse Wishart's kernel: the evidence of ν months in which the shocks were unrelated. So a shock is
as little expected to move with another as with another series' last month. Write Ω for the diagonal of λ² / (l²ᵈ ψⱼ).
For T complete months Y and their lags X, the mode solves

    Φ X'X + Σ Ψ⁻¹ Φ Ω⁻¹ = Y'X,    Σ = (ν Ψ + (Y − XΦ')'(Y − XΦ')) / (T + ν).

With months unseen, EM solves these in turn with the products' expectations.

The conjugate prior would have Σ[i, i] in place of ψᵢ, and does not suit a quarterly series. Quarters cannot see a cycle
of three months, so a fit could loosen that series' prior at no cost by giving it a large one.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from daycast_engine.arrays import Floats, Mask
from daycast_engine.errors import ModelError
from daycast_engine.models.mariano_murasawa.aggregation import TRIANGLE
from daycast_engine.models.mariano_murasawa.process import Matrices

_LEAST_GAIN = 1e-5  # converged: a whole accelerated round adds less than this to the log posterior
_LEAST_SHOCK = 0.01  # as a share of a series' variance, so that the prior binds even on a smooth trend


@dataclass(frozen=True, kw_only=True)
class Minnesota:
    """The prior as a model's settings name it."""

    __pydantic_config__: ClassVar[dict[str, str]] = {"extra": "forbid"}

    tightness: float = 0.2
    """λ, the prior standard deviation of a series' weight on its own last month."""
    decay: float = 1.0
    """d: the standard deviation at lag l is λ / lᵈ."""

    def __post_init__(self) -> None:
        if not 1e-4 <= self.tightness <= 100.0:
            raise ModelError("tightness must be from 0.0001 to 100, and is usually 0.2")
        if not 0.0 <= self.decay <= 4.0:
            raise ModelError("decay must be from 0 to 4, and is usually 1")


class Mode(NamedTuple):
    """Where EM ended."""

    transition: Floats
    covariance: Floats
    converged: bool
    iterations: int


def shock_variances(values: Floats, quarterly: Mask) -> Floats:
    """ψ: what an AR(1) leaves of a monthly series, and the white noise that would give a quarterly one its variance."""
    variances, products = np.nanmean(values**2, axis=0), values[1:] * values[:-1]
    correlations = np.nansum(products, axis=0) / np.nansum(values**2, axis=0)
    return variances * np.where(quarterly, 1.0 / (TRIANGLE @ TRIANGLE), np.maximum(1.0 - correlations**2, _LEAST_SHOCK))


class Posterior:
    """The posterior of a VAR on standardised `values`, (months, series). A *point* is [Φ Σ], side by side."""

    def __init__(self, prior: Minnesota, values: Floats, quarterly: Mask, order: int) -> None:
        from daycast_engine.models.mariano_murasawa.gaps import Gaps  # loads numba, which reading settings must not

        self._gaps, self._width = Gaps(values, quarterly, order), len(quarterly)
        self._shocks, self._weight = shock_variances(values, quarterly), prior.tightness**-2
        by_lag = prior.tightness / np.arange(1.0, order + 1) ** prior.decay
        self._rows, self._columns = np.sqrt(self._shocks), np.kron(by_lag, self._shocks**-0.5)
        self._deviations = np.outer(self._rows, self._columns)  # of Φ in the prior

    def step(self, point: Floats) -> tuple[float, Floats]:
        """The log posterior at a point, less a constant, and the point after one step of EM."""
        n = self._width
        transition, covariance = point[:, :-n], point[:, -n:]
        products, loglike = self._gaps.expect(transition, covariance)
        misfit = np.linalg.slogdet(covariance)[1] + np.linalg.inv(covariance).diagonal() @ self._shocks
        height = loglike - 0.5 * float(np.square(transition / self._deviations).sum() + self._weight * misfit)

        transition = self._transition(products[n:, n:], products[:n, n:], covariance)
        errors = np.hstack([np.eye(n), -transition])
        squares = errors @ products @ errors.T + np.diag(self._weight * self._shocks)
        return height, np.hstack([transition, 0.5 * (squares + squares.T) / (self._gaps.equations + self._weight)])

    def _transition(self, lags: Floats, cross: Floats, covariance: Floats) -> Floats:
        """Φ from X'X, Y'X and Σ. In units of its prior deviations it solves Φ A + B Φ = C, with A and B symmetric."""
        a, right = np.linalg.eigh(lags * np.outer(self._columns, self._columns))
        b, left = np.linalg.eigh(covariance / np.outer(self._rows, self._rows))
        turned = left.T @ (cross * np.outer(1.0 / self._rows, self._columns)) @ right
        return self._deviations * (left @ (turned / np.add.outer(b, a)) @ right.T)

    def mode(self, start: Matrices | None, max_iterations: int) -> Mode:
        """EM from `start`, by default the prior's mean. An iteration is a round of three steps.

        Plain EM crawls where much is unseen. So a round takes two steps, r and r + v, leaps to 2 a r + a² v from where
        it began, with a = |r| / |v|, and takes one step more. This is the method known as SQUAREM. A leap that loses
        height is dropped and the next is shorter, so the posterior never falls.
        """
        n = self._width
        white_noise = np.zeros((n, n * self._gaps.order)), np.diag(self._shocks)
        point = np.hstack((start["transition"], start["covariance"]) if start else white_noise)
        last, longest, converged, rounds = -np.inf, 4.0, False, 0
        while rounds < max_iterations and not converged:
            height, first = self.step(point)
            reached, second = self.step(first)
            r, v = first - point, second - 2.0 * first + point
            length = float(np.clip(np.linalg.norm(r) / max(float(np.linalg.norm(v)), 1e-300), 1.0, longest))
            landed, beyond = -np.inf, second
            with suppress(np.linalg.LinAlgError):  # the leap may leave Σ no covariance
                landed, beyond = self.step(point + 2.0 * length * r + length**2 * v)
            if landed >= reached:
                point, longest = beyond, max(longest, 2.0 * length)
            else:
                point, longest = second, max(length / 4.0, 2.0)
            converged, last, rounds = height - last < _LEAST_GAIN, height, rounds + 1
        return Mode(point[:, :-n], point[:, -n:], converged, rounds)
