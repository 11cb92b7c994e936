"""A column of periods and a column for each series, with no release days."""

from daycast.sources.files.layout import Evidence, Layout
from daycast.sources.files.releases import TableContents
from daycast.sources.files.series_columns import read_series_columns, series_by_column
from daycast.sources.files.table import Table


def _read(table: Table) -> TableContents:
    return read_series_columns(table, series_by_column(table), LAYOUT.name)


LAYOUT = Layout("table", lambda _: Evidence.SHAPE, _read)
