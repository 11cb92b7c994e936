"""The target's first prints on the indicators as they stood the day before.

    y_q = μ_q + β_q'z_q + ε_q,    Var ε_q = σ² + the variance of what was filled in

y_q is the first print of quarter q, μ the intercept and β the weights. z holds the *terms*: each indicator's growth
over the quarter, with its unreleased months filled in. All priors are Gaussian, so y is jointly Gaussian with the last
quarter's μ and β, and their posterior is a conditional mean and variance.

The intercept and the weights are random walks, since shares change over the years. The weights also have a
passing change in each quarter, so a quarter of huge moves counts for less. Units are standardised.

A monthly target has a row for each month. Its ages are in thirds of a quarter, so all drifts keep their pace.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
import scipy

from daycast_engine.arrays import Floats
from daycast_engine.models.bridge.sample import winsorised

_WEIGHT_WALK = 160  # quarters in which a weight drifts by one prior sd
_WEIGHT_NOISE = 0.5  # the variance of a weight's passing change, as a share of its prior's
_VAGUE = 100.0  # the prior variance of the intercept
_NOISE_GRID = 2.0 ** np.arange(-9.0, 1.1, 0.5)  # σ²
_SHRINKAGE_GRID = 2.0 ** np.arange(-6.0, 2.1)  # the prior variance of all unweighted terms together
_ERROR_HALF_LIFE = 20  # quarters


class Prior(NamedTuple):
    """Beliefs about the last quarter's weights. Arrays are (terms,), with NaN as an unweighted term's sd."""

    mean: Floats
    sd: Floats
    shrinkage: float | None  # the sd of the unweighted terms' sum; None to estimate it
    drift: float  # the sd of a quarter's step in the intercept


class Posterior(NamedTuple):
    """The weights, the intercept of the last quarter, and each quarter's error given those before it."""

    weights: Floats  # (terms,)
    weight_errors: Floats  # (terms,)
    intercept: float
    intercept_error: float
    errors: Floats  # (quarters,)


def regress(y: Floats, terms: Floats, ages: Floats, unknown: Floats, prior: Prior) -> Posterior:
    """`terms` is (quarters, terms), `ages` count quarters back from the last, and `unknown` are fill variances.

    σ², and the shrinkage unless it is given, maximise the marginal likelihood on a grid.
    """
    vague = np.isnan(prior.sd)
    sizes = np.maximum((winsorised(terms) ** 2).mean(axis=0), 1.0)
    stated, shared = np.where(vague, 0.0, prior.sd**2), vague / sizes / max(vague.sum(), 1)
    walked = np.minimum.outer(ages, ages)
    wander = 1.0 + walked / _WEIGHT_WALK + _WEIGHT_NOISE * np.eye(len(y))
    fixed = _VAGUE + prior.drift**2 * walked + np.diag(unknown) + (terms * stated) @ terms.T * wander
    scaled, centre = (terms * shared) @ terms.T * wander, float(np.median(y - terms @ prior.mean))
    surprise = y - terms @ prior.mean - centre

    def factorised(noise: float, shrinkage: float) -> tuple[float, Floats, Floats]:
        root = scipy.linalg.cholesky(
            fixed + shrinkage * scaled + noise * np.eye(len(y)), lower=True, check_finite=False
        )
        white = scipy.linalg.solve_triangular(root, surprise, lower=True, check_finite=False)
        return float(white @ white / 2 + np.log(root.diagonal()).sum()), root, white

    choices = _SHRINKAGE_GRID.tolist() if prior.shrinkage is None else [prior.shrinkage**2]
    noise, shrinkage = min(product(_NOISE_GRID.tolist(), choices), key=lambda point: factorised(*point)[0])
    _, root, white = factorised(noise, shrinkage)
    variances = np.append(stated + shrinkage * shared, _VAGUE)
    with_y = np.column_stack([terms, np.ones(len(y))]) * variances
    gains = scipy.linalg.cho_solve((root, True), with_y)
    means = np.append(prior.mean, centre) + surprise @ gains
    errors = np.sqrt(np.maximum(variances - (with_y * gains).sum(axis=0), 0.0))
    return Posterior(means[:-1], errors[:-1], float(means[-1]), float(errors[-1]), white * root.diagonal())


def residual_variance(errors: Floats, unknown: Floats, ages: Floats) -> float:
    """What recent one-step errors leave unexplained once the filled months have had their share."""
    weights = 0.5 ** (ages[1:] / _ERROR_HALF_LIFE)  # the first quarter had nothing to go by
    total = np.average(winsorised(errors[1:]) ** 2, weights=weights)
    return float(max(total - np.average(unknown[1:], weights=weights), 0.25 * total, _NOISE_GRID[0]))
