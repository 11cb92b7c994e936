"""Tables with a row per period, and a column per series or per vintage."""

import re
from array import array
from datetime import date
from typing import NamedTuple

import numpy as np

from daycast.errors import InvalidInputError
from daycast.records import DayKind, Release
from daycast.sources.files.numbers import NumberError, NumberReader
from daycast.sources.files.periods import DateReader
from daycast.sources.files.releases import (
    SeriesValues,
    TableContents,
    as_release,
    distinct_rows,
    note_released_on_unused,
    undated_releases,
)
from daycast.sources.files.spelling import full_year
from daycast.sources.files.table import PERIOD_HEADINGS, Table, heading
from daycast_engine import calendar
from daycast_engine.arrays import Floats, Ints

_ALFRED = re.compile(r"(?:(.+)[_ ])?([12][0-9]{3})-?([01][0-9])-?([0-3][0-9])")
_PHILADELPHIA = re.compile(r"(.+?) ?([0-9]{2}) ?(?:Q([1-4])|M(1[0-2]|[1-9]))", re.IGNORECASE)


class _Vintage(NamedTuple):
    name: str
    day: int
    kind: DayKind


class _Grid(NamedTuple):
    """`rows` and `spellings` have shape (rows,), and `values` (rows, len(columns))."""

    dates: DateReader
    columns: list[int]
    rows: Ints
    spellings: Ints
    values: Floats


