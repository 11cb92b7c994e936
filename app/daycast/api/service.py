"""What the routes of one application share."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from datetime import date
from typing import TYPE_CHECKING, Annotated

from fastapi import Depends, Request

from daycast.api.changes import Changes
from daycast.api.metrics import Metrics
from daycast.api.problems import ClientGoneError
from daycast.api.rates import RateLimit
from daycast.config.settings import Settings
from daycast.errors import DaycastError
from daycast.reports import coming
from daycast.reports.base import Span
from daycast.store.database import Database

if TYPE_CHECKING:
    from daycast.scheduler import Scheduler


class Service:
    """The database, the settings, and the limits on work."""

    def __init__(self, database: Database, settings: Settings) -> None:
        self.database, self.settings, self.started = database, settings, time.monotonic()
        self.changes, self.metrics = Changes(database), Metrics(database, settings)
        self.scheduler: Scheduler | None = None
        self.writes = RateLimit(settings.writes_per_minute, "writes", "DAYCAST_WRITES_PER_MINUTE")
        self.costly_reads = RateLimit(
            settings.costly_reads_per_minute, "costly reads", "DAYCAST_COSTLY_READS_PER_MINUTE"
        )
        # Slow work queues here, where it holds no thread and no connection that a plain read could need.
        self.computing, self.writing, self.importing = asyncio.Semaphore(2), asyncio.Semaphore(2), asyncio.Semaphore(1)
        self.listing, self.surveying = asyncio.Semaphore(2), asyncio.Semaphore(2)

    @property
    def today(self) -> date:
        """The service's date."""
        return self.settings.today()

    def wrote(self) -> None:
        """Have the models take in what was just stored."""
        if self.scheduler:
            self.scheduler.wake()

    def warm_up(self) -> None:
        """Load the histories and the compiled kernel, which the first release would otherwise wait seconds for."""
        with suppress(DaycastError):
            coming.releases(self.database, None, None, None, Span(), today=self.today)

    def close(self) -> None:
        """Let go of the database."""
        self.changes.close()
        self.database.close()


async def _service(request: Request) -> Service:
    return request.app.state.service


Services = Annotated[Service, Depends(_service)]


@asynccontextmanager
async def _turn(request: Request, queue: asyncio.Semaphore) -> AsyncIterator[None]:
    """A read's turn in a queue. If its client has gone by then, it is dropped."""
    async with queue:
        if await request.is_disconnected():
            raise ClientGoneError
        yield


async def _large(request: Request, service: Services) -> AsyncIterator[None]:
    async with _turn(request, service.listing):
        yield


async def _survey(request: Request, service: Services) -> AsyncIterator[None]:
    async with _turn(request, service.surveying):
        yield


async def _costly(request: Request, service: Services) -> AsyncIterator[None]:
    service.costly_reads.take(request.client.host if request.client else "")
    async with _turn(request, service.computing):
        yield


as_costly = asynccontextmanager(_costly)


async def _writer(request: Request, service: Services) -> AsyncIterator[str]:
    service.writes.take(name := request.scope["daycast.key"])
    async with service.writing:
        yield name


async def _importer(request: Request, service: Services) -> AsyncIterator[str]:
    service.writes.take(name := request.scope["daycast.key"])
    async with service.importing:
        yield name


COSTLY = Depends(_costly, scope="function")
"""For a route that runs a model. A reply from the cache does not count against the limit."""
LARGE = Depends(_large, scope="function")
"""For a route whose reply takes much memory to build. It waits its turn, and has no limit on its rate."""
SURVEY = Depends(_survey, scope="function")
"""The same for a route that looks at every series. It has its own queue, so that monitoring waits for no download."""
Writer = Annotated[str, Depends(_writer, scope="function")]
"""The name of the key that `Guard` admitted."""
Importer = Annotated[str, Depends(_importer, scope="function")]
"""The same, for long writes, which take turns among themselves."""
