"""An indicator in release time: each value as first printed, entering on the day that it came out."""

import numpy as np

from daycast_engine import calendar
from daycast_engine.inputs import Input
from daycast_engine.stages import Prints
from daycast_engine.vintages import Vintages


def first_prints(source: Input, data: Vintages, lag: int, after: int, day: int) -> Prints:
    """The first prints that enter after `after`, up to `day`. Back history enters `lag` days after its periods."""
    history = data[source.series]
    rows = history.released(after + 1, day)
    rows = rows[(rows == 0) | (history.period[rows - 1] != history.period[rows])]
    if not len(rows):
        return Prints(rows, rows, np.empty(0), np.empty(0))
    periods, released = history.period[rows], history.day[rows]
    enters = np.where(released == history.first_vintage, np.minimum(periods + lag, released), released)

    known, known_on = history.first_releases
    earlier = calendar.shift(source.frequency, periods, -1)
    place = known.searchsorted(earlier)
    had = (known[place] == earlier) & (known_on[place] <= released)
    previous = np.where(had, source.values(data, earlier, known_on[place]), np.nan)
    values = source.values(data, periods, released)
    keep = (enters > after) & ~np.isnan(values)
    return Prints(periods[keep], enters[keep], values[keep], previous[keep])
