"""What each member of a pool says, and how much it counts."""

from datetime import date

import numpy as np

from daycast.bodies import Body, example
from daycast.errors import NotFoundError, NotReadyError
from daycast.reports.base import WHOLE, Page, PageRequest, explained, target_period
from daycast.reports.estimates import LEVEL, latest
from daycast.reports.measured import measure_asked
from daycast.reports.views import view
from daycast.store.database import Database
from daycast_engine import calendar, units
from daycast_engine.measures import MeasureOrAverage, measured
from daycast_engine.pooling import Pooled
from daycast_engine.tracking import Tracker
from daycast_engine.units import MeasureName


class MemberEstimate(Body):
    """One member's own estimate of a target."""

    model_config = example(
        as_of="2020-01-15",
        target="2019Q4",
        member="us-components",
        weight=0.55,
        mean=2.2,
        variance=0.7,
        lower=0.83,
        upper=3.59,
        unit="percent, annualised",
    )

    as_of: date
    target: str
    member: str
    weight: float
    """Its weight in the pool's estimate of the target; for a year, of that year's last period."""
    mean: float
    variance: float
    lower: float
    upper: float
    unit: str


def listed(
    database: Database,
    model: str,
    target: str | None = None,
    *,
    today: date,
    as_of: date | None = None,
    level: float = LEVEL,
    measure: MeasureName | None = None,
    paging: PageRequest = WHOLE,
) -> Page[MemberEstimate]:
    """The members on the pool's last stored day up to `as_of`. The target is by default the one that is due."""
    newest = latest(database, model, as_of=as_of)
    with explained(model):
        seen = view(database, model, newest.as_of, today=today)
        name = measure_asked(seen.model.settings.get("measure"), measure, target)
        rows = members_of(model, seen.tracker, seen.day, target or newest.focus, name, level)
    return paging.page(((f"{place:03}", row) for place, row in enumerate(rows)), lambda row: row)


def members_of(
    model: str, whole: Tracker, as_of: date, target: str, measure: MeasureOrAverage | None, level: float
) -> list[MemberEstimate]:
    """The members of the pool that `whole` follows, in the order in which it declares them."""
    if not isinstance(pool := whole.dynamics, Pooled):
        raise NotReadyError(f"{model} has no members: it is not a pool")
    trackers = [measured(Tracker(system, whole.data), measure) for system in pool.systems]
    day, frequency, unit = calendar.to_day(as_of), trackers[0].frequency, trackers[0].unit
    period = target_period(target, frequency)
    label, rows = calendar.format_period(frequency, period), []
    weights = pool.weights(whole.data, day, np.array([period]))[:, 0].tolist()
    for member, weight, tracker in zip(pool.names, weights, trackers, strict=True):
        if (own := next((one for one in tracker.start(day).estimates if one.target == period), None)) is None:
            raise NotFoundError(f"{model} has no estimate of {label} on {as_of}")
        lower, upper = units.interval(own.mean, own.variance, unit.is_percent, level)
        figures = {"weight": weight, "mean": own.mean, "variance": own.variance, "lower": lower, "upper": upper}
        rows.append(MemberEstimate(as_of=as_of, target=label, member=member, unit=unit.label, **figures))
    return rows
