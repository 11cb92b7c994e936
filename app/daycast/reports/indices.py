"""A model's smoothed histories, and their turning points."""

import datetime
from datetime import date
from typing import Literal

import numpy as np
from pydantic import with_config
from typing_extensions import TypedDict

from daycast.bodies import Body, example
from daycast.reports.base import WHOLE, Page, PageRequest, Span, explained
from daycast.reports.estimates import LEVEL
from daycast.reports.views import view
from daycast.store.database import Database
from daycast_engine import calendar, turning_points, units
from daycast_engine.dynamics import Index


# A plain dict, since an index has tens of thousands.
@with_config(example(date="2019-12-31", mean=-0.21, variance=0.09, lower=-0.7, upper=0.28))
class Point(TypedDict):
    """An index on a day. A monthly index is dated by each month's last day."""

    date: datetime.date
    mean: float
    variance: float
    lower: float
    upper: float


class TurningPoint(Body):
    """A peak or a trough."""

    model_config = example(kind="peak", period="2007-12", date="2007-12-31", value=15761.9)

    kind: Literal["peak", "trough"]
    period: str
    date: datetime.date
    """The month's last day."""
    value: float
    """The month's average of the index, or its running sum if that was dated."""


class _Subject(Body):
    model: str
    as_of: date
    component: str
    unit: str
    parameter_version: int


class IndexPage(_Subject, Page[Point]):
    """A smoothed history as it looked on `as_of`. Points after that day are forecasts."""

    components: dict[str, str]
    """All of the model's indices, with their descriptions."""


class TurningPoints(_Subject, Page[TurningPoint]):
    """Peaks and troughs in turn, dated by the Bry-Boschan rules."""

    cumulated: bool
    """Whether the index was summed into a level first."""


def _computed(
    database: Database, model: str, component: str | None, as_of: date | None, today: date
) -> tuple[Index, _Subject, dict[str, str]]:
    with explained(model):
        seen = view(database, model, as_of, today=today)
        found = seen.tracker.index(calendar.to_day(seen.day), component)
    offered = dict(seen.tracker.dynamics.components)
    subject = _Subject(
        model=model,
        as_of=seen.day,
        component=component or next(iter(offered)),
        unit=found.unit.label,
        parameter_version=seen.version.number,
    )
    return found, subject, offered


def index(
    database: Database,
    model: str,
    component: str | None,
    as_of: date | None,
    span: Span,
    *,
    today: date,
    level: float = LEVEL,
    paging: PageRequest = WHOLE,
) -> IndexPage:
    """One of a model's indices; by default the first, on the model's last stored day."""
    first, last = map(calendar.to_day, paging.narrowed(span))
    found, subject, offered = _computed(database, model, component, as_of, today)
    keep = (found.day >= first) & (found.day <= last) & np.isfinite(found.mean + found.variance)
    days = found.day[keep].astype("datetime64[D]")

    def point(row: tuple[date, float, float]) -> Point:
        day, mean, variance = row
        lower, upper = units.interval(mean, variance, found.unit.is_percent, level)
        return Point(date=day, mean=mean, variance=variance, lower=lower, upper=upper)

    rows = zip(days.tolist(), found.mean[keep].tolist(), found.variance[keep].tolist(), strict=True)
    page = paging.page(zip(days.astype(str).tolist(), rows, strict=True), point)
    return IndexPage(**dict(subject), items=page.items, next=page.next, components=offered)


def turns(
    database: Database,
    model: str,
    component: str | None,
    as_of: date | None,
    span: Span,
    *,
    today: date,
    cumulate: bool | None = None,
    paging: PageRequest = WHOLE,
) -> TurningPoints:
    """The turning points of an index, without its forecasts. Unless told, it cumulates a rate of growth."""
    found, subject, _ = _computed(database, model, component, as_of, today)
    if cumulate is None:
        cumulate = found.unit.is_change
    past = (found.day <= calendar.to_day(subject.as_of)) & np.isfinite(found.mean)
    months, values = turning_points.by_month(found.day[past], found.mean[past])
    values = values.cumsum() if cumulate else values
    items = (
        TurningPoint(
            kind="peak" if turn.peak else "trough",
            period=calendar.format_period("monthly", months[turn.at]),
            date=calendar.to_date(months[turn.at]),
            value=values[turn.at],
        )
        for turn in turning_points.bry_boschan(values)
    )
    page = paging.page(
        ((item.period, item) for item in items if span.first <= item.date <= span.last), lambda item: item
    )
    return TurningPoints(**dict(subject), items=page.items, next=page.next, cumulated=cumulate)
