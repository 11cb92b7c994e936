"""Series and their vintages."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from daycast.api.parameters import AsOf, Between, SeriesId
from daycast.api.replies import WITH_CSV, Listing, as_json
from daycast.api.service import Services
from daycast.reports import series
from daycast.reports.base import Page

router = APIRouter(tags=["Series"])


@router.get("/v1/series", response_model=Page[series.Series], responses=WITH_CSV)
def list_series(service: Services, as_of: AsOf, listing: Listing) -> Response:
    """Every series with its newest value and its next release, by id."""
    return listing.reply(series.Series, series.listed(service.database, as_of or service.today, listing.paging))


@router.get("/v1/series/{id:path}/observations", response_model=Page[series.Observation], responses=WITH_CSV)
def list_observations(service: Services, id: SeriesId, as_of: AsOf, span: Between, listing: Listing) -> Response:
    """The vintage of `as_of`, by default the newest: one value a period. `from` and `to` choose periods."""
    return listing.reply(series.Observation, series.observations(service.database, id, as_of, span, listing.paging))


@router.get("/v1/series/{id:path}/revisions", response_model=Page[series.Revision], responses=WITH_CSV)
def list_revisions(
    service: Services,
    id: SeriesId,
    as_of: AsOf,
    span: Between,
    listing: Listing,
    period: Annotated[str | None, Query(description="Only this period.", examples=["2008Q4"])] = None,
) -> Response:
    """Every value that each period has had, by period and then by release. `from` and `to` choose periods."""
    return listing.reply(series.Revision, series.revisions(service.database, id, period, as_of, span, listing.paging))


@router.get("/v1/series/{id:path}", response_model=series.Series)
def get_series(service: Services, id: SeriesId, as_of: AsOf) -> Response:
    """One series."""
    return as_json(series.one(service.database, id, as_of or service.today))
