"""From checked columns of periods, days and values to releases."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import lru_cache
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from daycast.records import DayKind, Release
from daycast.sources.files.context import FileContext
from daycast.sources.files.file_names import NamedDay
from daycast.sources.files.reading import Description
from daycast.sources.files.table import Table
from daycast_engine import calendar
from daycast_engine.arrays import Floats, Ints
from daycast_engine.calendar import Frequency

DEFAULT_LAGS: dict[Frequency, int] = {"daily": 1, "weekly": 5, "monthly": 30, "quarterly": 60, "annual": 90}

# Releases share their date objects, which would otherwise outweigh their values.
_date = lru_cache(maxsize=2**16)(calendar.to_date)


class TableContents(NamedTuple):
    """What a layout read from one table. The reader joins those of a file's tables into one `Reading`.

    `format` is the name shown to the user. `dated` says that the release days came from the file.
    """

    format: str
    releases: list[Release]
    descriptions: list[Description]
    dated: bool


class SeriesValues(NamedTuple):
    """Values of one series; `periods` and `values` have shape (rows,). A NaN is a withdrawal."""

    series: str
    frequency: Frequency
    periods: Ints
    values: Floats

    def take(self, rows: Ints) -> "SeriesValues":
        """Some of the rows."""
        return self._replace(periods=self.periods[rows], values=self.values[rows])


def _runs(keys: Ints) -> tuple[Ints, list[int]]:
    """The order that sorts the keys, and where in it each key begins and the last ends."""
    order = np.argsort(keys, kind="stable")
    return order, [0, *(np.flatnonzero(np.diff(keys[order])) + 1).tolist(), len(keys)] if len(keys) else []


def positions_by_key(keys: Ints) -> list[Ints]:
    """The positions that hold each key, by ascending key."""
    order, cuts = _runs(keys)
    return [order[start:stop] for start, stop in pairwise(cuts)]


def distinct_rows(table: Table, column: SeriesValues, keys: Ints, rows: Ints, at: int | Ints) -> Ints:
    """The position of the first row with each key, by ascending key.

    A row may be repeated, but two rows with one key and different values are an error. For its message, `rows`
    holds the rows' numbers in the sheet and `at` the column of the values, or of each.
    """
    order = np.argsort(keys, kind="stable")
    values, again = column.values[order], np.diff(keys[order]) == 0
    differs = (values[1:] != values[:-1]) & ~(np.isnan(values[1:]) & np.isnan(values[:-1]))
    if len(clashes := np.flatnonzero(again & differs)):
        earlier, later = order[clashes[0]], order[clashes[0] + 1]
        period = calendar.format_period(column.frequency, column.periods[later])
        places = np.broadcast_to(at, rows.shape)
        where = f"column {places[earlier] + 1}" if rows[earlier] == rows[later] else f"row {rows[earlier]}"
        raise table.error(
            rows[later], places[later], f"{column.series} already has another value for {period}, in {where}"
        )
    return order[np.append(True, ~again)]


def as_release(
    context: FileContext, column: SeriesValues, day: int, kind: DayKind = "actual", *, undated: bool = False
) -> Release:
    """All of a column as one release."""
    context.budget.spend("releases", 1)
    context.budget.spend("values", len(column.values))
    return Release(column.series, column.frequency, _date(int(day)), dict(_pairs(column)), kind, undated=undated)


def _pairs(column: SeriesValues) -> Iterator[tuple[date, float | None]]:
    """Each row's period and value. A memory view gives them one at a time, where lists would double a row's cost."""
    periods, values = (
        column.periods.astype(np.int64, copy=False).data,
        column.values.astype(np.float64, copy=False).data,
    )
    return zip(map(_date, periods), (value if value == value else None for value in values), strict=True)


def as_releases(
    context: FileContext,
    column: SeriesValues,
    keys: Ints,
    days: Ints,
    assumed: NDArray[np.bool_],
    *,
    undated: bool = False,
) -> list[Release]:
    """A release for each key, by ascending key. Rows with one key agree in their day and in whether it is assumed."""
    order, cuts = _runs(keys)
    firsts, series, frequency = order[cuts[:-1]], column.series, column.frequency
    context.budget.spend("releases", len(firsts))
    context.budget.spend("values", len(order))
    pairs, heads = _pairs(column.take(order)), (map(_date, days[firsts].tolist()), assumed[firsts].tolist())
    return [
        Release(
            series, frequency, day, dict(islice(pairs, size)), "assumed" if is_assumed else "actual", False, undated
        )
        for size, day, is_assumed in zip(np.diff(cuts).tolist(), *heads, strict=True)
    ]


def usual_lag(context: FileContext, column: SeriesValues) -> int:
    """Days from a period's end to its release: the option's, or else the declared series', or else the default."""
    known = context.options.known.get(column.series)
    lags = (context.options.lag_days, known.lag_days if known else None, DEFAULT_LAGS[column.frequency])
    return next(lag for lag in lags if lag is not None)


