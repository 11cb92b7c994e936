"""What a reader gives back."""

from dataclasses import dataclass
from typing import NamedTuple

from daycast.records import Release
from daycast_engine.calendar import Frequency


class Description(NamedTuple):
    """What a file or a service says about a series."""

    series: str
    frequency: Frequency
    title: str | None = None
    units: str | None = None
    category: str | None = None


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
