"""Whether a release looks like a mistake, judged against its own series and nothing else.

A *step* is the change from one period to the next within one vintage. It is taken in logs where the series is
positive and moves by percentages, so a rebasing of the whole history changes no step. The series' recent steps give
two yardsticks: the *usual* step, which three quarters of them do not exceed, and the *largest*. A release is doubted if

    a step jumps           beyond both 10 usual steps and 1.5 times the largest, or fivefold whatever the past;
    a step is revised      outward by 8 usual steps and, in logs, by 2%: so it is when only some periods are rebased;
    the past is replaced   by steps that have next to nothing to do with the old ones, as those of another series;
    periods are withdrawn  four or more at once, from the recent past.

A step that a release makes smaller is never doubted, so a correction gets through. A jump is *borne out* when a later
day's release revises its held value only slightly: a slip is repeated exactly or put right, but it is not revised.
"""

import math
from collections.abc import Iterable, Mapping
from datetime import date
from operator import itemgetter, sub, truediv
from typing import NamedTuple, TypeAlias

import numpy as np

from daycast.ingest.periods import ending_with, label, neighbours
from daycast_engine.calendar import Frequency

Vintage: TypeAlias = Mapping[date, float]
Changes: TypeAlias = Mapping[date, float | None]

RECENT_PERIODS = 180
"""How far back the yardsticks look."""
_JUMP_USUAL, _JUMP_LARGEST, _ANY_JUMP = 10.0, 1.5, math.log(5.0)
_REVISION_USUAL, _LEAST_REVISION = 8.0, 0.02
_FEWEST_STEPS = 8  # with fewer, only a fivefold jump is doubted
_FAR_FROM_ZERO = 10.0  # usual steps. A series that has come nearer is judged by its differences, unless it is logged
_FEWEST_REPLACED, _LEAST_CORRELATION = 36, 0.3
_FEWEST_WITHDRAWN, _FEWEST_REBASED = 4, 24
_SLIGHT = 0.25  # a revision, as a share of the jump
_LONGEST_GAP = 12  # missing periods that a step may span
_YARDSTICKS_LAST = 24  # releases, unless one comes near a limit


class Doubt(NamedTuple):
    """Why a release looks wrong, and the periods that a correction would have to give again."""

    reason: str
    periods: frozenset[date]
    borne_out: bool = False
    """Whether it confirms a held release, and so is flagged but not held."""


_Step: TypeAlias = tuple[date, date, float, float, float | None, float | None]
"""Two neighbouring periods, their values after a release, and their values before it. It is a plain tuple because
an import makes one for every value."""


class _Yardsticks(NamedTuple):
    """The limits on a step and on its revision, in logs or in the series' own units."""

    in_logs: bool
    usual: float
    jump: float
    revision: float

    def size(self, start: float, end: float) -> float:
        if not self.in_logs:
            return end - start
        return math.log(end / start) if start > 0 and end > 0 else 0.0

    def excesses(self, steps: Iterable[_Step]) -> list[float]:
        """How many times its limit each step is."""
        size, jump, found = self.size, self.jump, []
        revision = jump if jump < self.revision else self.revision
        for _, _, start, end, old_start, old_end in steps:
            new = size(start, end)
            if old_start is None or old_end is None:
                found.append(abs(new) / jump)
            else:
                old = size(old_start, old_end)
                found.append(abs(new - old) / revision if abs(new) > abs(old) else 0.0)
        return found


