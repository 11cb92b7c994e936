"""Replies kept until the database changes, and 304 for a client that has the reply already.

Every request looks at the database's revision, so no reply is older than a write acknowledged before it began,
whichever process took that write.
"""

import asyncio
import time
from collections.abc import Hashable
from typing import NamedTuple

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from daycast.api.edge import route_name
from daycast.api.policies import Caching
from daycast.api.problems import CLIENT_GONE, unavailable
from daycast.api.service import Service
from daycast.errors import UnavailableError

_BYTES_HELD, _ENTRY_BYTES = 48_000_000, 1000
_SECONDS_HELD = 60.0  # for the calendar, whose announced days also change without an event
_ON_304 = (b"etag", b"cache-control", b"vary")


class _Reply(NamedTuple):
    status: int
    headers: list[tuple[bytes, bytes]]
    body: bytes
    etag: bytes
    route: str
    made: float
    size: int  # with its key


class _Making(asyncio.Event):
    """A computation under way. It is set when it ends."""

    dropped = False


class Cache:
    """Requests that miss at the same time share one computation. If its client goes, the next takes it over."""

    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app, self._service = app, service
        self._control = b"private, no-cache" if service.settings.read_keys else b"no-cache"
        self._stamp: Hashable = None
        self._held: dict[Hashable, _Reply] = {}
        self._size = 0
        self._making: dict[Hashable, _Making] = {}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        caching = scope["daycast.policy"].caching if scope["type"] == "http" else Caching.NONE
        if caching is Caching.NONE:
            return await self._app(scope, receive, send)
        try:
            reply = await (self._made if caching is Caching.REMADE else self._cached)(scope, receive)
        except UnavailableError as error:
            return await unavailable(error)(scope, receive, send)
        status, headers, body = reply[:3]
        held = scope["daycast.headers"].get(b"if-none-match")
        if held and reply.etag and (reply.etag in held or held == b"*"):
            status, headers, body = 304, [header for header in headers if header[0] in _ON_304], b""
        await send({"type": "http.response.start", "status": status, "headers": list(headers)})
        await send({"type": "http.response.body", "body": body})

    async def _cached(self, scope: Scope, receive: Receive) -> _Reply:
        headers = scope["daycast.headers"]
        zipped = b"gzip" in headers.get(b"accept-encoding", b"")
        key = (scope["scheme"], headers.get(b"host"), scope["path"], scope["query_string"], zipped)
        stamp = (await self._service.changes.revision(), self._service.today)
        if stamp != self._stamp:
            self._stamp, self._held, self._size = stamp, {}, 0
        held = self._held  # whatever is put in it was begun under this stamp, and so is new enough
        while making := self._making.get((stamp, key)):
            await making.wait()
            if not making.dropped:
                break
        if (reply := held.get(key)) and time.monotonic() - reply.made < _SECONDS_HELD:
            scope["daycast.cached"] = reply.route
            return reply

        done = self._making[stamp, key] = _Making()
        try:
            reply = await self._made(scope, receive)
            done.dropped = reply.status == CLIENT_GONE
            if reply.status == 200:
                self._keep(held, key, reply)
            return reply
        finally:
            self._making.pop((stamp, key), None)
            done.set()

    def _keep(self, held: dict[Hashable, _Reply], key: Hashable, reply: _Reply) -> None:
        replaced = held.pop(key, None)
        held[key] = reply
        if held is self._held:
            self._size += reply.size - (replaced.size if replaced else 0)
            while self._size > _BYTES_HELD:
                self._size -= held.pop(next(iter(held))).size

    async def _made(self, scope: Scope, receive: Receive) -> _Reply:
        messages: list[Message] = []

        async def collect(message: Message) -> None:
            messages.append(message)

        await self._app(scope, receive, collect)
        status, headers = messages[0]["status"], list(messages[0]["headers"])
        if status == 200:
            headers.append((b"cache-control", self._control))
        body, etag = b"".join(part.get("body", b"") for part in messages[1:]), dict(headers).get(b"etag", b"")
        asked = len(scope["path"]) + len(scope["query_string"]) + len(scope["daycast.headers"].get(b"host", b""))
        size = len(body) + 2 * asked + _ENTRY_BYTES
        return _Reply(status, headers, body, etag.removeprefix(b"W/"), route_name(scope), time.monotonic(), size)
