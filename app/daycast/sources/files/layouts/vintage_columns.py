"""A row per period and a column per vintage.

ALFRED heads a column with the series and the release day, `GDPC1_20200130`. The Philadelphia Fed gives only the
quarter or month, `ROUTPUT65Q4` or `EMPLOY64M12`, so its release days are assumed.
"""

import re
from datetime import date
from typing import NamedTuple

import numpy as np

from daycast.errors import InvalidInputError
from daycast.records import DayKind, Release
from daycast.sources.files.grid import Grid, read_grid, value_columns
from daycast.sources.files.layout import Evidence, Layout
from daycast.sources.files.periods import month_end
from daycast.sources.files.releases import (
    SeriesValues,
    TableContents,
    distinct_rows,
    note_released_on_unused,
)
from daycast.sources.files.spelling import full_year
from daycast.sources.files.table import Table
from daycast.sources.files.vintages import Vintage, vintage_releases
from daycast_engine import calendar

_ALFRED = re.compile(r"(?:(.+)[_ ])?([12][0-9]{3})-?([01][0-9])-?([0-3][0-9])")
_PHILADELPHIA = re.compile(r"(.+?)(?<!19)(?<!20) ?([0-9]{2}) ?(?:Q([1-4])|M(1[0-2]|[1-9]))", re.IGNORECASE)


class _Vintage(NamedTuple):
    name: str
    day: int
    kind: DayKind


def _vintage(table: Table, at: int) -> _Vintage | None:
    today = table.context.options.today
    if match := _ALFRED.fullmatch(table.header[at]):
        try:
            day = date(*map(int, match.groups()[1:]))
        except ValueError:
            raise table.error(table.header_row, at, "the heading does not end in a real date") from None
        if not date(calendar.FIRST_YEAR, 1, 1) <= day <= today:
            raise table.error(table.header_row, at, f"the vintage must lie between 1700 and today ({today})")
        return _Vintage(match[1] or "", calendar.to_day(day), "actual")
    if match := _PHILADELPHIA.fullmatch(table.header[at]):
        year = 2000 + int(match[2])  # until the values tell the century
        end = calendar.to_day(date(year, 3 * int(match[3]) - 1, 15)) if match[3] else month_end(year, int(match[4]))
        return _Vintage(match[1], end, "assumed")
    return None


def _in_century(table: Table, grid: Grid, at: int, vintage: _Vintage) -> _Vintage:
    """A vintage with a two-digit year, moved to the first such year that its own values allow."""
    periods = grid.dates.days[grid.spellings[~np.isnan(grid.values[:, at])]]
    if vintage.kind == "actual" or not len(periods):
        return vintage
    named, today = calendar.to_date(vintage.day), table.context.options.today
    year = full_year(named.year % 100, calendar.to_date(periods.max()).year + 97)
    if (year, named.month) > (today.year, today.month):
        problem = f"the vintage of {year}-{named.month:02} is after today ({today})"
        raise table.error(table.header_row, grid.columns[at], problem)
    day = calendar.to_day(named.replace(year=year)) if named.day == 15 else month_end(year, named.month)
    return vintage._replace(day=min(day, calendar.to_day(today)))


def _vintage_releases(table: Table, grid: Grid, series: str, vintages: dict[int, _Vintage]) -> list[Release]:
    """One series' releases. `vintages` is keyed by position in the grid."""
    order = sorted(vintages, key=lambda at: vintages[at].day)
    held = np.flatnonzero(~np.isnan(grid.values[:, order]).all(axis=1))
    held = held[grid.dates.of_one_frequency(series, grid.spellings[held])]
    if not len(held):
        return []
    frequency, periods = grid.dates.periods_of(series, grid.spellings[held], grid.rows[held])
    columns = []
    for at in order:
        column = SeriesValues(series, frequency, periods, grid.values[held, at])
        if not np.isnan(column.values).all():
            rows = distinct_rows(table, column, periods, grid.rows[held], grid.columns[at])
            columns.append((Vintage(vintages[at].day, vintages[at].kind), column.take(rows)))
    return vintage_releases(table.context, columns, whole=True if columns[0][0].kind == "assumed" else None)


def _by_vintage(table: Table, columns: list[int], vintages: list[_Vintage]) -> TableContents:
    context = table.context
    names: dict[str, str] = {}
    for vintage in vintages:
        names.setdefault(vintage.name.casefold(), vintage.name)
    ids = context.series_ids([name or "value" for name in names.values()], named=any(names))
    grid = read_grid(table, columns, usually_point=True)
    grid.dates.resolve_days(list(ids.values()))
    note_released_on_unused(context)
    vintages = [_in_century(table, grid, at, vintage) for at, vintage in enumerate(vintages)]
    releases = []
    for position, name in enumerate(names):
        if position in ids:
            own = {at: vintage for at, vintage in enumerate(vintages) if vintage.name.casefold() == name}
            releases += _vintage_releases(table, grid, ids[position], own)
    if vintages[0].kind == "actual":
        return TableContents("ALFRED vintages", releases, [], True)
    context.note("release days are assumed: a quarter's middle (the 15th of its second month), or a month's end")
    return TableContents("Philadelphia Fed vintages", releases, [], True)


def _vintages(table: Table) -> dict[int, _Vintage]:
    """The vintage of each column whose heading names one."""
    return {at: vintage for at in value_columns(table) if (vintage := _vintage(table, at))}


def _fit(table: Table) -> Evidence | None:
    try:
        most = 2 * len(_vintages(table)) > len(value_columns(table))
    except InvalidInputError:
        # A vintage with an impossible day is claimed so that `_read` refuses it, lest it be stored as a series.
        return Evidence.HEADING_PATTERN
    return Evidence.HEADING_PATTERN if most else None


def _read(table: Table) -> TableContents:
    table.refuse_repeated("realtimeend", "realtimeenddate")
    vintages = _vintages(table)
    for at in value_columns(table):
        if at not in vintages:
            table.context.note(f"column {at + 1} ({table.header[at]}) is skipped: no vintage is named")
    return _by_vintage(table, list(vintages), list(vintages.values()))


LAYOUT = Layout("vintage columns", _fit, _read)
