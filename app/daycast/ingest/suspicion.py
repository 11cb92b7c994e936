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
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from itertools import islice, pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from daycast.ingest.periods import label, period_after, period_before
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


class _Step(NamedTuple):
    """Two neighbouring periods, with their values after a release and before it."""

    first: date
    second: date
    new: tuple[float, float]
    old: tuple[float, float] | None


class _Yardsticks(NamedTuple):
    """The limits on a step and on its revision, in logs or in the series' own units."""

    in_logs: bool
    usual: float
    jump: float
    revision: float

    def size(self, pair: tuple[float, float]) -> float:
        if not self.in_logs:
            return pair[1] - pair[0]
        return math.log(pair[1] / pair[0]) if min(pair) > 0 else 0.0

    def excess(self, step: _Step) -> float:
        """How many times its limit a step is."""
        new = self.size(step.new)
        if step.old is None:
            return abs(new) / self.jump
        old = self.size(step.old)
        return abs(new - old) / min(self.jump, self.revision) if abs(new) > abs(old) else 0.0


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

    def doubt(self, before: Vintage, changes: Changes) -> Doubt | None:
        """What looks wrong in a release that makes these `changes` to the vintage `before` it."""
        if withdrawal := self._withdrawal(before, changes):
            return withdrawal
        if not (steps := list(self._steps(before, changes))):
            return None
        # The yardsticks are slow to measure and slow to change, so old ones serve to wave ordinary releases through.
        self._uses += 1
        excess, step, by = self._worst(steps)
        if excess > 0.5 or self._uses >= _YARDSTICKS_LAST or not self._yardsticks:
            self._measure(before, changes, max(step.second for step in steps))
            excess, step, by = self._worst(steps)
        if by and excess > 1:
            doubted = [own for own in steps if any(yardsticks.excess(own) > 1 for yardsticks in self._yardsticks)]
            periods = frozenset(period for own in doubted for period in _to_blame(own, before, changes))
            return Doubt(self._described(step, by, periods), periods, self._bears_out(doubted, before))
        return self._replacement(steps, changes)

    def _bears_out(self, jumps: list[_Step], before: Vintage) -> bool:
        """Whether the first jump leads to a slightly revised held value. A change of units is never borne out."""
        if any(jump.old or (min(jump.new) > 0 and max(jump.new) > 5 * min(jump.new)) for jump in jumps):
            return False
        first = min(jumps)
        (start, value), held = first.new, self._held.get(first.second)
        return held is not None and first.second not in before and 0 < abs(value - held) < _SLIGHT * abs(value - start)

    def _worst(self, steps: list[_Step]) -> tuple[float, _Step, _Yardsticks | None]:
        found = ((by.excess(step), step, by) for by in self._yardsticks for step in steps)
        return max(found, key=lambda one: one[0], default=(0.0, steps[0], None))

    def _nearest(
        self, value: Callable[[date], float | None], period: date, move: Callable[[Frequency, date], date]
    ) -> tuple[date, float] | None:
        for _ in range(_LONGEST_GAP):
            if (found := value(period := move(self._frequency, period))) is not None:
                return period, found
        return None

    def _steps(self, before: Vintage, changes: Changes) -> Iterator[_Step]:
        """The steps into and out of each value that the release gives."""

        def after(period: date) -> float | None:
            return changes[period] if period in changes else before.get(period)

        def step(first: date, start: float, second: date, end: float) -> _Step:
            old = (before[first], before[second]) if first in before and second in before else None
            return _Step(first, second, (start, end), old)

        for period, value in changes.items():
            if value is not None:
                if earlier := self._nearest(after, period, period_before):
                    yield step(*earlier, period, value)
                if (later := self._nearest(after, period, period_after)) and later[0] not in changes:
                    yield step(period, value, *later)

    def _measure(self, before: Vintage, changes: Changes, last: date) -> None:
        """Set the yardsticks from the periods up to `last`. A first vintage has only itself to go by."""
        recent = list(islice(self._back_from(last), RECENT_PERIODS))
        known = before if len(before) > 1 else changes
        values = [value for period in reversed(recent) if (value := known.get(period)) is not None]
        self._yardsticks, self._uses = [], 0 if len(values) > _YARDSTICKS_LAST else _YARDSTICKS_LAST
        if len(values) < 2:
            return
        differences = _yardsticks(False, [second - first for first, second in pairwise(values)])
        by_percentages = min(values) > (0.0 if self._logged else _FAR_FROM_ZERO * differences.usual)
        if by_percentages:
            self._yardsticks.append(_yardsticks(True, [math.log(second / first) for first, second in pairwise(values)]))
        if self._in_levels or not by_percentages:
            self._yardsticks.append(differences)

    def _back_from(self, period: date) -> Iterator[date]:
        while period.year > 1600:
            yield period
            period = period_before(self._frequency, period)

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
        if len(steps) < _FEWEST_REPLACED or not self._yardsticks:
            return None
        size = self._yardsticks[0].size
        pairs = [(size(s.old), size(s.new)) for s in steps if s.old and s.first in changes and s.second in changes]
        if len(pairs) < _FEWEST_REPLACED:
            return None
        old, new = np.array(pairs).T
        if min(old.std(), new.std()) <= 1e-9 * np.abs(old).max() or np.corrcoef(old, new)[0, 1] >= _LEAST_CORRELATION:
            return None
        reason = f"it revises {len(pairs):,} periods to values that move unlike the old: check that it is this series"
        return Doubt(reason, frozenset(changes))

    def _described(self, step: _Step, by: _Yardsticks, doubted: frozenset[date]) -> str:
        (neighbour, beside), (period, value) = sides = list(zip(step[:2], step.new, strict=True))
        if period not in doubted:
            (period, value), (neighbour, beside) = sides
        usual = f"{100 * math.expm1(by.usual):.2g}%" if by.in_logs else f"{float(f'{by.usual:.2g}'):,.10g}"
        by_a_factor = by.in_logs and abs(by.size(step.new)) > _ANY_JUMP
        return (
            f"{label(self._frequency, period)} is {value:,.10g} beside {beside:,.10g} for "
            f"{label(self._frequency, neighbour)}, and the series usually moves by under {usual}: check its "
            + ("units" if by_a_factor else "digits, and that all periods have one base")
        )


def _to_blame(step: _Step, before: Vintage, changes: Changes) -> list[date]:
    """The ends of a step that the release gave, but for one that it moved far less than the other."""
    gap = abs(step.new[1] - step.new[0])
    moved = {
        period: abs(value - before[period]) if period in before else gap
        for period, value in zip(step[:2], step.new, strict=True)
        if period in changes
    }
    return [period for period, distance in moved.items() if distance >= 0.25 * max(moved.values())]


def _yardsticks(in_logs: bool, steps: list[float]) -> _Yardsticks:
    sizes = sorted(map(abs, steps))
    usual, jump, revision = sizes[len(sizes) * 3 // 4], math.inf, math.inf
    if len(sizes) >= _FEWEST_STEPS and sizes[-1]:
        jump = max(_JUMP_USUAL * usual, _JUMP_LARGEST * sizes[-1])
        revision = max(_REVISION_USUAL * usual, _LEAST_REVISION if in_logs else 0.0) or math.inf
    return _Yardsticks(in_logs, usual, min(jump, _ANY_JUMP) if in_logs else jump, revision)
