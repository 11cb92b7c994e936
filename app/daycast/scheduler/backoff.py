"""How long to wait before trying again."""

from datetime import timedelta


def backoff(failures: int, first: timedelta, longest: timedelta) -> timedelta:
    """`first` after one failure, and twice as long after each further one, up to `longest`."""
    return min(first * 2 ** min(failures - 1, 20), longest)
