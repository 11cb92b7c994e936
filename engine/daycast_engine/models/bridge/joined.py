"""Many series read at once. Read one by one, a wide panel takes longer to read than to condition on."""

from collections.abc import Sequence

import numpy as np

from daycast_engine import calendar
from daycast_engine.arrays import Floats, Ints
from daycast_engine.inputs import Input, Readings
from daycast_engine.vintages import DAY_BITS, History, sort_keys


class JoinedHistories:
    """The histories of some plain `Input`s, one after another in the same arrays."""

    def __init__(self, inputs: Sequence[Input], histories: Sequence[History]) -> None:
        self.histories, positions = histories, np.arange(len(inputs))
        periods, days, self._values = map(
            np.concatenate, zip(*((h.period, h.day, h.value) for h in histories), strict=True)
        )
        # Keys sort by input, then by period and then by day.
        self._keys = sort_keys(sort_keys(np.repeat(positions, [len(h.day) for h in histories]), periods), days)
        own, first = zip(*(history.first_releases for history in histories), strict=True)
        earlier = [calendar.shift(one.frequency, ends, -one.span) for one, ends in zip(inputs, own, strict=True)]
        # Every period that ever had a value, in the order of the keys, which is by far the quickest to search for.
        self._input, self._period = np.repeat(positions, list(map(len, own))), np.concatenate(own)
        self._earlier, self._first = np.concatenate(earlier), np.concatenate(first)
        self._by_period = np.argsort(self._period, kind="stable")
        self._ascending = self._period[self._by_period]
        self._logged = np.array([one.transform in ("log_diff", "log") for one in inputs])
        self._differenced = np.array([one.differenced for one in inputs])

    def readings(self, day: int, after: int) -> Readings:
        """What `Dynamics.readings` gives."""
        recent = self._by_period[self._ascending.searchsorted(after, side="right") :]
        known = np.sort(recent[self._first[recent] <= day])
        position = self._input[known]
        value = self._levels(position, self._period[known], day)
        value -= np.where(self._differenced[position], self._levels(position, self._earlier[known], day), 0.0)
        stated = np.flatnonzero(~np.isnan(value))
        stated = stated[np.argsort(self._period[known[stated]], kind="stable")]
        period = self._period[known[stated]]
        return Readings(position[stated], period, period, value[stated], np.zeros(len(period)))

    def _levels(self, position: Ints, period: Ints, day: int) -> Floats:
        wanted = sort_keys(sort_keys(position, period), day)
        rows = self._keys.searchsorted(wanted, side="right") - 1
        same_period = (rows >= 0) & (wanted - self._keys[rows] < 1 << DAY_BITS - 1)
        levels = np.where(same_period, self._values[rows], np.nan)
        return np.where(self._logged[position], 100.0 * np.log(np.where(levels > 0.0, levels, np.nan)), levels)
