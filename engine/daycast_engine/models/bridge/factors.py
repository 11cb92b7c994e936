"""A dynamic factor model with AR(1) errors, estimated by EM on a plain array.

    x_t = Λ f_t + e_t,   f_t = A_1 f_{t−1} + … + A_p f_{t−p} + v_t,   e_it = ρ_i e_i,t−1 + u_it

x holds the n indicators, f the r factors and Λ the loadings. Each indicator has an error e of its own, with persistence
ρ, and v and u are Gaussian shocks. EM (expectation-maximisation) alternates two steps: the moments of the factors given
the data and the parameters (`_expect`), and better parameters given those moments (`_maximise`). See Bańbura and
Modugno (2014), "Maximum likelihood estimation of factor models on datasets with arbitrary pattern of missing data".

Quasi-differencing, x_it − ρ_i x_i,t−1, takes the errors out of the state, so an iteration is linear in the
number of series. An error starts afresh from its stationary law after a gap: the likelihood is exact for late
starts and ragged ends, and leaves out the correlation ρ^k across a hole of k − 1 months.

A *block* is a factor on which only some series load. It has an autoregression of its own and is independent of the
other factors, so Λ has zeros, and A and Var v are block diagonal.
"""

from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from daycast_engine.arrays import Floats, Mask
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
    matrix = np.eye(size, k=-r)
    matrix[:r] = dynamics
    return matrix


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
        shocks = np.zeros((size, size))
        shocks[:r, :r] = self.shocks
        return lyapunov(companion(self.dynamics), shocks)


class FactorFit(NamedTuple):
    """What EM reached."""

    model: PanelFactorModel
    factors: Floats  # E[f_t, f_{t−1} | all], (months, 2r)
    uncertainty: Floats  # their covariances, (months, 2r, 2r)
    loglike: float
    iterations: int
    converged: bool


class _Panel(NamedTuple):
    """The data, and the sums over them that no iteration changes.

    A value *follows* if the month before it was seen too, and else it *starts*.
    """

    now: Floats  # (months, n), zero where missing
    seen: Floats  # (months, n), 0 or 1
    marks: Floats  # (months, 2n): 1 where a value follows, then 1 where it starts
    values: Floats  # (months, 3n): those that follow, the month before each, and those that start
    counts: Floats  # (n,)
    starts: Floats  # (n,): how many start
    products: Floats  # (n, 2, 2): Σ x x' with x = (x_t, x_{t−1}), over those that follow
    start_squares: Floats  # (n,)

    @classmethod
    def of(cls, panel: Floats) -> Self:
        seen = np.isfinite(panel).astype(np.float64)
        now, follows = np.where(seen > 0, panel, 0.0), seen * _lagged(seen)
        starts, pairs = seen - follows, np.array([now, _lagged(now)]) * follows
        marks, values = np.hstack([follows, starts]), np.hstack([*pairs, now * starts])
        sums = (seen.sum(axis=0), starts.sum(axis=0), np.einsum("jti,kti->ijk", pairs, pairs))
        return cls(now, seen, marks, values, *sums, (now**2 * starts).sum(axis=0))


class _Pattern(NamedTuple):
    """Which parameters are not held at zero."""

    loads: Mask  # (n, r)
    groups: list[slice]  # the factors that move together: the common ones, then each block's


def fit_factors(
    panel: Floats,
    factors: int,
    lags: int = 1,
    *,
    blocks: Mask | None = None,
    tolerance: float = 1e-6,
    max_iterations: int = 2000,
) -> FactorFit:
    """Maximum likelihood for a centred `panel`, (months, n), with NaN for what is missing.

    `blocks`, (n, blocks), marks the members of each block, whose factors follow the `factors` common ones.

    Stops when an iteration raises the log-likelihood by less than `tolerance` per value. The factors come
    out uncorrelated with variance one, the strongest common one first,
    each with loadings that add up to more than zero.
    """
    loads = np.ones((panel.shape[1], factors), dtype=np.bool_)
    loads = loads if blocks is None else np.hstack([loads, blocks])
    pattern = _Pattern(loads, [slice(0, factors), *(slice(k, k + 1) for k in range(factors, loads.shape[1]))])
    _check(panel, loads.shape[1], lags)
    data = _Panel.of(panel)
    model = _principal_components(data, pattern, lags)
    chain, loglike = _expect(data, model)
    iterations, converged = 0, False
    while iterations < max_iterations and not converged:
        model = _maximise(data, pattern, model, chain)
        previous = loglike
        chain, loglike = _expect(data, model)
        iterations, converged = iterations + 1, bool(loglike - previous < tolerance * data.counts.sum())
    model = _normalised(model, pattern)
    chain, loglike = _expect(data, model)
    pair = slice(2 * loads.shape[1])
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


