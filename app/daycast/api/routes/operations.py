"""For operators: status, sources, the run log, probes and metrics."""

import time
from datetime import UTC, datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from fastapi.responses import PlainTextResponse
from starlette.exceptions import HTTPException

from daycast import __version__
from daycast.api.parameters import Text
from daycast.api.policies import Access, Caching, policy
from daycast.api.replies import WITH_CSV, Listing, Order, as_json
from daycast.api.service import SURVEY, Services
from daycast.bodies import Body
from daycast.reports import operations
from daycast.reports.base import Page
from daycast.store.workers import HEARTBEAT_LASTS

router = APIRouter(tags=["Operations"])
_FRESH = {"Cache-Control": "no-store"}


class Alive(Body):
    """The process answers."""

    status: Literal["ok"] = "ok"
    version: str


class Ready(Body):
    """The process can serve."""

    status: Literal["ok", "degraded"]
    """`degraded`: the worker elsewhere has gone silent, so estimates are served but not advanced."""
    scheduler: operations.SchedulerState


@router.get("/v1/status", response_model=operations.Status, dependencies=[SURVEY])
@policy(caching=Caching.REMADE)
def get_status(service: Services) -> Response:
    """The scheduler, each model's freshness, each source's health, overdue series, and the sources' notices."""
    return as_json(operations.status(service.database, datetime.now(UTC), service.today))


@router.get("/v1/sources", response_model=Page[operations.Source], responses=WITH_CSV)
@policy(caching=Caching.REMADE)
def list_sources(service: Services, listing: Listing) -> Response:
    """The polled sources with their last errors, by id."""
    return listing.reply(operations.Source, operations.sources(service.database, datetime.now(UTC), listing.paging))


@router.get("/v1/runs", response_model=Page[operations.Run], responses=WITH_CSV)
@policy(caching=Caching.REMADE)
def list_runs(
    service: Services,
    listing: Listing,
    kind: Annotated[Text | None, Query(description="Only this kind of run.", examples=["advance"])] = None,
    subject: Annotated[Text | None, Query(description="Only this model, source or origin.")] = None,
    ok: Annotated[bool | None, Query(description="Only successes, or only failures.")] = None,
    order: Order = "asc",
) -> Response:
    """The run log. It names the days that a late or retracted release restated."""
    return listing.reply(operations.Run, operations.runs(service.database, kind, subject, ok, listing.ordered(order)))


@router.get("/healthz", response_model=Alive)
@policy(access=Access.ANYONE, caching=Caching.NONE)
async def check_liveness() -> Response:
    """Liveness. It asks nothing of the database."""
    return as_json(Alive(version=__version__), _FRESH)


@router.get("/readyz", response_model=Ready)
@policy(access=Access.ANYONE, caching=Caching.NONE)
def check_readiness(service: Services) -> Response:
    """Readiness: 503 while the database is down, the process is stopping, or its own scheduler has no heartbeat."""
    if service.changes.ending:
        raise HTTPException(503, "the server is stopping")
    found = operations.scheduler_state(service.database, datetime.now(UTC))
    starting = time.monotonic() - service.started < HEARTBEAT_LASTS.total_seconds()
    if service.scheduler and found.state != "running" and not starting:
        raise HTTPException(503, f"the scheduler has had no heartbeat for over {HEARTBEAT_LASTS.seconds} s")
    return as_json(Ready(status="degraded" if found.state == "silent" else "ok", scheduler=found), _FRESH)


@router.get("/metrics", response_class=PlainTextResponse)
@policy(caching=Caching.NONE)
def get_metrics(service: Services) -> Response:
    """Prometheus metrics: data age, run time, failures and requests."""
    return Response(service.metrics.text(), headers=_FRESH, media_type="text/plain; version=0.0.4")
