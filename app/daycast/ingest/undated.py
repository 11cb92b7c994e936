"""Values that come with no release days must not rewrite what a series' record already says was known.

A first file gets days assumed from the usual lag. After that, a file adds only what differs from the newest vintage,
and that is dated today. There is one exception: a file that only appends periods keeps their assumed days, where those
follow the series' last release and every estimate stored from it.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from math import isclose
from typing import NamedTuple

from daycast.ingest.periods import label
from daycast.ingest.suspicion import Doubt
from daycast.ingest.writing import Intake
from daycast.records import Release
from daycast.store import releases
from daycast.store.catalog import ModelRow, SeriesRow
from daycast.store.database import Connection

_SAME = 1e-14  # relative: a spreadsheet keeps fifteen digits


class Dated(NamedTuple):
    """What is left to store of undated releases."""

    releases: list[Release]
    left_out: int
    """The values that were retracted before."""
    is_first: bool
    """Whether they open the series' record, so that there is nothing to hold them against."""
    doubt: Doubt | None = None


def date_safely(
    connection: Connection, series: SeriesRow, arriving: Sequence[Release], readers: Sequence[ModelRow], intake: Intake
) -> Dated:
    """The undated releases of one series as they may be stored. `readers` are the models that read it."""
    past: dict[date, list[float | None]] = defaultdict(list)
    for row in releases.values(connection, series.id):
        past[row.period_end].append(row.value)
    newest = {period: value for period, values in past.items() if (value := values[-1]) is not None}
    left_out = 0
    if intake.skip_retracted:
        arriving, left_out = _without_retracted(connection, series.id, arriving, newest)
    if not past or not arriving or any(release.day_kind != "assumed" for release in arriving):
        return Dated(list(arriving), left_out, is_first=not past)  # those seen today are dated today already

    given = {period: value for release in arriving for period, value in release.values.items()}
    differing = {period: value for period, value in given.items() if not _same(value, newest.get(period))}
    today = Release(series.id, series.frequency, intake.today, differing)
    if revised := [period for period in differing if period in past]:
        reverted = sum(differing[period] in past[period] for period in revised)
        doubt = None
        if 2 * reverted > len(revised) and max(given) < max(newest, default=date.min):
            ends = label(series.frequency, max(given))
            reason = f"it ends at {ends} and brings back values since revised: check that it is not an older file"
            doubt = Doubt(reason, frozenset(revised))
        return Dated([today], left_out, False, doubt)

    # The assumed days of this very import bind nothing, so a history may come in several files.
    stored = releases.live_releases(connection, series.id, date.min)
    earlier = [
        row for row in stored if row.day_kind != "assumed" or not row.import_id or row.import_id != intake.import_id
    ]
    closed = [row.released_on for row in earlier if row.size]
    closed += [min(model.advanced_through, intake.today - timedelta(1)) for model in readers if model.advanced_through]
    kept = [
        replace(release, values=values)
        for release in arriving
        if release.released_on > max(closed, default=date.min)
        and (values := {period: value for period, value in release.values.items() if period in differing})
    ]
    dated = {period for release in kept for period in release.values}
    rest = {period: value for period, value in differing.items() if period not in dated}
    return Dated([*kept, replace(today, values=rest)] if rest else kept, left_out, is_first=not earlier)


def _same(first: float | None, second: float | None) -> bool:
    return first is second if first is None or second is None else isclose(first, second, rel_tol=_SAME)


def _without_retracted(
    connection: Connection, series: str, arriving: Sequence[Release], newest: dict[date, float]
) -> tuple[list[Release], int]:
    """A retracted value is known by its period and size, since it would come back on another day."""
    barred = releases.barred_releases(connection, series)
    retracted = {(row.period_end, row.value) for one in barred for row in releases.values_of(connection, one.id)}
    kept, left_out = [], 0
    for release in arriving:
        said = {**dict.fromkeys(newest if release.complete else ()), **release.values}
        again = {
            period for period, value in said.items() if (period, value) in retracted and value != newest.get(period)
        }
        values = {period: value for period, value in release.values.items() if period not in again}
        if release.complete:
            values |= {period: newest[period] for period in again if period in newest}
        kept += [replace(release, values=values)] if values else []
        left_out += len(again)
    return kept, left_out
