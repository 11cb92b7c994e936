"""Knowing that the database has changed, whichever process changed it."""

import asyncio
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

from daycast.store.database import Database
from daycast.store.watch import Revision, Watch


class Changes:
    """The database's revision, and whether the process is about to end."""

    def __init__(self, database: Database) -> None:
        self._watch = Watch(database)
        self._asking: asyncio.Task[Revision] | None = None
        self._queued: asyncio.Task[Revision] | None = None
        self.ending = False
        self.streams = 0

    async def revision(self) -> Revision:
        """The revision at some moment after this call began. Callers that must wait share one query."""
        if found := self._watch.at_once():
            return found
        if self._queued is None:
            self._queued = asyncio.create_task(self._ask())
        return await asyncio.shield(self._queued)

    async def _ask(self) -> Revision:
        if self._asking and not self._asking.done():
            await asyncio.wait([self._asking])
        self._asking, self._queued = self._queued, None
        return await asyncio.to_thread(self._watch.read)

    @contextmanager
    def ending_on_signals(self) -> Iterator[None]:
        """Set `ending` as soon as the server is told to stop: it waits for open streams before the lifespan ends."""
        held: dict[int, Any] = {}

        def end(number: int, frame: FrameType | None) -> None:
            self.ending = True
            held[number](number, frame)

        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if callable(handler := signal.getsignal(number)):
                    held[number] = handler
                    signal.signal(number, end)
        self.ending = False
        try:
            yield
        finally:
            self.ending = True
            for known, before in held.items():
                signal.signal(known, before)

    def close(self) -> None:
        """Let go of the connection."""
        self._watch.close()
