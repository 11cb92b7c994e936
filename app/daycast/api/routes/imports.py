"""Importing a file, and undoing an import."""

import asyncio
from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import Field
from starlette.exceptions import HTTPException

from daycast.api.parameters import IsoDate, Text
from daycast.api.policies import Caching, policy
from daycast.api.replies import WITH_CSV, Listing, Order
from daycast.api.service import Importer, Service, Services
from daycast.bodies import Body
from daycast.ingest import corrections
from daycast.ingest.imports import Imported, import_readings, known_series
from daycast.reports import imports
from daycast.reports.base import Page
from daycast.sources.files import ReadOptions, as_query_parameter, read_file
from daycast_engine.calendar import Frequency

router = APIRouter(tags=["Releases"])
_UPLOAD_SECONDS = 600
_FILE = {"schema": {"type": "string", "format": "binary"}}
_REQUEST = {
    "required": True,
    "content": {
        "application/octet-stream": _FILE,
        "text/csv": {"schema": {"type": "string"}, "example": "date,SALES\n2019-11,101.2\n2019-12,101.9\n"},
    },
}


class Options(Body):
    """What a file does not say."""

    name: Annotated[Text, Field(max_length=200)] = "upload"
    """The file's name, for messages. It also names a series that nothing else names."""
    series: Text | None = None
    """The id of a file's only series, or the one to take from many."""
    released_on: IsoDate | None = None
    """The release day of a table that has none."""
    lag_days: Annotated[int, Field(ge=-366, le=3660)] | None = None
    """Days from a period's end to its assumed release."""
    frequency: Frequency | None = None
    """For series that nobody declared."""
    day_first: bool | None = None
    """Whether 01/02/2020 is 1 February."""
    decimal: Literal[".", ","] | None = None
    encoding: Text | None = None
    sheet: Text | None = None
    """The one sheet to read from a workbook."""
    dry_run: bool = False
    """Say what was understood, and store nothing."""
    include_retracted: bool = False
    """Also store what was retracted, or belonged to an import that was undone."""


def _import(service: Service, content: bytes, given: Options, key: str) -> Imported:
    database, today = service.database, service.today
    chosen = given.model_dump(exclude={"name", "dry_run", "include_retracted"})
    options = ReadOptions(today=today, known=known_series(database), spell_option=as_query_parameter, **chosen)
    reading = read_file(content, given.name, options)
    (stored,) = import_readings(
        database,
        [reading],
        today=today,
        origin=key,
        dry_run=given.dry_run,
        hold=service.settings.hold_suspect_releases,
        include_retracted=given.include_retracted,
    )
    service.wrote()
    return stored


@router.post("/v1/imports", openapi_extra={"requestBody": _REQUEST})
@policy(takes_file=True)
async def import_file(
    service: Services, key: Importer, options: Annotated[Options, Query()], request: Request
) -> Imported:
    """Import the file that is the request's body, whole or not at all. It is recognised by its content, and a series
    that nobody declared is created."""
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise HTTPException(415, "send the file itself as the body, as `curl --data-binary @FILE` does, not a form")
    try:
        async with asyncio.timeout(_UPLOAD_SECONDS):  # other imports wait meanwhile
            content = await request.body()
    except TimeoutError:
        raise HTTPException(408, f"the file had not arrived after {_UPLOAD_SECONDS} s") from None
    return await run_in_threadpool(_import, service, content, options, key)


@router.get("/v1/imports", response_model=Page[imports.StoredImport], responses=WITH_CSV)
@policy(caching=Caching.REMADE)
def list_imports(service: Services, listing: Listing, order: Order = "asc") -> Response:
    """The imports, undone ones included."""
    return listing.reply(imports.StoredImport, imports.listed(service.database, listing.ordered(order)))


@router.post("/v1/imports/{id}/undo")
def undo_import(
    service: Services,
    key: Importer,
    id: Annotated[int, Path(description="The import's id.", examples=[1])],
    dry_run: Annotated[bool, Query(description="Say what it would touch, and change nothing.")] = False,
) -> corrections.Correction:
    """Retract every release of an import. The estimates that they reached are replayed without them."""
    done = corrections.undo(service.database, id, by=key, dry_run=dry_run)
    service.wrote()
    return done
