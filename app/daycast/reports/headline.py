"""The one estimate that a reader is shown first, with what is needed to put it in words."""

from datetime import date
from typing import NamedTuple

from daycast.errors import InvalidInputError
from daycast.reports import estimates, models
from daycast.reports.base import check_past
from daycast.reports.estimates import LEVEL, Estimate, Latest
from daycast.reports.models import ModelDetail
from daycast.store.database import Database
from daycast_engine import calendar
from daycast_engine.units import MeasureName


class Headline(NamedTuple):
    """A target on a stored day. `path` is its estimate on each day up to that one."""

    model: ModelDetail
    latest: Latest
    path: list[Estimate]
    is_percent: bool

    @property
    def estimate(self) -> Estimate:
        """The target's, on the day."""
        return self.path[-1]

    @property
    def is_growth(self) -> bool:
        """Whether the target is a change in a published series, so that a figure below zero is a fall."""
        return bool(self.model.measures)

    @property
    def is_published(self) -> bool:
        """Whether the target's own figure is out. That of an index never is."""
        target, focus = (calendar.read_period(label)[1] for label in (self.estimate.target, self.latest.focus))
        return self.model.nowcasts is not None and target < focus


def headline(
    database: Database,
    model: str,
    *,
    today: date,
    as_of: date | None = None,
    target: str | None = None,
    measure: MeasureName | None = None,
) -> Headline:
    """By default of the first target not yet published. One that is followed no longer is taken on its last day."""
    check_past(as_of, today)
    latest = estimates.latest(database, model, as_of=as_of, measure=measure)
    with database.read() as connection:
        asked = latest.focus if target is None else target
        record, label = estimates.record_and_target(database, connection, model, measure, asked)
        rows = list(record.estimates(label, date.min, latest.as_of))
    if not rows:
        span = f"{latest.estimates[0].target} to {latest.estimates[-1].target}"
        raise InvalidInputError(f"target: {model} has no estimate of {label} by {latest.as_of}, when it follows {span}")
    if rows[-1].as_of < latest.as_of:
        latest = estimates.latest(database, model, as_of=rows[-1].as_of, measure=measure)
    # Days under earlier settings may be in another unit.
    path = [estimates.estimate(row, LEVEL) for row in rows if row.unit == rows[-1].unit]
    return Headline(models.detail(database, model, today=today), latest, path, rows[-1].is_percent)
