"""Models, and what each has estimated."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from daycast.api.parameters import (
    COSTLY_IN_SOME_MEASURES,
    AsOf,
    Between,
    InMeasure,
    IntervalLevel,
    KnownBetween,
    ModelId,
    OneSeries,
    Target,
)
from daycast.api.policies import Caching, policy
from daycast.api.replies import WITH_CSV, Format, Listing, as_csv, as_json
from daycast.api.service import COSTLY, LARGE, Services
from daycast.reports import diagnostics, estimates, indices, models, news, published, track_record
from daycast.reports.base import Page
from daycast.reports.estimates import LEVEL

router = APIRouter(tags=["Models"])
Component = Annotated[str | None, Query(description="One of the model's `components`; by default the first.")]


@router.get("/v1/models", response_model=Page[models.ModelSummary], responses=WITH_CSV)
@policy(caching=Caching.REMADE)
def list_models(service: Services, listing: Listing) -> Response:
    """Every model with its freshness: the default first, then the rest by id."""
    return listing.reply(
        models.ModelSummary, models.listed(service.database, today=service.today, paging=listing.paging)
    )


@router.get("/v1/models/{id}", response_model=models.ModelDetail)
@policy(caching=Caching.REMADE)
def get_model(service: Services, id: ModelId) -> Response:
    """A model with its settings and parameter versions."""
    return as_json(models.detail(service.database, id, today=service.today))


@router.get(
    "/v1/models/{id}/latest",
    response_model=estimates.Latest,
    responses=WITH_CSV,
    dependencies=[COSTLY_IN_SOME_MEASURES],
)
def get_latest(
    service: Services,
    request: Request,
    id: ModelId,
    as_of: AsOf,
    level: IntervalLevel = LEVEL,
    format: Format = "json",
    measure: InMeasure = None,
) -> Response:
    """The estimates of the last, the current and the next target, on the last stored day up to `as_of`."""
    body = estimates.latest(service.database, id, as_of=as_of, level=level, measure=measure)
    return as_csv(request, estimates.Estimate, body.estimates) if format == "csv" else as_json(body)


@router.get(
    "/v1/models/{id}/estimates",
    response_model=Page[estimates.Estimate],
    responses=WITH_CSV,
    dependencies=[COSTLY_IN_SOME_MEASURES, LARGE],
)
def list_estimates(
    service: Services,
    id: ModelId,
    span: KnownBetween,
    listing: Listing,
    target: Target = None,
    measure: InMeasure = None,
    level: IntervalLevel = LEVEL,
) -> Response:
    """The real-time path: one estimate a day, from the start of the period before the target to 120 days after
    its end, or to its first release if that is later. Without `target`, each day has a row for every target then in
    view."""
    page = estimates.path(service.database, id, target, span, level=level, measure=measure, paging=listing.paging)
    return listing.reply(estimates.Estimate, page)


@router.get(
    "/v1/models/{id}/news",
    response_model=Page[news.NewsRow],
    responses=WITH_CSV,
    dependencies=[COSTLY_IN_SOME_MEASURES, LARGE],
)
def list_news(
    service: Services,
    id: ModelId,
    span: KnownBetween,
    listing: Listing,
    target: Target = None,
    series: OneSeries = None,
    measure: InMeasure = None,
) -> Response:
    """What moved the estimates, value by value. A day's impacts add up to its change, with no residual."""
    return listing.reply(
        news.NewsRow,
        news.rows(service.database, id, target, span, series=series, measure=measure, paging=listing.paging),
    )


@router.get(
    "/v1/models/{id}/news/totals",
    response_model=Page[news.NewsTotal],
    responses=WITH_CSV,
    dependencies=[COSTLY_IN_SOME_MEASURES, LARGE],
)
def list_news_totals(
    service: Services,
    id: ModelId,
    span: KnownBetween,
    listing: Listing,
    target: Target = None,
    by: Annotated[news.Grouping, Query(description="What to group the rows by.")] = "category",
    daily: Annotated[bool, Query(description="A total for each day, or else one for the whole span.")] = True,
    measure: InMeasure = None,
) -> Response:
    """The news added up by series, category or kind."""
    page = news.totals(service.database, id, target, span, by, daily=daily, measure=measure, paging=listing.paging)
    return listing.reply(news.NewsTotal, page)


@router.get("/v1/models/{id}/index", response_model=indices.IndexPage, responses=WITH_CSV, dependencies=[COSTLY])
def get_index(
    service: Services,
    id: ModelId,
    as_of: AsOf,
    span: Between,
    listing: Listing,
    component: Component = None,
    level: IntervalLevel = LEVEL,
) -> Response:
    """The smoothed high-frequency history as it looked on `as_of`; by default on the last stored day."""
    page = indices.index(
        service.database, id, component, as_of, span, today=service.today, level=level, paging=listing.paging
    )
    return listing.reply(indices.Point, page)


@router.get(
    "/v1/models/{id}/turning-points", response_model=indices.TurningPoints, responses=WITH_CSV, dependencies=[COSTLY]
)
def list_turning_points(
    service: Services,
    id: ModelId,
    as_of: AsOf,
    span: Between,
    listing: Listing,
    component: Component = None,
    cumulate: Annotated[
        bool | None, Query(description="Sum the index into a level first; by default if it is a rate of growth.")
    ] = None,
) -> Response:
    """Peaks and troughs of an index's monthly averages, by the Bry-Boschan rules."""
    page = indices.turns(
        service.database, id, component, as_of, span, today=service.today, cumulate=cumulate, paging=listing.paging
    )
    return listing.reply(indices.TurningPoint, page)


@router.get("/v1/models/{id}/published", response_model=Page[published.Figure], responses=WITH_CSV)
def list_published(
    service: Services, id: ModelId, as_of: AsOf, span: Between, listing: Listing, measure: InMeasure = None
) -> Response:
    """The target's published figures in the unit of the estimates, all from one day's vintage."""
    page = published.published(
        service.database, id, as_of, span, today=service.today, measure=measure, paging=listing.paging
    )
    return listing.reply(published.Figure, page)


@router.get("/v1/models/{id}/diagnostics", response_model=diagnostics.Diagnostics, dependencies=[COSTLY])
def get_diagnostics(service: Services, id: ModelId, as_of: AsOf) -> Response:
    """Parameters with their standard errors, the likelihood, and tests on each series' innovations."""
    return as_json(diagnostics.diagnostics(service.database, id, as_of=as_of))


@router.get(
    "/v1/models/{id}/track-record", response_model=track_record.TrackRecord, responses=WITH_CSV, dependencies=[COSTLY]
)
def get_track_record(
    service: Services, id: ModelId, as_of: AsOf, listing: Listing, measure: InMeasure = None
) -> Response:
    """The stored estimates against the first releases of their targets, and the scores at each horizon."""
    page = track_record.track_record(service.database, id, as_of, listing.paging, measure=measure)
    return listing.reply(track_record.Scored, page)
