"""Looking ahead: scenarios, the calendar, and the briefing."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse
from pydantic import Field

from daycast import briefing
from daycast.api.parameters import AsOf, Between, InMeasure, IntervalLevel, IsoDate, ModelId, RequestBody, Target
from daycast.api.policies import Access, policy
from daycast.api.replies import WITH_CSV, Listing, as_json, as_page
from daycast.api.service import COSTLY, Services
from daycast.bodies import example
from daycast.reports import coming, scenarios
from daycast.reports.estimates import LEVEL
from daycast_engine.units import MeasureName

router = APIRouter(tags=["Outlook"])


class Supposition(RequestBody):
    """Values that might be released."""

    model_config = example(target="2019Q4", values=[{"series": "PAYEMS", "period": "2019-12", "change": 300}])

    target: str | None = None
    """By default the period under way."""
    values: Annotated[list[scenarios.SupposedValue], Field(max_length=1000)]
    as_of: IsoDate | None = None
    """The day of their release; by default the model's last stored day."""
    measure: MeasureName | None = None
    """As the parameter of that name."""


@router.post("/v1/models/{id}/scenario", response_model=scenarios.Scenario, dependencies=[COSTLY])
@policy(access=Access.READER)
def run_scenario(
    service: Services,
    id: ModelId,
    body: Supposition,
    as_of: AsOf,
    level: IntervalLevel = LEVEL,
    measure: InMeasure = None,
) -> Response:
    """What posting these values would do. Nothing is stored, so it needs no key to write."""
    values, day, measure = body.values, body.as_of or as_of, body.measure or measure
    return as_json(
        scenarios.scenario(
            service.database, id, body.target, values, today=service.today, as_of=day, level=level, measure=measure
        )
    )


@router.get("/v1/calendar", response_model=coming.Calendar, responses=WITH_CSV, dependencies=[COSTLY])
def get_calendar(
    service: Services,
    as_of: AsOf,
    span: Between,
    listing: Listing,
    model: Annotated[
        str | None, Query(description="Only the series that this model reads. Without it, all, seen by the default.")
    ] = None,
    target: Target = None,
    measure: InMeasure = None,
) -> Response:
    """Each series' coming releases, with the value that the model expects and what a surprise would do."""
    page = coming.releases(
        service.database, model, target, as_of, span, today=service.today, measure=measure, paging=listing.paging
    )
    return listing.reply(coming.ComingRelease, page)


@router.get("/v1/models/{id}/brief", response_class=HTMLResponse, dependencies=[COSTLY])
def get_brief(
    service: Services, id: ModelId, as_of: AsOf, target: Target = None, measure: InMeasure = None
) -> Response:
    """A two-page briefing as one HTML file; by default of the first target that is not yet published."""
    facts = briefing.gather(service.database, id, today=service.today, as_of=as_of, target=target, measure=measure)
    return as_page(briefing.as_html(facts), briefing.CONTENT_POLICY)
