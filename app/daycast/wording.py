"""Pieces of the sentences that users read."""

from collections.abc import Iterable


def counted(count: int, noun: str) -> str:
    """`1 day`, `1,200 days`."""
    return f"{count:,} {noun}{'' if count == 1 or noun.endswith('s') else 's'}"


def listed(names: Iterable[str], most: int = 6) -> str:
    """`A`, `A and B`, `A, B and 7 more`."""
    *rest, last = every = list(names)
    if len(every) > most:
        return f"{', '.join(every[: most - 1])} and {len(every) - most + 1:,} more"
    return f"{', '.join(rest)} and {last}" if rest else last


def chance(probability: float) -> str:
    """`12%`. Rounding makes nothing certain, so the extremes are `<1%` and `>99%`."""
    if 0.0 < probability < 0.01 or 0.99 < probability < 1.0:
        return "<1%" if probability < 0.5 else ">99%"
    return f"{probability:.0%}"
