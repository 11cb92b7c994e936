"""The OpenAPI document, and a page for trying it out that loads nothing from another host."""

import base64
import hashlib
import re
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.staticfiles import StaticFiles

from daycast.api import problems
from daycast.api.policies import Access, Caching, Policies
from daycast.config.settings import Settings

INTRODUCTION = """\
Where the economy is now, how sure that is, and which release moved the number.

- `as_of` answers with what was known at the end of that day. `from` and `to` are both included.
- A list is `{items, next}`, oldest first. Follow `next` until it is null, or ask for `format=csv`.
- Send a reply's `ETag` back as `If-None-Match` to get 304 while nothing has changed.
- Writes need `Authorization: Bearer KEY`, with a key from the server's `DAYCAST_API_KEYS`.
- Errors are RFC 9457 problem documents, whose `detail` names the cause.
"""
_ERRORS = {
    "401": "The key is missing or wrong.",
    "403": "No key is configured, or this one may only read.",
    "404": "There is no such model, series or release.",
    "409": "An earlier step, such as a fit, has not been done.",
    "413": "The body is too large.",
    "422": "The request cannot be accepted; nothing was stored.",
    "429": "A limit is used up: see `Retry-After`.",
    "503": "The database cannot be used right now: see `Retry-After`.",
    "default": "Any other error.",
}


def _completed(document: dict[str, Any], settings: Settings, policies: Policies) -> dict[str, Any]:
    """The document with what the layers outside the routes add: keys, problems and 304."""
    components = document["components"]
    for name in ("HTTPValidationError", "ValidationError"):
        components["schemas"].pop(name, None)
    for schema in components["schemas"].values():
        for example in schema.get("examples", ()):  # FastAPI drops their nulls
            example.update({name: None for name in schema["required"] if name not in example})
    components["schemas"]["Problem"] = problems.Problem.model_json_schema(mode="serialization")
    components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    content = {problems.MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            declared = policies.of(method.upper(), path)
            writes, private = declared.access is Access.WRITER, declared.access is Access.READER
            keyed = writes or (private and bool(settings.read_keys))
            applies = {"401": keyed, "403": writes, "409": "/models/{id}/" in path or "calendar" in path}
            applies |= {"413": method == "post", "503": path not in ("/healthz", "/metrics"), "default": True}
            for status, description in _ERRORS.items():
                if applies.get(status, path.startswith("/v1/")):
                    operation["responses"][status] = {"description": description, "content": content}
            if declared.caching is not Caching.NONE:
                operation["responses"]["304"] = {"description": "It is as `If-None-Match` has it."}
            for schema in (parameter["schema"] for parameter in operation.get("parameters", ())):
                if schema.get("anyOf", ())[1:] == [{"type": "null"}]:  # a parameter is left out, never null
                    schema.update(schema.pop("anyOf")[0])
            if keyed:
                operation["security"] = [{"key": []}]
    return document


def mount(app: FastAPI, settings: Settings, policies: Policies) -> None:
    """Add the page at `/docs`, and complete the document at `/openapi.json`."""
    generate, made = app.openapi, list[dict[str, Any]]()

    def openapi() -> dict[str, Any]:
        if not made:
            made.append(_completed(generate(), settings, policies))
        return made[0]

    async def page(request: Request) -> Response:
        html = get_swagger_ui_html(
            openapi_url="openapi.json",
            title="Daycast API",
            swagger_js_url="docs/swagger-ui-bundle.js",
            swagger_css_url="docs/swagger-ui.css",
            swagger_favicon_url="static/icon.svg",
            swagger_ui_parameters={"validatorUrl": None, "tryItOutEnabled": True, "syntaxHighlight": False},
        )
        (script,) = re.findall(rb"<script>(.*?)</script>", html.body, re.DOTALL)
        digest = base64.b64encode(hashlib.sha256(script).digest()).decode()
        html.headers["Content-Security-Policy"] = (
            f"default-src 'self'; script-src 'self' 'sha256-{digest}'; style-src 'self' 'unsafe-inline'; "
            "img-src 'self' data:; base-uri 'none'"
        )
        return html

    app.openapi = openapi  # type: ignore[method-assign]
    app.add_route("/docs", page, methods=["GET"], include_in_schema=False)
    app.mount("/docs/", StaticFiles(packages=[("fastapi_offline", "static")]))
