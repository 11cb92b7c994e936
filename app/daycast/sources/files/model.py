"""What a reader is told, and what it gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Literal, NamedTuple

from daycast.records import Release
from daycast_engine.calendar import Frequency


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


@dataclass(frozen=True, slots=True)
class Reading:
    """One file, understood. `releases` are oldest first; `notes` say what was inferred, assumed or skipped."""

    name: str
    format: str
    releases: tuple[Release, ...] = ()
    descriptions: tuple[Description, ...] = ()
    notes: tuple[str, ...] = ()
