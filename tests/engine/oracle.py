"""Dense Gaussian conditioning: the whole joint law written out, with no recursion to share a fault with."""

import numpy as np
from scipy import linalg, stats

from daycast_engine import kalman


def dense_rows(rows, size):
    matrix = np.zeros((len(rows.start) - 1, size))
    for k in range(len(matrix)):
        entries = slice(rows.start[k], rows.start[k + 1])
        matrix[k, rows.column[entries]] = rows.value[entries]
    return matrix


def dense_move(move, size):
    matrix, noise = np.eye(size), np.zeros((size, size))
    for i, row in move.rows.items():
        matrix[i] = 0.0
        matrix[i, list(row)] = list(row.values())
    for (i, j), value in move.noise.items():
        noise[i, j] = noise[j, i] = value
    return matrix, noise


class Joint:
    """The law of all states stacked, conditioned on the observations. `moves` default to the system's own."""

    def __init__(self, system, moves=None):
        self.size = m = len(system.start.mean)
        self.steps = n = len(system.kinds)
        loading, shocks = np.zeros((n * m, (n + 1) * m)), np.zeros(((n + 1) * m,) * 2)
        shocks[:m, :m] = system.start.covariance
        current = np.eye(m, (n + 1) * m)
        for t, kind in enumerate(system.kinds):
            matrix, noise = dense_move(moves[kind], m) if moves else kalman.dense(system.transitions, kind)
            own = slice((t + 1) * m, (t + 2) * m)
            current = matrix @ current
            current[:, own] += np.eye(m)
            shocks[own, own], loading[t * m : (t + 1) * m] = noise, current
        mean, covariance = loading[:, :m] @ system.start.mean, loading @ shocks @ loading.T

        observed = system.observations
        self.seen = ~np.isnan(observed.value)
        design = self.select(observed.step, observed.row, system.rows)[self.seen]
        spread = design @ covariance @ design.T + np.diag(observed.noise[self.seen])
        self.loglike = stats.multivariate_normal(design @ mean, spread).logpdf(observed.value[self.seen])
        self.gain = np.linalg.solve(spread, design @ covariance).T
        self.mean = mean + self.gain @ (observed.value[self.seen] - design @ mean)
        self.covariance = covariance - self.gain @ design @ covariance

    def select(self, step, row, rows):
        design = np.zeros((len(step), self.steps, self.size))
        design[np.arange(len(step)), step] = dense_rows(rows, self.size)[row]
        return design.reshape(len(step), -1)

    def project(self, probes):
        design = self.select(*probes)
        weights = np.zeros((len(design), len(self.seen)))
        weights[:, self.seen] = design @ self.gain
        return design @ self.mean, np.diag(design @ self.covariance @ design.T), weights


def statsmodels_twin(system):
    """The same system as a statsmodels smoother, with a column for each observation that a step can have."""
    from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

    m, n, observed = len(system.start.mean), len(system.kinds), system.observations
    column = np.arange(len(observed.step)) - np.searchsorted(observed.step, observed.step)
    width = column.max() + 1
    values, design, noise = np.full((n, width), np.nan), np.zeros((width, m, n)), np.zeros((width, width, n))
    values[observed.step, column] = observed.value
    design[column, :, observed.step] = dense_rows(system.rows, m)[observed.row]
    noise[column, column, observed.step] = observed.noise
    used, kinds = np.unique(system.kinds, return_inverse=True)
    matrices, noises = map(np.array, zip(*(kalman.dense(system.transitions, k) for k in used), strict=True))
    selection = linalg.orth(noises.sum(axis=0))

    def by_step(by_kind):  # statsmodels dates a transition by the step that it leaves
        return np.moveaxis(by_kind[np.roll(kinds, -1)], 0, -1) if np.ptp(by_kind, axis=0).any() else by_kind[0]

    twin = KalmanSmoother(width, m, selection.shape[1], tolerance=0)
    twin.bind(values)
    twin["design"], twin["obs_cov"], twin["selection"] = design, noise, selection
    twin["transition"], twin["state_cov"] = by_step(matrices), by_step(selection.T @ noises @ selection)
    matrix, shocks = matrices[kinds[0]], noises[kinds[0]]
    twin.initialize_known(matrix @ system.start.mean, matrix @ system.start.covariance @ matrix.T + shocks)
    return twin