def _grid(table: Table, columns: list[int], *, usually_point: bool) -> _Grid:
    dates, numbers = DateReader(table), NumberReader(table.context.options)
    rows, spellings = array("q"), array("q")
    words: dict[int, InvalidInputError] = {}
    for number, cells in table.rows(dates.accepts, columns):
        rows.append(number)
        spellings.append(dates.index(cells[table.period], number, table.period))
        for at in columns:
            try:
                numbers.add(cells[at])
            except NumberError as error:
                if not error.is_text:
                    raise table.error(number, at, error) from None
                if at not in words:
                    words[at] = table.error(number, at, error)
                numbers.add("")
    width = len(columns)
    values = table.finish_numbers(
        numbers, lambda at: (rows[at // width], columns[at % width]), usually_point=usually_point
    )
    values = values.reshape(-1, width)
    empty = {at: np.isnan(own).all() for at, own in zip(columns, values.T, strict=True)}
    for at, problem in words.items():
        if not empty[at] or all(empty.values()):
            raise problem
        table.context.note(f"column {at + 1} ({table.header[at]}) holds only text, and is skipped")
    if all(empty.values()):
        raise InvalidInputError("the table holds no values")
    return _Grid(dates, columns, np.array(rows), np.array(spellings), values)


def _month_end(year: int, month: int) -> int:
    return calendar.period_of("monthly", calendar.to_day(date(year, month, 1)))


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
        end = calendar.to_day(date(year, 3 * int(match[3]) - 1, 15)) if match[3] else _month_end(year, int(match[4]))
        return _Vintage(match[1], end, "assumed")
    return None


def _in_century(table: Table, grid: _Grid, at: int, vintage: _Vintage) -> _Vintage:
    """A vintage with a two-digit year, moved to the first such year that its own values allow."""
    periods = grid.dates.days[grid.spellings[~np.isnan(grid.values[:, at])]]
    if vintage.kind == "actual" or not len(periods):
        return vintage
    named, today = calendar.to_date(vintage.day), table.context.options.today
    year = full_year(named.year % 100, calendar.to_date(periods.max()).year + 97)
    if (year, named.month) > (today.year, today.month):
        problem = f"the vintage of {year}-{named.month:02} is after today ({today})"
        raise table.error(table.header_row, grid.columns[at], problem)
    day = calendar.to_day(named.replace(year=year)) if named.day == 15 else _month_end(year, named.month)
    return vintage._replace(day=min(day, calendar.to_day(today)))


def _vintage_releases(table: Table, grid: _Grid, series: str, vintages: dict[int, _Vintage]) -> list[Release]:
    """One series' releases. `vintages` is keyed by position in the grid."""
    order = sorted(vintages, key=lambda at: vintages[at].day)
    held = np.flatnonzero(~np.isnan(grid.values[:, order]).all(axis=1))
    if not len(held):
        return []
    frequency, periods = grid.dates.periods_of(series, grid.spellings[held], grid.rows[held])
    columns, latest, repeats = [], np.full(len(held), np.nan), False
    for at in order:
        column = SeriesValues(series, frequency, periods, grid.values[held, at])
        if not np.isnan(column.values).all():
            repeats = repeats or bool((column.values == latest).any())
            latest = np.where(np.isnan(column.values), latest, column.values)
            rows = distinct_rows(table, column, periods, grid.rows[held], grid.columns[at])
            columns.append((vintages[at], column.take(rows)))
    # ALFRED can list only new and revised values. Then no value repeats, and a blank means unchanged.
    whole = repeats or columns[0][0].kind == "assumed"
    if not whole and len(columns) > 1:
        table.context.note(f"no value of {series} repeats across vintages, so a blank is read as unchanged")
    releases, before = [], np.zeros(len(columns[0][1].values), dtype=bool)
    for vintage, column in columns:
        present = ~np.isnan(column.values)
        told = column.take(np.flatnonzero(present | (before & whole)))
        releases.append(as_release(table.context, told, vintage.day, vintage.kind))
        before = present
    return releases


def _by_vintage(table: Table, columns: list[int], vintages: list[_Vintage]) -> TableContents:
    context = table.context
    names: dict[str, str] = {}
    for vintage in vintages:
        names.setdefault(vintage.name.casefold(), vintage.name)
    ids = context.series_ids([name or "value" for name in names.values()], named=any(names))
    grid = _grid(table, columns, usually_point=True)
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


def _publisher(table: Table) -> tuple[str, tuple[int, DayKind] | None]:
    """The format of a table with a column per series, and the vintage day that the file's name gives."""
    context, stem = table.context, table.context.path.stem
    today = calendar.to_day(context.options.today)
    if heading(table.header[table.period]) == "sasdate":
        month = re.search(r"(?<![0-9])((?:19|20)[0-9]{2})[-_mM](0?[1-9]|1[0-2])(?![0-9])", stem)
        return "FRED-MD", (min(_month_end(int(month[1]), int(month[2])), today), "assumed") if month else None
    if (table.sheet.title or "").casefold() == "data" and table.header_row == 1:
        try:
            day = calendar.parse_period(stem, "daily")
        except calendar.PeriodError:
            return "table", None
        if day > today and not context.options.released_on:
            raise InvalidInputError(f"the file is named after a day later than today ({context.options.today})")
        return "New York Fed vintage", (day, "actual")
    return "table", None


def _by_series(table: Table, columns: list[int]) -> TableContents:
    context = table.context
    ids = context.series_ids([table.header[at] for at in columns])
    layout, vintage = _publisher(table)
    if not ids:
        return TableContents(layout, [], [], True)
    fred_md, shared = layout == "FRED-MD", len(columns) > 1
    if context.options.released_on:
        vintage = None
    elif vintage:
        context.note(f"the release day, {calendar.to_date(vintage[0])}, comes from the file's name")
    grid = _grid(table, [columns[position] for position in ids], usually_point=fred_md)
    grid.dates.resolve_days(list(ids.values()), False if fred_md else None)
    releases = []
    for at, series, values in zip(grid.columns, ids.values(), grid.values.T, strict=True):
        held = np.flatnonzero(~np.isnan(values))
        if not len(held):
            context.note(f"column {at + 1} ({table.header[at]}) holds no values")
            continue
        frequency, periods = grid.dates.periods_of(series, grid.spellings[held], grid.rows[held], shared=shared)
        column = SeriesValues(series, frequency, periods, values[held])
        column = column.take(distinct_rows(table, column, periods, grid.rows[held], at))
        releases += [as_release(context, column, *vintage)] if vintage else undated_releases(context, column)
    return TableContents(layout, releases, [], vintage is not None)


def read_wide(table: Table) -> TableContents:
    """Plain tables, ALFRED's and the Philadelphia Fed's vintages, FRED-MD and New York Fed vintages."""
    columns = [
        at
        for at, name in enumerate(table.header)
        if at != table.period and name and heading(name) not in PERIOD_HEADINGS
    ]
    if not columns:
        raise InvalidInputError(f"the header in row {table.header_row} names no column of values")
    vintages = {at: vintage for at in columns if (vintage := _vintage(table, at))}
    if len(vintages) * 2 <= len(columns):
        return _by_series(table, columns)
    for at in columns:
        if at not in vintages:
            table.context.note(f"column {at + 1} ({table.header[at]}) names no vintage, and is skipped")
    return _by_vintage(table, list(vintages), list(vintages.values()))
