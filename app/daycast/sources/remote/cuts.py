"""What the bytes of a reply say about whether it is whole.

A service may send the beginning of a file as if it were all of it, with status 200 and a matching length, and then
serve that copy from its cache. Asking again at once proves nothing, so a reply in doubt is believed only once it has
stayed the same for longer than a cache keeps it.
"""

import csv
import hashlib
from datetime import datetime, timedelta
from typing import NamedTuple

from daycast.sources.remote.source import Cursor

_ARCHIVES = (b"PK\x03\x04", b"\x1f\x8b", b"PAR1")  # zip and xlsx, gzip, Parquet: their readers notice a cut
_XLS = b"\xd0\xcf\x11\xe0"


def fingerprint(said: object) -> str:
    """A short hash, for a cursor."""
    return hashlib.sha256(repr(said).encode()).hexdigest()[:32]


class Download:
    """The body of a reply."""

    def __init__(self, content: bytes) -> None:
        self.content = content
        self._is_text = not content.startswith((*_ARCHIVES, _XLS))
        text = content.rstrip(b"\r\n\0 ") if self._is_text else b""
        self._last_line_at = max(text.rfind(b"\n"), text.rfind(b"\r")) + 1
        self._last_line = text[self._last_line_at :]

    @property
    def ends_in_line(self) -> bool:
        """Whether it is text with no line end after its last line. In UTF-16 a zero byte may follow that."""
        return self._is_text and not self.content[-8:].rstrip(b"\0").endswith((b"\n", b"\r"))

    @property
    def last_line(self) -> str:
        """The fingerprint of the last line, or nothing if that line also stands further up."""
        repeats = any(self.content.find(self._last_line + end, 0, self._last_line_at) >= 0 for end in (b"\n", b"\r"))
        return "" if repeats or not self._last_line else fingerprint(self._last_line)

    def reaches(self, last_line: str | None) -> bool:
        """Whether it goes at least as far as an earlier reply did, whose last line had this fingerprint."""
        if self.content.startswith(_ARCHIVES):
            return True
        lines = (line.rstrip(b"\0 ") for line in reversed(self.content.splitlines()))
        return bool(last_line) and any(fingerprint(line) == last_line for line in lines)

    def without_last_line(self) -> "Download":
        """All the lines before the last."""
        return Download(self.content[: self._last_line_at])

    def ends_in_row(self) -> bool:
        """Whether a table whose first line is its header stops before the last cell of a row."""
        if not self.ends_in_line:
            return False
        header, last = (line.decode(errors="replace") for line in (self.content.splitlines()[0], self._last_line))
        separator = max(",;", key=header.count)
        try:
            widths = [len(next(csv.reader([line], delimiter=separator, strict=True))) for line in (header, last)]
        except csv.Error:
            return True
        return widths[1] < widths[0] or not self._last_line_at


class Doubt(NamedTuple):
    """A sign of a cut. `mark` is the same whenever the same sign shows."""

    sign: str
    mark: str

    def noted(self, cursor: Cursor, now: datetime) -> dict[str, str]:
        """The cursor's entries for this doubt: its mark, and since when every reply has raised it."""
        since = cursor["doubted_since"] if cursor.get("doubt") == self.mark else now.isoformat()
        return {"doubt": self.mark, "doubted_since": since}

    def has_lasted(self, cursor: Cursor, now: datetime, minutes: float) -> bool:
        """Whether replies have shown this sign for so long that it is no accident."""
        return now - datetime.fromisoformat(self.noted(cursor, now)["doubted_since"]) >= timedelta(minutes=minutes)
