"""Errors as RFC 9457 problem documents."""

import json
import logging
import re
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from daycast import errors, logs
from daycast.bodies import Body, example
from daycast.errors import suggestion
from daycast.store.news_blocks import DamagedNewsError

MEDIA_TYPE = "application/problem+json"
_log = logging.getLogger("daycast.api")
CLIENT_GONE = 499
"""The status of a dropped read, as nginx has it. Only the log and the metrics see it."""
_FAULTS_SHOWN = 10
_STATUS = {errors.TooLargeError: 413, errors.NotFoundError: 404, errors.NotReadyError: 409, DamagedNewsError: 500}


class ClientGoneError(Exception):
    """Nobody waits for the reply any more."""


class Problem(Body):
    """An error, as RFC 9457 lays it out."""

    model_config = example(
        type="about:blank",
        title="Unprocessable Entity",
        status=422,
        detail="target: '2019Q5' is no quarter: a year has the quarters Q1 to Q4",
        request_id="5f0c9a7e41d2b386",
    )

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    """The cause, and where there is one the remedy."""
    request_id: str | None
    """Finds the request in the server's log."""


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    """A problem document."""
    body = Problem.model_construct(
        title=HTTPStatus(status).phrase, status=status, detail=detail, request_id=logs.request_id.get()
    )
    # The detail may quote half a surrogate pair, which only an ASCII encoding can carry.
    return Response(json.dumps(dict(body)), status, {"Cache-Control": "no-store", **(headers or {})}, MEDIA_TYPE)


def unavailable(error: errors.UnavailableError) -> Response:
    """The answer while the database cannot be used."""
    _log.warning("%s", error)
    # A driver's account of a failed connection names the host and the user, which are for the log alone.
    detail = re.sub(r"connection (failed|is bad|to server).*|failed to resolve.*", "it takes no connection", str(error))
    return problem(503, detail, {"Retry-After": "2"})


async def _known(_: Request, error: errors.DaycastError) -> Response:
    if isinstance(error, errors.UnavailableError):
        return unavailable(error)
    return problem(next((status for kind, status in _STATUS.items() if isinstance(error, kind)), 422), str(error))


def _http(request: Request, error: HTTPException) -> Response:
    """Not async, so that it runs in a thread: it may be the first to need the OpenAPI document."""
    detail, path = error.detail, request.scope["daycast.path"]
    if error.status_code == 404:
        hint = suggestion(path, request.app.openapi()["paths"])
        detail = f"there is no route {path}{hint}: /docs lists them"
    elif error.status_code == 405:
        methods = request.app.openapi()["paths"].get(getattr(request.scope.get("route"), "path_format", path), ["get"])
        allowed = ", ".join(sorted(map(str.upper, methods)))
        return problem(405, f"{path} takes {allowed}, not {request.method}", {"Allow": allowed})
    elif error.status_code == 400:
        detail = "the body cannot be read as JSON in UTF-8"
    return problem(error.status_code, detail, error.headers)


async def _invalid(_: Request, error: RequestValidationError) -> Response:
    faults = [_described(fault) for fault in error.errors()[:_FAULTS_SHOWN]]
    more = len(error.errors()) - len(faults)
    return problem(422, "; ".join([*faults, f"and {more:,} more"] if more else faults))


def _described(fault: Mapping[str, Any]) -> str:
    given, path = fault.get("input"), fault["loc"][1:]
    if fault["type"] == "json_invalid":
        return f"the body is not JSON: {fault['ctx']['error']} at character {path[0]}"
    if isinstance(given, bytes):
        return "the body must be JSON: send `Content-Type: application/json`"
    place = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".") or "body"
    if fault["type"] == "extra_forbidden":
        return f"{place}: unknown field"
    quoted = fault["type"] not in ("missing", "value_error") and isinstance(given, str | int | float)
    return f"{place}: {fault['msg'].removeprefix('Value error, ')}" + (f", not {given!r:.60}" if quoted else "")


async def _cut_off(_: Request, error: ClientDisconnect) -> Response:
    return problem(400, "the body was cut off")


async def _gone(_: Request, error: ClientGoneError) -> Response:
    return Response(status_code=CLIENT_GONE)


HANDLERS: dict[Any, Any] = {
    errors.DaycastError: _known,
    HTTPException: _http,
    RequestValidationError: _invalid,
    ClientDisconnect: _cut_off,
    ClientGoneError: _gone,
}
