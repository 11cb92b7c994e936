"""What files hold of each series: its newest vintage, and all that they say of it."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

import numpy as np

from daycast.sources.files import Description, Reading
from daycast_engine import calendar
from daycast_engine.arrays import Floats, Ints


class Profile(NamedTuple):
    """One series. `periods` and `values` are its newest vintage, in order."""

    about: Description
    periods: Ints
    values: Floats
    undated: bool
    """Whether its release days would have to be assumed."""


def profiles(readings: Iterable[Reading]) -> dict[str, Profile]:
    """The series that have values, in the order of the files. What one file leaves unsaid, another may say."""
    described: dict[str, Description] = {}
    releases = defaultdict(list)
    for reading in readings:
        for about in reading.descriptions:
            said = {key: value for key, value in about._asdict().items() if value not in (None, ())}
            described[about.series] = described.get(about.series, about)._replace(**said)
        for release in reading.releases:
            releases[release.series].append(release)
    found = {}
    for name in dict.fromkeys([*described, *releases]):
        newest: dict[date, float | None] = {}
        for release in sorted(releases[name], key=lambda release: release.released_on):
            newest = {} if release.complete else newest
            newest.update(release.values)
        if known := sorted((calendar.to_day(period), value) for period, value in newest.items() if value is not None):
            frequency, (periods, values) = releases[name][0].frequency, zip(*known, strict=True)
            about = described.get(name, Description(name, frequency))._replace(frequency=frequency)
            undated = all(release.undated for release in releases[name])
            found[name] = Profile(about, np.array(periods), np.array(values), undated)
    return found
