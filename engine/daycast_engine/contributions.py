"""A target's estimate split into the contributions of its parts, and each day's news split in the same way.

A system with parts gives their means m and covariance V in log points. The estimate y to be split is usually their sum.
A pool's is not, since it has other members. The gap is then shared out as the system would share news of the total:

    c = m + b (y − Σ m),    b = V 1 / (1' V 1).

Serving is not linear, so all parts are served with the one factor that keeps their sum: C = f c, f = serve(y) / y.

A day's change is ΔC = f̄ Δc + c̄ Δf, where a bar is the mean of the two days. Each cause has its share of Δc and of Δf.
So a part's impacts add up to its change, and a cause's impacts add up to its impact on the estimate.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from daycast_engine import calendar
from daycast_engine.arrays import Floats, Ints
from daycast_engine.dynamics import Dynamics, Estimator, Functional, Part
from daycast_engine.measures import Measure
from daycast_engine.news import Effect, Kind
from daycast_engine.solver import Solver
from daycast_engine.state import DayState
from daycast_engine.units import Unit
from daycast_engine.vintages import Vintages

_CERTAIN = 1e-9  # a variance below which the total is known, and what is left of it is rounding
_ROUNDING = 1e-11
_SHORT_STEP = 1e-4

Subject: TypeAlias = tuple[str, int] | Kind
"""What an impact is of: a series' period, or for news of no series its kind."""


class Contribution(NamedTuple):
    """A part of an estimate, in its served unit. A part that may be negative has no growth."""

    part: Part
    contribution: float
    variance: float
    growth: float | None
    growth_variance: float | None


class Split(NamedTuple):
    """One day's parts as the system itself sees them, in log points."""

    parts: Sequence[Part]
    mean: Floats  # m, (parts,)
    covariance: Floats  # V
    impacts: Mapping[Subject, Floats]  # what each of the day's releases did to m

    @property
    def shares(self) -> Floats:
        """b. The last part, which is the remainder, takes all once the total is known."""
        total = self.covariance.sum()
        return self.covariance.sum(axis=1) / total if total > _CERTAIN else np.eye(len(self.mean))[-1]

    def given(self, total: float) -> Floats:
        """c for an estimate y."""
        return self.mean + self.shares * (total - self.mean.sum())


def system_with_parts(dynamics: Estimator) -> Dynamics | None:
    """The first of a model's systems that has parts."""
    return next((own for own in dynamics.systems if own.parts(own.origin)), None)


class _PartSolver(Solver):
    def functionals(self, dynamics: Dynamics, day: int, periods: Ints) -> list[Functional]:
        return [part.contribution for period in periods.tolist() for part in dynamics.parts(period)]


class Splitter:
    """Follows the parts of one target under one parameter version. It is quickest when asked day after day."""

    def __init__(self, dynamics: Dynamics, data: Vintages, target: int, measure: Measure | None = None) -> None:
        self.unit, self._times = (measure.unit, measure.times) if measure else (dynamics.unit, 1)
        first = calendar.shift(dynamics.target_frequency, target, 1 - (measure.width if measure else 1))
        self._periods = calendar.periods_between(dynamics.target_frequency, first, target)
        self._solver, self._parts = _PartSolver(dynamics, data), dynamics.parts(target)
        self._histories = [data[series] for series in {name for own in dynamics.inputs for name in own.sources}]
        self._state: DayState | None = None

    def on(self, day: int, *, explain: bool = False) -> Split:
        """The parts on `day`, and with `explain` what its releases did to them."""
        effects: list[Effect] = []
        eve = self._state if self._state and self._state.day == day - 1 else None
        if eve and not any(len(history.released(day, day)) for history in self._histories):
            state = eve._replace(day=day)
        else:
            state, effects = self._solver.solve(day, self._periods, eve, explain=explain, jointly=True)
        assert state.covariance is not None
        self._state, summed = state, self._times * np.tile(np.eye(len(self._parts)), len(self._periods))
        impacts: dict[Subject, Floats] = defaultdict(lambda: np.zeros(len(self._parts)))
        for (kind, _, series, period, *_), _, impact in effects:
            impacts[kind if series is None or period is None else (series, period)] += summed @ impact
        return Split(self._parts, summed @ state.mean, summed @ state.covariance @ summed.T, dict(impacts))


def served(split: Split, unit: Unit, estimate: float) -> list[Contribution]:
    """The contributions to an `estimate` in `unit`. Their variances are the system's own."""
    total = unit.unserve(np.array(estimate))
    factor, found = float(_factor(unit, total)), []
    for part, mean, variance in zip(split.parts, split.given(float(total)), split.covariance.diagonal(), strict=True):
        variance, growth, growth_variance = max(float(variance), 0.0), None, None
        if part.share is not None:
            own = np.array([mean / part.share, variance / part.share**2])
            growth, growth_variance = float(unit.serve(own[0])), float(unit.variance(own[0], own[1]))
        found.append(Contribution(part, factor * float(mean), factor**2 * variance, growth, growth_variance))
    return found


def split_news(
    before: Split, today: Split, unit: Unit, estimates: tuple[float, float], impacts: Mapping[Subject, float]
) -> dict[Subject, Floats]:
    """Each subject's served impacts on the parts, from its served `impacts` on the two days' `estimates`.

    New parameters move the parts beyond what the releases do, and so does a change in b. That goes under
    "reestimation" if the day has any, and otherwise under "linearisation". It adds up to zero over the parts.
    """
    ends = unit.unserve(np.array(estimates))
    old, new, factors = before.given(ends[0]), today.given(ends[1]), _factor(unit, ends)
    around = ends if abs(ends[1] - ends[0]) > _SHORT_STEP else ends.mean() + np.array([-1, 1]) * _SHORT_STEP
    through_factor = (old + new) / 2 * np.diff(_factor(unit, around)) / np.diff(around)
    shares, found = (before.shares + today.shares) / 2, {}
    for subject in dict.fromkeys([*impacts, *today.impacts]):
        total = impacts.get(subject, 0.0) / float(unit.slope(ends[0], ends[1]))
        own = today.impacts.get(subject, np.zeros(len(new)))
        found[subject] = factors.mean() * (own + shares * (total - own.sum())) + through_factor * total
    left = factors[1] * new - factors[0] * old - sum(found.values())
    if np.abs(left).max() > _ROUNDING:
        kind: Kind = "reestimation" if "reestimation" in found else "linearisation"
        found[kind] = found.get(kind, 0.0) + left
    return found


def _factor(unit: Unit, total: Floats) -> Floats:
    return unit.slope(np.zeros_like(total), total)
