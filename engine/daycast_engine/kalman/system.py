"""The linear Gaussian description that every model family compiles to.

    x_t = T[kind_t] x_{t-1} + w_t,    w_t ~ N(0, Q[kind_t]),    t = 0 .. n-1,    x_{-1} ~ N(start)
    y_i = Z[row_i] x_{step_i} + e_i,  e_i ~ N(0, noise_i)

The state x has m elements and takes n steps. T is the transition and Q the covariance of its shock w. Observation i is
the scalar y_i, made at step_i, with the loading row Z[row_i] and an error e_i of its own. A step may have any number
of observations, or none.

There are only a few distinct transitions and loading rows, all sparse: `kind_t` and `row_i` say which applies. A family
writes them as `Move`s and dictionaries, and `compile_moves` and `compile_rows` pack those into flat arrays.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from daycast_engine.arrays import Floats, Ints, Mask

Term = TypeVar("Term")
Positions: TypeAlias = NDArray[np.uint32]  # unsigned, so that compiled code needs no test for negative indices


@dataclass(frozen=True)
class Move(Generic[Term]):
    """One transition, written as its departures from "every state stays as it is".

    `rows[i][j]` is T[i, j]; an empty row resets its state to zero. `noise[i, j]` is Q[i, j], given once for a
    pair. A row that only copies another state, as in a chain of lags, costs the filter nothing.
    """

    rows: Mapping[int, Mapping[int, Term | float]]
    noise: Mapping[tuple[int, int], Term | float] = field(default_factory=dict)

    @staticmethod
    def of(matrix: Floats, noise: Floats) -> "Move[float]":
        """The move with this T and Q, each (m, m), without their zeros."""
        rows = {i: {j: x for j, x in enumerate(row) if x} for i, row in enumerate(matrix.tolist())}
        pairs = {(i, j): x for i, row in enumerate(noise.tolist()) for j, x in enumerate(row[: i + 1]) if x}
        return Move(rows, pairs)


def shifted(states: Sequence[int]) -> dict[int, Mapping[int, float]]:
    """The rows of a `Move` for a chain of lags: each state but the first takes the value of the one before it."""
    return {state: {before: 1.0} for before, state in pairwise(states)}


class Transitions(NamedTuple):
    """Compiled moves: each is a renaming of the states and then a few computed rows.

    The arrays nest as in compressed sparse row form. Kind k computes the rows r from `row_start[k]` up to
    `row_start[k + 1]`. Row r sets `state[r]` to Σ value[e] × x[column[e]], over the entries e from `entry_start[r]` up
    to `entry_start[r + 1]`. Likewise `noise_start` bounds each kind's entries of Q.
    """

    source: Positions  # (kinds, m): the old state whose storage each new state takes over
    renames: Mask  # (kinds,): whether `source` differs from the identity
    row_start: Positions  # (kinds + 1,)
    state: Positions  # (computed rows,)
    entry_start: Positions  # (computed rows + 1,)
    column: Positions  # (entries,)
    value: Floats  # (entries,)
    noise_start: Positions  # (kinds + 1,)
    noise_row: Positions  # (noise entries,): position among the move's computed rows
    noise_column: Positions  # (noise entries,): likewise, never above noise_row
    noise: Floats  # (noise entries,)


class Rows(NamedTuple):
    """Linear functions of the state, in compressed sparse row form."""

    start: Positions  # (rows + 1,)
    column: Positions  # (entries,)
    value: Floats  # (entries,)


class Observations(NamedTuple):
    """Scalar observations in order of step, each of shape (observations,). A NaN value is missing."""

    step: Ints
    row: Ints
    value: Floats
    noise: Floats


class State(NamedTuple):
    """A Gaussian belief about the state."""

    mean: Floats  # (m,)
    covariance: Floats  # (m, m)


class System(NamedTuple):
    """A model together with its data."""

    start: State
    transitions: Transitions
    kinds: Ints  # (steps,)
    rows: Rows
    observations: Observations


class Probes(NamedTuple):
    """Quantities to estimate, `rows[row[k]]` times the state at `step[k]`, in any order."""

    step: Ints
    row: Ints
    rows: Rows


class Score(NamedTuple):
    """The derivative of the log-likelihood by every number in a system, shaped as that number's array."""

    transition: Floats
    shock: Floats  # Transitions.noise
    loading: Floats
    value: Floats
    noise: Floats
    start_mean: Floats
    start_covariance: Floats


