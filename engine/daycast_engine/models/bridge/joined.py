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
        known, value = self._stated(day, after)
        order = np.argsort(self._period[known], kind="stable")
        known, value = known[order], value[order]
        period = self._period[known]
        return Readings(self._input[known], period, period, value, np.zeros(len(period)))

    def _stated(self, day: int, after: int) -> tuple[Ints, Floats]:
        """The places of the periods that have a value, ascending, and those values."""
        recent = self._by_period[self._ascending.searchsorted(after, side="right") :]
        known = np.sort(recent[self._first[recent] <= day])
        value = self._levels(known, self._period, day)
        value -= np.where(self._differenced[self._input[known]], self._levels(known, self._earlier, day), 0.0)
        stated = ~np.isnan(value)
        return known[stated], value[stated]

    def _levels(self, places: Ints, periods: Ints, day: int) -> Floats:
        """The levels of `periods[places]` on `day`, in log points where their input takes logs."""
        levels = self._at(sort_keys(sort_keys(self._input[places], periods[places]), day))
        logged = self._logged[self._input[places]]
        levels[logged & (levels <= 0.0)] = np.nan
        levels[logged] = 100.0 * np.log(levels[logged])
        return levels

    def _at(self, wanted: Ints) -> Floats:
        rows = self._keys.searchsorted(wanted, side="right") - 1
        same_period = (rows >= 0) & (wanted - self._keys[rows] < 1 << DAY_BITS - 1)
        return np.where(same_period, self._values[rows], np.nan)
