"""A system whose numbers are linear in a vector of coefficients, so that the score follows by the chain rule.

With θ the coefficients, every entry of T, Q and Z and every observation's value and noise is an element of

    s = M (θ, 1),    so that    ∂ℓ/∂θ = M' ∂ℓ/∂s, without its last element.

M is a sparse matrix that is built once, and the backward pass gives ∂ℓ/∂s for the log-likelihood ℓ.

A family writes its moves and loading rows once, over terms that may be floats or `Linear` symbols. With floats
they compile to the system that is served; with symbols, to a `Template` for estimation.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from daycast_engine.arrays import Floats, Ints
from daycast_engine.kalman import inference
from daycast_engine.kalman.stationary import unrefined_lyapunov
from daycast_engine.kalman.strides import Places, Strides
from daycast_engine.kalman.system import Move, Observations, Score, State, System, compile_moves, compile_rows

if TYPE_CHECKING:
    from scipy import sparse

_ONE = -1  # the key of a linear form's constant


@dataclass(frozen=True)
class Linear:
    """Σ weights[k] × coefficient k, plus a constant. Symbols add, subtract and scale like numbers."""

    weights: Mapping[int, float]
    __array_ufunc__ = None  # makes a numpy scalar on the left defer to the methods below

    def __add__(self, other: "Linear | float") -> "Linear":
        mine, theirs = self.weights, _weights(other)
        return Linear({k: mine.get(k, 0.0) + theirs.get(k, 0.0) for k in {*mine, *theirs}})

    def __mul__(self, factor: float) -> "Linear":
        return Linear({k: weight * float(factor) for k, weight in self.weights.items()})

    def __neg__(self) -> "Linear":
        return self * -1.0

    def __sub__(self, other: "Linear | float") -> "Linear":
        return self + -other

    def __rsub__(self, other: float) -> "Linear":
        return -self + other

    def __truediv__(self, divisor: float) -> "Linear":
        return self * (1.0 / divisor)

    __radd__, __rmul__ = __add__, __mul__


Term: TypeAlias = Linear | float


def _weights(term: Term) -> Mapping[int, float]:
    return term.weights if isinstance(term, Linear) else {_ONE: float(term)}


def symbols(count: int) -> list[Linear]:
    """One symbol for each coefficient."""
    return [Linear({k: 1.0}) for k in range(count)]


class Sample(NamedTuple):
    """Observations of one series: value = row·x + Σ term × regressor + e, Var e = noise × noise_scale.

    `row`, `noise_scale` and each regressor are scalars or have the shape of `step`.
    """

    step: Ints
    row: ArrayLike
    value: Floats
    noise: Term = 0.0
    noise_scale: ArrayLike = 1.0
    regressors: Sequence[tuple[Term, ArrayLike]] = ()


class Template:
    """The map from `count` coefficients to a system.

    The start is `start` (by default zero, known exactly), except that the states in `stationary` take the
    stationary covariance of the first move, which must not feed other states into them.
    """

    def __init__(
        self,
        count: int,
        size: int,
        moves: Sequence[Move[Any]],
        kinds: Ints,
        rows: Sequence[Mapping[int, Term]],
        samples: Sequence[Sample],
        *,
        start: State | None = None,
        stationary: Sequence[int] = (),
    ) -> None:
        terms: list[Term] = []

        def note(term: Term) -> float:
            terms.append(term)
            return 0.0

        transitions, loadings = compile_moves(size, moves, note), compile_rows(rows, note)
        steps = np.concatenate([sample.step for sample in samples]).astype(np.int64)
        row = np.concatenate([np.broadcast_to(s.row, s.step.shape) for s in samples]).astype(np.int64)
        self.order = np.argsort(steps, kind="stable")
        """The place in the concatenated samples of each of the system's observations."""
        self._map = _linear_map(count, terms, samples, np.argsort(self.order))
        self._transposed = self._map.T.tocsr()
        sizes = (len(transitions.value), len(transitions.noise), len(loadings.value), len(steps), len(steps))
        self._parts = [slice(end - n, end) for n, end in zip(sizes, np.cumsum(sizes), strict=True)]
        self._stationary = np.ix_(stationary, stationary) if len(stationary) else None
        self._shell = System(
            start or State(np.zeros(size), np.zeros((size, size))),
            transitions,
            np.ascontiguousarray(kinds, dtype=np.int64),
            loadings,
            Observations(steps[self.order], row[self.order], np.empty(0), np.empty(0)),
        )

    def system(self, coefficients: Floats) -> System:
        """The system at these coefficients."""
        numbers = self._map @ np.append(coefficients, 1.0)
        transition, shock, loading, value, noise = (numbers[part] for part in self._parts)
        start, transitions, kinds, rows, observations = self._shell
        transitions = transitions._replace(value=transition, noise=shock)
        if (block := self._stationary) is not None:
            matrix, shocks = (by_kind[0] for by_kind in self._places.dense(transition, shock))
            start = State(start.mean, start.covariance.copy())
            start.covariance[block] = unrefined_lyapunov(matrix[block], shocks[block])
        observations = observations._replace(value=value, noise=noise)
        return System(start, transitions, kinds, rows._replace(value=loading), observations)

    @cached_property
    def _places(self) -> Places:
        return Places.of(self._shell.transitions)

    @cached_property
    def _strides(self) -> Strides | None:
        return Strides.of(self._shell)

    def loglike(self, coefficients: Floats) -> float:
        """The log-likelihood."""
        system = self.system(coefficients)
        return inference.loglike(self._strides.shorten(system) if self._strides else system)

    def score(self, coefficients: Floats) -> tuple[float, Floats]:
        """The log-likelihood and its exact gradient by the coefficients."""
        system = self.system(coefficients)
        loglike, score = inference.score(self._strides.shorten(system) if self._strides else system)
        if self._strides:
            score = self._strides.lengthen(system, score)
        if self._stationary is not None:
            self._add_start(system, score)
        return loglike, (self._transposed @ np.concatenate(score[:5]))[:-1]

    @cached_property
    def regressors(self) -> Ints:
        """The coefficients that bear on the observations' values alone. The log-likelihood is quadratic in them."""
        reach = np.ones(self._map.shape[0])
        reach[self._parts[3]] = 0.0
        return np.flatnonzero((abs(self._transposed) @ reach)[:-1] == 0.0)

    def regression(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """The gradient and minus the Hessian by the `regressors`, for less than the cost of one score."""
        system, columns = self.system(coefficients), self._map[self._parts[3]][:, self.regressors].toarray()
        return inference.regression(self._strides.shorten(system) if self._strides else system, columns)

    def _add_start(self, system: System, score: Score) -> None:
        """Add the share of the score that comes through the stationary start, P = T P T' + Q.

        With S the solution of the adjoint equation S = T'S T + ∂ℓ/∂P, that share is 2 S T P for T, and S for Q.
        """
        t, block, places = system.transitions, self._stationary, self._places
        matrix = places.dense(t.value, t.noise)[0][0][block]
        by_matrix, by_shock = np.zeros((2, *places.copies.shape))
        by_shock[0][block] = adjoint = unrefined_lyapunov(matrix.T, score.start_covariance[block])
        by_matrix[0][block] = 2.0 * adjoint @ matrix @ system.start.covariance[block]
        score.transition[:] += by_matrix[places.value]
        score.shock[:] += by_shock[places.noise] * places.sides


def _linear_map(count: int, terms: Sequence[Term], samples: Sequence[Sample], place: Ints) -> "sparse.csr_array":
    """The matrix from (coefficients, 1) to the terms, then the observations' values, then their noise."""
    from scipy import sparse  # slow to import, and serving needs none of it

    fixed = [(i, k % (count + 1), w) for i, term in enumerate(terms) for k, w in _weights(term).items()]
    pieces: list[tuple[Any, ...]] = [tuple(zip(*fixed, strict=True))]
    done = 0
    for sample in samples:
        values = len(terms) + place[done : done + len(sample.step)]
        done += len(sample.step)
        parts: list[tuple[Ints, Term, ArrayLike]] = [
            (values, 1.0, sample.value),
            (values + len(place), sample.noise, sample.noise_scale),
            *((values, -term, regressor) for term, regressor in sample.regressors),
        ]
        pieces += [
            tuple(np.broadcast_arrays(at, k % (count + 1), weight * np.asarray(scale, dtype=np.float64)))
            for at, term, scale in parts
            for k, weight in _weights(term).items()
        ]
    rows, columns, data = (np.concatenate(side) for side in zip(*pieces, strict=True))
    return sparse.csr_array((data, (rows, columns)), shape=(len(terms) + 2 * len(place), count + 1))
