"""A fitted model through time, served in a measure."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from daycast_engine import calendar
from daycast_engine.arrays import Floats, Ints
from daycast_engine.calendar import Frequency
from daycast_engine.dynamics import Estimator
from daycast_engine.measures.definitions import Measure, MeasureOrAverage
from daycast_engine.measures.growth import Growth, explain, vintage_growth
from daycast_engine.news import Cause, Effect
from daycast_engine.state import DayState
from daycast_engine.tracking import DayOutcome, NewsRow, Tracker
from daycast_engine.units import Unit
from daycast_engine.vintages import Vintages


class MeasuredTracker(Tracker):
    """It follows every period that the measure needs, jointly. So its states are its own, and are never stored."""

    _jointly = True

    def __init__(self, dynamics: Estimator, data: Vintages, name: MeasureOrAverage) -> None:
        super().__init__(dynamics, data)
        self.measure = Measure.of(name, dynamics.target_input)
        self._views: dict[int, tuple[Ints, Ints]] = {}

    @property
    def unit(self) -> Unit:
        return self.measure.unit

    @property
    def frequency(self) -> Frequency:
        return self.measure.frequency

    def shown(self, unit: Unit) -> Unit:
        return self.measure.shown(unit)

    def on(self, data: Vintages) -> "MeasuredTracker":
        return MeasuredTracker(self.dynamics, data, self.measure.name)

    def step(self, state: DayState, successor: Tracker | None = None, *, explain: bool = True) -> DayOutcome:
        today = super().step(state, explain=explain)
        if successor is None:
            return today
        refitted = successor.start(today.state.day)
        known = self._growth(state).targets if explain else ()
        old = {own.target: own.mean for own in today.estimates if own.target in known}
        moves = [
            NewsRow(target, Cause("reestimation"), None, mean - old[target])
            for target, mean, _ in refitted.estimates
            if target in old
        ]
        return refitted._replace(news=sorted([*today.news, *moves], key=lambda row: row.target))

    def targets(self, day: int) -> Ints:
        return self._view(day)[0]

    def served_targets(self, day: int) -> Ints:
        return self._view(day)[1]

    def served_weights(self, state: DayState, weights: Floats, series: str, period: int) -> dict[int, float]:
        growth = self._growth(state)
        itself = (growth.periods == period) & (series == self.measure.source.series)
        moved = growth.moved_by(np.where(itself, 0.0, growth.own @ weights)[:, None], 1.0 * itself[:, None])
        served = growth.served_slopes(growth, growth.targets) @ moved[:, 0]
        return dict(zip(growth.targets.tolist(), served.tolist(), strict=True))

    def _view(self, day: int) -> tuple[Ints, Ints]:
        """The model's targets, from the first period that the vintage lacks, and the measure's."""
        if day not in self._views:
            usual = super().targets(day)
            served = self.measure.targets(usual, day)
            first = usual[0]
            for known in (day - 1, day):
                periods, figures = vintage_growth(self.measure, self.data, known, served)
                first = periods[np.isnan(figures) & (periods >= self.dynamics.origin)].min(initial=first)
            own = calendar.periods_between(self.dynamics.target_frequency, int(first), int(served[-1]))
            self._views[day] = own, served
        return self._views[day]

    def _growth(self, state: DayState) -> Growth:
        return Growth.of(self.measure, self.data, state.day, self.served_targets(state.day), state.targets, state.mean)

    def _served(self, state: DayState) -> DayOutcome:
        super()._served(state)  # refuses estimates that are not finite
        return DayOutcome(state, self._growth(state).estimates(cast(Floats, state.covariance)), [])

    def _news(self, before: DayState, today: DayState, effects: Sequence[Effect]) -> list[NewsRow]:
        return explain(self._growth(before), self._growth(today), self.data, effects) if effects else []


def measured(tracker: Tracker, name: MeasureOrAverage | None) -> Tracker:
    """A tracker in a measure, or as it is without one."""
    return tracker if name is None else MeasuredTracker(tracker.dynamics, tracker.data, name)
