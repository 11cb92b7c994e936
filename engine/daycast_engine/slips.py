"""Values that were mistyped, told from those that are merely extreme.

A value x is held against the one before it in its own vintage, so a new base year is no jump. With g the log where
the model takes it, and otherwise the value itself,

    jump = g(x) − g(the value before),    usual = the 90th percentile of |jump| over the 60 nearest periods.

Size alone proves nothing: in April 2020 US payrolls fell by seventy times the usual. So a jump of more than `_GROSS`
times the usual is a slip only with one of these as well:

1. It was corrected: the period's next release took back three quarters of the jump, and left the value before alone.
2. It is absurd: fifty times too large or too small.
3. It is threefold, and the next value is back where the series was.
4. It is threefold or one keystroke from an ordinary value, it came out of the blue, and no revision bore it out.
   Either the next value is back, or there is none yet and the jump is `_GROSS_IF_NEWEST` times the usual.

A jump that lasts is a break and not a slip. One that also came a year before or after is seasonal.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from daycast_engine import calendar
from daycast_engine.arrays import Floats, Ints
from daycast_engine.vintages import History, Vintages, known_by

# In usual jumps, each 1.6 standard deviations of a normal series.
_GROSS, _GROSS_IF_NEWEST, _UNSETTLED, _ORDINARY = 6.0, 15.0, 3.0, 2.0
_NEAREST, _FEWEST = 60, 8  # jumps from which the usual one is taken
_LONGEST_RUN = 3  # periods
_LEFT_OVER = 0.25  # the share of a jump that may remain when it is taken back
_CRISIS_SHARE, _CRISIS_DAYS = 0.2, 45  # so many of the other series are unsettled, so near in time


class Slip(NamedTuple):
    """A value released on `day` that cannot be right, and the one that corrected it, if any did."""

    series: str
    period: int
    day: int
    value: float
    correction: float | None

    def warning(self, frequency: calendar.Frequency) -> str:
        """What a reader of the fit is told."""
        what = f"{self.series} for {calendar.format_period(frequency, self.period)}"
        release = f"{self.value:.10g} on {calendar.to_date(self.day)}"
        if self.correction is None:
            return f"{what} was released as {release}, which looks like a slip and is left out: correct it"
        return f"{what} was released as {release} and then corrected, so {self.correction:.10g} is read in its place"


def mended(history: History, slips: Sequence[Slip]) -> History:
    """The history as if each slip had been released as its correction, or without one as a withdrawal."""
    values = history.value.copy()
    for slip in slips:
        row = (history.period == slip.period) & (history.day == slip.day) & (history.value == slip.value)
        values[row] = np.nan if slip.correction is None else slip.correction
    return History.of(history.frequency, history.period, history.day, values, history.release)


def find_slips(data: Vintages, logged: Collection[str], day: int, since: int | None = None) -> list[Slip]:
    """The slips in all vintages up to `day`, in the periods from `since` on. `logged` series are judged in logs."""
    known = known_by(data, day)

    @cache
    def unsettled(series: str) -> tuple[Ints, Ints]:
        """The series' periods on `day`, and those of them that jumped."""
        periods, values = known[series].as_of(day)
        sizes = np.abs(np.diff(_scaled(values, series in logged)))
        return periods, periods[1:][sizes > _UNSETTLED * _usual(sizes)]

    def in_crisis(series: str, period: int) -> bool:
        first = calendar.first_day(known[series].frequency, period) - _CRISIS_DAYS
        near = [
            [((periods >= first) & (periods <= period + _CRISIS_DAYS)).any() for periods in unsettled(other)]
            for other in known.keys() - {series}
        ]
        present, jumped = np.reshape(near, (-1, 2)).sum(axis=0)
        return bool(jumped >= max(_CRISIS_SHARE * present, 1))

    found: list[Slip] = []
    for series, history in known.items():
        # Oldest first and mending as it goes, so that the value after a slip is not blamed for the way back.
        start = int(history.period[0]) if since is None else since
        while slip := next(_slips(series, history, series in logged, day, start, in_crisis), None):
            found.append(slip)
            history, start = mended(history, [slip]), slip.period
    return found


def _scaled(values: Floats, logged: bool) -> Floats:
    return np.log(np.where(values > 0.0, values, np.nan)) if logged else values


