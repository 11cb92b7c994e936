"""The outermost layer: request ids, security headers, the access log, metrics, and failures that nobody expected."""

import logging
import os
import re
import time
from urllib.parse import unquote

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from daycast import logs
from daycast.api.metrics import Metrics
from daycast.api.policies import Policies
from daycast.api.problems import problem

_log = logging.getLogger("daycast.api")
_GIVEN_ID = re.compile(rb"[\w.:=@-]{1,128}")
_EVERYWHERE = ((b"x-content-type-options", b"nosniff"), (b"referrer-policy", b"no-referrer"))
_ON_PAGES = (*_EVERYWHERE, (b"x-frame-options", b"SAMEORIGIN"))  # they bring a content policy of their own
_ON_DATA = (*_EVERYWHERE, (b"x-frame-options", b"DENY"), (b"content-security-policy", b"default-src 'none'"))
_PROBES = ("/healthz", "/readyz", "/metrics")


def route_path(scope: Scope) -> str:
    """The path without the prefix that a proxy serves the application under."""
    path, root = scope["path"], scope.get("root_path")
    return path[len(root) :] if root and path.startswith(f"{root}/") else path


def _segments_kept(raw: bytes) -> str:
    """The decoded path, but for `%2F` and `%25`: a slash inside a series' id must not divide it."""
    segments = raw.partition(b"?")[0].split(b"/")
    return "/".join(unquote(segment).replace("%", "%25").replace("/", "%2F") for segment in segments)


class Edge:
    """It leaves `daycast.headers`, `daycast.path` and `daycast.policy` in the scope for the layers within."""

    def __init__(self, app: ASGIApp, metrics: Metrics, policies: Policies) -> None:
        self._app, self._metrics, self._policies = app, metrics, policies

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started, method, status = time.perf_counter(), scope["method"], 0
        scope = {**scope, "method": "GET" if method == "HEAD" else method}  # the server leaves out the body
        if b"%" in (raw := scope.get("raw_path") or b""):
            scope["path"] = _segments_kept(raw)
        headers = scope["daycast.headers"] = dict(scope["headers"])
        path = scope["daycast.path"] = route_path(scope)
        scope["daycast.policy"] = self._policies.of(scope["method"], path)
        given = headers.get(b"x-request-id")
        name = given if given and _GIVEN_ID.fullmatch(given) else os.urandom(8).hex().encode()
        added = _ON_DATA if path.startswith("/v1/") or path in _PROBES else _ON_PAGES

        async def sending(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                own = dict(message["headers"])  # a briefing brings its own content policy
                lacking = (header for header in added if header[0] not in own)
                message = {**message, "headers": [*message["headers"], *lacking, (b"x-request-id", name)]}
            await send(message)

        token = logs.request_id.set(name.decode())
        try:
            await self._app(scope, receive, sending)
        except Exception:
            _log.exception("failed to answer %s %r", method, path)
            if status:
                raise
            detail = "the server failed: its log has the cause under this request_id"
            await problem(500, detail)(scope, receive, sending)
        finally:
            seconds = time.perf_counter() - started
            self._metrics.observe(method, route_name(scope), status, seconds)
            # Polling and probing would drown all else, unless the client asks to be traced.
            routine = ("daycast.cached" in scope or path in _PROBES) and status < 400 and not given
            if _log.isEnabledFor(level := logging.DEBUG if routine else logging.INFO):
                fields = {"method": method, "path": raw.decode("latin-1"), "status": status}
                fields |= {"ms": round(1000 * seconds, 1), "client": (scope.get("client") or [None])[0]}
                _log.log(level, "request", extra=fields | ({"key": k} if (k := scope.get("daycast.key")) else {}))
            logs.request_id.reset(token)


def route_name(scope: Scope) -> str:
    """The pattern of the route that answered, which unlike the path takes only a few values."""
    return scope.get("daycast.cached") or getattr(scope.get("route"), "path_format", None) or "other"
