"""Several models of one target as one: their estimates weighted, and their news merged.

    mean = Σ_i w_i mean_i,    variance = Σ_ij w_i w_j ρ_ij sd_i sd_j

sd_i is what member i says of itself on the day, and ρ the correlation of the members' errors. A version has one set of
w and ρ for the *due* target, which is the first that is not yet published, and another for all later ones.

The mean is linear in the members' means, so a release's impact is Σ w_i impact_i. When a target is published, the next
one becomes due and changes its weights, which is one more effect.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from daycast_engine import calendar, late
from daycast_engine.arrays import Floats, Ints, Mask
from daycast_engine.dynamics import Dynamics, Estimator, Index
from daycast_engine.errors import ModelError
from daycast_engine.inputs import Input
from daycast_engine.news import Cause, Effect
from daycast_engine.solver import Solver
from daycast_engine.state import DayState
from daycast_engine.vintages import Vintages

_BETWEEN = "between the members' expectations"
_REWEIGHTED = "the pool's weights differ for the target that is due"


class Blend(NamedTuple):
    """How n members are combined."""

    weights: Floats  # (n,), adding up to one
    correlations: Floats  # (n, n)


class Pooled(Estimator):
    """A pool at given parameters. Its indices are its members', and the first member that has a name gives it."""

    target_input: Input

    def __init__(self, names: Sequence[str], members: Sequence[Dynamics], due: Blend, later: Blend) -> None:
        self.names, self._members, self.due, self.later = names, members, due, later
        first = members[0]
        for name, own in zip(names, members, strict=True):
            if (own.unit, own.target_frequency) != (first.unit, first.target_frequency):
                raise ModelError(f"{names[0]} is in {first.unit.label} and {name} in {own.unit.label}: they do not add")
        self.unit, self.target_frequency = first.unit, first.target_frequency
        self.target_input, self.origin = cast(Input, first.target_input), max(own.origin for own in members)
        self.inputs = [self.target_input, *(source for own in members for source in own.inputs)]
        offered: dict[str, str] = {}
        for own in members:
            offered |= {name: meaning for name, meaning in own.components.items() if name not in offered}
        self.components = offered

    @property
    def systems(self) -> Sequence[Dynamics]:
        return self._members

    def index(self, component: str, data: Vintages, day: int) -> Index:
        return next(own for own in self._members if component in own.components).index(component, data, day)

    def lie_ahead(self, data: Vintages, day: int, periods: Ints) -> Mask:
        """Which of the periods follow the one that is due on `day`."""
        newest = late.newest_period(data[self.target_input.series], day)
        return periods > calendar.shift(self.target_frequency, day if newest is None else newest, 1)

    def weights(self, data: Vintages, day: int, periods: Ints) -> Floats:
        """Each member's weight in each period's estimate on `day`, (members, periods)."""
        return np.where(self.lie_ahead(data, day, periods), self.later.weights[:, None], self.due.weights[:, None])

    def says(self, members: Sequence[int]) -> Floats:
        """The shares, adding up to one, that some members have in what the pool expects of a release."""
        for weights in (self.due.weights[members], self.later.weights[members]):
            if weights.any():
                return weights / weights.sum()
        return np.full(len(members), 1.0 / len(members))


