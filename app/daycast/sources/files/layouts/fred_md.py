"""FRED-MD: a column for each series beside `sasdate`, in a file named after its vintage, such as `2019-12.csv`."""

import re

from daycast.sources.files.layout import Evidence, Layout
from daycast.sources.files.periods import month_end
from daycast.sources.files.releases import TableContents
from daycast.sources.files.series_columns import ReleaseDay, read_series_columns, series_by_column
from daycast.sources.files.table import Table
from daycast_engine import calendar

_MONTH = re.compile(r"(?<![0-9])((?:19|20)[0-9]{2})[-_mM](0?[1-9]|1[0-2])(?![0-9])")


def _fit(table: Table) -> Evidence | None:
    return Evidence.PERIOD_HEADING if table.period_heading == "sasdate" else None


def _read(table: Table) -> TableContents:
    named_day = None
    if month := _MONTH.search(table.context.path.stem):
        today = calendar.to_day(table.context.options.today)
        named_day = ReleaseDay(min(month_end(int(month[1]), int(month[2])), today), "assumed")
    ids = series_by_column(table)
    return read_series_columns(table, ids, LAYOUT.name, named_day=named_day, usually_point=True, day_first=False)


LAYOUT = Layout("FRED-MD", _fit, _read)
