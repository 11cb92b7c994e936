"""From a table or from files to histories by series, through the readers of `daycast import`."""

import os
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from daycast.errors import InvalidInputError, suggestion
from daycast.ingest import checks, ledger
from daycast.notebook import arguments
from daycast.notebook.arguments import Day
from daycast.records import Release
from daycast.sources.files import DeclaredSeries, Reading, ReadOptions, read_file, read_paths
from daycast.sources.files.options import as_keyword
from daycast_engine import calendar
from daycast_engine.calendar import Frequency
from daycast_engine.vintages import History, Vintages


@dataclass(frozen=True, eq=False, repr=False)
class ReadHistory(History):
    """A history that knows what the store would: the first and last of its release days that are assumed."""

    assumed: tuple[date, date] | None = None

    def __repr__(self) -> str:
        if not len(self.day):
            return f"<{self.frequency}, no values>"
        periods = " to ".join(calendar.format_period(self.frequency, period) for period in self.period[[0, -1]])
        days = f"{calendar.to_date(self.day.min())} to {calendar.to_date(self.day.max())}"
        return f"<{self.frequency}, {periods}, released {days}{' (assumed)' if self.assumed else ''}>"


def read_vintages(
    source: Any,
    *,
    series: str | None = None,
    released_on: Day | None = None,
    lag_days: int | Mapping[str, int] | None = None,
    sheet: str | None = None,
    frequency: Frequency | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Vintages:
    """Histories by series id, from a pandas table or a path, in any layout that `daycast import` reads.

    The options are that command's. `lag_days` is one lag for all series, or a dictionary of lags by series, and a
    series that it leaves out takes the usual lag of its frequency. Join two results with `|`.
    """
    if not (day_first is None or isinstance(day_first, bool | np.bool_)):
        raise arguments.refusal("day_first", "True or False", day_first)
    texts = {"series": series, "sheet": sheet, "frequency": frequency, "decimal": decimal, "encoding": encoding}
    given: dict[str, Any] = {name: arguments.text(name, own) for name, own in texts.items()}
    if not arguments.is_omitted(released_on):
        given["released_on"] = calendar.to_date(arguments.day_number(released_on))
    options = ReadOptions(**given, day_first=day_first, spell_option=as_keyword)

    if hasattr(lag_days, "items") and not isinstance(lag_days, type):
        options = replace(options, known=_with_lags(_releases(source, options), lag_days))
    elif lag_days is not None:
        options = replace(options, lag_days=_lag("lag_days", lag_days))
    return {name: _history(releases) for name, releases in _releases(source, options).items()}


def _lag(name: str, given: Any) -> int:
    days = arguments.whole_number(name, given)
    ReadOptions(lag_days=days, spell_option=lambda *_: name)  # which refuses a lag out of range
    return days


def _with_lags(found: Mapping[str, list[Release]], lags: Any) -> dict[str, DeclaredSeries]:
    """The series that have a lag of their own, as if declared. Only a first reading can tell their frequencies."""
    declared = {}
    for name, lag in lags.items():
        if name not in found:
            raise InvalidInputError(f"lag_days: the source has no series {name!r}{suggestion(str(name), found)}")
        declared[name] = DeclaredSeries(found[name][0].frequency, _lag(f"lag_days[{name!r}]", lag))
    return declared


def _readings(source: Any, options: ReadOptions) -> list[Reading]:
    if isinstance(source, str | os.PathLike):
        return list(read_paths([arguments.path("source", source)], options))
    text = arguments.as_csv("source", source, "date")
    options = replace(options, decimal=options.decimal or ".", encoding=None)
    return [read_file(text.encode(errors="replace"), "the table", options)]


def _releases(source: Any, options: ReadOptions) -> dict[str, list[Release]]:
    by_series = defaultdict(list)
    for release in (release for reading in _readings(source, options) for release in reading.releases):
        checks.check_values(release, logged_by=None, a_period=None)
        checks.check_day(release, options.today)
        by_series[release.series].append(release)
    return by_series


def _history(releases: list[Release]) -> History:
    if len(frequencies := sorted({release.frequency for release in releases})) > 1:
        raise InvalidInputError(f"{releases[0].series} is given as both {' and '.join(frequencies)}")
    entries = [entry for entry in ledger.replay([], releases)[0] if entry.rows]
    rows = [
        (calendar.to_day(period), calendar.to_day(entry.release.released_on), np.nan if value is None else value)
        for entry in entries
        for period, value in entry.rows.items()
    ]
    assumed = [entry.release.released_on for entry in entries if entry.release.day_kind == "assumed"]
    history = ReadHistory.of(frequencies[0], *np.array(rows).reshape(-1, 3).T)
    return replace(history, assumed=(min(assumed), max(assumed)) if assumed else None)
