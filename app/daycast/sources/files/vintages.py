"""Vintages: which day each is given, and the releases that they make."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from daycast.records import DayKind, Release
from daycast.sources.files.context import FileContext
from daycast.sources.files.labels import LATEST
from daycast.sources.files.periods import DateReader
from daycast.sources.files.releases import SeriesValues, as_release, positions_by_key, usual_lag
from daycast_engine import calendar
from daycast_engine.arrays import Ints


class Vintage(NamedTuple):
    """The day on which some values came out."""

    day: int
    kind: DayKind


def vintage_of(dates: DateReader, at: int, newest: int, *, mid_quarter: bool = True) -> Vintage:
    """The vintage that a spelling names. `newest` is the last day of the latest period that it holds.

    A month or a year stands for its last day. A quarter stands for the 15th of its second month, as at the
    Philadelphia Fed. It too stands for its last day without `mid_quarter`, or if `newest` is later than that 15th.
    """
    context, day, frequency = dates.context, int(dates.days[at]), dates.spelt_frequency(at)
    today = calendar.to_day(context.options.today)
    if calendar.first_day(frequency, day) > today:
        raise dates.error(at, f"is a vintage after today ({context.options.today})")
    if frequency == "daily":
        return Vintage(day, "actual")
    middle = calendar.first_day("monthly", calendar.shift("monthly", day, -1)) + 14
    if frequency == "quarterly" and mid_quarter and newest < middle:
        context.note(
            "a vintage named by its quarter is assumed to date from the 15th of the second month: "
            "if it came out later, write its day or its month in the file"
        )
        return Vintage(min(middle, today), "assumed")
    context.note("a vintage with no day of its own is assumed to date from the end of the period that names it")
    return Vintage(min(day, today), "assumed")


def vintage_releases(
    context: FileContext, columns: list[tuple[Vintage, SeriesValues]], *, whole: bool | None = None
) -> list[Release]:
    """One series' releases, from its vintages in order. Each has the same periods, with NaN for a blank.

    If the vintages are `whole`, a blank after a value is a withdrawal. A publisher may instead list only what is
    new or revised. Then no value repeats, which is how that is told.
    """
    if whole is None:
        latest, whole = np.full(len(columns[0][1].values), np.nan), False
        for _, column in columns:
            whole = whole or bool((column.values == latest).any())
            latest = np.where(np.isnan(column.values), latest, column.values)
        if not whole and len(columns) > 1:
            series = columns[0][1].series
            context.note(f"no value of {series} repeats across vintages, so a blank is read as unchanged")
    releases, before = [], np.zeros(len(columns[0][1].values), dtype=bool)
    for vintage, column in columns:
        present = ~np.isnan(column.values)
        releases.append(as_release(context, column.take(np.flatnonzero(present | (before & whole))), *vintage))
        before = present
    return releases


def dated_releases(
    dates: DateReader, column: SeriesValues, spellings: Ints, turns: Ints, *, is_matrix: bool = False
) -> list[Release]:
    """One series' releases, from values that each have a vintage: an index in `spellings`, from `dates`.

    Values with the same turn make one release. Only in a matrix of periods by vintages can a gap be a withdrawal.
    Where some vintages have days, a quarter is not taken at its middle, since those days may well lie later.
    """
    mid_quarter = all(dates.spelt_frequency(at) != "daily" for at in np.unique(spellings))
    found = []
    for own in positions_by_key(turns):
        newest = int(column.periods[own].max())
        found.append((vintage_of(dates, spellings[own[0]], newest, mid_quarter=mid_quarter), own))
    # Vintages of one day follow the order of the file, which may have the newest first.
    found = found[::-1] if found[0][0].day > found[-1][0].day else found
    found.sort(key=lambda vintage: vintage[0].day)
    if not is_matrix:
        return [as_release(dates.context, column.take(own), *vintage) for vintage, own in found]
    periods, places = np.unique(column.periods, return_inverse=True)
    columns = []
    for vintage, own in found:
        values = np.full(len(periods), np.nan)
        values[places[own]] = column.values[own]
        columns.append((vintage, column._replace(periods=periods, values=values)))
    # Vintages that each hold nearly all of the one before are whole, even if every value was revised.
    held = np.array([~np.isnan(own.values) for _, own in columns])
    is_whole = (held[1:] & held[:-1]).sum() > 0.9 * held[:-1].sum()
    return vintage_releases(dates.context, columns, whole=True if is_whole else None)


def ranked_releases(context: FileContext, column: SeriesValues, ranks: Ints, *, monthly: bool) -> list[Release]:
    """Releases of values that are known only as a period's first, second or latest estimate.

    The first is assumed to come the usual lag after its period, and each other a period after the one before, or
    a month if revisions are `monthly`. The latest is dated on the file's own day, and none is dated after that.
    """
    options, option = context.options, context.options.spell_option
    lag, last = usual_lag(context, column), options.released_on or context.updated_on or options.today
    step = 31 if monthly else -(-365 // calendar.PER_YEAR[column.frequency])
    context.note(
        f"{column.series} has no release days: a first estimate is assumed {lag} days after its period ends, each "
        f"revision {step} days later, and the latest on {last}; see {option('lag_days')} and {option('released_on')}"
    )
    end = calendar.to_day(last)
    days = np.where(ranks == LATEST, end, np.minimum(column.periods + lag + ranks * step, end))
    is_stated = last != options.today or bool(options.released_on)
    return [
        as_release(context, column.take(own), days[own[0]], "assumed", undated=not (is_stated and days[own[0]] == end))
        for own in _by_day(days, ranks)
    ]


def _by_day(days: Ints, ranks: Ints) -> Iterable[Ints]:
    """The positions of each day, with later ranks last, so that they win."""
    order = np.lexsort((ranks, days))
    return np.split(order, np.flatnonzero(np.diff(days[order])) + 1)
