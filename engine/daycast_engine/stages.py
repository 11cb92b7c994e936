"""The stages in which a figure is published, such as the advance, second and third estimates of GDP.

A history records only the days on which values changed. Which stage a vintage was is inferred here from its lag, the
days since its period's end, against the lags that the series' stages usually have.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from daycast_engine.arrays import Floats, Ints
from daycast_engine.inputs import Input
from daycast_engine.vintages import History, Vintages

_EARLY = 5  # a release may come this many days before its stage's usual lag
_HARD_ON_HEELS = 20  # a revision of history this soon after a release is an extra vintage, not the next stage
_LONGEST_WAIT = 400  # no stage comes later than this after its period


class Prints(NamedTuple):
    """Values as they were first published. All arrays are (prints,)."""

    period: Ints
    day: Ints  # the release day, or for back history the day on which it would have been released
    value: Floats
    previous: Floats  # the first print of the period before, NaN if there was none yet


def _restatements(history: History, after: int, day: int) -> Iterator[tuple[int, list[int]]]:
    """Each period after `after` with the days, up to `day`, of the vintages that count as its releases.

    They are those that give it a value while it is the newest period, or for the first time.
    """
    periods, first = history.first_releases
    for place in range(periods.searchsorted(after, side="right"), len(periods)):
        if first[place] > day:
            continue
        period = int(periods[place])
        superseded = min(int(first[place + 1]), day + 1) if place + 1 < len(periods) else day + 1
        rows = slice(*history.period.searchsorted([period, period + 1]))
        days = [int(first[place])]
        for released in history.day[rows][~np.isnan(history.value[rows])].tolist()[1:]:
            if released >= superseded:
                break
            if released - days[-1] >= _HARD_ON_HEELS or len(history.released(released, released)) <= 2:
                days.append(released)
        yield period, days


def usual_stages(history: History, day: int, most: int) -> list[int]:
    """The median lag of each release, up to `most`, that at least half of the recent periods had."""
    opening = history.first_vintage
    counted = [
        [at - period for at in days] for period, days in _restatements(history, -(10**6), day) if days[0] > opening
    ]
    recent = counted[-41:-1]  # the newest period may have releases to come
    stages = [[lags[k] for lags in recent if len(lags) > k] for k in range(most)]
    usual = [round(float(np.median(lags))) for lags in stages if lags and 2 * len(lags) >= len(recent)]
    return usual or [history.usual_lag(day) or 0]


def staged_prints(source: Input, data: Vintages, lags: Sequence[int], after: int, day: int) -> list[Prints]:
    """The target's releases that enter after `after`, up to `day`, by stage; `lags` are the stages' usual lags.

    A release is the stage after its period's last one, or a later stage if that was already due, as when a
    shutdown merges two. A first print is never final unless there is only one stage. Back history is final.
    """
    history, last = data[source.series], len(lags) - 1
    opening, (periods, first) = history.first_vintage, history.first_releases
    found: list[list[tuple[int, int, int]]] = [[] for _ in lags]
    for period, days in _restatements(history, after - _LONGEST_WAIT, day):
        if days[0] == opening and period < periods[first == opening][-1]:
            found[last].append((period, min(period + lags[last], opening), opening))
            continue
        stage = -1
        for released in days:
            due = sum(released - period >= lag - _EARLY for lag in lags) - 1
            stage = max(stage + 1, due if stage >= 0 else min(due, last - 1))
            if stage > last or released - period >= _LONGEST_WAIT:
                break
            found[stage].append((period, released, released))
    prints = []
    for entries in found:
        stated, enters, vintage = np.array([e for e in entries if e[1] > after], dtype=np.int64).reshape(-1, 3).T
        values = source.values(data, stated, vintage)
        keep = ~np.isnan(values)
        prints.append(Prints(stated[keep], enters[keep], values[keep], values[keep] * np.nan))
    return prints
