"""The most that one file may hold. A zip's members, and a workbook's sheets, share one allowance."""

from collections import Counter
from typing import Literal, TypeAlias

from daycast.errors import TooLargeError

Measure: TypeAlias = Literal["bytes", "bytes once unzipped", "zipped files", "rows", "cells", "values", "releases"]

MAX_BYTES = 200_000_000
MAX_LINE = 1_000_000
LIMITS: dict[Measure, int] = {
    "bytes": MAX_BYTES,
    "bytes once unzipped": 500_000_000,
    "zipped files": 5_000,
    "rows": 3_000_000,
    "cells": 40_000_000,
    "values": 5_000_000,
    "releases": 1_000_000,
}


class Budget:
    """What a file has used of each limit."""

    def __init__(self) -> None:
        self._spent: Counter[Measure] = Counter()

    def spend(self, measure: Measure, amount: int) -> None:
        """Count `amount`, and refuse the file once it passes the limit."""
        self._spent[measure] += amount
        if self._spent[measure] > LIMITS[measure]:
            raise TooLargeError(
                f"the file holds more than the limit of {LIMITS[measure]:,} {measure}: split it into several"
            )
