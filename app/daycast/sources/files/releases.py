"""From checked columns of periods, days and values to releases."""

from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from daycast.records import DayKind, Release
from daycast.sources.files.context import FileContext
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


def positions_by_key(keys: Ints) -> list[Ints]:
    """The positions that hold each key, by ascending key."""
    order = np.argsort(keys, kind="stable")
    cuts = [0, *(np.flatnonzero(np.diff(keys[order])) + 1).tolist(), len(keys)] if len(keys) else []
    return [order[start:stop] for start, stop in pairwise(cuts)]


def distinct_rows(table: Table, column: SeriesValues, keys: Ints, rows: Ints, at: int) -> Ints:
    """The position of the first row with each key, by ascending key.

    A row may be repeated, but two rows with one key and different values are an error. For its message, `rows`
    holds the rows' numbers in the sheet and `at` the column of the values.
    """
    order = np.argsort(keys, kind="stable")
    values, again = column.values[order], np.diff(keys[order]) == 0
    differs = (values[1:] != values[:-1]) & ~(np.isnan(values[1:]) & np.isnan(values[:-1]))
    if len(clashes := np.flatnonzero(again & differs)):
        earlier, later = order[clashes[0]], order[clashes[0] + 1]
        period = calendar.format_period(column.frequency, column.periods[later])
        raise table.error(
            rows[later], at, f"{column.series} already has another value for {period}, in row {rows[earlier]}"
        )
    return order[np.append(True, ~again)]


def as_release(
    context: FileContext, column: SeriesValues, day: int, kind: DayKind = "actual", *, undated: bool = False
) -> Release:
    """All of a column as one release."""
    context.budget.spend("releases", 1)
    context.budget.spend("values", len(column.values))
    values: dict[date, float | None] = {
        _date(period): value if value == value else None
        for period, value in zip(column.periods.tolist(), column.values.tolist(), strict=True)
    }
    return Release(column.series, column.frequency, _date(int(day)), values, kind, undated=undated)


def undated_releases(context: FileContext, column: SeriesValues) -> list[Release]:
    """Releases for values that the file gives no release days.

    With the option `released_on` they are one release on that day. Otherwise each value is assumed to have come
    out a lag after its period ended: the option's lag, or else the declared series', or else its frequency's.
    """
    options, option = context.options, context.options.spell_option
    if options.released_on:
        return [as_release(context, column, calendar.to_day(options.released_on))]
    known = options.known.get(column.series)
    lags = (options.lag_days, known.lag_days if known else None, DEFAULT_LAGS[column.frequency])
    lag = next(lag for lag in lags if lag is not None)
    context.note(
        f"{column.series} has no release days: each is assumed {lag} days after its period ends, and no "
        f"later than today; see {option('released_on')} and {option('lag_days')}"
    )
    days = np.minimum(column.periods + lag, calendar.to_day(options.today))
    return [
        as_release(context, column.take(rows), days[rows[0]], "assumed", undated=True)
        for rows in positions_by_key(days)
    ]


def note_released_on_unused(context: FileContext) -> None:
    """Say that `released_on` gave way to the file's own release days."""
    if context.options.released_on:
        option = context.options.spell_option
        context.note(f"the table has its own release days, so {option('released_on')} is not used")
