"""What a reader gives back."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from daycast.records import Release
from daycast_engine.calendar import Frequency

Transform: TypeAlias = Literal[
    "level",
    "difference",
    "second difference",
    "difference over a year",
    "log",
    "log difference",
    "second log difference",
    "percent change",
    "percent change over a year",
    "annualised percent change",
    "difference of percent change",
]
"""How a publisher would make a series stationary. A change is from the period before, unless it says otherwise."""


class Description(NamedTuple):
    """What a file or a service says about a series. None means that it does not say.

    transform: the publisher's suggestion. The values themselves are as the file has them.
    seasonally_adjusted: whether the values in the file are.
    lag_days: the usual days from a period's end to its release.
    blocks: the names of the blocks of a factor model that the series loads on, in the file's order.
    in_model: whether the publisher's own model uses the series.
    """

    series: str
    frequency: Frequency
    title: str | None = None
    units: str | None = None
    category: str | None = None
    transform: Transform | None = None
    seasonally_adjusted: bool | None = None
    lag_days: int | None = None
    blocks: tuple[str, ...] = ()
    in_model: bool | None = None


@dataclass(frozen=True, slots=True)
class Reading:
    """One file, understood.

    `releases` are oldest first. `notes` say what was inferred, assumed or skipped. `dated` is false if some
    release days came from the options or from assumed lags, and not from the file.
    """

    name: str
    format: str
    releases: tuple[Release, ...] = ()
    descriptions: tuple[Description, ...] = ()
    notes: tuple[str, ...] = ()
    dated: bool = True
    fingerprint: str = ""
    """The same whenever the same bytes are read with the same options."""
