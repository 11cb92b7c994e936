"""A backtest's estimates split into contributions, and scored against those of the first published accounts."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from daycast.backtest.outside import Forecaster
from daycast_engine import contributions
from daycast_engine.dynamics import Dynamics
from daycast_engine.measures import Measure
from daycast_engine.model import Fit, Model
from daycast_engine.vintages import Vintages


class ComponentScore(NamedTuple):
    """Errors in the contribution of a component or a group. `model_rmse` is over the forecaster's targets."""

    horizon_days: int
    component: str
    forecaster: str
    targets: int
    rmse: float
    bias: float
    model_rmse: float


class Estimated(NamedTuple):
    """An estimate to be split."""

    period: int
    day: int
    horizon: int
    mean: float


def scores(
    name: str,
    model: Model,
    fits: Mapping[int, Fit],
    data: Vintages,
    estimates: Sequence[Estimated],
    outside: Sequence[Forecaster],
    measure: Measure | None,
    now: int,
) -> list[ComponentScore]:
    """Lines by horizon and component, over the targets that the model does not exclude."""

    @cache
    def fitted(opening: int) -> Dynamics | None:
        return contributions.system_with_parts(model.dynamics(fits[opening].parameters))

    def split(period: int, day: int, mean: float | None) -> dict[str, float]:
        system = fitted(max(opening for opening, fit in fits.items() if fit.converged and opening <= day))
        return _by_name(system, data, period, day, mean, measure) if system else {}

    @cache
    def published(period: int) -> dict[str, float]:
        system = fitted(max(opening for opening, fit in fits.items() if fit.converged))
        day = _all_published(system, data, period) if system else None
        return split(period, day, None) if day is not None and day <= now else {}

    errors: dict[tuple[int, str], dict[str, list[tuple[float, float]]]] = defaultdict(lambda: defaultdict(list))
    for period, day, horizon, mean in sorted(estimates, key=lambda own: own.horizon):
        if not (model.included(np.array([period]))[0] and (actual := published(period))):
            continue
        for component, ours in split(period, day, mean).items():
            for forecaster, said in [(name, ours), *_outside(outside, component, period, day, eve=horizon == 1)]:
                errors[horizon, component][forecaster].append((said - actual[component], ours - actual[component]))
    return [
        ComponentScore(horizon, component, forecaster, len(pairs), *_summary(np.array(pairs)))
        for (horizon, component), by_forecaster in errors.items()
        for forecaster, pairs in by_forecaster.items()
    ]


def _summary(pairs: np.ndarray) -> tuple[float, float, float]:
    theirs, ours = np.sqrt((pairs**2).mean(axis=0)).tolist()
    return theirs, float(pairs[:, 0].mean()), ours


def _by_name(
    system: Dynamics, data: Vintages, period: int, day: int, mean: float | None, measure: Measure | None
) -> dict[str, float]:
    """The contributions to `mean`, or else to the system's own estimate. Each group comes before its components."""
    splitter = contributions.Splitter(system, data, period, measure)
    split, found = splitter.on(day), defaultdict[str, float](float)
    total = float(splitter.unit.serve(split.mean.sum())) if mean is None else mean
    for one in contributions.served(split, splitter.unit, total):
        for name in dict.fromkeys((one.part.group, one.part.name)):
            found[name] += one.contribution
    return found


def _all_published(system: Dynamics, data: Vintages, period: int) -> int | None:
    """The day by which the aggregate and every component had a figure for `period`."""
    days = []
    for source in system.inputs:
        if source.frequency == system.target_frequency:
            periods, first = data[source.series].first_releases
            if period not in periods:
                return None
            days.append(int(first[periods.searchsorted(period)]))
    return max(days)


def _outside(
    outside: Sequence[Forecaster], component: str, period: int, day: int, *, eve: bool
) -> Iterator[tuple[str, float]]:
    """What others said of a component: their column of its name, or else the sum of those that begin with it."""
    name = component.casefold()
    for forecaster in outside:
        columns = standing.further if (standing := forecaster.standing(period, day, eve=eve)) else {}
        own = [columns[name]] if name in columns else [x for key, x in columns.items() if key.startswith(f"{name}_")]
        if own and np.isfinite(own).all():
            yield forecaster.name, sum(own)
