"""The New York Fed's vintages: a column for each series on the sheet `data`, in a file such as `2016-12-16.xls`."""

from daycast.errors import InvalidInputError
from daycast.sources.files.file_names import NamedDay
from daycast.sources.files.layout import Evidence, Layout
from daycast.sources.files.releases import TableContents
from daycast.sources.files.series_columns import read_series_columns, series_by_column
from daycast.sources.files.table import Table
from daycast_engine import calendar


def _day_in_name(table: Table) -> int | None:
    try:
        return calendar.parse_period(table.context.path.stem, "daily")
    except calendar.PeriodError:
        return None


def _fit(table: Table) -> Evidence | None:
    opens_data_sheet = (table.sheet.title or "").casefold() == "data" and table.header_row == 1
    return Evidence.FILE_NAME if opens_data_sheet and _day_in_name(table) is not None else None


def _read(table: Table) -> TableContents:
    ids, day, options = series_by_column(table), _day_in_name(table), table.context.options
    assert day is not None
    if day > calendar.to_day(options.today) and not options.released_on:
        raise InvalidInputError(f"the file is named after a day later than today ({options.today})")
    return read_series_columns(table, ids, LAYOUT.name, named_day=NamedDay(day, "actual"))


LAYOUT = Layout("New York Fed vintage", _fit, _read)
