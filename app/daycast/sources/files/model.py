"""What a reader is told, and what it gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Literal, NamedTuple

from daycast.errors import InvalidInputError
from daycast.records import Release
from daycast_engine.calendar import FIRST_YEAR, PER_YEAR, Frequency


class Known(NamedTuple):
    """A declared series: its frequency and, if set, the usual days from a period's end to its release."""

    frequency: Frequency
    lag_days: int | None = None


class Description(NamedTuple):
    """What a file or a service says about a series."""

    series: str
    frequency: Frequency
    title: str | None = None
    units: str | None = None
    category: str | None = None


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """What a file does not say. Messages name each field as a flag: `--day-first`, `--lag-days`.

    series: the id of a file's only series, or the one series to take from a file of many.
    released_on: the release day of a table that has none of its own.
    today: no release may be dated after it.
    known: the declared series.
    day_first: whether 01/02/2020 is 1 February (`--day-first`) or 2 January (`--no-day-first`).
    decimal: the decimal mark.
    encoding: a Python codec name.
    frequency: the frequency of series that nobody declared.
    lag_days: days from a period's end to its assumed release.
    sheet: the one sheet to read from a workbook.
    select: local ids and their names in the file; if given, other series are left out.
    """

    series: str | None = None
    released_on: date | None = None
    today: date = field(default_factory=date.today)
    known: Mapping[str, Known] = field(default_factory=dict)
    day_first: bool | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    frequency: Frequency | None = None
    lag_days: int | None = None
    sheet: str | None = None
    select: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.series is not None and not self.series.strip():
            raise InvalidInputError("--series is empty")
        if self.released_on and not date(FIRST_YEAR, 1, 1) <= self.released_on <= self.today:
            raise InvalidInputError(
                f"--released-on {self.released_on} must lie between {FIRST_YEAR} and today ({self.today})"
            )
        if self.decimal not in (None, ".", ","):
            raise InvalidInputError(f"--decimal is '.' or ',', not {self.decimal!r}")
        if self.frequency is not None and self.frequency not in PER_YEAR:
            raise InvalidInputError(f"--frequency is one of {', '.join(PER_YEAR)}, not {self.frequency!r}")
        if self.lag_days is not None and not -366 <= self.lag_days <= 3660:
            raise InvalidInputError(f"--lag-days lies between -366 and 3660, not at {self.lag_days}")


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
