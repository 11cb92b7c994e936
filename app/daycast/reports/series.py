"""Series, their vintages and their revisions."""

from collections.abc import Hashable, Iterable, Iterator
from datetime import date
from itertools import groupby
from typing import Any
from weakref import WeakKeyDictionary

from daycast.bodies import Body, example
from daycast.ingest.periods import label as period_label
from daycast.records import DayKind
from daycast.reports import schedule
from daycast.reports.base import WHOLE, Page, PageRequest, Span, explained
from daycast.store import catalog, releases
from daycast.store.catalog import SeriesRow
from daycast.store.database import Connection, Database
from daycast.store.releases import ValueRow
from daycast_engine import calendar
from daycast_engine.calendar import Frequency
from daycast_engine.vintages import History


class Series(Body):
    """A series as it stood on a day. What describes its values is null before the first release."""

    id: str
    title: str | None
    units: str | None
    category: str | None
    frequency: Frequency
    simulated: bool
    lag_days: int | None
    """The usual days from a period's end to its release: as observed, or else as declared."""
    first_period: str | None = None
    last_period: str | None = None
    last_value: float | None = None
    last_release: date | None = None
    next_period: str | None = None
    next_release: date | None = None
    """When `next_period` is, or was, due."""
    overdue: bool = False
    in_use: bool = False
    """Whether any model reads it, or once did."""
    likely_release: date | None = None
    """`next_release`, unless the last five lags show that the series' timetable has changed."""


class Observation(Body):
    """A period's value in a vintage."""

    model_config = example(
        period="2019Q4",
        value=19219.767,
        released_on="2020-01-30",
        lag_days=30,
        day_kind="actual",
        release_id=8190,
        period_end="2019-12-31",
    )

    period: str
    value: float
    released_on: date
    """When this value, rather than the period's first, became known."""
    lag_days: int
    """Days from the period's end to `released_on`."""
    day_kind: DayKind
    """Whether the release day is known, or was assumed from the usual lag."""
    release_id: int
    period_end: date


class Revision(Body):
    """One of the values that a period has had."""

    period: str
    value: float | None
    """Null where the period was withdrawn."""
    previous: float | None
    """The value that it replaced; null for a first print."""
    released_on: date
    lag_days: int
    day_kind: DayKind
    release_id: int
    period_end: date


_Standing = dict[str, Any]
_standings: WeakKeyDictionary[History, dict[Hashable, _Standing]] = WeakKeyDictionary()


def described(database: Database, connection: Connection, rows: list[SeriesRow], day: date) -> Iterator[Series]:
    """Each of these series as it stood on `day`."""
    data = database.histories.load(connection, [row.id for row in rows])
    announced, dropped = schedule.announced(connection, day), schedule.dropped_series(connection)
    read = {name for model in catalog.all_models(connection) for name in model.reads}
    for row in rows:
        fields = row._asdict() | {"in_use": row.id in read}
        if history := data.get(row.id):
            fields |= _remembered_standing(row, history, tuple(announced.get(row.id, ())), day)
        yield Series.model_validate(fields | ({"overdue": False} if row.id in dropped else {}))


def _remembered_standing(row: SeriesRow, history: History, announced: tuple[date, ...], day: date) -> _Standing:
    """`/status` asks for every series' at each call. A history never changes, so its last two answers are kept."""
    key, held = (row.lag_days, announced, day), _standings.get(history, {})
    standing = held[key] if key in held else _standing(row, history, announced, day)
    others = [pair for pair in held.items() if pair[0] != key]
    _standings[history] = dict([*others[-1:], (key, standing)])
    return standing


def _standing(row: SeriesRow, history: History, announced: tuple[date, ...], day: date) -> _Standing:
    """The fields of `Series` that follow from its values. There are none before its first release."""
    if not (coming := schedule.coming(row, history, announced, day)):
        return {}
    now, due = calendar.to_day(day), coming[-1]
    periods, values = history.as_of(now)
    return {
        "first_period": calendar.format_period(row.frequency, periods[0]),
        "last_period": calendar.format_period(row.frequency, periods[-1]),
        "last_value": float(values[-1]),
        "last_release": calendar.to_date(history.day[history.day <= now].max()),
        "lag_days": schedule.usual_lag(row, history, now),
        "next_period": calendar.format_period(row.frequency, due.period),
        "next_release": due.day,
        "overdue": due.overdue,
        "likely_release": schedule.likely_day(history, due, day),
    }


def listed(database: Database, day: date, paging: PageRequest = WHOLE) -> Page[Series]:
    """Every series, by id."""
    with database.read() as connection:
        found = described(database, connection, catalog.all_series(connection), day)
        return paging.page(((series.id, series) for series in found), lambda series: series)


def one(database: Database, name: str, day: date) -> Series:
    """One series."""
    with database.read() as connection:
        return next(described(database, connection, [catalog.get_series(connection, name)], day))


def _by_period(rows: Iterable[ValueRow]) -> Iterator[list[ValueRow]]:
    return (list(own) for _, own in groupby(rows, lambda row: row.period_end))


def _observed(frequency: Frequency, row: ValueRow) -> dict[str, Any]:
    """The fields that an observation and a revision share."""
    return row._asdict() | {"period": period_label(frequency, row.period_end)}


def _widened(frequency: Frequency, span: Span) -> Span:
    """A span that reaches to the end of the period in which it ends."""
    if span.last == date.max:
        return span
    return span._replace(last=calendar.to_date(calendar.period_of(frequency, calendar.to_day(span.last))))


def observations(
    database: Database, name: str, as_of: date | None, span: Span, paging: PageRequest = WHOLE
) -> Page[Observation]:
    """The vintage of a day, by default the newest."""
    with database.read() as connection:
        frequency = catalog.get_series(connection, name).frequency
        rows = releases.values(connection, name, *paging.narrowed(_widened(frequency, span)), as_of or date.max)
        return paging.page(
            ((str(own[-1].period_end), own[-1]) for own in _by_period(rows) if own[-1].value is not None),
            lambda row: Observation(**_observed(frequency, row)),
        )


def revisions(
    database: Database, name: str, period: str | None, as_of: date | None, span: Span, paging: PageRequest = WHOLE
) -> Page[Revision]:
    """Every value that each period has had, by period and then by release."""
    with database.read() as connection:
        frequency = catalog.get_series(connection, name).frequency
        span = _widened(frequency, span)
        if period is not None:
            with explained("period"):
                end = calendar.to_date(calendar.parse_period(period, frequency, any_day=True))
            span = Span(max(span.first, end), min(span.last, end))
        keyed = (
            (f"{row.period_end} {row.released_on} {row.release_id:019}", (row, previous))
            for own in _by_period(releases.values(connection, name, *paging.narrowed(span), as_of or date.max))
            for row, previous in zip(own, [None, *(earlier.value for earlier in own)], strict=False)
        )
        return paging.page(keyed, lambda pair: Revision(**_observed(frequency, pair[0]), previous=pair[1]))
