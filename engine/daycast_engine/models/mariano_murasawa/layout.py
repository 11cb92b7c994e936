"""The state: a process for the monthly growth of every series, and the past months that aggregation needs."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

from daycast_engine.kalman import Move, Term

Row: TypeAlias = Mapping[int, Term]


class Layout(NamedTuple):
    """`months[i][lag]` reads series i's standardised monthly growth off the state, `lag` months back."""

    size: int
    move: Move[Term]
    months: Sequence[Sequence[Row]]
    common: Row | None = None  # the share of the factors in the first series' growth

    def reaching(self, reach: Sequence[int]) -> "Layout":
        """This layout with at least `reach[i]` months of each series. A further month takes one state."""
        size, rows, months = self.size, dict(self.move.rows), [list(own) for own in self.months]
        for own, wanted in zip(months, reach, strict=True):
            while len(own) < wanted:
                rows[size] = own[-1]
                own.append({size: 1.0})
                size += 1
        return Layout(size, Move(rows, self.move.noise), months, self.common)

    def weighted(self, series: int, weights: Sequence[float]) -> Row:
        """Σ weights[lag] × the growth of a series `lag` months back."""
        pairs = zip(weights, self.months[series], strict=False)
        return {state: term * weight for weight, row in pairs for state, term in row.items()}


def companion(first: int, coefficients: Sequence[Sequence[Term]]) -> dict[int, Row]:
    """The rows of a VAR whose states begin at `first`. `coefficients` is [Φ₁ … Φₚ], of shape (n, pn)."""
    rows: dict[int, Row] = {first + i: dict(enumerate(row, start=first)) for i, row in enumerate(coefficients)}
    width = len(coefficients)
    return rows | {first + j: {first + j - width: 1.0} for j in range(width, len(coefficients[0]))}