def _named_release(context: FileContext, column: SeriesValues, named: NamedDay) -> Release:
    """A file's one release, on the day in its name.

    If a period ends on that day, the name may only tell what the file covers, and the usual lag is added.
    """
    today = calendar.to_day(context.options.today)
    if column.periods.max() != named.day:
        context.note(f"the release day {'comes' if named.kind == 'actual' else 'is assumed'} from the file's name")
        return as_release(context, column, *named)
    lag = max(usual_lag(context, column), 0)
    context.note(
        f"{column.series} has no release days: the file is named after its last period, and is assumed to have come "
        f"out {lag} days after that; see {context.options.spell_option('lag_days')}"
    )
    return as_release(context, column, min(named.day + lag, today), "assumed", undated=True)


def undated_releases(context: FileContext, column: SeriesValues) -> list[Release]:
    """Releases for values that the file gives no release days.

    They are one release on the day of the option `released_on`, or on the day that the names of several files
    give. Otherwise each value is assumed to have come out the usual lag after its period ended.
    """
    options, option = context.options, context.options.spell_option
    if options.released_on:
        return [as_release(context, column, calendar.to_day(options.released_on))]
    if context.named_day:
        return [_named_release(context, column, context.named_day)]
    if context.updated_on:
        context.note(
            f"the file says that it dates from {context.updated_on}: "
            f"give that as {option('released_on')} to store it as the vintage of that day"
        )
    lag = usual_lag(context, column)
    context.note(
        f"{column.series} has no release days: each is assumed {lag} days after its period ends, and no "
        f"later than today; see {option('released_on')} and {option('lag_days')}"
    )
    days = np.minimum(column.periods + lag, calendar.to_day(options.today))
    return as_releases(context, column, days, days, np.full(len(days), True), undated=True)


def without_projections(context: FileContext, contents: TableContents) -> TableContents:
    """The contents less the values of periods that had not begun when they were released.

    A daily history keeps them, since a policy rate is announced before its day and is not published again.
    """
    kept = []
    for release in contents.releases:
        day = release.released_on
        if release.values and max(release.values) > day and not (contents.dated and release.frequency == "daily"):
            last = calendar.to_day(day)
            last = last + 6 if release.frequency == "weekly" else calendar.period_of(release.frequency, last)
            begun = {period: value for period, value in release.values.items() if period <= _date(last)}
            if len(begun) < len(release.values):
                context.note(f"{release.series} has periods that had not begun when released: they are left out")
                kept += [replace(release, values=begun)] if begun else []
                continue
        kept.append(release)
    return contents._replace(releases=kept)


def note_released_on_unused(context: FileContext) -> None:
    """Say that `released_on` gave way to the file's own release days."""
    if context.options.released_on:
        option = context.options.spell_option
        context.note(f"the table has its own release days, so {option('released_on')} is not used")