def _usual(sizes: Floats) -> float:
    """Jumps of nothing do not count, or every step of a policy rate would be gross."""
    moves = np.sort(sizes[sizes > 0.0])
    return float(moves[9 * (len(moves) - 1) // 10]) if len(moves) >= _FEWEST else np.inf


def _slips(
    series: str, history: History, logged: bool, day: int, start: int, in_crisis: Callable[[str, int], bool]
) -> Iterator[Slip]:
    """The slips from the period `start` on, by period and day. Each is judged on the last day that it stood."""
    replaced = np.append(np.diff(history.period) == 0, False)
    last_days = np.where(replaced, np.roll(history.day, -1) - 1, day)
    for row in _worth_judging(history, logged, day, last_days):
        if (period := int(history.period[row])) < start:
            continue
        near = _around(history, period)
        values = history.at(near, int(last_days[row]))
        if (known := ~np.isnan(values)).sum() <= _FEWEST:
            continue
        jump = _Jump(near[known], values[known], period, logged)
        if not jump.size > _GROSS * jump.usual:
            continue
        slip = Slip(series, period, int(history.day[row]), jump.value, None)
        revised, rebased = _next_release(history, row, jump.period_before)
        if jump.is_near_before(revised) and jump.is_near_before(rebased):
            yield slip._replace(correction=revised)
        elif jump.is_slip() or (jump.is_slip_if_alone(revised) and not in_crisis(series, period)):
            yield slip


def _around(history: History, period: int) -> Ints:
    """The periods that bear on the judgement of one: its nearest, and those within a year or so."""
    periods, reach = history.first_releases[0], _NEAREST + calendar.PER_YEAR[history.frequency]
    at = int(periods.searchsorted(period))
    return periods[max(at - reach, 0) : at + reach]


def _next_release(history: History, row: int, other: int) -> tuple[float, float]:
    """The next value of a row's period, and that of an `other` period on the same day; NaN if there is none."""
    for later in range(row + 1, history.period.searchsorted(history.period[row], side="right")):
        if not np.isnan(value := float(history.value[later])):
            return value, float(history.at(np.array([other]), int(history.day[later]))[0])
    return np.nan, np.nan


def _worth_judging(history: History, logged: bool, day: int, last_days: Ints) -> list[int]:
    """A quick first pass: the rows that are not plainly close to the value before them."""
    usual = _usual(np.abs(np.diff(_scaled(history.as_of(day)[1], logged))))
    periods = history.first_releases[0]
    place, before = periods.searchsorted(history.period), np.full(len(history.period), np.nan)
    for step in (*range(-1, -_LONGEST_RUN - 2, -1), 1):
        rows = np.flatnonzero(np.isnan(before) & (place + step >= 0) & (place + step < len(periods)))
        before[rows] = history.at(periods[place[rows] + step], last_days[rows])
    sizes = np.abs(_scaled(history.value, logged) - _scaled(before, logged))
    return np.flatnonzero(sizes > _UNSETTLED * usual).tolist()


class _Jump:
    """One value among those of its vintage. The oldest has none before it, and is seen with time running backward."""

    def __init__(self, periods: Ints, values: Floats, period: int, logged: bool) -> None:
        at = int(periods.searchsorted(period))
        if oldest := at == 0:
            periods, values, at = periods[::-1], values[::-1], len(values) - 1
        scaled = _scaled(values, logged)
        self.value, self._logged, self._own = float(values[at]), logged, scaled[at]
        self.period_before = int(periods[at - 1])
        self._before, self._after = scaled[at - 1], scaled[at + 1 : at + 1 + _LONGEST_RUN]
        self.size = float(np.abs(self._own - scaled[at - 1 - oldest : at]).min())  # the second may be the slip

        others = np.delete(np.arange(1, len(values)), [at - 1, min(at, len(values) - 2)])
        sizes, apart = np.abs(scaled[others] - scaled[others - 1]), np.abs(others - at)
        nearest = np.argsort(apart, kind="stable")[:_NEAREST]
        self.usual = _usual(sizes[nearest])
        self._calm = not (sizes[apart <= 1 + (others > at)] > _UNSETTLED * self.usual).any()
        a_year_off = np.abs(np.abs(periods[others] - period) - 365) <= 15
        self._seasonal = bool((sizes[a_year_off] > 0.5 * self.size).any())
        # A series that may be near zero has no ratio to its last value, only one to its largest.
        largest = np.abs(values[others[nearest]]).max(initial=1e-100)
        self._fold = float(np.exp(min(self.size, 100.0)) if logged else abs(self.value) / largest)
        back = np.abs(self._after - self._before) < _LEFT_OVER * self.size
        self._spike, self._lasts = bool(back[:1].any()), len(back) == _LONGEST_RUN and not back.any()
        self._newest_and_gross = not len(back) and self.size > _GROSS_IF_NEWEST * self.usual

    def is_near_before(self, value: float) -> bool:
        """Whether a value is much nearer to the one before the jump than the jump is long."""
        return bool(abs(_scaled(np.array(value), self._logged) - self._before) < _LEFT_OVER * self.size)

    def is_slip(self) -> bool:
        """Whether it is one whatever the other series did."""
        return (self._fold >= 50.0 and not self._lasts) or (self._fold >= 3.0 and self._spike and not self._seasonal)

    def is_slip_if_alone(self, revised: float) -> bool:
        """Unless other series jumped too. `revised` is the period's next value, or NaN."""
        if abs(_scaled(np.array(revised), self._logged) - self._own) < _LEFT_OVER * self.size:
            return False
        if self._seasonal or not self._calm or not (self._spike or self._newest_and_gross):
            return False
        expected = (self._before + self._after[0]) / 2 if self._spike else self._before
        misses = np.abs(_scaled(_meant(self.value), self._logged) - expected)
        return self._fold >= 3.0 or bool((misses < _ORDINARY * self.usual).any())


def _meant(value: float) -> Floats:
    """What may have been meant: the other sign, the point elsewhere, or two neighbouring digits the other way round."""
    mantissa, exponent = f"{abs(value):.11e}".split("e")
    digits = "0" + mantissa.replace(".", "")  # 103.2 may have become 013.2
    swapped = [digits[:k] + digits[k + 1] + digits[k] + digits[k + 2 :] for k in range(len(digits) - 1)]
    sizes = np.array([float(f"0.{one}e{int(exponent) + 2}") for one in swapped])
    return np.concatenate([[-value], value * 10.0 ** np.arange(-6, 7), np.sign(value) * sizes])
