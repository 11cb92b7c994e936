"""Conditioning a wide system on its observations, at a cost that grows with the number of series and no faster.

The filter keeps the covariance of all m states, and pays m² for each observation. But in a panel each series has a
short equation of its own, and most of its values are seen exactly. So here the whole *path* p is one vector: the start,
and then every step's new states and shocks. A value that is seen exactly is a constant in it, and the rest are the
*unknowns* z:

    p = p₀ + S z,    E p = d + unit noise,    H p = y.

E holds every step's equations and the noisy observations, each divided by its standard deviation. H holds the few exact
observations of sums, such as a quarter's growth. Before those, z has the sparse precision J = S'E'E S, plus one for
each unknown that is a standard shock. In it, all the values seen in a month have collapsed into a few numbers on that
month's factors, as Jungbacker and Koopman collapse them, and a series costs more only where it is missing. The sums are
then taken in as the filter would, with the gain J⁻¹ S'H' (H S J⁻¹ S'H')⁻¹.

For a probe c'p, let u be its covariance with p given everything. Its variance is c'u, and the weights on it are λ for
y, where λ is the probe's share of that gain, E u for d, and c − E'E u − H'λ for the constants in p₀.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from daycast_engine.arrays import Floats, Ints, Mask
from daycast_engine.kalman.inference import Projection
from daycast_engine.kalman.roots import Rooted, square_root
from daycast_engine.kalman.system import Observations, Probes, Rows

_FEW_EQUATIONS = 40  # a series' month stands in its own, its lags' and at most 31 daily values'


class Tail(NamedTuple):
    """A few last states that follow one weighted sum g of the others, and feed nothing back.

    τ_t = matrix[kind] τ_{t−1} + feed × g_t + noise,    g_t = now·s_t + before·s_{t−1}.
    """

    matrix: Floats  # (kinds, k, k)
    noise: Floats  # (kinds, k, k): its covariance
    feed: Floats  # (k,)
    now: Floats  # on the first states
    before: Floats


@dataclass(frozen=True)
class WideLaw:
    """The state is s and then the tail. The first states of s are new at each step, and the others are their lags:

    now s_t + before s_{t−1} = unit noise,    lag j of s_t = state `lagged[j]` of s_{t−1}.
    """

    now: sparse.coo_array  # (new states, states of s)
    before: sparse.coo_array
    lagged: Ints
    tail: Tail
    start: Rooted
    _latest: dict[bytes, "_Steps"] = field(default_factory=dict)

    def path(self, start: Rooted, kinds: Ints, rows: Rows, observations: Observations) -> "Path":
        """The path from `start` through steps of these kinds. The observations' values are not read."""
        if (steps := self._latest.get(kinds.tobytes())) is None:  # most days have the steps of the day before
            self._latest.clear()
            steps = self._latest[kinds.tobytes()] = _Steps(self, kinds)
        return Path(steps, start, rows, observations)


def _matrix(shape: tuple[int, int], *parts: tuple[Any, Any, Any]) -> sparse.csr_array:
    """A matrix from groups of rows, columns and values, each group broadcast to one shape."""
    rows, columns, values = zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)
    row, column = (np.concatenate([own.astype(np.int32) for own in side], axis=None) for side in (rows, columns))
    return sparse.csr_array((np.concatenate(values, axis=None), (row, column)), shape=shape)


