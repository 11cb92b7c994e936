"""A dynamic factor model with AR(1) errors, estimated by EM on a plain array.

    x_t = Λ f_t + e_t,   f_t = A_1 f_{t−1} + … + A_p f_{t−p} + v_t,   e_it = ρ_i e_i,t−1 + u_it

x holds the n indicators, f the r factors and Λ the loadings. Each indicator has an error e of its own, with persistence
ρ, and v and u are Gaussian shocks. EM (expectation-maximisation) alternates two steps: the moments of the factors given
the data and the parameters (`_expect`), and better parameters given those moments (`_maximise`). See Bańbura and
Modugno (2014), "Maximum likelihood estimation of factor models on datasets with arbitrary pattern of missing data".

Quasi-differencing, x_it − ρ_i x_i,t−1, takes the errors out of the state, so an iteration is linear in the
number of series. An error starts afresh from its stationary law after a gap: the likelihood is exact for late
starts and ragged ends, and leaves out the correlation ρ^k across a hole of k − 1 months.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from daycast_engine.arrays import Floats
from daycast_engine.errors import ModelError
from daycast_engine.kalman import lyapunov

if TYPE_CHECKING:
    from daycast_engine.models.bridge.banded import WindowMoments

# Bounds of the parameter space. They bind when a series is duplicated or trending.
LEAST_ERROR_SHARE = 1e-3
LARGEST_ROOT = 0.995


def companion(dynamics: Floats) -> Floats:
    """The transition of (f_t, …, f_{t−p+1}), (p·r, p·r), from [A_1 … A_p], (r, p·r)."""
    r, size = dynamics.shape
    return np.vstack([dynamics, np.eye(size - r, size)])


def stable(dynamics: Floats) -> Floats:
    """[A_1 … A_p] with its roots scaled back inside `LARGEST_ROOT`."""
    r, size = dynamics.shape
    radius = max(np.abs(np.linalg.eigvals(companion(dynamics))).max(), LARGEST_ROOT)
    return dynamics * (LARGEST_ROOT / radius) ** (1 + np.arange(size) // r)


class PanelFactorModel(NamedTuple):
    """The parameters, for n series, r factors and p lags."""

    loadings: Floats  # Λ, (n, r)
    dynamics: Floats  # [A_1 … A_p], (r, p·r)
    shocks: Floats  # var v, (r, r)
    persistence: Floats  # ρ, (n,)
    variances: Floats  # var u, (n,)

    def stationary(self) -> Floats:
        """The long-run covariance of (f_t, …, f_{t−p+1}), (p·r, p·r)."""
        r, size = self.dynamics.shape
        return lyapunov(companion(self.dynamics), np.pad(self.shocks, (0, size - r)))


class FactorFit(NamedTuple):
    """What EM reached."""

    model: PanelFactorModel
    factors: Floats  # E[f_t, f_{t−1} | all], (months, 2r)
    uncertainty: Floats  # their covariances, (months, 2r, 2r)
    loglike: float
    iterations: int
    converged: bool


class _Panel(NamedTuple):
    """Values, zero where missing, and 0/1 marks; all (months, n)."""

    now: Floats
    before: Floats
    seen: Floats
    follows: Floats  # seen, and so was the month before
    starts: Floats  # seen, and the month before was not


def fit_factors(
    panel: Floats, factors: int, lags: int = 1, *, tolerance: float = 1e-6, max_iterations: int = 2000
) -> FactorFit:
    """Maximum likelihood for a centred `panel`, (months, n), with NaN for what is missing.

    Stops when an iteration raises the log-likelihood by less than `tolerance` per value. The factors come
    out uncorrelated with variance one, the strongest first, each with loadings that add up to more than zero.
    """
    _check(panel, factors, lags)
    seen = np.isfinite(panel).astype(np.float64)
    now = np.where(seen > 0, panel, 0.0)
    follows = seen * _lagged(seen)
    data = _Panel(now, _lagged(now) * follows, seen, follows, seen - follows)
    model = _principal_components(data, factors, lags)
    chain, loglike = _expect(data, model)
    iterations, converged = 0, False
    while iterations < max_iterations and not converged:
        model = _maximise(data, model, chain)
        previous = loglike
        chain, loglike = _expect(data, model)
        iterations, converged = iterations + 1, bool(loglike - previous < tolerance * seen.sum())
    model = _normalised(model)
    chain, loglike = _expect(data, model)
    pair = slice(2 * factors)
    return FactorFit(model, chain.means[:, pair], chain.covariances[:, pair, pair], loglike, iterations, converged)


def _check(panel: Floats, factors: int, lags: int) -> None:
    months, width = panel.shape
    if not 1 <= factors <= width or lags < 1:
        raise ModelError(f"{width} series cannot carry {factors} factors with {lags} lags")
    if months < (needed := 3 * factors * (lags + 1)):
        raise ModelError(f"{factors} factors with {lags} lags need {needed} months of data, not {months}")
    moving = (np.isfinite(panel) & (panel != 0)).sum(axis=0)
    if len(thin := np.flatnonzero(moving < factors + 2)):
        raise ModelError(f"column {thin[0]} of the panel is constant or nearly empty")


def _lagged(values: Floats) -> Floats:
    return np.vstack([np.zeros_like(values[:1]), values[:-1]])


def _normalised(model: PanelFactorModel) -> PanelFactorModel:
    r, size = model.dynamics.shape
    root = np.linalg.cholesky(model.stationary()[:r, :r])
    turn = root @ np.linalg.svd(model.loadings @ root, full_matrices=False)[2].T
    turn *= np.where((model.loadings @ turn).sum(axis=0) < 0, -1.0, 1.0)
    back = np.linalg.inv(turn)
    return model._replace(
        loadings=model.loadings @ turn,
        dynamics=back @ model.dynamics @ np.kron(np.eye(size // r), turn),
        shocks=back @ model.shocks @ back.T,
    )


def _principal_components(data: _Panel, r: int, lags: int) -> PanelFactorModel:
    counts = data.seen.sum(axis=0)
    spread = (data.now**2).sum(axis=0) / counts
    left, singular, _ = np.linalg.svd(data.now / np.sqrt(spread), full_matrices=False)
    if singular[r - 1] < 1e-8 * singular[0]:
        raise ModelError(f"the series repeat each other too closely to carry {r} factors")
    factors = left[:, :r] * np.sqrt(len(left))
    loadings = data.now.T @ factors / len(left)
    past = np.hstack([factors[lags - k : -k] for k in range(1, lags + 1)])
    dynamics = np.linalg.lstsq(past, factors[lags:])[0].T
    shocks = factors[lags:] - past @ dynamics.T
    errors = ((data.now - factors @ loadings.T) ** 2 * data.seen).sum(axis=0) / counts
    variances = np.maximum(errors, 0.1 * spread)
    return PanelFactorModel(loadings, stable(dynamics), shocks.T @ shocks / len(shocks), 0 * spread, variances)


def _expect(data: _Panel, model: PanelFactorModel) -> tuple["WindowMoments", float]:
    """The moments of (f_t, …, f_{t−p}) for every month, and the log-likelihood."""
    from daycast_engine.models.bridge.banded import solve_chain  # loads numba

    r, size = model.dynamics.shape
    months, rho = len(data.now), model.persistence
    step = np.hstack([np.eye(r), -model.dynamics])
    precisions = np.tile(step.T @ np.linalg.solve(model.shocks, step), (months, 1, 1))
    prior = model.stationary()
    precisions[0, r:, r:] += np.linalg.inv(prior)

    follows, starts = data.follows / model.variances, data.starts * (1 - rho**2) / model.variances
    weights, differences = follows + starts, data.now - rho * data.before
    squares = np.einsum("ia,ib->iab", model.loadings, model.loadings).reshape(len(rho), -1)
    across = (follows @ (squares * rho[:, None])).reshape(months, r, r)
    now, before = slice(0, r), slice(r, 2 * r)
    precisions[:, now, now] += (weights @ squares).reshape(months, r, r)
    precisions[:, now, before] -= across
    precisions[:, before, now] -= across
    precisions[:, before, before] += (follows @ (squares * rho[:, None] ** 2)).reshape(months, r, r)
    shifts = np.zeros((months, r + size))
    shifts[:, now] = (weights * differences) @ model.loadings
    shifts[:, before] = -(follows * differences) @ (model.loadings * rho[:, None])

    # Windows list the newest month first, so the chain runs backward in time.
    chain = solve_chain(np.ascontiguousarray(precisions[::-1]), np.ascontiguousarray(shifts[::-1]), r)
    deviance = (
        data.seen.sum(axis=0) @ np.log(2 * np.pi * model.variances)
        - data.starts.sum(axis=0) @ np.log(1 - rho**2)
        + np.vdot(weights * differences, differences)
        + months * np.linalg.slogdet(model.shocks)[1]
        + np.linalg.slogdet(prior)[1]
    )
    chain = chain._replace(means=chain.means[::-1].copy(), covariances=chain.covariances[::-1])
    return chain, float(chain.log_integral - deviance / 2)


def _maximise(data: _Panel, model: PanelFactorModel, chain: "WindowMoments") -> PanelFactorModel:
    """One conditional step each for the factors' dynamics, the loadings and the errors."""
    n, r = model.loadings.shape
    months = len(data.now)
    moments = chain.covariances + chain.means[:, :, None] * chain.means[:, None, :]
    total = moments.mean(axis=0)
    dynamics = np.linalg.solve(total[r:, r:], total[r:, :r]).T
    shocks = total[:r, :r] - dynamics @ total[r:, :r]

    # Sums over each series' months of E[x x'], E[x g'] and E[g g'], x = (x_t, x_{t−1}), g = (f_t, f_{t−1}).
    pair, pairs = chain.means[:, : 2 * r], moments[:, : 2 * r, : 2 * r].reshape(months, -1)
    gg, gg_start = ((marks.T @ pairs).reshape(n, 2, r, 2, r) for marks in (data.follows, data.starts))
    gg_start = gg_start[:, 0, :, 0]
    x = (data.now * data.follows, data.before)
    x_start = data.now * data.starts
    xg = np.stack([(values.T @ pair).reshape(n, 2, r) for values in x], axis=1)
    xg_start = x_start.T @ pair[:, :r]
    xx = np.array([[np.einsum("ti,ti->i", a, b) for b in x] for a in x]).transpose(2, 0, 1)

    rho = model.persistence
    filters = np.stack([np.ones(n), -rho], axis=1)
    mix, fresh = filters[:, :, None] * filters[:, None, :], 1 - rho**2
    gram = np.einsum("ijk,ijakb->iab", mix, gg) + fresh[:, None, None] * gg_start
    cross = np.einsum("ijk,ijka->ia", mix, xg) + fresh[:, None] * xg_start
    loadings = np.linalg.solve(gram, cross[:, :, None])[:, :, 0]

    squares = loadings[:, :, None] * loadings[:, None, :]
    fitted = np.einsum("ijka,ia->ijk", xg, loadings)
    ee = xx - fitted - fitted.transpose(0, 2, 1) + np.einsum("ijakb,iab->ijk", gg, squares)
    ee_start = (
        np.einsum("ti,ti->i", x_start, x_start)
        - 2 * (xg_start * loadings).sum(axis=1)
        + (gg_start * squares).sum(axis=(1, 2))
    )
    a, b, c = ee[:, 0, 0] + ee_start, ee[:, 0, 1], ee[:, 1, 1] - ee_start
    rho = _best_persistence(b, c, data.starts.sum(axis=0) * model.variances, rho)
    least = LEAST_ERROR_SHARE * np.einsum("ti,ti->i", data.now, data.now)
    variances = np.maximum(a - 2 * b * rho + c * rho**2, least) / data.seen.sum(axis=0)
    return PanelFactorModel(loadings, stable(dynamics), (shocks + shocks.T) / 2, rho, variances)


def _best_persistence(b: Floats, c: Floats, k: Floats, rho: Floats) -> Floats:
    """Newton steps toward the maximum of 2bρ − cρ² + k log(1 − ρ²); the last term is the fresh starts'."""
    for _ in range(3):
        room = 1 - rho**2
        step = (b - c * rho - k * rho / room) / (np.maximum(c, 0) + k * (1 + rho**2) / room**2)
        rho = np.clip(rho + step, -LARGEST_ROOT, LARGEST_ROOT)
    return rho
