"""FRED-MD: a column for each series beside `sasdate`, in a file named after its vintage, such as `2019-12.csv`."""

import re
from itertools import chain, islice

from daycast.sources.files.file_names import NamedDay
from daycast.sources.files.headings import heading
from daycast.sources.files.layout import Evidence, Layout
from daycast.sources.files.periods import month_end
from daycast.sources.files.reading import Description, Transform
from daycast.sources.files.releases import TableContents
from daycast.sources.files.series_columns import read_series_columns, series_by_column
from daycast.sources.files.spelling import text_of
from daycast.sources.files.table import Table
from daycast_engine import calendar

_MONTH = re.compile(r"(?<![0-9])((?:19|20)[0-9]{2})[-_mM](0?[1-9]|1[0-2])(?![0-9])")
_CODES: dict[str, Transform] = {
    "1": "level",
    "2": "difference",
    "3": "second difference",
    "4": "log",
    "5": "log difference",
    "6": "second log difference",
    "7": "difference of percent change",
}


def _transforms(table: Table) -> dict[int, Transform]:
    """Each column's transform, from the row of codes under the header. FRED-QD has a row of factors before it."""
    top = list(islice(table.below, 3))
    table.below = chain(top, table.below)
    codes = next(
        (cells for _, cells in top if cells[table.period :] and heading(cells[table.period]) == "transform"), []
    )
    return {at: _CODES[text_of(code)] for at, code in enumerate(codes) if text_of(code) in _CODES}


def _fit(table: Table) -> Evidence | None:
    return Evidence.PERIOD_HEADING if table.period_heading == "sasdate" else None


def _read(table: Table) -> TableContents:
    named_day = None
    if month := _MONTH.search(table.context.path.stem):
        today = calendar.to_day(table.context.options.today)
        named_day = NamedDay(min(month_end(int(month[1]), int(month[2])), today), "assumed")
    ids, transforms = series_by_column(table), _transforms(table)
    contents = read_series_columns(table, ids, LAYOUT.name, named_day=named_day, usually_point=True, day_first=False)
    frequencies = {release.series: release.frequency for release in contents.releases}
    contents.descriptions.extend(
        Description(series, frequencies[series], transform=transforms[at])
        for at, series in ids.items()
        if at in transforms and series in frequencies
    )
    return contents


LAYOUT = Layout("FRED-MD", _fit, _read)
