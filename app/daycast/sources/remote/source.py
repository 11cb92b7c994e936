"""What every polled source offers."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple, Protocol, TypeAlias

from daycast.errors import UnavailableError
from daycast.records import Release
from daycast.sources.files import Description

Cursor: TypeAlias = Mapping[str, str]
"""How far a feed has been read. Empty at first; stored in the same transaction as the releases."""


class PausedError(UnavailableError):
    """The service asks not to be called for `seconds`."""

    def __init__(self, message: str, seconds: float) -> None:
        super().__init__(message)
        self.seconds = seconds


class Fetched(NamedTuple):
    """Whole releases, oldest first; the cursor after them; the announced release days from today on."""

    releases: tuple[Release, ...]
    cursor: Cursor
    coming: tuple[date, ...] = ()
    descriptions: tuple[Description, ...] = ()


class Source(Protocol):
    """Open one for each poll, fetch each of its feeds, and close it."""

    def feeds(self) -> list[str]:
        """The parts that succeed or fail alone, each with its own cursor: series ids, or a folder's files."""

    def fetch(self, feed: str, cursor: Cursor, today: date) -> Fetched:
        """What is new since `cursor`; `today` is the date in the source's time zone.

        Raises `UnavailableError` where trying again may work, and `InvalidInputError` where it will not.
        """

    def close(self) -> None:
        """Let go of connections."""
