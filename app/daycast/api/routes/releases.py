"""Releases: the record of them, posting one, confirming one, and taking one back."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field, StrictBool, StrictFloat

from daycast.api.parameters import (
    COSTLY_IN_SOME_MEASURES,
    InMeasure,
    IsoDate,
    KnownBetween,
    OneSeries,
    ReleaseId,
    RequestBody,
    Text,
)
from daycast.api.replies import WITH_CSV, Listing, Order, address, as_json
from daycast.api.service import LARGE, Services, Writer
from daycast.bodies import Body, example
from daycast.errors import InvalidInputError
from daycast.ingest import corrections
from daycast.ingest import releases as ingest
from daycast.records import DayKind, Release
from daycast.reports import news, releases
from daycast.reports.base import Page, explained
from daycast.store import catalog
from daycast_engine import calendar
from daycast_engine.calendar import Frequency

router = APIRouter(tags=["Releases"])


class PostedValue(RequestBody):
    """A period's value."""

    period: str
    """As `2019Q4`, `2019-12` or a day. A week is named by its closing day."""
    value: StrictFloat | None
    """In the series' own units; null withdraws the period."""


class PostedRelease(RequestBody):
    """Values of a declared series that became known on one day. Those that are known already may be repeated."""

    model_config = example(
        series="PAYEMS", released_on="2020-01-10", observations=[{"period": "2019-12", "value": 152383}]
    )

    series: str
    released_on: IsoDate
    observations: Annotated[list[PostedValue], Field(min_length=1)]
    day_kind: DayKind = "actual"
    complete: StrictBool = False
    """Whether it is a whole vintage, so that a known period which it lacks is withdrawn."""


class Receipt(Body):
    """What became of a posted release. It is on disk by the time this is sent."""

    model_config = example(id=8127, series="PAYEMS", released_on="2020-01-10", changed=1, flag=None, held=False)

    id: int
    """For a release that was posted before, the id that it got then."""
    series: str
    released_on: date
    changed: int
    """How many values it added, changed or withdrew."""
    flag: str | None
    """Why a value looks wrong. It is used all the same, unless the release is `held`."""
    held: bool
    """Whether it waits to be confirmed or corrected, and reaches no model until then."""


class Retraction(RequestBody):
    """Why a release is taken back."""

    model_config = example(reason="posted in millions, not thousands")

    reason: Annotated[Text, Field(min_length=1, max_length=1000)]


@router.get("/v1/releases", response_model=Page[releases.StoredRelease], responses=WITH_CSV)
def list_releases(
    service: Services,
    span: KnownBetween,
    listing: Listing,
    series: OneSeries = None,
    flagged: Annotated[bool, Query(description="Only releases with a value that looks wrong.")] = False,
    held: Annotated[bool, Query(description="Only releases that wait to be confirmed.")] = False,
    order: Order = "asc",
) -> Response:
    """The releases that changed something, by release day. Retracted ones stay in the list."""
    page = releases.listed(service.database, series, span, flagged=flagged, held=held, paging=listing.ordered(order))
    return listing.reply(releases.StoredRelease, page)


def _values(posted: PostedRelease, frequency: Frequency) -> dict[date, float | None]:
    values: dict[date, float | None] = {}
    for observation in posted.observations:
        with explained(posted.series):
            period = calendar.to_date(calendar.parse_period(observation.period, frequency))
        if period in values:
            raise InvalidInputError(f"{posted.series} for {observation.period} is given twice")
        values[period] = observation.value
    return values


@router.post("/v1/releases", status_code=201, responses={200: {"model": Receipt, "description": "It changed nothing."}})
def post_release(
    service: Services, key: Writer, posted: PostedRelease, request: Request, response: Response
) -> Receipt:
    """Store a release, whole or not at all. Posting it again changes nothing, so a retry is safe. One that looks
    like a mistake is `held`.

    The models take it in a moment later: follow `/v1/events`, or wait until its news has no `pending` model.
    """
    with service.database.read() as connection:
        frequency = catalog.get_series(connection, posted.series).frequency
    values = _values(posted, frequency)
    release = Release(posted.series, frequency, posted.released_on, values, posted.day_kind, posted.complete)
    hold = service.settings.hold_suspect_releases
    receipt = ingest.post_release(service.database, release, today=service.today, origin=key, hold=hold)
    service.wrote()
    response.status_code = 201 if receipt.changed else 200
    response.headers["Location"] = address(request, f"/v1/releases/{receipt.id}")
    return Receipt(**receipt._asdict(), released_on=posted.released_on)


@router.get("/v1/releases/{id}", response_model=releases.ReleaseDetail)
def get_release(service: Services, id: ReleaseId) -> Response:
    """A release with the values that it changed."""
    return as_json(releases.detail(service.database, id))


@router.get(
    "/v1/releases/{id}/news",
    response_model=news.ReleaseNews,
    responses=WITH_CSV,
    dependencies=[COSTLY_IN_SOME_MEASURES, LARGE],
)
def list_release_news(service: Services, id: ReleaseId, listing: Listing, measure: InMeasure = None) -> Response:
    """What one release did to every model."""
    return listing.reply(news.NewsRow, news.of_release(service.database, id, listing.paging, measure=measure))


@router.post("/v1/releases/{id}/retraction", response_model=releases.ReleaseDetail)
def retract_release(service: Services, key: Writer, id: ReleaseId, retraction: Retraction) -> Response:
    """Take back a mistaken release. Its record stays, and the estimates since its day are replayed without it."""
    corrections.retract(service.database, id, by=key, reason=retraction.reason)
    service.wrote()
    return as_json(releases.detail(service.database, id))


@router.post("/v1/releases/{id}/confirmation", response_model=releases.ReleaseDetail)
def confirm_release(service: Services, key: Writer, id: ReleaseId) -> Response:
    """Let a held release through. The estimates since its day are replayed with it."""
    corrections.confirm(service.database, id, by=key, today=service.today)
    service.wrote()
    return as_json(releases.detail(service.database, id))
