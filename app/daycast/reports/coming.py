"""The calendar: coming releases, with what a model expects of each."""

import datetime
from datetime import date
from typing import Literal

from daycast.bodies import Body
from daycast.config.families import build_model
from daycast.modelling.plan import plan_versions, settings_on
from daycast.reports import schedule
from daycast.reports.base import WHOLE, Page, PageRequest, Span, check_past, explained
from daycast.reports.scenarios import target_in_view
from daycast.reports.views import ModelOnDay, view
from daycast.store import catalog
from daycast.store.database import Database
from daycast.store.versions import all_versions
from daycast_engine import calendar, outlook
from daycast_engine.units import MeasureName


class ComingRelease(Body):
    """A release to come. The model's figures are null if it would make no use of the value on `as_of`."""

    date: datetime.date
    estimated: bool
    """Whether the date comes from the series' past lags, and not from its source's calendar."""
    overdue: bool
    series: str
    title: str | None
    category: str | None
    period: str
    kind: Literal["release", "revision"]
    """Whether it brings a new period or restates the newest."""
    previous: float
    """The series' newest value."""
    expected: float | None = None
    """In the series' own units. A scenario with this value moves no estimate."""
    standard_deviation: float | None = None
    weight: float | None = None
    """How far the target moves for each of the series' units above `expected`."""
    one_sigma_impact: float | None = None
    """weight × standard_deviation."""
    expected_reading: float | None = None
    """`expected` as the model reads it and as news rows show it, in `reading_unit`."""
    reading_deviation: float | None = None
    reading_unit: str | None = None
    likely_date: datetime.date
    """`date`, unless that is estimated and the series' last five lags show that its timetable has changed."""
    after_target: bool = False
    """Whether it is likely to come after the target's own first release, and so too late to move the nowcast."""
    with_target: bool = False
    """Whether it is another series' figure for the target's period, due on the same day, as a component of GDP is."""


class Calendar(Body, Page[ComingRelease]):
    """Each series' releases up to its next period, by date."""

    as_of: date
    model: str | None
    """Whose expectations these are; null if no model has been fitted."""
    target: str | None


def _first_fitted(database: Database, day: date) -> str | None:
    with database.read() as connection:
        for model in catalog.all_models(connection):
            if any(version.converged and version.as_of <= day for version in all_versions(connection, model.id)):
                return model.id
    return None


def releases(
    database: Database,
    model: str | None,
    target: str | None,
    as_of: date | None,
    span: Span,
    *,
    today: date,
    measure: MeasureName | None = None,
    paging: PageRequest = WHOLE,
) -> Calendar:
    """The releases that `model` reads, or without one those of every series as the default model sees them."""
    check_past(as_of, today)
    name = model if model is not None else _first_fitted(database, as_of or today)
    with explained(name or "calendar"):
        seen = None if name is None else view(database, name, as_of, today=today).as_asked(measure, target)
    day = seen.day if seen else as_of or today
    with database.read() as connection:
        rows = catalog.all_series(connection)
        wanted = {row.id for row in rows} - schedule.dropped_series(connection)
        if seen:  # as of a past day, the model read what its settings then named
            settings = settings_on(seen.model, plan_versions([seen.version]), as_of or date.max)
            read = set(build_model(seen.model.family, settings).series)
            wanted = read if model else wanted | read
        rows = [row for row in rows if row.id in wanted]
        data = database.histories.load(connection, [row.id for row in rows])
        announced = schedule.announced(connection, day)
    keyed = sorted(
        (f"{due.day} {row.id}", (row, due))
        for row in rows
        if row.id in data
        for due in schedule.coming(row, data[row.id], announced.get(row.id, ()), day)
        if span.first <= due.day <= span.last
    )
    page = paging.page(
        keyed,
        lambda pair: ComingRelease(
            date=pair[1].day,
            likely_date=schedule.likely_day(data[pair[0].id], pair[1], day),
            estimated=pair[1].estimated,
            overdue=pair[1].overdue,
            series=pair[0].id,
            title=pair[0].title,
            category=pair[0].category,
            period=calendar.format_period(pair[0].frequency, pair[1].period),
            kind="revision" if pair[1].revises else "release",
            previous=data[pair[0].id].as_of(calendar.to_day(day))[1][-1],
        ),
    )
    label = _add_expectations(seen, target, page.items) if seen else None
    if seen and label:
        nowcasts = build_model(seen.model.family, seen.version.settings).nowcasts
        if own := next((row for row in rows if row.id == nowcasts and row.id in data), None):
            period = calendar.read_period(label)[1]
            published = schedule.first_release_due(own, data[own.id], announced.get(own.id, ()), period, day)
            for item in page.items:
                item.after_target = published is not None and item.likely_date > published
                item.with_target = item.series != nowcasts and (item.period, item.likely_date) == (label, published)
    return Calendar(items=page.items, next=page.next, as_of=day, model=name, target=label)


def _add_expectations(seen: ModelOnDay, target: str | None, items: list[ComingRelease]) -> str:
    """Fill in the model's figures, and return the name of the target that the weights are on."""
    tracker, period = seen.tracker, target_in_view(seen, target)
    with explained(seen.model.id):
        state = (tracker.step(seen.eve) if seen.eve else tracker.start(calendar.to_day(seen.day))).state
        for item in items:
            if found := outlook.expect(tracker, state, item.series, calendar.read_period(item.period)[1]):
                item.expected, item.standard_deviation = found.level, found.level_deviation
                item.weight = found.weights[period]
                item.one_sigma_impact = item.weight * found.level_deviation
                item.expected_reading, item.reading_deviation = found.value, found.deviation
                item.reading_unit = found.unit
    return calendar.format_period(tracker.frequency, period)
