"""A watched folder. Files are only read: none is moved, changed or removed."""

import hashlib
import os
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from itertools import groupby
from operator import attrgetter
from pathlib import Path

from daycast.errors import UnavailableError
from daycast.records import Release
from daycast.sources.files import DeclaredSeries, read_file
from daycast.sources.files.reader import content_of, data_files
from daycast.sources.remote.ahead import first_day, periods_ahead, when_begun
from daycast.sources.remote.config import FolderConfig
from daycast.sources.remote.snapshots import merged_on_day
from daycast.sources.remote.source import Cursor, FeedUpdate


def _stamp(path: Path) -> tuple[int, int] | None:
    with suppress(FileNotFoundError):
        status = path.stat()
        return status.st_mtime_ns, status.st_size
    return None


def _begun(releases: Sequence[Release], today: date, since: date | None) -> tuple[Release, ...]:
    """The values whose periods have begun; with `since`, only those that have begun from that day on."""
    by_series = groupby(sorted(releases, key=attrgetter("series")), attrgetter("series"))
    begun = sorted((one for _, own in by_series for one in when_begun(own, today)), key=attrgetter("released_on"))
    if since is None:
        return tuple(begun)
    return tuple(
        replace(one, values=values, complete=False)
        for one in begun
        if (values := {end: value for end, value in one.values.items() if first_day(one.frequency, end) >= since})
    )


class FolderSource:
    """Each file is a feed. Its cursor holds the file's time, size and hash when it was last read.

    For a file with values ahead of their periods, it also holds the day on which the next of them is `due`.
    """

    def __init__(self, config: FolderConfig, known: Mapping[str, DeclaredSeries]) -> None:
        self._config, self._known = config, known
        self._folder = config.path.expanduser()
        self._paths: dict[str, Path] = {}

    def feeds(self) -> list[str]:
        """Oldest file first, so that of two versions the newer wins."""
        try:
            next(self._folder.iterdir(), None)
            paths = sorted(data_files(self._folder), key=lambda path: (_stamp(path) or (0, 0))[0])
        except OSError as error:
            raise UnavailableError(f"the folder {self._folder} cannot be read: {error.strerror}") from None
        # A name is stored as text, which the bytes of a file's name need not be.
        names = (os.fsencode(path.relative_to(self._folder).as_posix()) for path in paths)
        self._paths = dict(zip((name.decode(errors="backslashreplace") for name in names), paths, strict=True))
        return list(self._paths)

    def close(self) -> None:
        """A folder holds nothing open."""

    def fetch(self, feed: str, cursor: Cursor, today: date) -> FeedUpdate:
        config, path = self._config, self._paths.get(feed, self._folder / feed)
        stamp, nothing = _stamp(path), FeedUpdate((), cursor)
        due = cursor.get("due", "9999") <= today.isoformat()
        if stamp is None or (repr(stamp) == cursor.get("stamp") and not due):
            return nothing
        if abs(time.time() - stamp[0] / 1e9) < config.settle_seconds:
            return nothing
        content = content_of(path)
        if _stamp(path) != stamp:
            return nothing
        after = {"stamp": repr(stamp), "hash": hashlib.sha256(content).hexdigest()}
        if (same := after["hash"] == cursor.get("hash")) and not due:
            return FeedUpdate((), {**cursor, **after})
        reading = read_file(content, feed, config.read_options(today, self._known, config.series))
        # A dropped file may hold only the latest periods, so what it lacks is not withdrawn.
        as_read = reading.dated or (config.backdate and not cursor)
        releases = reading.releases if as_read else merged_on_day(today, reading.releases, complete=False)
        starts = (first_day(one.frequency, period) for one in releases for period in periods_ahead(one))
        if next_due := min((day for day in starts if day > today), default=None):
            after["due"] = next_due.isoformat()
        begun = _begun(releases, today, date.fromisoformat(cursor["due"]) if same else None)
        return FeedUpdate(begun, after, descriptions=reading.descriptions)
