"""A belief about a wide state, of which most is known exactly, in a size that grows with m and not with m²."""

from typing import NamedTuple, Self

import numpy as np

from daycast_engine.arrays import Floats, Ints
from daycast_engine.kalman.system import State

_ROUNDING = 1e-14  # the filter leaves no more variance than this in a state of order one that it knows exactly


def square_root(covariance: Floats) -> Floats:
    """L with L L' = `covariance`, which may be singular. It has a column for each direction that varies."""
    variances, directions = np.linalg.eigh(covariance)
    varies = variances > np.finfo(np.float64).eps * variances.max(initial=0.0)
    return directions[:, varies] * np.sqrt(variances[varies])


class Rooted(NamedTuple):
    """x = mean + L ξ, with ξ standard normal. The root L is given by its entries that are not zero."""

    mean: Floats  # (m,)
    row: Ints  # (entries,)
    column: Ints
    value: Floats

    @classmethod
    def of(cls, mean: Floats, uncertain: Ints, covariance: Floats) -> Self:
        """The belief in which only the `uncertain` states vary, with this covariance."""
        root = square_root(covariance)
        row, column = np.nonzero(root)
        return cls(mean, uncertain[row], column, root[row, column])

    @classmethod
    def like(cls, state: "State | Rooted") -> "Rooted":
        """The same belief in this form."""
        if isinstance(state, Rooted):
            return state
        uncertain = np.flatnonzero(state.covariance.diagonal() > _ROUNDING)
        return cls.of(state.mean, uncertain, state.covariance[np.ix_(uncertain, uncertain)])

    @property
    def rank(self) -> int:
        """The length of ξ."""
        return int(self.column.max(initial=-1)) + 1

    def dense(self) -> State:
        """The same belief as the filter takes it."""
        root = np.zeros((len(self.mean), self.rank))
        root[self.row, self.column] = self.value
        return State(self.mean, root @ root.T)
