"""The one estimate that a reader is shown first, with what is needed to put it in words."""

from contextlib import suppress
from datetime import date
from typing import NamedTuple

from daycast.errors import InvalidInputError, NotReadyError
from daycast.reports import contributions, estimates, models
from daycast.reports.base import Span, check_past
from daycast.reports.estimates import LEVEL, Estimate, Latest
from daycast.reports.models import ModelDetail
from daycast.store.database import Database
from daycast.wording import listed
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
    detail = models.detail(database, model, today=today)
    if detail.waiting_for:
        first = f"bring in {listed(detail.waiting_for, 3)} with `daycast import PATH`"
        raise NotReadyError(f"{model} has no estimates yet: {first}, and run `daycast fit {model}`")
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
    return Headline(detail, latest, path, rows[-1].is_percent)


def parts_of(database: Database, top: Headline, measure: MeasureName | None) -> list[contributions.Contribution]:
    """The contributions to a headline's estimate. A year has none, and nor has a model without components."""
    model, own = top.model, top.estimate
    if model.has_contributions and calendar.read_period(own.target)[0] == model.target_frequency:
        with suppress(NotReadyError):  # under that day's settings it may have had none
            return contributions.listed(database, model.id, own.target, Span(last=own.as_of), measure=measure).items
    return []
