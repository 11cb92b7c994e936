"""What a reader is told, and how its messages name those options."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Literal, NamedTuple, Protocol, TypeAlias

from daycast.errors import InvalidInputError
from daycast_engine.calendar import FIRST_YEAR, PER_YEAR, Frequency

OptionName: TypeAlias = Literal[
    "series", "released_on", "day_first", "decimal", "encoding", "frequency", "lag_days", "sheet"
]
"""The fields of `ReadOptions` that a user can set."""


class OptionSpelling(Protocol):
    """How a user would write an option, for a message that advises it."""

    def __call__(self, name: OptionName, switch: bool | None = None, /) -> str:
        """The option's name. For an option that is on or off, `switch` is the setting to show."""


def as_flag(name: OptionName, switch: bool | None = None, /) -> str:
    """The command line's spelling: `--lag-days`, `--day-first`, `--no-day-first`."""
    return ("--no-" if switch is False else "--") + name.replace("_", "-")


def as_query_parameter(name: OptionName, switch: bool | None = None, /) -> str:
    """The API's spelling: `lag_days`, `day_first=true`, `day_first=false`."""
    return name if switch is None else f"{name}={str(switch).lower()}"


def as_keyword(name: OptionName, switch: bool | None = None, /) -> str:
    """The library's spelling: `lag_days=`, `day_first=True`, `day_first=False`."""
    return f"{name}={'' if switch is None else switch}"


class DeclaredSeries(NamedTuple):
    """A declared series: its frequency and, if set, the usual days from a period's end to its release."""

    frequency: Frequency
    lag_days: int | None = None


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """What a file does not say.

    series: the id of a file's only series, or the one series to take from a file of many.
    released_on: the release day of a table that has none of its own.
    today: no release may be dated after it.
    known: the declared series.
    day_first: whether 01/02/2020 is 1 February, and not 2 January.
    decimal: the decimal mark.
    encoding: a Python codec name.
    frequency: the frequency of series that nobody declared.
    lag_days: days from a period's end to its assumed release.
    sheet: the one sheet to read from a workbook.
    select: local ids and their names in the file; if given, other series are left out.
    keep_early: whether values of periods that had not begun must be kept, for a caller that holds them back itself.
    spell_option: how errors and notes name an option, which depends on where the user would type it.
    """

    series: str | None = None
    released_on: date | None = None
    today: date = field(default_factory=date.today)
    known: Mapping[str, DeclaredSeries] = field(default_factory=dict)
    day_first: bool | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    frequency: Frequency | None = None
    lag_days: int | None = None
    sheet: str | None = None
    select: Mapping[str, str] = field(default_factory=dict)
    keep_early: bool = False
    spell_option: OptionSpelling = as_flag

    def __post_init__(self) -> None:
        option = self.spell_option
        if self.series is not None and not self.series.strip():
            raise InvalidInputError(f"{option('series')} is empty")
        if self.released_on and not date(FIRST_YEAR, 1, 1) <= self.released_on <= self.today:
            raise InvalidInputError(
                f"{option('released_on')} {self.released_on} must lie between {FIRST_YEAR} and today ({self.today})"
            )
        if self.decimal not in (None, ".", ","):
            raise InvalidInputError(f"{option('decimal')} is '.' or ',', not {self.decimal!r}")
        if self.frequency is not None and self.frequency not in PER_YEAR:
            raise InvalidInputError(f"{option('frequency')} is one of {', '.join(PER_YEAR)}, not {self.frequency!r}")
        if self.lag_days is not None and not -366 <= self.lag_days <= 3660:
            raise InvalidInputError(f"{option('lag_days')} lies between -366 and 3660, not at {self.lag_days}")