class _Steps:
    """A law over some steps: where each state lies in p, and the equations that join them."""

    def __init__(self, law: WideLaw, kinds: Ints) -> None:
        (new, held), steps, size = law.now.shape, len(kinds), len(law.start.mean)
        self.width, self.new = new, slice(size, size + steps * new)
        self._place = np.empty((steps + 1, held), dtype=np.int64)  # of each state of s in p; row 0 is the start
        self._place[0], self._place[1:, :new] = np.arange(held), size + np.arange(steps * new).reshape(steps, new)
        for step in range(steps):
            self._place[step + 1, new:] = self._place[step, law.lagged]
        self._follow(law.tail, kinds)

        first = new * np.arange(steps)[:, None]
        self.equations = _matrix(
            (steps * new, self.length),
            (first + law.now.row, self._place[1:, law.now.col], law.now.data),
            (first + law.before.row, self._place[:-1, law.before.col], law.before.data),
        )

    def _follow(self, tail: Tail, kinds: Ints) -> None:
        """Write each step's tail in terms of its drivers: its start, every g, and standard shocks that end p."""
        steps, k, roots = len(kinds), len(tail.feed), [square_root(noise) for noise in tail.noise]
        shocks = sum(roots[kind].shape[1] for kind in kinds)
        self.length = self.new.stop + shocks
        self._tails, current, used = np.empty((steps, k, k + steps + shocks)), np.eye(k, k + steps + shocks), k + steps
        for step, kind in enumerate(kinds.tolist()):
            current, count = tail.matrix[kind] @ current, roots[kind].shape[1]
            current[:, k + step], current[:, used : used + count] = tail.feed, roots[kind]
            self._tails[step], used = current, used + count
        signal, now, before = k + np.arange(steps)[:, None], np.flatnonzero(tail.now), np.flatnonzero(tail.before)
        self._drivers = _matrix(
            (used, self.length),
            (np.arange(k), self._place.shape[1] + np.arange(k), 1.0),
            (signal, self._place[1:, now], tail.now[now]),
            (signal, self._place[:-1, before], tail.before[before]),
            (k + steps + np.arange(shocks), self.new.stop + np.arange(shocks), 1.0),
        )

    def reading(self, probes: Probes) -> sparse.csr_array:
        """The probes as rows on p."""
        bounds, held = probes.rows.start.astype(np.int64), self._place.shape[1]
        counts = np.diff(bounds)[probes.row]
        owner = np.repeat(np.arange(len(counts)), counts)
        entry = np.arange(len(owner)) + (bounds[probes.row + 1] - np.cumsum(counts))[owner]
        step, state, value = probes.step[owner], probes.rows.column[entry].astype(np.int64), probes.rows.value[entry]
        own = state < held
        found = _matrix((len(counts), self.length), (owner[own], self._place[step[own] + 1, state[own]], value[own]))
        if own.all():
            return found
        driven = value[~own, None] * self._tails[step[~own], state[~own] - held]
        term, driver = np.nonzero(driven)
        by_driver = _matrix((len(counts), driven.shape[1]), (owner[~own][term], driver, driven[term, driver]))
        return found + by_driver @ self._drivers

    def last_state(self) -> sparse.csr_array:
        """Every state of the last step as a row on p."""
        states = np.arange(size := self.new.start)
        each = Rows(np.arange(size + 1, dtype=np.uint32), states.astype(np.uint32), np.ones(size))
        return self.reading(Probes(np.full(size, len(self._tails) - 1), states, each))


class Path:
    """Some steps from a start, with the observations that may be made of them."""

    def __init__(self, steps: _Steps, start: Rooted, rows: Rows, observations: Observations) -> None:
        self.steps, self.start, self.reading = steps, start, steps.reading
        self.loadings, self.noise = self.reading(Probes(observations.step, observations.row, rows)), observations.noise
        opening, new = self.loadings.indptr[:-1], steps.new
        self.position = self.loadings.indices[opening]
        alone = (np.diff(self.loadings.indptr) == 1) & (self.loadings.data[opening] == 1.0)
        self.direct = alone & (self.noise == 0.0) & (self.position >= new.start) & (self.position < new.stop)
        """The observations that each give one element of p exactly, the one at `position`."""

    def given(self, seen: Mask) -> "Conditional":
        """The law of the path once these observations are made, whatever their values."""
        return Conditional(self, seen)


