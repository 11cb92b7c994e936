"""Publishers' workbooks as histories and bridge models, read without the product's own readers."""

from datetime import date
from functools import cache

import numpy as np
import openpyxl
import xlrd

from daycast_engine import calendar
from daycast_engine.inputs import Indicator
from daycast_engine.models.bridge import Bridge, Predictor
from daycast_engine.vintages import History
from tests.realdata import DATA, day

_NEW_YORK_TRANSFORMS = {"lin": "level", "chg": "diff", "pch": "log_diff", "pca": "log_diff"}
_FREQUENCIES = {"m": "monthly", "q": "quarterly"}


def _columns(path, sheet=0):
    if path.suffix == ".xlsx":
        rows = openpyxl.load_workbook(path, data_only=True).worksheets[sheet].values
    else:
        book = xlrd.open_workbook(path)
        rows = (
            [xlrd.xldate_as_datetime(x.value, book.datemode) if x.ctype == xlrd.XL_CELL_DATE else x.value for x in row]
            for row in book.sheet_by_index(sheet).get_rows()
        )
    return {name: cells for name, *cells in zip(*rows, strict=True)}


def _series(dates, cells, frequency):
    known = [(calendar.to_day(when), cell) for when, cell in zip(dates, cells, strict=True) if cell not in (None, "")]
    days, values = map(np.array, zip(*known, strict=True))
    return calendar.period_of(frequency, days), values


def _ea_transform(code):
    """EA-MD-QD's codes below 4 are for series in logs, and 4 is for a level."""
    return "log_diff" if code < 4 else "level" if code == 4 else "diff"


@cache
def euro_area():
    """The model that chooses among all the series of EA-MD-QD, and their histories with assumed release days.

    The workbook is taken to date from the middle of the month after its last row. Each lag is the middle of the range
    that the series' last period then allows: 0, 30 or 60 days if it is monthly, and 60 for every quarterly one.
    """
    table, info = (_columns(DATA / "ea" / "EAdata.xlsx", sheet) for sheet in (0, 1))
    edge, data, indicators = calendar.ordinal("monthly", calendar.to_day(table["Time"][-1])), {}, []
    for name, letter, code in zip(info["Name"], info["Frequency"], info["TR1"], strict=True):
        frequency = _FREQUENCIES[letter.lower()]
        periods, values = _series(table["Time"], table[name], frequency)
        behind = edge - calendar.ordinal("monthly", int(periods[-1])) - (frequency == "quarterly")
        data[name] = History.of(frequency, periods, periods + 30 * behind, values)
        indicators.append(Predictor(series=name, transform=_ea_transform(code)))
    others = tuple(one for one in indicators if one.series != "GDP_EA")
    pandemic = ((date(2020, 1, 1), date(2020, 12, 31)),)
    return Bridge(target=Indicator(series="GDP_EA"), indicators=others, exclude=pandemic, choose=30), data


@cache
def new_york_fed():
    """The model of the New York Fed's example spec, and its two vintages.

    The block that holds every series is the one common factor. The target has no blocks: it is a sum of indicators.
    """
    spec = _columns(DATA / "formats" / "Spec_US_example.xls")
    rows = [row for cells in zip(*spec.values(), strict=True) if (row := dict(zip(spec, cells, strict=True)))["Model"]]
    blocks = [key for key in spec if key.startswith("Block") and not all(row[key] for row in rows)]
    vintages = {day(name): _columns(DATA / "formats" / f"{name}.xls") for name in ("2016-12-16", "2016-12-23")}
    data, indicators = {}, {}
    for row in rows:
        name, frequency = row["SeriesID"], _FREQUENCIES[row["Frequency"]]
        data[name] = History.of(frequency, [], [], [])
        for number, (released, table) in enumerate(vintages.items()):
            periods, values = _series(table["Date"], table[name], frequency)
            data[name] = data[name].extended(periods, released, values, number)
        own = tuple(key.partition("-")[2].lower() for key in blocks if row[key])
        indicators[name] = Predictor(series=name, transform=_NEW_YORK_TRANSFORMS[row["Transformation"]], blocks=own)
    target = Indicator(series="GDPC1", transform=indicators.pop("GDPC1").transform)
    return Bridge(target=target, indicators=tuple(indicators.values()), factors=1, order=1), data