def _index(values: ArrayLike) -> Positions:
    return np.array(values, dtype=np.uint32)


def _starts(groups: Sequence[Sequence[Any] | Mapping[Any, Any]]) -> Positions:
    return _index(np.cumsum([0, *map(len, groups)]))


def _copied_state(row: Mapping[int, Any]) -> int | None:
    if len(row) != 1:
        return None
    ((column, term),) = row.items()
    return column if isinstance(term, int | float) and term == 1 else None


def _split(size: int, move: Move[Any]) -> tuple[list[int], dict[int, Mapping[int, Any]]]:
    """The storage that each state takes over, and the rows that are no plain copies."""
    noisy = {state for pair in move.noise for state in pair}
    mentioned = {*noisy, *move.rows, *(column for row in move.rows.values() for column in row)}
    if not mentioned <= set(range(size)):
        raise ValueError(f"a transition names a state outside 0..{size - 1}")
    source = {i: i for i in range(size) if i not in move.rows and i not in noisy}
    free = set(range(size)) - set(source)
    computed: dict[int, Mapping[int, Any]] = {}
    for state in sorted(free):
        row = move.rows.get(state, {state: 1.0})
        copied = None if state in noisy else _copied_state(row)
        if copied is not None and copied in free:
            source[state] = copied
            free.remove(copied)
        else:
            computed[state] = row
    source.update((state, state) for state in computed if state in free)
    spare = sorted(free - set(computed))
    source.update(zip([state for state in computed if state not in free], spare, strict=True))
    return [source[state] for state in range(size)], computed


def compile_moves(size: int, moves: Sequence[Move[Any]], number: Callable[[Any], float] = float) -> Transitions:
    """Moves on `size` states in the filter's form. `number` is called on all of T's terms, then all of Q's."""
    sources, computed = zip(*(_split(size, move) for move in moves), strict=True)
    rows = [row for group in computed for row in group.values()]
    pairs = []
    for move, group in zip(moves, computed, strict=True):
        position = {state: k for k, state in enumerate(group)}
        pairs += [(position[i], position[j]) for i, j in move.noise]
    source = _index(sources)
    return Transitions(
        source=source,
        renames=np.asarray((source != np.arange(size)).any(axis=1)),
        row_start=_starts(computed),
        state=_index([state for group in computed for state in group]),
        entry_start=_starts(rows),
        column=_index([column for row in rows for column in row]),
        value=np.array([number(term) for row in rows for term in row.values()], dtype=np.float64),
        noise_start=_starts([move.noise for move in moves]),
        noise_row=_index([max(pair) for pair in pairs]),
        noise_column=_index([min(pair) for pair in pairs]),
        noise=np.array([number(term) for move in moves for term in move.noise.values()], dtype=np.float64),
    )


def compile_rows(rows: Sequence[Mapping[int, Any]], number: Callable[[Any], float] = float) -> Rows:
    """Rows given as {state: coefficient} in the filter's form."""
    return Rows(
        _starts(rows),
        _index([column for row in rows for column in row]),
        np.array([number(term) for row in rows for term in row.values()], dtype=np.float64),
    )


def probe(steps: ArrayLike, rows: Sequence[Mapping[int, float]], row: ArrayLike = 0) -> Probes:
    """Probes of `rows[row]` at `steps`; `row` is one index for all steps or one for each."""
    step = np.array(steps, dtype=np.int64, ndmin=1)
    return Probes(step, np.zeros_like(step) + np.asarray(row, dtype=np.int64), compile_rows(rows))


def dense(transitions: Transitions, kind: int) -> tuple[Floats, Floats]:
    """T and Q of one kind, each (m, m)."""
    t = transitions
    size = t.source.shape[1]
    matrix, noise = np.eye(size)[t.source[kind]], np.zeros((size, size))
    first, last = t.row_start[kind : kind + 2]
    states, starts = t.state[first:last], t.entry_start[first : last + 1].astype(np.int64)
    entries, shocks = slice(starts[0], starts[-1]), slice(*t.noise_start[kind : kind + 2])
    matrix[states] = 0.0
    matrix[np.repeat(states, np.diff(starts)), t.column[entries]] = t.value[entries]
    i, j = states[t.noise_row[shocks]], states[t.noise_column[shocks]]
    noise[i, j] = noise[j, i] = t.noise[shocks]
    return matrix, noise
