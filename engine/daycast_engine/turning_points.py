"""Peaks and troughs of a monthly series, by the procedure of Bry and Boschan (1971).

Turns are found on a heavily smoothed curve and then moved, curve by curve, onto the series itself: a 12-month
average, Spencer's 15-term curve, a short average, the data. In the end a phase lasts at least 5 months, a cycle
at least 15, and no turn lies within 6 months of either end.
"""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from daycast_engine import calendar
from daycast_engine.arrays import Floats, Ints

_SPENCER = np.array([-3, -6, -5, 3, 21, 46, 67, 74, 67, 46, 21, 3, -5, -6, -3]) / 320
_YEAR = np.array([0.5, *[1.0] * 11, 0.5]) / 12
_REACH, _PHASE, _CYCLE, _MARGIN = 5, 5, 15, 6
_EXTREME = 3.5  # standard deviations from Spencer's curve


class Turn(NamedTuple):
    """A peak or a trough, at a position in the series."""

    at: int
    peak: bool


def by_month(days: Ints, values: Floats) -> tuple[Ints, Floats]:
    """The months that ascending `days` fall in, and the average of the values in each."""
    months, which = np.unique(calendar.period_of("monthly", days), return_inverse=True)
    return months, np.bincount(which, values) / np.bincount(which)


def bry_boschan(values: Floats) -> list[Turn]:
    """Peaks and troughs in turn. A series of under 15 months has none."""
    if len(values) < _CYCLE:
        return []
    irregular = values - _smoothed(values, _SPENCER)
    extreme = np.abs(irregular - irregular.mean()) > _EXTREME * irregular.std()
    cleaned = np.where(extreme, values - irregular, values)

    yearly, spencer = _smoothed(cleaned, _YEAR), _smoothed(cleaned, _SPENCER)
    turns = _alternating(_local_extremes(yearly), yearly)
    turns = _long_cycles(_moved(turns, spencer, _REACH), spencer)
    span = _months_of_cyclical_dominance(values)
    turns = _moved(turns, _smoothed(values, np.ones(span) / span), _REACH)
    turns = _moved(turns, values, max(4, span))

    turns = [turn for turn in turns if _MARGIN <= turn.at < len(values) - _MARGIN]
    while (kept := _long_phases(_long_cycles(_clear_of_ends(turns, values), values), values)) != turns:
        turns = kept
    return turns


def _smoothed(values: Floats, weights: Floats) -> Floats:
    """A centred moving average. Each end is continued at the average change of its four nearest months."""
    before, after = len(weights) // 2, (len(weights) - 1) // 2
    head = values[0] - (values[4] - values[0]) / 4 * np.arange(before, 0, -1)
    tail = values[-1] + (values[-1] - values[-5]) / 4 * np.arange(1, after + 1)
    return np.convolve(np.concatenate([head, values, tail]), weights, "valid")


def _months_of_cyclical_dominance(values: Floats) -> int:
    """The shortest span, kept within 3 to 6, over which the cycle changes more than the irregular part."""
    cycle = _smoothed(values, _SPENCER)
    for span in (3, 4, 5):
        smooth, rough = (np.abs(part[span:] - part[:-span]).mean() for part in (cycle, values - cycle))
        if smooth > rough:
            return span
    return 6


def _height(turn: Turn, curve: Floats) -> float:
    """How pronounced a turn is beside others of its kind."""
    return curve[turn.at] if turn.peak else -curve[turn.at]


def _local_extremes(curve: Floats) -> list[Turn]:
    found, flat = [], 1e-12 * np.abs(curve).max()
    for at in range(1, len(curve) - 1):
        near = curve[max(at - _REACH, 0) : at + _REACH + 1]
        if np.ptp(near) > flat and curve[at] in (near.max(), near.min()):
            found.append(Turn(at, bool(curve[at] == near.max())))
    return found


def _alternating(turns: Iterable[Turn], curve: Floats) -> list[Turn]:
    """Of neighbouring peaks the highest stays, and of troughs the lowest; of equals the later."""
    kept: list[Turn] = []
    for turn in sorted(set(turns)):
        if not kept or kept[-1].peak != turn.peak:
            kept.append(turn)
        elif _height(turn, curve) >= _height(kept[-1], curve):
            kept[-1] = turn
    return kept


def _moved(turns: list[Turn], curve: Floats, reach: int) -> list[Turn]:
    """Each turn at the curve's extreme within `reach` months of it."""
    moved = []
    for at, peak in turns:
        near = (Turn(k, peak) for k in range(max(at - reach, 0), min(at + reach + 1, len(curve))))
        moved.append(max(near, key=lambda turn: (_height(turn, curve), turn.at)))
    return _alternating(moved, curve)


def _long_cycles(turns: list[Turn], curve: Floats) -> list[Turn]:
    """Of two like turns that are too close, the lesser goes."""
    for first, second in zip(turns, turns[2:], strict=False):
        if second.at - first.at < _CYCLE:
            lesser = min(first, second, key=lambda turn: _height(turn, curve))
            return _long_cycles(_alternating((turn for turn in turns if turn != lesser), curve), curve)
    return turns


def _long_phases(turns: list[Turn], curve: Floats) -> list[Turn]:
    """The turns without the end of the first phase that is too short or runs the wrong way."""
    for first, second in pairwise(turns):
        if second.at - first.at < _PHASE or _height(first, curve) + _height(second, curve) <= 0:
            return _alternating((turn for turn in turns if turn != second), curve)
    return turns


def _clear_of_ends(turns: list[Turn], curve: Floats) -> list[Turn]:
    """The first and the last turn must be more extreme than the series' value at that end."""
    if turns and _height(turns[0], curve) < _height(turns[0]._replace(at=0), curve):
        turns = turns[1:]
    if turns and _height(turns[-1], curve) < _height(turns[-1]._replace(at=-1), curve):
        turns = turns[:-1]
    return turns
