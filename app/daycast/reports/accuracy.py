"""A model's track record against the first releases of its target."""

from datetime import date

from daycast.bodies import Body, example
from daycast.reports.base import WHOLE, Page, PageRequest, explained
from daycast.reports.track_record import track_record
from daycast.store.database import Database


class Scored(Body):
    """A stored estimate beside the figure that was then published."""

    model_config = example(target="2019Q4", as_of="2020-01-29", horizon_days=1, mean=1.9, variance=0.7, actual=2.08)

    target: str
    as_of: date
    horizon_days: int
    """Days before the first release, so 1 is its eve."""
    mean: float
    variance: float
    actual: float


class Scores(Body):
    """The accuracy at one horizon."""

    horizon_days: int
    targets: int
    rmse: float
    mae: float
    bias: float
    """The mean of estimate less actual."""
    crps: float | None
    coverage: float | None
    """The share of first releases inside the 90% interval."""


class TrackRecord(Body, Page[Scored]):
    """Estimates by target and day. The summary covers all of them, not only this page."""

    model: str
    series: str
    unit: str
    summary: list[Scores]


def record(database: Database, model: str, as_of: date | None, paging: PageRequest = WHOLE) -> TrackRecord:
    """The record over the first releases known by `as_of`."""
    with explained(model):
        found = track_record(database, model, as_of)
    page = paging.page(sorted((f"{r.target} {r.as_of}", r) for r in found.rows), lambda row: Scored(**row._asdict()))
    summary = [Scores(**scores._asdict()) for scores in found.summary]
    return TrackRecord(
        items=page.items, next=page.next, model=model, series=found.series, unit=found.unit, summary=summary
    )
