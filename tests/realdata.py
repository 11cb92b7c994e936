"""Real vintages and reference results, read in place from a folder beside the checkout."""

import csv
import os
from collections import defaultdict
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from daycast_engine import calendar
from daycast_engine.vintages import History

DATA = Path(os.environ.get("DAYCAST_TEST_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
US_FOLDERS = (DATA / "us", DATA / "us-more")  # together, every series of the `us` preset
needs_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="the real data are absent: set DAYCAST_TEST_DATA to their folder"
)


def day(text):
    return calendar.to_day(date.fromisoformat(text))


@cache
def vintages(country):
    """The histories of `us`, `de` or `ch`, read without the product's own readers."""
    return {path.stem: _history(path) for path in sorted((DATA / country).glob("*.csv"))}


def us_with_more():
    return {**vintages("us"), **vintages("us-more")}


def _history(path):
    with path.open() as file:
        rows = list(csv.DictReader(file))
    gap = np.median(np.diff(sorted({day(row["date"]) for row in rows})))
    frequency = "daily" if gap < 5 else "weekly" if gap < 20 else "monthly" if gap < 60 else "quarterly"
    changes = defaultdict(lambda: np.nan)
    for row in rows:
        period = calendar.period_of(frequency, day(row["date"]))
        changes[period, day(row["realtime_start"])] = float(row["value"])
        if row["realtime_end"] != "9999-12-31":
            changes.setdefault((period, day(row["realtime_end"]) + 1), np.nan)
    periods, days = zip(*changes, strict=True)
    return History.of(frequency, periods, days, list(changes.values()))