class PoolSolver:
    """What a `Solver` is to one system."""

    def __init__(self, pool: Pooled, data: Vintages) -> None:
        self.pool, self.data, self.members = pool, data, [Solver(own, data) for own in pool.systems]

    def solve(
        self, day: int, periods: Ints, eve: DayState | None, *, explain: bool, jointly: bool
    ) -> tuple[DayState, list[Effect]]:
        """The state of `day`, and with `explain` the effects of its releases."""
        pool, data = self.pool, self.data
        eves = eve.members if eve else (None,) * len(self.members)
        solved = [
            member.solve(day, periods, own, explain=explain, jointly=jointly)
            for member, own in zip(self.members, eves, strict=True)
        ]
        states, weights = tuple(state for state, _ in solved), pool.weights(data, day, periods)
        means, spreads = np.array([own.mean for own in states]), np.sqrt([own.variance.clip(0.0) for own in states])
        ahead = pool.lie_ahead(data, day, periods)[:, None, None]
        correlations = np.where(ahead, pool.later.correlations, pool.due.correlations)
        variance = np.einsum("it,tij,jt->t", weights * spreads, correlations, weights * spreads)
        covariance = _covariance(states, weights, variance) if jointly else None
        state = DayState(day, periods, (weights * means).sum(axis=0), variance, (), covariance, states)
        if not explain:
            return state, []

        before = pool.weights(data, day - 1, periods)
        effects = self._merged([own for _, own in solved], before)
        if (before != weights).any():
            history = data[pool.target_input.series]
            cause = Cause("reestimation", int(history.release[history.released(day, day)].max()), note=_REWEIGHTED)
            effects.append(Effect(cause, None, ((weights - before) * means).sum(axis=0)))
        return state, effects

    def _merged(self, by_member: Sequence[Sequence[Effect]], weights: Floats) -> list[Effect]:
        """One effect for each value that the members read alike. A value that some member uses is not also unused."""
        used = {(own.cause.series, own.cause.period) for effects in by_member for own in effects if _is_used(own)}
        groups: dict[Cause, list[tuple[int, Effect]]] = defaultdict(list)
        for member, effects in enumerate(by_member):
            for own in effects:
                if _is_used(own) or (own.cause.series, own.cause.period) not in used:
                    groups[own.cause._replace(expected=None, note=None)].append((member, own))
        merged = [self._one_effect(group, weights) for group in groups.values()]
        return sorted(merged, key=lambda own: (own.cause.series is None, own.cause.series, own.cause.period))

    def _one_effect(self, group: Sequence[tuple[int, Effect]], weights: Floats) -> Effect:
        """The members' effects of one cause as the pool's, for which impact = weight × (actual − expected).

        The pool expects the weighted mean of what its members expect. If all are surprised in one direction, its weight
        is then an average of theirs. If they are not, no weight would mean anything, and there is none.
        """
        members, effects = [member for member, _ in group], [own for _, own in group]
        shares, says, cause = weights[members], self.pool.says(members), effects[0].cause
        impact = (shares * [own.impact for own in effects]).sum(axis=0)
        cause = cause._replace(note=next((own.cause.note for own in effects if own.cause.note), None))
        if any(own.weight is None for own in effects):
            return Effect(cause, None, impact)
        if cause.actual is None or all(own.cause.expected == cause.expected for own in effects):
            return Effect(cause, (shares * np.array([own.weight for own in effects])).sum(axis=0), impact)

        expectations, source = np.array([own.cause.expected for own in effects], np.float64), self.pool.target_input
        expected = float(says @ expectations)
        if (cause.series, cause.unit) == (source.series, source.unit.label):  # averaged in logs, as the estimate was
            expected = float(source.unit.serve(says @ source.unit.unserve(expectations)))
        surprises = cause.actual - expectations[says > 0.0]
        if (surprises > 0.0).all() or (surprises < 0.0).all():
            return Effect(cause._replace(expected=expected), impact / (cause.actual - expected), impact)
        return Effect(cause._replace(expected=expected, note=cause.note or _BETWEEN), None, impact)


def _is_used(effect: Effect) -> bool:
    return effect.cause.note is None or effect.weight is None or bool(effect.weight.any() or effect.impact.any())


def _covariance(states: Sequence[DayState], weights: Floats, variance: Floats) -> Floats:
    """The targets' covariance: the members' own, weighted, and scaled to have the pool's variances."""
    roots = np.sqrt(weights)
    mixed = np.einsum("is,ist,it->st", roots, np.array([own.covariance for own in states]), roots)
    own = mixed.diagonal()
    stretch = np.sqrt(np.where(own > 0.0, variance / np.where(own > 0.0, own, 1.0), 0.0).clip(max=len(states)))
    return mixed * np.outer(stretch, stretch)
