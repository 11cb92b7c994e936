"""Bodies as JSON or CSV, with their ETag, and lists in pages."""

import base64
import csv
import hashlib
import io
import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from types import GenericAlias
from typing import Annotated, Any, Literal
from urllib.parse import quote, urlencode

from fastapi import Depends, Query, Request, Response
from pydantic import BaseModel, TypeAdapter

from daycast.errors import InvalidInputError
from daycast.reports.base import Page, PageRequest
from daycast.spreadsheets import guarded

MOST_ROWS, USUAL_ROWS = 100_000, 30_000  # a usual page holds eighty years of days
WITH_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}}
"""For the OpenAPI entry of a route that takes `format=csv`."""
_ROWS_AT_ONCE = 2000  # pydantic keeps other threads waiting while it works

Format = Annotated[Literal["json", "csv"], Query(description="With `csv`, the list alone, as a table.")]
Order = Annotated[Literal["asc", "desc"], Query(description="`desc` puts the newest first.")]


def _tagged(content: bytes, media_type: str, headers: Mapping[str, str] | None = None) -> Response:
    """The tag is of the content, so replicas agree on it and an unrelated change leaves it alone."""
    etag = f'W/"{hashlib.sha256(content).hexdigest()[:24]}"'
    return Response(content, headers={"ETag": etag, **(headers or {})}, media_type=media_type)


def as_json(body: BaseModel, headers: Mapping[str, str] | None = None) -> Response:
    """A body, encoded here in the route's thread and not later on the event loop."""
    return _tagged(body.model_dump_json().encode(), "application/json", headers)


def as_page(html: str, content_policy: str) -> Response:
    """A page for a browser, which may do what its policy allows."""
    return _tagged(html.encode(), "text/html", {"Content-Security-Policy": content_policy})


@cache
def _table_of(kind: type) -> tuple[list[str], TypeAdapter[Any]]:
    """The columns of a kind of row, and what turns a list of them into plain values."""
    rows: Any = GenericAlias(list, kind)
    return list(getattr(kind, "model_fields", kind.__annotations__)), TypeAdapter(rows)


def _cells(row: Mapping[str, Any]) -> Iterator[Any]:
    for cell in row.values():
        if type(cell) is float:
            yield cell
        elif isinstance(cell, str):
            yield guarded(cell)  # numbers are not strings, so a negative one stays as it is
        else:
            yield json.dumps(cell, ensure_ascii=False) if isinstance(cell, bool | list | dict) else cell


def as_csv(request: Request, kind: type, rows: list[Any], headers: Mapping[str, str] = {}) -> Response:
    """Rows of one kind under a header of its fields."""
    writer = csv.writer(text := io.StringIO())
    header, adapter = _table_of(kind)
    writer.writerow(header)
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        writer.writerows(map(_cells, adapter.dump_python(rows[first : first + _ROWS_AT_ONCE], mode="json")))
    name = re.sub(r"[^\w.]+", "-", request.scope["daycast.path"].removeprefix("/v1/"), flags=re.ASCII)
    saved = {"Content-Disposition": f'attachment; filename="{name.removeprefix("models-")}.csv"'}
    return _tagged(text.getvalue().encode(), "text/csv", {**saved, **headers})


def address(request: Request, path: str) -> str:
    """The whole address of one of the application's paths."""
    return str(request.base_url).rstrip("/") + quote(path, safe="/%")


@dataclass(frozen=True)
class _Listing:
    request: Request
    paging: PageRequest
    format: str
    limited: bool

    def ordered(self, order: str) -> PageRequest:
        """The page wanted, of a list that can be read from either end."""
        return self.paging._replace(newest_first=order == "desc")

    def reply(self, kind: type, page: Page[Any]) -> Response:
        """A page of items of this kind, in the format asked for."""
        headers = {}
        if page.next is not None:
            if self.format == "csv" and not self.limited:  # a table has nowhere to say that it was cut short
                raise InvalidInputError(
                    f"the table has over {MOST_ROWS:,} rows: narrow it with from and to, "
                    "or give limit and follow the Link header"
                )
            cursor = base64.urlsafe_b64encode(page.next.encode()).decode().rstrip("=")
            query = urlencode({**self.request.query_params, "cursor": cursor})
            page.next = f"{address(self.request, self.request.scope['daycast.path'])}?{query}"
            headers["Link"] = f'<{page.next}>; rel="next"'
        return as_csv(self.request, kind, page.items, headers) if self.format == "csv" else as_json(page, headers)


async def _listing(
    request: Request,
    limit: Annotated[
        int | None, Query(ge=1, le=MOST_ROWS, description=f"Items on a page: {USUAL_ROWS:,}, or in CSV all.")
    ] = None,
    cursor: Annotated[str | None, Query(description="Where a page begins. It comes with `next`.")] = None,
    format: Format = "json",
) -> _Listing:
    paging = PageRequest(limit or (MOST_ROWS if format == "csv" else USUAL_ROWS))
    if cursor:
        try:
            paging = paging._replace(after=base64.b64decode(cursor + "=" * (-len(cursor) % 4), b"-_", True).decode())
        except ValueError:
            raise paging.foreign() from None
    return _Listing(request, paging, format, limit is not None)


Listing = Annotated[_Listing, Depends(_listing)]