def _normalised(model: PanelFactorModel, pattern: _Pattern) -> PanelFactorModel:
    r, size = model.dynamics.shape
    covariance, turn = model.stationary(), np.zeros((r, r))
    for group in pattern.groups:
        root = np.linalg.cholesky(covariance[group, group])
        turn[group, group] = root @ np.linalg.svd(model.loadings[:, group] @ root, full_matrices=False)[2].T
    turn *= np.where((model.loadings @ turn).sum(axis=0) < 0, -1.0, 1.0)
    back = np.linalg.inv(turn)
    return model._replace(
        loadings=model.loadings @ turn,
        dynamics=back @ model.dynamics @ np.kron(np.eye(size // r), turn),
        shocks=back @ model.shocks @ back.T,
    )


def _principal_components(data: _Panel, pattern: _Pattern, lags: int) -> PanelFactorModel:
    """Starting values: each group's factors are the components of what the groups before it leave of its series."""
    months, counts = len(data.now), data.counts
    spread = (data.now**2).sum(axis=0) / counts
    rest, factors, loadings = data.now, np.zeros((months, pattern.loads.shape[1])), np.zeros(pattern.loads.shape)
    for group in pattern.groups:
        members, r = pattern.loads[:, group.start], group.stop - group.start
        left, singular, _ = np.linalg.svd((rest / np.sqrt(spread))[:, members], full_matrices=False)
        if singular[r - 1] < 1e-8 * singular[0]:
            raise ModelError(f"the series repeat each other too closely to carry {r} factors")
        factors[:, group] = left[:, :r] * np.sqrt(months)
        loadings[members, group] = rest[:, members].T @ factors[:, group] / months
        rest = (data.now - factors @ loadings.T) * data.seen
    windows = np.hstack([factors[lags - k : months - k] for k in range(lags + 1)])
    dynamics, shocks = _autoregression(windows.T @ windows / len(windows), pattern)
    variances = np.maximum((rest**2).sum(axis=0) / counts, 0.1 * spread)
    return PanelFactorModel(loadings, dynamics, shocks, 0 * spread, variances)


def _autoregression(moments: Floats, pattern: _Pattern) -> tuple[Floats, Floats]:
    """[A_1 … A_p] and Var v by least squares for each group, from the second moments of (f_t, …, f_{t−p})."""
    r = pattern.loads.shape[1]
    dynamics, shocks = np.zeros((r, len(moments) - r)), np.zeros((r, r))
    for group in pattern.groups:
        past = np.arange(r, len(moments)).reshape(-1, r)[:, group].ravel()
        found = np.linalg.solve(moments[past[:, None], past], moments[past, group]).T.astype(np.float64)
        dynamics[group, past - r] = stable(found)
        shocks[group, group] = moments[group, group] - found @ moments[past, group]
    return dynamics, (shocks + shocks.T) / 2


def _expect(data: _Panel, model: PanelFactorModel) -> tuple["WindowMoments", float]:
    """The moments of (f_t, …, f_{t−p}) for every month, and the log-likelihood."""
    from daycast_engine.models.bridge.banded import solve_chain  # loads numba

    r, size = model.dynamics.shape
    months, rho, n = len(data.now), model.persistence, len(model.loadings)
    step = np.hstack([np.eye(r), -model.dynamics])
    prior, fresh = model.stationary(), 1 - rho**2

    # A value that follows says x_t − ρ x_{t−1} = (λ, −ρ λ)·(f_t, f_{t−1}) + u, and one that starts x_t = λ·f_t + e.
    rows = np.zeros((2, n, r + size))
    rows[:, :, :r], rows[0, :, r : 2 * r] = model.loadings, -rho[:, None] * model.loadings
    weighted = rows * (np.array([np.ones(n), fresh]) / model.variances)[:, :, None]
    pair = slice(2 * r)
    squares = (weighted[:, :, pair, None] * rows[:, :, None, pair]).reshape(2 * n, -1)
    # Windows list the newest month first, so the chain runs backward in time.
    precisions = np.repeat((step.T @ np.linalg.solve(model.shocks, step))[None], months, axis=0)
    precisions[:, pair, pair] += (data.marks @ squares).reshape(months, 2 * r, 2 * r)[::-1]
    precisions[-1, r:, r:] += np.linalg.inv(prior)
    shifts = data.values @ np.concatenate([weighted[0], -rho[:, None] * weighted[0], weighted[1]])
    chain = solve_chain(precisions, shifts[::-1].copy(), r)

    xx = data.products
    squared = xx[:, 0, 0] - 2 * rho * xx[:, 0, 1] + rho**2 * xx[:, 1, 1] + fresh * data.start_squares
    deviance = (
        data.counts @ np.log(2 * np.pi * model.variances)
        - data.starts @ np.log(fresh)
        + (squared / model.variances).sum()
        + months * np.linalg.slogdet(model.shocks)[1]
        + np.linalg.slogdet(prior)[1]
    )
    chain = chain._replace(means=chain.means[::-1].copy(), covariances=chain.covariances[::-1])
    return chain, float(chain.log_integral - deviance / 2)


def _maximise(data: _Panel, pattern: _Pattern, model: PanelFactorModel, chain: "WindowMoments") -> PanelFactorModel:
    """One conditional step each for the factors' dynamics, the loadings and the errors."""
    n, r = model.loadings.shape
    months = len(data.now)
    moments = chain.covariances.sum(axis=0)
    dynamics, shocks = _autoregression((moments + chain.means.T @ chain.means) / months, pattern)

    # Sums over each series' months of E[x x'], E[x g'] and E[g g'], x = (x_t, x_{t−1}), g = (f_t, f_{t−1}).
    pair = chain.means[:, : 2 * r]
    pairs = chain.covariances[:, : 2 * r, : 2 * r] + np.einsum("ta,tb->tab", pair, pair)
    gg, gg_start = (data.marks.T @ pairs.reshape(months, -1)).reshape(2, n, 2, r, 2, r)
    by_value = (data.values.T @ pair).reshape(3, n, 2, r)
    xx, xg, xg_start, gg_start = data.products, by_value[:2].swapaxes(0, 1), by_value[2, :, 0], gg_start[:, 0, :, 0]

    rho = model.persistence
    filters = np.array([np.ones(n), -rho]).T
    mix, fresh = filters[:, :, None] * filters[:, None, :], 1 - rho**2
    gram = np.einsum("ijk,ijakb->iab", mix, gg) + fresh[:, None, None] * gg_start
    cross = np.einsum("ijk,ijka->ia", mix, xg) + fresh[:, None] * xg_start
    gram = np.where(pattern.loads[:, :, None] & pattern.loads[:, None, :], gram, np.eye(r))
    loadings = np.linalg.solve(gram, (cross * pattern.loads)[:, :, None])[:, :, 0]

    squares = loadings[:, :, None] * loadings[:, None, :]
    fitted = np.einsum("ijka,ia->ijk", xg, loadings)
    ee = xx - fitted - fitted.transpose(0, 2, 1) + np.einsum("ijakb,iab->ijk", gg, squares)
    ee_start = data.start_squares - 2 * (xg_start * loadings).sum(axis=1) + (gg_start * squares).sum(axis=(1, 2))
    a, b, c = ee[:, 0, 0] + ee_start, ee[:, 0, 1], ee[:, 1, 1] - ee_start
    rho = _best_persistence(b, c, data.starts * model.variances, rho)
    least = LEAST_ERROR_SHARE * (xx[:, 0, 0] + data.start_squares)
    variances = np.maximum(a - 2 * b * rho + c * rho**2, least) / data.counts
    return PanelFactorModel(loadings, dynamics, shocks, rho, variances)


def _best_persistence(b: Floats, c: Floats, k: Floats, rho: Floats) -> Floats:
    """Newton steps toward the maximum of 2bρ − cρ² + k log(1 − ρ²); the last term is the fresh starts'."""
    for _ in range(3):
        room = 1 - rho**2
        step = (b - c * rho - k * rho / room) / (np.maximum(c, 0) + k * (1 + rho**2) / room**2)
        rho = np.minimum(np.maximum(rho + step, -LARGEST_ROOT), LARGEST_ROOT)
    return rho
