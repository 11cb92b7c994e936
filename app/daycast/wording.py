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
