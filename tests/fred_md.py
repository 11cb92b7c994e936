"""FRED-MD's vintage of December 2019, read without the product's own readers."""

import csv
from datetime import datetime
from functools import cache

import numpy as np

from daycast_engine import calendar
from tests.realdata import DATA

# Its transformation codes, as (take logs, differences). NONBORRES alone has another, and is left out.
CODES = {1: (False, 0), 2: (False, 1), 3: (False, 2), 4: (True, 0), 5: (True, 1), 6: (True, 2)}


@cache
def fred_md():
    """The months, and each series' code and levels."""
    with (DATA / "formats" / "2019-12.csv").open() as file:
        header, codes, *rows = (row for row in csv.reader(file) if row[0])
    days = np.array([calendar.to_day(datetime.strptime(row[0], "%m/%d/%Y").date()) for row in rows])
    levels = np.array([[float(cell or "nan") for cell in row[1:]] for row in rows])
    columns = zip(header[1:], map(int, codes[1:]), levels.T, strict=True)
    series = {name: (code, own) for name, code, own in columns if code in CODES}
    return calendar.period_of("monthly", days), series


def stationary_panel(first):
    """The transformed and standardised series from day `first` on, (months, 127)."""
    months, series = fred_md()
    columns = []
    for code, levels in series.values():
        logged, differences = CODES[code]
        columns.append(np.diff(np.log(levels) if logged else levels, differences, prepend=[np.nan] * differences))
    panel = np.column_stack(columns)[months >= first]
    return (panel - np.nanmean(panel, axis=0)) / np.nanstd(panel, axis=0)
