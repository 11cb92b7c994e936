"""A queue for what an import has read, so that its memory does not grow with the number of files."""

import pickle
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from tempfile import TemporaryFile, gettempdir
from typing import IO, Generic, TypeVar

from daycast.errors import UnavailableError

_Item = TypeVar("_Item")
_BYTES_IN_MEMORY = 50_000_000


class Spool(Generic[_Item]):
    """Items are added, and then taken once, in order.

    The first stay in memory, and so does the last. Those between wait in a temporary file that has no name.
    """

    def __init__(self) -> None:
        self._first: deque[_Item] = deque()
        self._last: list[_Item] = []
        self._bytes, self._filed = 0, 0
        self._file: IO[bytes] | None = None
        self._closing = ExitStack()

    def add(self, item: _Item, size: int) -> None:
        """Add an item that takes about `size` bytes of memory."""
        self._bytes += size
        if self._bytes <= _BYTES_IN_MEMORY:
            self._first.append(item)
            return
        if self._last:
            self._put_away(self._last.pop())
        self._last.append(item)

    def _put_away(self, item: _Item) -> None:
        try:
            self._file = self._file or self._closing.enter_context(TemporaryFile(buffering=0))  # noqa: SIM115
            rest = memoryview(pickle.dumps(item, pickle.HIGHEST_PROTOCOL))
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            raise UnavailableError(
                f"nothing was stored, as the files cannot wait in {gettempdir()}: {error.strerror}. "
                "Import fewer at a time, or name another folder in TMPDIR"
            ) from None
        self._filed += 1

    def __iter__(self) -> Iterator[_Item]:
        while self._first:
            yield self._first.popleft()
        if self._file:
            self._file.seek(0)
            yield from (pickle.load(self._file) for _ in range(self._filed))
        yield from self._last

    def close(self) -> None:
        """Let go of the file."""
        self._closing.close()
