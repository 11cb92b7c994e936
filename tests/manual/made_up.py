"""Made-up data for the manual's examples: a reader's own workbook, and every series of the preset `us`."""

import csv
from datetime import date, timedelta

import numpy as np
import openpyxl

from daycast.config.files import load_configuration
from daycast_engine import calendar
from tests.manual.pages import DOCS

US = load_configuration("us")
FIRST_DAY, LAST_DAY = date(2014, 1, 1), date(2022, 12, 31)


def write_workbook(path):
    """The tutorial's two files as the sheets of one workbook."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name in ("monthly", "quarterly"):
        sheet = book.create_sheet(name)
        header, *rows = csv.reader((DOCS / "examples" / f"simulated-{name}.csv").read_text().splitlines())
        for row in (header, *([period, *map(float, values)] for period, *values in rows)):
            sheet.append(row)
    book.save(path)


def _row(series, end, level):
    dated = end if series.frequency == "weekly" else calendar.first_day(series.frequency, end)
    released = calendar.to_date(end) + timedelta(series.lag_days)
    return str(calendar.to_date(dated)), str(released), "9999-12-31", f"{level:.4f}"


def us_series():
    """Rows of the long layout by series. All are random walks with a trend in common, and none is ever revised.

    GDP is the sum of its components, and their shares agree with that.
    """
    random, (first, last) = np.random.default_rng(0), map(calendar.to_day, (FIRST_DAY, LAST_DAY))
    common = random.normal(1e-4, 5e-4, last - first + 1).cumsum()
    daily = {name: 100 * np.exp(common + random.normal(0, 5e-4, len(common)).cumsum()) for name in US.series}
    components = US.models["us-components"].model.components
    daily |= {one.series: random.normal(0, 1, len(common)) for one in components if one.signed}
    daily["GDPC1"] = sum(-daily[one.series] if one.subtracted else daily[one.series] for one in components)
    daily |= {one.share: 100 * daily[one.series] / daily["GDPC1"] for one in components if one.share}
    ends = {name: calendar.periods_between(own.frequency, first, last).tolist() for name, own in US.series.items()}
    return {name: [_row(own, end, daily[name][end - first]) for end in ends[name]] for name, own in US.series.items()}


def write_us_series(path):
    with path.open("w", newline="") as file:
        rows = ((name, *row) for name, own in us_series().items() for row in own)
        csv.writer(file).writerows([("series_id", "date", "realtime_start", "realtime_end", "value"), *rows])
