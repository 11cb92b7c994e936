"""A quarter's growth as a linear function of five months' growth.

With y the log level of a month and s its share of its quarter, ln Y = Σ s y + c. Equal shares and c = 0 give the
geometric mean (1). The shares of a trial path, with c = −Σ s ln 3s, give the tangent to the arithmetic mean there.
"""

from typing import NamedTuple, Self

import numpy as np
import scipy

from daycast_engine import calendar
from daycast_engine.arrays import Floats, Ints

TRIANGLE = np.array([1.0, 2.0, 3.0, 2.0, 1.0]) / 3.0
"""The weights of monthly growth in the growth of a quarter's geometric mean."""
MONTHS = len(TRIANGLE)


class Shares(NamedTuple):
    """The months' shares of consecutive quarters from the one with ordinal `first`; elsewhere they are equal."""

    first: int
    shares: Floats  # (quarters, 3)

    @classmethod
    def along(cls, first: int, second: Floats, third: Floats) -> Self:
        """From the growth, in log points, into the second and third month of each quarter."""
        levels = np.column_stack([np.zeros(len(second)), second, second + third])
        return cls(first, scipy.special.softmax(levels / 100.0, axis=1))

    def at(self, quarters: Ints) -> tuple[Floats, Floats]:
        """s (quarters, 3), and c (quarters,) in log points."""
        place = calendar.ordinal("quarterly", quarters) - self.first
        held = (place >= 0) & (place < len(self.shares))
        shares = np.full((len(quarters), 3), 1.0 / 3.0)
        shares[held] = self.shares[place[held]]
        return shares, -100.0 * scipy.special.xlogy(shares, 3.0 * shares).sum(axis=1)

    def growth(self, quarters: Ints) -> tuple[Floats, Floats]:
        """A quarter's growth (2): weights on monthly growth, latest first, (quarters, 5), and a constant.

        With equal shares throughout, one row of weights stands for all quarters.
        """
        if not len(self.shares):
            return TRIANGLE[None], np.zeros(len(quarters))
        (now, constant), (before, earlier) = self.at(quarters), self.at(calendar.shift("quarterly", quarters, -1))
        weights = [now[:, 2], 1.0 - now[:, 0], np.ones(len(quarters)), 1.0 - before[:, 2], before[:, 0]]
        return np.column_stack(weights), constant - earlier

    def departures(self, quarters: Ints) -> tuple[Floats, Floats]:
        """Each month's log level less its quarter's.

        Returns weights on the growth into the third and the second month, (quarters, 3, 2), and a constant.
        """
        shares, constant = self.at(quarters)
        last = np.column_stack([1.0 - shares[:, 2], shares[:, 0]])
        return last[:, None, :] - np.array([[1.0, 1.0], [1.0, 0.0], [0.0, 0.0]]), -constant


EQUAL = Shares(0, np.empty((0, 3)))
