"""Estimates and news that were served in a model's own unit, in a measure that `is_restatement`. No filter is run."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from daycast_engine.arrays import Floats, Ints
from daycast_engine.measures.definitions import Measure
from daycast_engine.measures.growth import Growth, explain
from daycast_engine.news import Cause, Effect
from daycast_engine.tracking import NewsRow
from daycast_engine.vintages import Vintages


class ServedDay(NamedTuple):
    """Some of a day's targets, ascending, with their means in the model's own unit."""

    measure: Measure
    day: int
    targets: Ints
    mean: Floats


def restate_estimates(
    measure: Measure, data: Vintages, targets: Ints, days: Ints, mean: Floats, variance: Floats
) -> tuple[Floats, Floats]:
    """The served means and variances of any number of estimates, each of a target on a day."""
    own, figures = measure.source.unit, measure.published(data, targets, days)
    z = own.unserve(mean)[:, None]
    value = np.where(np.isnan(figures), measure.value(z), figures)
    stretch = np.isnan(figures) * (measure.slopes(z, z) / own.slope(z, z))[:, 0]
    return measure.unit.serve(value), measure.unit.variance(value, variance * stretch**2)


def restate_news(before: ServedDay, today: ServedDay, data: Vintages, rows: Sequence[NewsRow]) -> list[NewsRow]:
    """The news of the targets that both days have, from the `rows` that were served for them."""
    targets, then, now = np.intersect1d(before.targets, today.targets, return_indices=True)
    if not len(targets):
        return []
    old, new = before.measure.source.unit.unserve(before.mean[then]), today.measure.source.unit.unserve(today.mean[now])
    factors, places = today.measure.source.unit.slope(old, new).tolist(), targets.tolist()
    seen: Counter[tuple[int, Cause]] = Counter()
    tables: dict[tuple[Cause, int], Floats] = {}
    for target, cause, weight, impact in rows:
        if target in places:
            seen[target, cause] += 1
            place, table = (
                places.index(target),
                tables.setdefault((cause, seen[target, cause]), np.zeros((2, len(new)))),
            )
            table[:, place] = (np.nan if weight is None else weight) / factors[place], impact / factors[place]
    effects = [Effect(cause, *table) for (cause, _), table in tables.items()]
    earlier = Growth.of(before.measure, data, before.day, targets, targets, old)
    return explain(earlier, Growth.of(today.measure, data, today.day, targets, targets, new), data, effects)
