"""The published figures of a model's target, in the unit of its estimates. Nothing here writes."""

from datetime import date

import numpy as np

from daycast.bodies import Body, example
from daycast.errors import InvalidInputError
from daycast.reports.base import WHOLE, Page, PageRequest, Span, explained
from daycast.reports.measured import measure_asked
from daycast.reports.views import view
from daycast.store.database import Database
from daycast_engine import calendar
from daycast_engine.measures import Measure
from daycast_engine.units import MeasureName


class Figure(Body):
    """What one vintage says of a target period."""

    model_config = example(target="2019Q4", value=2.08, unit="percent, annualised")

    target: str
    value: float
    unit: str


def published(
    database: Database,
    model: str,
    as_of: date | None,
    span: Span,
    *,
    today: date,
    measure: MeasureName | None = None,
    paging: PageRequest = WHOLE,
) -> Page[Figure]:
    """The periods that end within `span`, all from the vintage of `as_of`; by default of the last stored day."""
    with explained(model):
        seen = view(database, model, as_of, today=today)
        source, data, day = seen.tracker.dynamics.target_input, seen.tracker.data, calendar.to_day(seen.day)
        if source is None:
            raise InvalidInputError(f"{model} is an index and estimates no published series")
        periods = data[source.series].periods(day)
        periods = periods[(periods >= calendar.to_day(span.first)) & (periods <= calendar.to_day(span.last))]
        if name := measure_asked(seen.model.settings.get("measure"), measure):
            chosen = Measure.of(name, source)
            unit, values = chosen.unit, chosen.published(data, periods, np.full(len(periods), day))
        else:
            unit, values = source.unit, source.values(data, periods, day)
    figures = (
        Figure(target=calendar.format_period(source.frequency, period), value=value, unit=unit.label)
        for period, value in zip(periods.tolist(), unit.serve(values).tolist(), strict=True)
        if np.isfinite(value)
    )
    return paging.page(((figure.target, figure) for figure in figures), lambda figure: figure)
