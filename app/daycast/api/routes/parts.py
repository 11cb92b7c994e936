"""What an estimate is made of: its components, and a pool's members."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from daycast.api.parameters import AsOf, InMeasure, IntervalLevel, KnownBetween, ModelId, Target
from daycast.api.replies import WITH_CSV, Listing
from daycast.api.service import COSTLY, Services
from daycast.reports import contributions, members
from daycast.reports.base import Page
from daycast.reports.estimates import LEVEL

router = APIRouter(tags=["Models"], dependencies=[COSTLY])


@router.get("/v1/models/{id}/contributions", response_model=Page[contributions.Contribution], responses=WITH_CSV)
def list_contributions(
    service: Services,
    id: ModelId,
    span: KnownBetween,
    listing: Listing,
    target: Target = None,
    measure: InMeasure = None,
    level: IntervalLevel = LEVEL,
    every: Annotated[
        int, Query(ge=1, le=366, description="Give one day in this many, counted back from the last.")
    ] = 1,
) -> Response:
    """Each component's growth and contribution, on the target's last stored day up to `as_of`, or with `from` on
    every day since. The target is by default the first that is not yet published."""
    page = contributions.listed(
        service.database, id, target, span, every=every, level=level, measure=measure, paging=listing.paging
    )
    return listing.reply(contributions.Contribution, page)


@router.get("/v1/models/{id}/contributions/news", response_model=Page[contributions.ComponentNews], responses=WITH_CSV)
def list_contribution_news(
    service: Services,
    id: ModelId,
    span: KnownBetween,
    listing: Listing,
    target: Target = None,
    measure: InMeasure = None,
) -> Response:
    """What each released value did to each component's contribution."""
    page = contributions.news(service.database, id, target, span, measure=measure, paging=listing.paging)
    return listing.reply(contributions.ComponentNews, page)


@router.get("/v1/models/{id}/members", response_model=Page[members.MemberEstimate], responses=WITH_CSV)
def list_members(
    service: Services,
    id: ModelId,
    as_of: AsOf,
    listing: Listing,
    target: Target = None,
    measure: InMeasure = None,
    level: IntervalLevel = LEVEL,
) -> Response:
    """A pool's members, with their own estimates of a target and their weights in it."""
    page = members.listed(
        service.database,
        id,
        target,
        today=service.today,
        as_of=as_of,
        level=level,
        measure=measure,
        paging=listing.paging,
    )
    return listing.reply(members.MemberEstimate, page)
