"""Releases as a long file that imports back without loss."""

import csv
from collections.abc import Iterable
from typing import TextIO

from daycast.records import Release
from daycast.sources.files.model import Description


def write_long(releases: Iterable[Release], out: TextIO, descriptions: Iterable[Description] = ()) -> int:
    """Write releases, each series' in the order in which they apply, and return the number of rows."""
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(["series_id", "date", "realtime_start", "realtime_end", "value"])
    rows = 0
    for release in releases:
        for period, value in release.values.items():
            writer.writerow([release.series, period, release.released_on, "9999-12-31", value])
            rows += 1
    return rows
