"""The settings of a pool, and its fit."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from daycast_engine import calendar
from daycast_engine.arrays import Floats
from daycast_engine.calendar import Frequency
from daycast_engine.errors import ModelError
from daycast_engine.model import Coefficient, Fit, Member, Model, Parameters
from daycast_engine.models.pool import record, weighing
from daycast_engine.names import require_plain
from daycast_engine.pooling import Blend, Pooled
from daycast_engine.preparation import Preparation, Prepared
from daycast_engine.vintages import Vintages

_TRIALS_A_PERIOD = 2


@dataclass(frozen=True, kw_only=True)
class Pool(Model):
    """Models of one target.

    The pool's `refit`, `warm_start`, `measure` and `volatility` replace the members' own. Its `exclude` takes
    in the spans that any member excludes.
    """

    members: tuple[Member, ...]
    equal: float = 8.0
    """The quarters of evidence that the weights are equal."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.members) < 2:
            raise ModelError("members: a pool needs at least two")
        if all(one.later_only for one in self.members):
            raise ModelError("members: at least one must be without later_only")
        if not 0.0 < self.equal < math.inf:
            raise ModelError("equal must be above zero")
        if repeated := [name for name, count in Counter(one.name for one in self.members).items() if count > 1]:
            raise ModelError(f"members: {', '.join(repeated)} is named twice")
        first = self.members[0]
        for one in self.members:
            require_plain(one.name, "the member")
            if isinstance(one.settings, Pool):
                raise ModelError(f"{one.name} is a pool itself: name its members instead")
            if one.settings.nowcasts is None:
                raise ModelError(f"{one.name} is an index and estimates no published series, so it cannot be pooled")
            if one.settings.nowcasts != first.settings.nowcasts:
                raise ModelError(
                    f"{first.name} estimates {first.settings.nowcasts} and {one.name} estimates "
                    f"{one.settings.nowcasts}: a pool has one target"
                )
        spans = {*self.exclude, *(span for one in self.members for span in one.settings.exclude)}
        object.__setattr__(self, "exclude", tuple(sorted(spans)))
        self._models()  # each checks that it can be served in the pool's measure

    def _models(self) -> list[Model]:
        """The members' settings as the pool runs them."""
        return [
            replace(
                one.settings,
                max_iterations=min(one.settings.max_iterations, self.max_iterations),
                warm_start=self.warm_start,
                measure=self.measure,
                volatility=self.volatility,
            )
            for one in self.members
        ]

    @property
    def series(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(series for one in self.members for series in one.settings.series))

    @property
    def needed(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(series for one in self.members for series in one.settings.needed))

    @property
    def logged(self) -> frozenset[str]:
        return frozenset(series for one in self.members for series in one.settings.logged)

    @property
    def nowcasts(self) -> str | None:
        return self.members[0].settings.nowcasts

    def unsuitable(self, frequencies: Mapping[str, Frequency]) -> list[str]:
        return [f"in {one.name}, {fault}" for one in self.members for fault in one.settings.unsuitable(frequencies)]

    def prepare(self, data: Vintages, day: int) -> Prepared:
        """Nothing, since each member prepares the histories in its own way."""
        return Prepared(Preparation((), {}), data, [])

    def fit_prepared(self, data: Vintages, day: int, previous: Parameters | None) -> Fit:
        models, fits = self._models(), []
        for place, (one, model) in enumerate(zip(self.members, models, strict=True)):
            try:
                fits.append(model.fit(data, day, previous["members"][place] if previous else None))
            except ModelError as error:
                raise ModelError(f"{one.name}: {error}") from None
        named = list(zip(self.members, fits, strict=True))
        warnings = [f"{one.name}: {warning}" for one, fit in named for warning in fit.warnings]
        totals = sum(fit.iterations for fit in fits), sum(fit.observations for fit in fits)
        loglike, own = sum(fit.loglike for fit in fits), [fit.parameters for fit in fits]
        if failed := [f"{one.name}: {fit.message}" for one, fit in named if not fit.converged]:
            return Fit({"members": own}, loglike, False, "; ".join(failed), *totals, (), warnings)

        even = weighing.blend(np.zeros((0, len(models))), np.zeros(0), self.equal)
        source = self._pooled(own, even, even).target_input
        asked = record.trials(self, source, data, day)
        errors = np.stack([record.errors(model, data, asked) for model in models], axis=2)
        per_quarter = _TRIALS_A_PERIOD * max(calendar.PER_YEAR[source.frequency] / 4, 1.0)
        evidence = 0.5 ** ((day - asked.day) / weighing.HALF_LIFE) / per_quarter
        due = self._blend(errors[:, 0], evidence, [not one.later_only for one in self.members])
        later = self._blend(errors[:, 1], evidence, [True] * len(models))

        scored = len(np.unique(asked.periods[np.isfinite(errors[:, 0]).all(axis=1), 0]))
        message = (
            f"weights from the real-time errors of {scored} periods" if scored else "equal weights, with no record"
        )
        stored = {"members": own, "due": _stored(due), "later": _stored(later)}
        return Fit(stored, loglike, True, message, *totals, list(self._coefficients(fits, due, later)), warnings)

    def _blend(self, errors: Floats, evidence: Floats, counts: Sequence[bool]) -> Blend:
        """The blend of the members that count, from the trials that all of them have. The others get no weight."""
        chosen = np.flatnonzero(counts)
        complete = np.isfinite(errors[:, chosen]).all(axis=1)
        found = weighing.blend(errors[np.ix_(complete, chosen)], evidence[complete], self.equal)
        whole = Blend(np.zeros(len(counts)), np.eye(len(counts)))
        whole.weights[chosen], whole.correlations[np.ix_(chosen, chosen)] = found
        return whole

    def _coefficients(self, fits: Sequence[Fit], due: Blend, later: Blend) -> Iterator[Coefficient]:
        names = [one.name for one in self.members]
        for label, blend in (("due", due), ("later", later)):
            for name, weight in zip(names, blend.weights.tolist(), strict=True):
                yield Coefficient(f"weight_{label}[{name}]", weight, None)
            for i, j in np.argwhere(np.triu(blend.correlations, 1)):
                yield Coefficient(f"correlation_{label}[{names[i]},{names[j]}]", float(blend.correlations[i, j]), None)
        for name, fit in zip(names, fits, strict=True):
            yield from (own._replace(name=f"{name}.{own.name}") for own in fit.coefficients)

    def _pooled(self, parameters: Sequence[Parameters], due: Blend, later: Blend) -> Pooled:
        systems = [model.dynamics(own).systems[0] for model, own in zip(self._models(), parameters, strict=True)]
        return Pooled([one.name for one in self.members], systems, due, later)

    def dynamics_prepared(self, parameters: Parameters) -> Pooled:
        due, later = (
            Blend(**{key: np.array(own) for key, own in parameters[label].items()}) for label in ("due", "later")
        )
        return self._pooled(parameters["members"], due, later)


def _stored(blend: Blend) -> dict[str, object]:
    return {key: own.tolist() for key, own in blend._asdict().items()}
