"""Parameters that several routes take."""

import re
from collections.abc import AsyncIterator
from datetime import date
from typing import Annotated, Any
from urllib.parse import unquote

from fastapi import Depends, Path, Query, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import AfterValidator, BeforeValidator, ConfigDict

from daycast.api.service import Services, as_costly
from daycast.bodies import Body
from daycast.errors import InvalidInputError
from daycast.reports.base import Span, check_past, explained
from daycast.reports.measured import runs_the_filter
from daycast_engine import calendar
from daycast_engine.units import MeasureName

_DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")


class RequestBody(Body):
    """A misspelt field is refused, not dropped."""

    model_config = ConfigDict(extra="forbid")


def _day(given: Any) -> date:
    """Left to itself, pydantic would read 2020 as seconds since 1970."""
    if not (isinstance(given, str) and _DAY.fullmatch(given)):
        raise ValueError(f"{given!r:.60} is no day: write it as 2019-12-31")
    return calendar.to_date(calendar.read_period(given)[1])


def _printable(text: str) -> str:
    if not text.isprintable():
        raise ValueError(f"{text!r:.60} holds a character that is not printable")
    return text


IsoDate = Annotated[date, BeforeValidator(_day)]
Text = Annotated[str, AfterValidator(_printable)]

ModelId = Annotated[str, Path(description="The model's id.", examples=["us-gdp"])]
SeriesId = Annotated[
    str,
    Path(description="The series' id, percent-encoded.", examples=["GDPC1"]),
    # Clients take a bare `.` or `..` out of a path, so those two ids are written with a space after them.
    AfterValidator(lambda id: id[:-1] if id in (". ", ".. ") else unquote(id)),
]
ReleaseId = Annotated[int, Path(description="The release's id.", examples=[1])]
Target = Annotated[
    str | None,
    Query(
        description="A target period, as `2019Q4`, `2019-Q4` or any day inside it; or a year, for its average.",
        examples=["2019Q4"],
    ),
]
InMeasure = Annotated[
    MeasureName | None,
    Query(description="Growth at an annual rate, on the period before, or on a year before; by default the model's."),
]
IntervalLevel = Annotated[float, Query(gt=0.0, le=0.999999, description="The probability that the interval holds.")]
OneSeries = Annotated[str | None, Query(description="Only this series.", examples=["PAYEMS"])]


async def _as_of(
    service: Services,
    as_of: Annotated[IsoDate | None, Query(description="Answer as things stood at the end of this day.")] = None,
) -> date | None:
    check_past(as_of, service.today)
    return as_of


async def _span(
    first: Annotated[str | None, Query(alias="from", description="The first day, or a period as `2019Q4`.")] = None,
    last: Annotated[str | None, Query(alias="to", description="The last day or period, included.")] = None,
) -> Span:
    with explained("from"):
        start = date.min if first is None else calendar.to_date(calendar.first_day(*calendar.read_period(first)))
    with explained("to"):
        end = date.max if last is None else calendar.to_date(calendar.read_period(last)[1])
    if start > end:
        raise InvalidInputError(f"from ({start}) is after to ({end})")
    return Span(start, end)


AsOf = Annotated[date | None, Depends(_as_of)]
Between = Annotated[Span, Depends(_span)]


async def _known_span(span: Between, as_of: AsOf) -> Span:
    return span._replace(last=min(span.last, as_of or date.max))


KnownBetween = Annotated[Span, Depends(_known_span)]
"""For lists by the day on which things became known, which `as_of` ends as `to` does."""


async def _costly_in_some_measures(request: Request, service: Services) -> AsyncIterator[None]:
    model = request.path_params["id"] if request.scope["route"].path.startswith("/v1/models") else None
    measure: Any = request.query_params.get("measure")
    if await run_in_threadpool(runs_the_filter, service.database, model, measure, request.query_params.get("target")):
        async with as_costly(request, service):
            yield
    else:
        yield


COSTLY_IN_SOME_MEASURES = Depends(_costly_in_some_measures, scope="function")
"""For a route that reads what is stored, unless its measure needs the model to be run."""