class Inspector:
    """Judges the releases of one series, oldest first.

    `logged` and `in_levels` say whether some model takes the series' log, and whether some model reads it as it is.
    To the second kind, a change of units is a mistake even if the whole history has it. `held` has the doubted values
    of releases that were held on earlier days.
    """

    def __init__(
        self, frequency: Frequency, *, logged: bool = False, in_levels: bool = False, held: Changes | None = None
    ) -> None:
        self._frequency, self._logged, self._in_levels, self._held = frequency, logged, in_levels, held or {}
        self._yardsticks: list[_Yardsticks] = []
        self._uses = 0
        self._earlier, self._later = neighbours(frequency, -_LONGEST_GAP), neighbours(frequency, _LONGEST_GAP)

    def doubt(self, before: Vintage, changes: Changes) -> Doubt | None:
        """What looks wrong in a release that makes these `changes` to the vintage `before` it."""
        if len(changes) >= _FEWEST_WITHDRAWN and (withdrawal := self._withdrawal(before, changes)):
            return withdrawal
        if not (steps := self._steps(before, changes)):
            return None
        # The yardsticks are slow to measure and slow to change, so old ones serve to wave ordinary releases through.
        self._uses += 1
        excess = 0.0
        for by in self._yardsticks:
            excess = max(excess, *by.excesses(steps))
        if excess > 0.5 or self._uses >= _YARDSTICKS_LAST or not self._yardsticks:
            self._measure(before, changes, max(step[1] for step in steps))
            if jump := self._jump(steps, before, changes):
                return jump
        return self._replacement(steps, changes) if len(steps) >= _FEWEST_REPLACED else None

    def _jump(self, steps: list[_Step], before: Vintage, changes: Changes) -> Doubt | None:
        """The steps that pass their limit, described by the worst."""
        judged = (
            (excess, step, by)
            for by in self._yardsticks
            for excess, step in zip(by.excesses(steps), steps, strict=True)
        )
        if not (beyond := [one for one in judged if one[0] > 1]):
            return None
        (_, worst, by), doubted = max(beyond, key=itemgetter(0)), [step for _, step, _ in beyond]
        periods = frozenset(period for own in doubted for period in _to_blame(own, before, changes))
        return Doubt(self._described(worst, by, periods), periods, self._bears_out(doubted, before))

    def _bears_out(self, jumps: list[_Step], before: Vintage) -> bool:
        """Whether the first jump leads to a slightly revised held value. A change of units is never borne out."""
        if any(None not in jump or (min(jump[2:4]) > 0 and max(jump[2:4]) > 5 * min(jump[2:4])) for jump in jumps):
            return False
        _, period, start, value, _, _ = min(jumps, key=itemgetter(0, 1))
        held = self._held.get(period)
        return held is not None and period not in before and 0 < abs(value - held) < _SLIGHT * abs(value - start)

    def _steps(self, before: Vintage, changes: Changes) -> list[_Step]:
        """The steps into and out of each value that the release gives. They pass over periods with no value."""
        steps: list[_Step] = []
        earlier, later, known, is_new = self._earlier, self._later, before.get, before.keys().isdisjoint
        for period, value in changes.items():
            if value is None:
                continue
            was = known(period)
            for first in earlier[period]:
                if (start := changes.get(first, old := known(first))) is not None:
                    steps.append((first, period, start, value, old, was))
                    break
            if changes.get((following := later[period])[0]) is not None or is_new(following):
                continue
            for second in following:
                if (end := changes.get(second, old := known(second))) is not None:
                    if second not in changes:
                        steps.append((period, second, value, end, was, old))
                    break
        return steps

    def _measure(self, before: Vintage, changes: Changes, last: date) -> None:
        """Set the yardsticks from the periods up to `last`. A first vintage has only itself to go by."""
        known = before if len(before) > 1 else changes
        values = [
            value for value in map(known.get, ending_with(self._frequency, last, RECENT_PERIODS)) if value is not None
        ]
        self._yardsticks, self._uses = [], 0 if len(values) > _YARDSTICKS_LAST else _YARDSTICKS_LAST
        if len(values) < 2:
            return
        differences = _yardsticks(False, map(sub, values[1:], values))
        by_percentages = min(values) > (0.0 if self._logged else _FAR_FROM_ZERO * differences.usual)
        if by_percentages:
            self._yardsticks.append(_yardsticks(True, map(math.log, map(truediv, values[1:], values))))
        if self._in_levels or not by_percentages:
            self._yardsticks.append(differences)

    def _withdrawal(self, before: Vintage, changes: Changes) -> Doubt | None:
        """Publishers do drop old history, above all when they rebase, so only the loss of recent periods is doubted."""
        if len(gone := sorted(period for period, value in changes.items() if value is None)) < _FEWEST_WITHDRAWN:
            return None
        if len(set(sorted(before)[-RECENT_PERIODS // 2 :]).intersection(gone)) < _FEWEST_WITHDRAWN:
            return None
        kept = before.keys() - set(gone)
        if len(kept) >= _FEWEST_REBASED and gone[-1] < min(kept) and kept <= changes.keys():
            return None
        span = " to ".join(label(self._frequency, period) for period in (gone[0], gone[-1]))
        return Doubt(f"it withdraws {len(gone):,} periods, {span}: check that it is a whole vintage", frozenset(gone))

    def _replacement(self, steps: list[_Step], changes: Changes) -> Doubt | None:
        if not self._yardsticks:
            return None
        size = self._yardsticks[0].size
        pairs = [
            (size(old_start, old_end), size(start, end))
            for first, second, start, end, old_start, old_end in steps
            if old_start is not None and old_end is not None and first in changes and second in changes
        ]
        if len(pairs) < _FEWEST_REPLACED:
            return None
        sizes = np.array(list(zip(*pairs, strict=True)))
        centred = sizes - sizes.mean(axis=1, keepdims=True)
        (old_variance, covariance), (_, new_variance) = (centred @ centred.T / len(pairs)).tolist()
        old_sd, new_sd = math.sqrt(old_variance), math.sqrt(new_variance)
        if covariance >= _LEAST_CORRELATION * old_sd * new_sd or min(old_sd, new_sd) <= 1e-9 * np.abs(sizes[0]).max():
            return None
        reason = f"it revises {len(pairs):,} periods to values that move unlike the old: check that it is this series"
        return Doubt(reason, frozenset(changes))

    def _described(self, step: _Step, by: _Yardsticks, doubted: frozenset[date]) -> str:
        (neighbour, beside), (period, value) = sides = list(zip(step[:2], step[2:4], strict=True))
        if period not in doubted:
            (period, value), (neighbour, beside) = sides
        usual = f"{100 * math.expm1(by.usual):.2g}%" if by.in_logs else f"{float(f'{by.usual:.2g}'):,.10g}"
        by_a_factor = by.in_logs and abs(by.size(*step[2:4])) > _ANY_JUMP
        return (
            f"{label(self._frequency, period)} is {value:,.10g} beside {beside:,.10g} for "
            f"{label(self._frequency, neighbour)}, and the series usually moves by under {usual}: check its "
            + ("units" if by_a_factor else "digits, and that all periods have one base")
        )


def _to_blame(step: _Step, before: Vintage, changes: Changes) -> list[date]:
    """The ends of a step that the release gave, but for one that it moved far less than the other."""
    gap = abs(step[3] - step[2])
    moved = {
        period: abs(value - before[period]) if period in before else gap
        for period, value in zip(step[:2], step[2:4], strict=True)
        if period in changes
    }
    return [period for period, distance in moved.items() if distance >= 0.25 * max(moved.values())]


def _yardsticks(in_logs: bool, steps: Iterable[float]) -> _Yardsticks:
    sizes = sorted(map(abs, steps))
    usual, jump, revision = sizes[len(sizes) * 3 // 4], math.inf, math.inf
    if len(sizes) >= _FEWEST_STEPS and sizes[-1]:
        jump = max(_JUMP_USUAL * usual, _JUMP_LARGEST * sizes[-1])
        revision = max(_REVISION_USUAL * usual, _LEAST_REVISION if in_logs else 0.0) or math.inf
    return _Yardsticks(in_logs, usual, min(jump, _ANY_JUMP) if in_logs else jump, revision)
