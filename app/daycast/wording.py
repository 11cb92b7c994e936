"""Pieces of the sentences that users read."""

from collections.abc import Iterable

NO_VARIANCE = 1e-10
"""Below this, a variance is what rounding leaves of that of a published figure."""


def counted(count: int, noun: str) -> str:
    """`1 day`, `1,200 days`."""
    return f"{count:,} {noun}{'' if count == 1 or noun.endswith('s') else 's'}"


def listed(names: Iterable[str], most: int = 6) -> str:
    """`A`, `A and B`, `A, B and 7 more`."""
    *rest, last = every = list(names)
    if len(every) > most:
        return f"{', '.join(every[: most - 1])} and {len(every) - most + 1:,} more"
    return f"{', '.join(rest)} and {last}" if rest else last


def chance(probability: float, variance: float = 1.0) -> str:
    """`12%`, and at the extremes `<1%` and `>99%`. A figure that has no variance is known, and has no chance."""
    if variance < NO_VARIANCE:
        return ""
    return "<1%" if probability < 0.01 else ">99%" if probability > 0.99 else f"{probability:.0%}"
