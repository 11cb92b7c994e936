"""Reading a table with a row per period and a column per series, for the layouts that have that shape."""

import numpy as np

from daycast.errors import InvalidInputError
from daycast.sources.files.file_names import NamedDay
from daycast.sources.files.grid import read_grid, value_columns
from daycast.sources.files.releases import SeriesValues, TableContents, as_release, distinct_rows, undated_releases
from daycast.sources.files.table import Table


def series_by_column(table: Table) -> dict[int, str]:
    """The id of the series in each column that is to be read."""
    table.refuse_repeated("realtimeend", "realtimeenddate")
    if not (columns := value_columns(table)):
        raise InvalidInputError(f"the header in row {table.header_row} names no column of values")
    for at, name in enumerate(table.header):
        is_used = name or (at < table.period and not table.joins_years and table.frame and table.frame.cells(at))
        if is_used and at != table.period and at not in columns:
            table.note_skipped(at)
    ids = table.context.series_ids([table.header[at] for at in columns])
    return {columns[position]: series for position, series in ids.items()}


def read_series_columns(
    table: Table,
    ids: dict[int, str],
    format: str,
    *,
    named_day: NamedDay | None = None,
    usually_point: bool = False,
    day_first: bool | None = None,
) -> TableContents:
    """The releases of the series that `series_by_column` chose.

    `named_day` is the release day that the file's name gives; the option `released_on` overrides it.
    `usually_point` and `day_first` are the publisher's conventions, for numbers and dates that could be read two ways.
    """
    context = table.context
    if not ids:
        return TableContents(format, [], [], True)
    shared = len(value_columns(table)) > 1
    if context.options.released_on:
        named_day = None
    elif named_day:
        context.note("the release day comes from the file's name")
    grid = read_grid(table, list(ids), usually_point=usually_point)
    grid.dates.resolve_days(list(ids.values()), day_first)
    releases = []
    for at, series, values in zip(grid.columns, ids.values(), grid.values.T, strict=True):
        held = np.flatnonzero(~np.isnan(values))
        if not len(held):
            context.note(f"column {at + 1} ({table.header[at]}) holds no values")
            continue
        held = held[grid.dates.of_one_frequency(series, grid.spellings[held])]
        if not len(held):
            continue
        frequency, periods = grid.dates.periods_of(series, grid.spellings[held], grid.rows[held], shared=shared)
        column = SeriesValues(series, frequency, periods, values[held])
        column = column.take(distinct_rows(table, column, periods, grid.rows[held], at))
        releases += [as_release(context, column, *named_day)] if named_day else undated_releases(context, column)
    return TableContents(format, releases, [], named_day is not None)
