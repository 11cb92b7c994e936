"""What a target turned out to be: as first published, at a later release, or as it stands now."""

from typing import NamedTuple

import numpy as np

from daycast_engine.arrays import Floats, Ints, Mask
from daycast_engine.dynamics import Estimator
from daycast_engine.errors import ModelError
from daycast_engine.inputs import Input
from daycast_engine.measures import Measure
from daycast_engine.model import Model
from daycast_engine.stages import staged_prints, usual_stages
from daycast_engine.vintages import Vintages


class Outcomes(NamedTuple):
    """Published figures in the engine's units, by ascending period. Arrays are (periods,)."""

    period: Ints
    day: Ints
    value: Floats

    def take(self, which: Ints | Mask) -> "Outcomes":
        """Some of the periods."""
        return Outcomes(self.period[which], self.day[which], self.value[which])


def target_input(model: Model, dynamics: Estimator) -> Input:
    """The input whose values a model's targets estimate."""
    for source in dynamics.inputs:
        if source.series == model.nowcasts:
            return source
    raise ModelError("the model estimates no published series, so there is nothing to score it against")


def first_days(data: Vintages, series: str, day: int) -> tuple[Ints, Ints]:
    """The periods first released by `day`, and when. Back history has no release day of its own and is left out."""
    history = data[series]
    periods, days = (column[history.first_releases[1] <= day] for column in history.first_releases)
    own = (days > history.first_vintage) & (days <= np.minimum.accumulate(days[::-1])[::-1])
    return periods[own], days[own]


def first_releases(source: Input, data: Vintages, day: int) -> Outcomes:
    """Each period as first published by `day`, transformed within that vintage."""
    periods, days = first_days(data, source.series, day)
    first = Outcomes(periods, days, source.values(data, periods, days))
    return first.take(np.isfinite(first.value))


def latest_values(source: Input, data: Vintages, first: Outcomes, day: int) -> Outcomes:
    """The periods of `first`, with its days, at their values on `day`. A withdrawn period is left out."""
    latest = first._replace(value=source.values(data, first.period, day))
    return latest.take(np.isfinite(latest.value))


def in_measure(outcomes: Outcomes, measure: Measure | None, data: Vintages, days: Ints) -> Outcomes:
    """The same periods in a measure, each from the vintage of one of `days`; without a measure, as they are."""
    if measure is None:
        return outcomes
    found = outcomes._replace(value=measure.published(data, outcomes.period, days))
    return found.take(np.isfinite(found.value))


def staged_releases(source: Input, data: Vintages, day: int) -> list[Outcomes]:
    """The first, second and third releases, or as many as the series usually has, told apart by their lags."""
    periods, _ = first_days(data, source.series, day)
    if not len(periods):
        return []
    lags = usual_stages(data[source.series], day, 3)
    stages = (Outcomes(*prints[:3]) for prints in staged_prints(source, data, lags, int(periods[0]) - 366, day))
    return [stage.take(np.isin(stage.period, periods)) for stage in stages]
