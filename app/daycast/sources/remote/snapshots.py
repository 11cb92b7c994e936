"""Sources that keep no vintages: a change becomes a release on the day it is seen."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date

from daycast.records import Release


def digest(values: Mapping[date, float | None]) -> str:
    """A fingerprint of a vintage, for a cursor."""
    held = sorted((period.toordinal(), value) for period, value in values.items() if value is not None)
    return hashlib.sha256(repr(held).encode()).hexdigest()[:32]


def merged_on_day(day: date, releases: Iterable[Release], *, complete: bool) -> tuple[Release, ...]:
    """Each series' releases as one release on `day`."""
    latest: dict[str, Release] = {}
    values: dict[str, dict[date, float | None]] = {}
    for release in releases:
        latest[release.series] = release
        values.setdefault(release.series, {}).update(release.values)
    return tuple(
        replace(release, released_on=day, values=values[series], day_kind="actual", complete=complete, undated=True)
        for series, release in latest.items()
    )
