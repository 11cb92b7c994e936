"""Many series read at once. Read one by one, a wide panel takes longer to read than to condition on."""

from collections.abc import Sequence

import numpy as np

from daycast_engine import calendar
from daycast_engine.arrays import Floats, Ints
from daycast_engine.inputs import Input, Readings
from daycast_engine.vintages import History

_BITS = 21  # for a day, which may be negative


def _keys(position: Ints, period: Ints, day: Ints | int) -> Ints:
    """One integer that sorts by input, then by period and then by day."""
    return (((position << _BITS) + period) << _BITS) + day


class JoinedHistories:
    """The histories of some plain `Input`s, one after another in the same arrays."""

    def __init__(self, inputs: Sequence[Input], histories: Sequence[History]) -> None:
        self.histories, positions = histories, np.arange(len(inputs))
        periods, days, self._values = map(
            np.concatenate, zip(*((h.period, h.day, h.value) for h in histories), strict=True)
        )
        self._keys = _keys(np.repeat(positions, [len(h.day) for h in histories]), periods, days)
        own, first = zip(*(history.first_releases for history in histories), strict=True)
        earlier = [calendar.shift(one.frequency, ends, -one.span) for one, ends in zip(inputs, own, strict=True)]
        # Every period that ever had a value, in the order in which readings are filtered.
        table = np.array([np.repeat(positions, list(map(len, own))), *map(np.concatenate, (own, earlier, first))])
        self._input, self._period, self._earlier, self._first = table.take(np.argsort(table[1], kind="stable"), axis=1)
        self._logged = np.array([one.transform in ("log_diff", "log") for one in inputs])
        self._differenced = np.array([one.differenced for one in inputs])

    def readings(self, day: int, after: int) -> Readings:
        """What `Dynamics.readings` gives."""
        start = self._period.searchsorted(after, side="right")
        known = start + np.flatnonzero(self._first[start:] <= day)
        position = self._input[known]
        value = self._levels(position, self._period[known], day)
        value -= np.where(self._differenced[position], self._levels(position, self._earlier[known], day), 0.0)
        stated = ~np.isnan(value)
        period = self._period[known[stated]]
        return Readings(position[stated], period, period, value[stated], np.zeros(len(period)))

    def _levels(self, position: Ints, period: Ints, day: int) -> Floats:
        wanted = _keys(position, period, day)
        rows = self._keys.searchsorted(wanted, side="right") - 1
        same_period = (rows >= 0) & (wanted - self._keys[rows] < 1 << _BITS - 1)
        levels = np.where(same_period, self._values[rows], np.nan)
        return np.where(self._logged[position], 100.0 * np.log(np.where(levels > 0.0, levels, np.nan)), levels)
