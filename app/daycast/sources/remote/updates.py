"""From a download to a feed's update, taking nothing from a reply that may have been cut short."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

from daycast.errors import InvalidInputError
from daycast.records import Release
from daycast.sources.files import Reading
from daycast.sources.remote.ahead import when_begun
from daycast.sources.remote.changes import Change, history_change, periods_seen, snapshot_change
from daycast.sources.remote.config import DownloadSettings
from daycast.sources.remote.cuts import Doubt, Download, fingerprint
from daycast.sources.remote.snapshots import merged_on_day
from daycast.sources.remote.source import Cursor, FeedUpdate, InDoubtError

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Updater:
    """One fetch of one series, which `read` finds in a file's bytes.

    Beside what `changes.py` keeps, the cursor has the series' `key`, the `last_line` of the reply that last changed
    it, whether replies come with a `final_line_end`, any `doubt` with its time, and the time and day of a first poll
    that backdated. `final_line_end` here is what to expect of a service that has not been heard yet.
    """

    settings: DownloadSettings
    key: str
    read: Callable[[bytes], Reading]
    today: date
    now: datetime
    final_line_end: bool = False

    def update(self, download: Download, cursor: Cursor) -> FeedUpdate:
        """What is new since `cursor`. Raises `InDoubtError` while the reply shows a sign of a cut."""
        cursor = cursor if cursor.get("key") == self.key else {}
        reading = self.read(download.content)
        update, doubt = self._if_whole(download, reading, cursor)
        ends_as_before = download.last_line and download.last_line == cursor.get("last_line")
        if update.releases and download.ends_in_line and not ends_as_before:
            open_line = Doubt("ends inside a line", fingerprint(download.content[-200:]))
            if doubt or self._expects_line_end(cursor):
                doubt = open_line
            elif self._last_cell_counts(download, reading):
                return self._without_open_line(download, cursor, open_line, update)
        if doubt and not doubt.has_lasted(cursor, self.now, self.settings.confirm_minutes):
            raise self._in_doubt(doubt, cursor, self.settings.confirm_minutes)
        return update

    def _expects_line_end(self, cursor: Cursor) -> bool:
        return cursor["final_line_end"] == "yes" if "final_line_end" in cursor else self.final_line_end

    def _in_doubt(self, doubt: Doubt, cursor: Cursor, minutes: float) -> InDoubtError:
        message = (
            f"the reply {doubt.sign}, and may have been cut short. Nothing is stored until a whole one comes, or "
            f"this one has stayed the same for {minutes:g} minutes (see confirm_minutes)"
        )
        return InDoubtError(message, {**cursor, "key": self.key, **doubt.noted(cursor, self.now)})

    def _last_cell_counts(self, download: Download, reading: Reading) -> bool:
        """Whether the series would read otherwise if the file went on by one digit."""
        try:
            return self.read(download.content + b"1").releases != reading.releases
        except InvalidInputError:
            return not download.content.endswith(b'"')  # a closing quotation mark shows that the cell is whole

    def _without_open_line(self, download: Download, cursor: Cursor, doubt: Doubt, whole: FeedUpdate) -> FeedUpdate:
        """Many files never have a final line end. That is no fault, but their last number waits for the next poll."""
        minutes = min(self.settings.confirm_minutes, self.settings.poll_minutes)
        if doubt.has_lasted(cursor, self.now, minutes):
            return whole
        _log.info("The file of %s has no final line end, so its last line waits for the next poll", self.key)
        noted = doubt.noted(cursor, self.now)
        if "digest" in cursor:
            return FeedUpdate((), {**cursor, **noted})
        with suppress(InvalidInputError):
            rest = download.without_last_line()
            update, _ = self._if_whole(rest, self.read(rest.content), cursor)
            return update._replace(cursor={**update.cursor, "final_line_end": "no", **noted})
        raise self._in_doubt(doubt, cursor, minutes)

    def _if_whole(self, download: Download, reading: Reading, cursor: Cursor) -> tuple[FeedUpdate, Doubt | None]:
        """The update if the reply is taken at its word, and any loss that speaks against doing so."""
        if not reading.releases:
            raise InvalidInputError("; ".join([f"{reading.name} holds no values of {self.key}", *reading.notes]))
        told = reading.releases if reading.dated else merged_on_day(self.today, reading.releases, complete=True)
        if not (begun := when_begun(told, self.today)):
            return FeedUpdate((), cursor), None
        change = history_change(begun, cursor) if reading.dated else snapshot_change(begun[0], cursor)
        if self.settings.backdate and not reading.dated:
            change = self._backdated(change, reading, cursor)
        # While the series stays the same, so do these: a time stamp in the file is no reason to write the cursor.
        kept = {} if change.releases else cursor
        has_line_end = not download.ends_in_line or kept.get("final_line_end") == "yes"
        after = {
            "key": self.key,
            "last_line": kept.get("last_line", download.last_line),
            "final_line_end": "yes" if has_line_end else "no",
            **change.entries,
        }
        descriptions = () if "digest" in cursor else reading.descriptions
        loss = change.loss if change.loss and not download.reaches(cursor.get("last_line")) else None
        return FeedUpdate(tuple(change.releases), after, descriptions=descriptions), loss

    def _backdated(self, change: Change, reading: Reading, cursor: Cursor) -> Change:
        """Assumed days for the first reply, and for the rest of it if it soon turns out to have been cut."""
        assumed = when_begun(reading.releases, self.today)
        if "digest" not in cursor:
            first = {"first_at": self.now.isoformat(), "first_day": self.today.isoformat()}
            return Change(assumed, change.entries | first)
        if "first_at" not in cursor or (self.today - date.fromisoformat(cursor["first_day"])).days > 1:
            return change
        rest: list[Release] = []
        if change.releases:
            seen = periods_seen(cursor)
            rest = [
                replace(release, values=lacking)
                for release in assumed
                if release.released_on.isoformat() < cursor["first_day"]
                and (lacking := {period: value for period, value in release.values.items() if period not in seen})
            ]
        waited = self.now - datetime.fromisoformat(cursor["first_at"])
        settled = waited >= timedelta(minutes=self.settings.confirm_minutes)
        first = {} if settled else {name: cursor[name] for name in ("first_at", "first_day")}
        return Change([*rest, *change.releases], change.entries | first, change.loss)
