"""Checks on what a caller passes. Python lets anything through, and every fault must end in a `DaycastError`."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from numbers import Integral, Real
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from daycast.config.faults import quoted
from daycast.errors import InvalidInputError
from daycast_engine import calendar
from daycast_engine.errors import ModelError

Day: TypeAlias = date | str
Target: TypeAlias = str | int


@contextmanager
def told() -> Iterator[None]:
    """Gives what the engine objects to the type of every other fault in the input."""
    try:
        yield
    except (ModelError, calendar.PeriodError) as error:
        raise InvalidInputError(str(error)) from None


def refusal(name: str, expected: str, given: Any) -> InvalidInputError:
    """The error for an argument of the wrong kind."""
    return InvalidInputError(f"{name}: expected {expected}, not {quoted(given)}")


def is_omitted(when: Any) -> bool:
    """Whether a day is left to its default. Plain truth would fail on an array."""
    return when is None or (isinstance(when, str) and not when)


def day_number(when: Any) -> int:
    """The day of a date, a timestamp of pandas or numpy, or ISO text."""
    if isinstance(when, np.datetime64):
        when = when.astype("datetime64[D]")
    with told():
        return calendar.parse_period(when.isoformat()[:10] if isinstance(when, date) else str(when), "daily")


def whole_number(name: str, given: Any) -> int:
    """An integer of Python or numpy, or a float that holds one, as a column with gaps does."""
    if isinstance(given, bool) or not (
        isinstance(given, Integral) or (isinstance(given, float) and given.is_integer())
    ):
        raise refusal(name, "a whole number", given)
    return int(given)


def text(name: str, given: Any) -> str | None:
    """Text, if anything is given."""
    if not (given is None or isinstance(given, str)):
        raise refusal(name, "text", given)
    return given


def period_text(given: Any) -> str | None:
    """A period as the API would be sent it, from text, a year, a day in it or a period of pandas."""
    if given is None:
        return None
    return given.isoformat()[:10] if isinstance(given, date) else str(given)


def path(name: str, given: str | os.PathLike[str]) -> Path:
    """A path that the system can look for, whether or not anything is there."""
    try:
        if not os.fsdecode(given):
            raise refusal(name, "a path", "")
        os.stat(given)
    except (FileNotFoundError, NotADirectoryError):
        pass  # its reader will say so
    except OSError as error:
        raise InvalidInputError(f"{os.fsdecode(given):.200}: {error.strerror}") from None
    except ValueError:
        raise refusal(name, "a path", os.fsdecode(given)) from None
    return Path(os.fsdecode(given))


def as_csv(name: str, table: Any, index_heading: str) -> str:
    """A pandas table as the text of a file. An index that only counts the rows is left out."""
    if not (hasattr(table, "to_csv") and hasattr(getattr(table, "index", None), "dtype")):
        raise refusal(name, "a pandas table or a path", table)
    if table.index.dtype.kind in "iu":
        return table.to_csv(index=False)
    return table.to_csv(index_label=[own or index_heading for own in table.index.names])


def probability(level: Any) -> float:
    """The probability that an interval holds."""
    if not isinstance(level, Real):
        raise refusal("level", "a number between 0 and 1", level)
    if not 0.5 < 0.5 + float(level) / 2.0 < 1.0:
        raise InvalidInputError(f"level lies between 0 and 1, not at {level}")
    return float(level)
