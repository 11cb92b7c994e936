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


class InDoubtError(UnavailableError):
    """A reply may have been cut short. `cursor` remembers since when, and is stored in place of the old one."""

    def __init__(self, message: str, cursor: Cursor) -> None:
        super().__init__(message)
        self.cursor = cursor


class FeedUpdate(NamedTuple):
    """What one fetch of a feed brought.

    releases: the new releases, each whole, oldest first.
    cursor: what to pass to the next fetch, once these releases are stored.
    coming: the release days that the publisher has announced, from today on.
    descriptions: titles, units and frequencies, where the source gives them.
    """

    releases: tuple[Release, ...]
    cursor: Cursor
    coming: tuple[date, ...] = ()
    descriptions: tuple[Description, ...] = ()


class PolledSource(Protocol):
    """A service or folder that is asked for new releases. Open one for each poll, fetch its feeds, and close it."""

    def feeds(self) -> list[str]:
        """The parts that succeed or fail alone, each with its own cursor: series ids, or a folder's files."""

    def fetch(self, feed: str, cursor: Cursor, today: date) -> FeedUpdate:
        """What is new since `cursor`; `today` is the date in the source's time zone.

        Raises `UnavailableError` where trying again may work, and `InvalidInputError` where it will not.
        """

    def close(self) -> None:
        """Let go of connections."""
