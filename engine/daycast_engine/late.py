"""Targets that are published late, as when a government shuts down.

A period that is later than the target's newest published one stays in view up to and including the day of its first
release. So that release has news, and the targets of a day still depend only on what was released by then.
"""

from collections.abc import Sequence

import numpy as np

from daycast_engine import calendar
from daycast_engine.arrays import Ints
from daycast_engine.dynamics import Dynamics, Estimator
from daycast_engine.news import Effect
from daycast_engine.state import DayState
from daycast_engine.vintages import History, Vintages

_OWN_PERIOD_ONLY = "too late to tell of any period but its own"


def periods(dynamics: Estimator, data: Vintages, day: int, before: int) -> Ints:
    """The periods earlier than `before` that follow the newest one published, on `day` or on the day before it."""
    none = np.empty(0, dtype=np.int64)
    if (source := dynamics.target_input) is None:
        return none
    history, frequency = data[source.series], dynamics.target_frequency
    days = np.array([day - 1, day])
    if not np.isnan(history.at(np.full(2, calendar.shift(frequency, before, -1)), days)).any():
        return none
    newest = [found for known in days.tolist() if (found := newest_period(history, known)) is not None]
    if not newest:
        return none
    return calendar.periods_between(frequency, max(min(newest) + 1, dynamics.origin), before)[:-1]


def newest_period(history: History, day: int) -> int | None:
    """The last period that has a value on `day`."""
    published, _ = history.as_of(day)
    return int(published[-1]) if len(published) else None


def with_unread_prints(
    dynamics: Dynamics, data: Vintages, state: DayState, effects: Sequence[Effect]
) -> tuple[DayState, list[Effect]]:
    """The state and effects of a day, after any first print that came too late for the model to read.

        mean ← mean + k (print − mean),    variance ← (1 − k) variance,    k = variance / (variance + noise).

    That is exact for the print's own period, which leaves view the next day. No other target hears of it.
    """
    source, day, found = dynamics.target_input, state.day, list(effects)
    mean, variance = state.mean.copy(), state.variance.copy()
    for place, period in enumerate(state.targets.tolist()):
        if source is None or (noise := dynamics.late_print_noise(period, day)) is None:
            continue
        before, actual = source.values(data, np.array([period, period]), np.array([day - 1, day]))
        if np.isnan(actual) or not np.isnan(before):
            continue
        expected, gain = mean[place], np.zeros(len(mean))
        gain[place] = variance[place] / (variance[place] + noise)
        mean[place] += gain[place] * (actual - expected)
        variance[place] *= 1.0 - gain[place]
        shown_actual, shown_expected = source.unit.serve(np.array([actual, expected])).tolist()
        for position, (cause, _, _) in enumerate(found):
            if (cause.series, cause.period) == (source.series, period):
                told = cause._replace(actual=shown_actual, expected=shown_expected, note=_OWN_PERIOD_ONLY)
                found[position] = Effect(told, gain / source.unit.slope(expected, actual), gain * (actual - expected))
    return state._replace(mean=mean, variance=variance), found
