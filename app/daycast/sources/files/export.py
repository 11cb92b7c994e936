"""Releases as a long file that imports back without loss."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from typing import TextIO

from daycast.records import Release
from daycast.sources.files.reading import Description
from daycast.spreadsheets import guarded, row_writer
from daycast_engine import calendar

_HEADER = (
    *("series_id", "date", "realtime_start", "realtime_end", "value"),
    *("frequency", "day_kind", "sequence", "title", "units", "category"),
)


def _rows(releases: list[Release]) -> Iterator[tuple[object, ...]]:
    """One series' rows from `date` to `sequence`, by period and then in the order of release."""
    per_day = Counter(release.released_on for release in releases)
    turns: Counter[date] = Counter()
    changes: dict[date, list[tuple[Release, int, float | None]]] = defaultdict(list)
    for release in sorted(releases, key=lambda release: release.released_on):
        turns[release.released_on] += 1
        held = [period for period in changes if changes[period][-1][2] is not None] if release.complete else []
        for period, value in {**dict.fromkeys(held), **release.values}.items():
            changes[period].append((release, turns[release.released_on], value))
    for period in sorted(changes):
        own = changes[period]
        first = own[0][0]
        day = calendar.to_day(period)
        named = period if first.frequency == "weekly" else calendar.to_date(calendar.first_day(first.frequency, day))
        ends = [release.released_on - timedelta(1) for release, _, _ in own[1:]] + [date.max]
        before = None
        for (release, turn, value), end in zip(own, ends, strict=True):
            # The end of the row before says all there is to say of most withdrawals.
            implied = before is not None and per_day[release.released_on] == 1
            if value is not None or not implied or release.day_kind != "actual":
                text = "" if value is None else repr(float(value)).removesuffix(".0")
                yield named, release.released_on, end, text, release.frequency, release.day_kind, turn
            before = value


def write_long(releases: Iterable[Release], out: TextIO, descriptions: Iterable[Description] = ()) -> int:
    """Write releases and return the number of rows. A series' releases of one day apply in the order given."""
    by_series: dict[str, list[Release]] = defaultdict(list)
    for release in releases:
        by_series[release.series].append(release)
    details = {about.series: [about.title, about.units, about.category] for about in descriptions}
    write_row, count = row_writer(out), 0
    write_row(_HEADER)
    for series in sorted(by_series):
        name, texts = guarded(series), [guarded(text or "") for text in details.get(series, [None] * 3)]
        for row in _rows(by_series[series]):
            write_row((name, *row, *texts))
            texts, count = [""] * 3, count + 1
    return count
