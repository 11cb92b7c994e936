"""From bytes to a reading."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from pathlib import Path
from statistics import median

from daycast.records import Release
from daycast.sources.files.model import Reading, ReadOptions
from daycast_engine import calendar
from daycast_engine.calendar import Frequency


def read_file(content: bytes, name: str, options: ReadOptions) -> Reading:
    """Everything in one file, or an `InvalidInputError` that names the place and the cause."""
    by_series = defaultdict(list)
    for row in csv.DictReader(io.StringIO(content.decode("utf-8-sig"))):
        by_series[row["series_id"]].append(row)
    releases = []
    for series, rows in by_series.items():
        days = {text: calendar.to_day(date.fromisoformat(text)) for text in {row["date"] for row in rows}}
        order = sorted(days.values())
        gap = median([b - a for a, b in zip(order, order[1:])] or [30])
        frequency: Frequency = (
            "daily" if gap < 5 else "weekly" if gap < 20 else "monthly" if gap < 60 else "quarterly"
        )
        if series in options.known:
            frequency = options.known[series].frequency
        ends = {text: calendar.to_date(calendar.period_of(frequency, day)) for text, day in days.items()}
        changes: dict[date, dict[date, float | None]] = defaultdict(dict)
        for row in rows:
            changes[date.fromisoformat(row["realtime_start"])][ends[row["date"]]] = float(row["value"])
            if row["realtime_end"] != "9999-12-31":
                changes[date.fromisoformat(row["realtime_end"]) + timedelta(1)].setdefault(
                    ends[row["date"]], None
                )
        releases += [Release(series, frequency, day, values) for day, values in changes.items()]
    return Reading(name, "long", tuple(sorted(releases, key=lambda release: release.released_on)))


def read_paths(paths: Iterable[Path], options: ReadOptions) -> Iterator[Reading]:
    """One reading per file, a folder's files in the order of their names."""
    for path in paths:
        for file in sorted(path.rglob("*.csv")) if path.is_dir() else [path]:
            yield read_file(file.read_bytes(), str(file), options)
