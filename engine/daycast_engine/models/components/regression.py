"""All the components' equations at once, as seemingly unrelated regressions with priors.

    y_q = X_q β + d_q + f_q + ε_q,    Var f_q = F_q,    Var ε_q = Σ,    β ~ N(mean, diag(sd²))

y_q holds the quarter's first prints, and row k of X_q the regressors of component k as they stood on the eve. d is how
far the intercepts were from today's: a random walk back in time, whose steps have the covariance drift² × Σ. f is the
error of having filled the months that were then missing, whose covariance the monthly law gives. ε is what the
indicators miss. Its correlations are the reason to estimate jointly: an import that the indicators miss turns up in
inventories, so the errors partly cancel, and the aggregate says more of β than the components do one by one.

β and Σ are found in turn. Given Σ, β is its posterior mean. Given β, Σ takes one step of EM, shrunk toward its own
diagonal. A quarter counts half as much for every `_HALF_LIFE` of age, and less if its errors are unusually large, as
under Student's t.
"""

from typing import NamedTuple

import numpy as np

from daycast_engine.arrays import Floats, Ints

_HALF_LIFE = 32  # quarters
_FREEDOM = 8.0  # of Student's t
_UNCORRELATED = 6.0  # quarters of evidence that the errors are uncorrelated
_LEAST_SHARE = 1e-3  # of a component's variance, below which its error's is not put
_ROUNDS = 12
_WAVES = 8


class Posterior(NamedTuple):
    """β with its standard errors, and Σ."""

    weights: Floats
    weight_errors: Floats
    errors: Floats


def regress(
    y: Floats, design: Floats, filling: Floats, ages: Ints, mean: Floats, sd: Floats, drift: float
) -> Posterior:
    """`y` is (quarters, k), `design` (quarters, k, weights), `filling` (quarters, k, k), and `ages` are in quarters."""
    count, recency = y.shape[1], 0.5 ** (ages / _HALF_LIFE)
    scaled, surprise = design * sd, y - design @ mean  # β = mean + sd × b with b ~ N(0, I), so an sd may be zero
    floor = np.diag(_LEAST_SHARE * y.var(axis=0) + 1e-12)
    errors, trust = np.diag(surprise.var(axis=0)) + floor, recency
    stated, walk = scaled, drift * _random_walk(ages)
    for _ in range(_ROUNDS):
        precision = np.linalg.inv(errors + filling)
        scaled = np.concatenate([stated, np.kron(walk[:, None, :], np.linalg.cholesky(errors))], axis=2)
        size = scaled.shape[2]
        pulled = (trust[:, None, None] * precision @ scaled).reshape(-1, size)
        spread = np.linalg.inv(np.eye(size) + scaled.reshape(-1, size).T @ pulled)
        step = spread @ (surprise.ravel() @ pulled)

        residual = surprise - scaled @ step
        white = np.einsum("qij,qj->qi", precision, residual)
        typical = (_FREEDOM + count) / (_FREEDOM + (white * residual).sum(axis=1))
        trust = recency * typical
        # The error to expect of a new quarter includes that of β, which the residuals leave out.
        squares = np.einsum("q,qi,qj->qij", typical / np.average(typical, weights=recency), white, white)
        squares += (
            precision
            @ (scaled.reshape(-1, size) @ spread).reshape(scaled.shape)
            @ scaled.transpose(0, 2, 1)
            @ precision
        )
        moment = errors + errors @ np.average(squares - precision, axis=0, weights=recency) @ errors
        kept = recency.sum() / (recency.sum() + _UNCORRELATED)
        errors = kept * (moment + moment.T) / 2 + (1.0 - kept) * np.diag(moment.diagonal())
        errors += np.maximum(floor - errors, 0.0) * np.eye(count)
    return Posterior(mean + sd * step[: len(sd)], sd * np.sqrt(spread.diagonal()[: len(sd)]), errors)


def _random_walk(ages: Ints) -> Floats:
    """B, (quarters, waves), such that B times standard normals is a random walk that starts at zero at age zero.

    These are the slowest of the sine waves into which such a walk splits (Karhunen and Loève). The faster ones add
    little variance, and would look like ε.
    """
    span = max(float(ages.max()), 1.0)
    pace = (np.arange(_WAVES) + 0.5) * np.pi
    return np.sqrt(2.0 * span) * np.sin(np.outer(ages / span, pace)) / pace
