"""What sources yield and `ingest` stores."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Literal, TypeAlias

from daycast_engine.calendar import Frequency

DayKind: TypeAlias = Literal["actual", "assumed"]


@dataclass(frozen=True, slots=True)
class Release:
    """Values of one series that became known on one day.

    `values` maps each period's last day to its value, or to None for a withdrawal. It may repeat values that
    are already known. A `complete` release is a whole vintage: a known period that it lacks is withdrawn.

    An `undated` release came with no day, either from its publisher or from the operator. Its day was worked out
    from a usual lag, or is the day on which it was first seen.
    """

    series: str
    frequency: Frequency
    released_on: date
    values: Mapping[date, float | None]
    day_kind: DayKind = "actual"
    complete: bool = False
    undated: bool = False
