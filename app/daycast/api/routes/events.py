"""Server-sent events. They are rows of the database, so every replica sends the same ones under the same ids."""

import asyncio
import json
import time
from collections.abc import AsyncIterator, Mapping
from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Header, Query
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from starlette.exceptions import HTTPException
from starlette.types import Receive, Scope, Send

from daycast.api.policies import Caching, policy
from daycast.api.service import Service, Services
from daycast.errors import UnavailableError
from daycast.store import journal

router = APIRouter(tags=["Events"])
_TICK, _KEEP_ALIVE, _LIFETIME = 0.1, 15.0, 3600.0  # seconds
_AT_ONCE = 500


def _frames(service: Service, after: int) -> list[tuple[int, str]]:
    with service.database.read() as connection:
        rows = journal.events_after(connection, after, _AT_ONCE)
    frames = [_frame(row.id, row.kind, row.at, row.data) for row in rows]
    if rows and (missed := rows[0].id - 1 - after):  # ids have no gaps, so these were deleted for their age
        frames.insert(0, _frame(rows[0].id - 1, "expired", rows[0].at, {"events": missed}))
    return frames


def _frame(id: int, kind: str, at: datetime, data: Mapping[str, Any]) -> tuple[int, str]:
    body = {"kind": kind, "at": at.isoformat().replace("+00:00", "Z"), **data}
    return id, f"id: {id}\nevent: {kind}\ndata: {json.dumps(body)}\n\n"


async def _stream(service: Service, position: int, follow: bool) -> AsyncIterator[str]:
    opened = spoke = time.monotonic()
    # With an id from the start, a client that is cut off before its first event misses nothing either.
    yield f"retry: 2000\nid: {position}\n\n" if follow else ""
    while not service.changes.ending and time.monotonic() - opened < _LIFETIME:
        frames = []
        try:
            if (await service.changes.revision())[0] > position:
                frames = await run_in_threadpool(_frames, service, position)
        except UnavailableError:
            if not follow:  # to end quietly would say that there are no more
                raise
        if frames:
            position, spoke = frames[-1][0], time.monotonic()
            yield "".join(text for _, text in frames)
            continue
        if not follow:
            return
        if time.monotonic() - spoke > _KEEP_ALIVE:
            spoke = time.monotonic()
            yield ": still here\n\n"
        await asyncio.sleep(_TICK - time.monotonic() % _TICK)  # all streams wake together, and share one query


class _EventStream(StreamingResponse):
    media_type = "text/event-stream"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        service: Service = scope["app"].state.service
        if service.changes.streams >= (most := service.settings.max_streams):
            detail = f"the limit of {most:,} open event streams (DAYCAST_MAX_STREAMS) is reached"
            raise HTTPException(429, detail, {"Retry-After": "10"})
        service.changes.streams += 1
        try:
            await super().__call__(scope, receive, send)
        finally:
            service.changes.streams -= 1


_EXAMPLE = (
    'id: 412\nevent: estimate\ndata: {"kind": "estimate", "at": "2020-01-10T13:30:02Z", "model": "us-gdp", '
    '"restated": false, "from": "2020-01-10", "as_of": "2020-01-10"}\n\n'
)


@router.get(
    "/v1/events",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/event-stream": {"example": _EXAMPLE}}}},
)
@policy(caching=Caching.NONE)
async def stream_events(
    service: Services,
    last_event_id: Annotated[int | None, Header(ge=0, description="Resume after this event.")] = None,
    after: Annotated[int | None, Query(ge=0, description="The same, for a first request; 0 is the start.")] = None,
    follow: Annotated[bool, Query(description="Stay open for new events, or else end after the stored ones.")] = True,
) -> StreamingResponse:
    """Events such as `release`, `hold`, `retraction`, `fit` and `estimate`, from now or from a given id on.

    A stream ends after an hour or when the server stops; a client that reconnects with `Last-Event-ID` misses nothing.
    If the events that it asks for have been deleted for their age, it first gets an `expired` event that counts them.
    """
    newest = (await service.changes.revision())[0]
    position = next(id for id in (last_event_id, after, newest) if id is not None)
    headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
    return _EventStream(_stream(service, min(position, newest), follow), headers=headers)