class Conditional:
    """Methods take the values of all observations, of which only those seen are read."""

    def __init__(self, path: Path, seen: Mask) -> None:
        self._path, self._equations = path, path.steps.equations
        self._direct, self._noisy = np.flatnonzero(seen & path.direct), np.flatnonzero(seen & (path.noise > 0.0))
        self._summed = np.flatnonzero(seen & ~path.direct & (path.noise == 0.0))
        self._deviations, self._sums = np.sqrt(path.noise[self._noisy]), path.loadings[self._summed]
        if len(self._noisy):
            scaled = sparse.diags_array(1.0 / self._deviations) @ path.loadings[self._noisy]
            self._equations = sparse.vstack([self._equations, scaled], format="csr")
        self._spread, standard = self._unknowns()
        # Each standard shock gets an equation of its own, which says that it is unit noise.
        whitened, added = self._equations @ self._spread, np.arange(1, len(standard) + 1, dtype=np.int32)
        parts = (np.ones(len(standard)), standard, whitened.nnz + added)
        stacked = tuple(map(np.append, (whitened.data, whitened.indices, whitened.indptr), parts))
        whitened = sparse.csr_array(stacked, shape=(whitened.shape[0] + len(standard), whitened.shape[1]))
        # The matrix is positive definite and in a good order already, and its blocks are too small to gain by panels.
        plain = {"diag_pivot_thresh": 0.0, "relax": 1, "panel_size": 1, "options": {"SymmetricMode": True}}
        self._solve = splu(whitened.T @ whitened, "NATURAL", **plain).solve
        self._of_unknowns = (self._sums @ self._spread).toarray()
        cross = self._solve(self._of_unknowns.T)
        self._gain = cross @ np.linalg.inv(self._of_unknowns @ cross)

    def _unknowns(self) -> tuple[sparse.csr_array, Ints]:
        """S, with the unknowns in the order of their elimination, and which of them are standard shocks.

        Those that stand in many equations, as the factors do, come last. Of the others, those of every second step go
        first, then those of every fourth, and so on, which keeps a long gap in one series from filling the matrix.
        """
        steps, start, rank = self._path.steps, self._path.start, self._path.start.rank
        missing = np.arange(steps.length) >= steps.new.start
        missing[self._path.position[self._direct]] = False
        places, uses = np.flatnonzero(missing), np.bincount(self._equations.indices, minlength=steps.length)
        shared = np.append(np.bincount(start.column, uses[start.row], rank), uses[places]) > _FEW_EQUATIONS
        step = np.append(np.zeros(rank, np.int64), (places - steps.new.start) // steps.width + 1)
        column = np.argsort(np.lexsort((np.where(shared, step, step & -step), shared)))
        shape = (steps.length, len(column))
        spread = _matrix(shape, (start.row, column[start.column], start.value), (places, column[rank:], 1.0))
        return spread, np.append(column[:rank], column[rank:][places >= steps.new.stop]).astype(np.int32)

    def mean(self, values: Floats) -> Floats:
        """E[p | values]."""
        path, steps = self._path, self._path.steps
        known = np.zeros(steps.length)
        known[: steps.new.start], known[path.position[self._direct]] = path.start.mean, values[self._direct]
        errors = -(self._equations @ known)
        errors[steps.equations.shape[0] :] += values[self._noisy] / self._deviations
        unknown = self._solve(errors @ self._equations @ self._spread)
        unknown += self._gain @ (values[self._summed] - self._sums @ known - self._of_unknowns @ unknown)
        return known + self._spread @ unknown

    def _with_unknowns(self, rows: sparse.csr_array) -> tuple[Floats, Floats]:
        """Some rows on p as columns on z, and their covariances with z, each (unknowns, rows)."""
        columns = (rows @ self._spread).toarray().T
        before_sums = self._solve(columns)
        return columns, before_sums - self._gain @ (self._of_unknowns @ before_sums)

    def covariance(self, rows: sparse.csr_array) -> Floats:
        """Var[rows p | values]."""
        columns, spread = self._with_unknowns(rows)
        return columns.T @ spread

    def variances(self, rows: sparse.csr_array) -> Floats:
        """The diagonal of `covariance`."""
        return np.maximum(np.einsum("ij,ij->j", *self._with_unknowns(rows)), 0.0)

    def project(self, values: Floats, rows: sparse.csr_array) -> Projection:
        """The marginals of a few rows, and the weight of every observation on each."""
        path, (columns, spread) = self._path, self._with_unknowns(rows)
        by_sum, by_equation = self._gain.T @ columns, self._equations @ (self._spread @ spread)
        by_constant = rows.toarray().T - self._equations.T @ by_equation - self._sums.T @ by_sum
        weights = np.zeros((len(values), rows.shape[0]))
        weights[self._direct], weights[self._summed] = by_constant[path.position[self._direct]], by_sum
        weights[self._noisy] = by_equation[path.steps.equations.shape[0] :] / self._deviations[:, None]
        return Projection(rows @ self.mean(values), np.maximum((columns * spread).sum(axis=0), 0.0), weights.T)

    def last_state(self, values: Floats) -> Rooted:
        """The filtered state after the last step."""
        rows = self._path.steps.last_state()
        uncertain = np.flatnonzero(np.diff((rows @ self._spread).indptr))
        return Rooted.of(rows @ self.mean(values), uncertain, self.covariance(rows[uncertain]))
