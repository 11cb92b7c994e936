"""The growth of single periods on one day, and from it a measure's estimates and news.

    g_t = the figure in the day's vintage          if period t is published
    g_t = z_t − (g_{t−1} + … + g_{t−s+1})          if not

z_t is the model's estimate of its own target, which is growth over s periods. Mostly s is one, and g_t = z_t. A
measure m(g) is estimated at the mean of g, with the variance ∇m' Var[g] ∇m, to which published periods add nothing.

A day's change in g has two parts. The model's news moves the periods that were not published the day before. The
vintage moves the others, and on the day that a period comes out it closes any gap between the model and the figure.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from daycast_engine import calendar, news, units
from daycast_engine.arrays import Floats, Ints, Mask
from daycast_engine.measures.definitions import Measure
from daycast_engine.news import Cause, Effect
from daycast_engine.tracking import Estimate, NewsRow, news_rows
from daycast_engine.vintages import Vintages

_ROUNDING = 1e-11  # a rebasing, or a filter that reads a figure without noise, misses it by less
_REPLACES = "the published figure replaces the estimate"


def vintage_growth(measure: Measure, data: Vintages, day: int, targets: Ints) -> tuple[Ints, Floats]:
    """The consecutive periods that these targets of a measure rest on, and their published g, or NaN.

    They begin with s − 1 that are published, if the series ever had so many in a row.
    """
    source, lags = measure.source, _lags(measure)
    first = calendar.shift(source.frequency, int(targets[0]), 1 - measure.width - lags)
    while True:
        periods = calendar.periods_between(source.frequency, first, int(targets[-1]))
        figures = measure.basis.values(data, periods, day)
        if not np.isnan(figures[:lags]).any() or first <= data[source.series].period.min(initial=first):
            return periods, figures
        first = calendar.shift(source.frequency, first, -1)


def _lags(measure: Measure) -> int:
    return measure.source.span - measure.basis.span


def _unfolded(z: Floats, published: Mask, lags: int) -> Floats:
    """g from z along the first axis, where z holds g itself for the published periods."""
    g = z.copy()
    for t in np.flatnonzero(~published) if lags else ():
        g[t] -= g[max(t - lags, 0) : t].sum(axis=0)
    return g


class Growth(NamedTuple):
    """g on one day. Build one with `Growth.of`."""

    measure: Measure
    day: int
    targets: Ints  # the measure's, without any that rests on a period that is neither published nor estimated
    periods: Ints
    published: Mask  # (periods,)
    g: Floats  # (periods,)
    modelled: Floats  # (periods,): what g would be, were the period itself not published
    own: Mask  # (periods, the model's targets): which is which

    @classmethod
    def of(cls, measure: Measure, data: Vintages, day: int, targets: Ints, own: Ints, z: Floats) -> "Growth":
        """For some `targets` of a measure, given a model's `own` targets and their means z."""
        periods, figures = vintage_growth(measure, data, day, targets)
        same, lags = periods[:, None] == own, _lags(measure)
        published, estimated = ~np.isnan(figures), np.where(same.any(axis=1), same @ z, np.nan)
        estimated[:lags] = np.nan
        g = _unfolded(np.where(published, figures, estimated), published, lags)
        earlier = np.array([g[max(t - lags, 0) : t].sum() for t in range(len(g))]) if lags else 0.0
        whole = cls(measure, day, targets, periods, published, g, estimated - earlier, same)
        return whole._replace(targets=targets[np.isfinite(g[whole._places(targets)]).all(axis=1)])

    def estimates(self, covariance: Floats) -> list[Estimate]:
        """The measure as served, given the covariance of the model's targets."""
        mean = self.measure.value(self.g[self._places(self.targets)])
        slopes = self.served_slopes(self, self.targets) @ self.moved_by(self.own.astype(np.float64))
        variance = np.maximum(((slopes @ covariance) * slopes).sum(axis=1), 0.0)
        return list(map(Estimate, self.targets.tolist(), self.measure.unit.serve(mean).tolist(), variance.tolist()))

    def moved_by(self, z: Floats, figures: Floats | float = 0.0) -> Floats:
        """The change in g that changes in z and in the published `figures` make, each (periods, any number)."""
        return _unfolded(np.where(self.published[:, None], 0.0, z) + figures, self.published, _lags(self.measure))

    def served_slopes(self, later: "Growth", targets: Ints) -> Floats:
        """(targets, periods): the served change from here to `later` is this times the change in g."""
        places = self._places(targets)
        before, after = self.g[places], later.g[later._places(targets)]
        served = later.measure.unit.slope(self.measure.value(before), later.measure.value(after))
        slopes = np.zeros((len(targets), len(self.periods)))
        np.put_along_axis(slopes, places, served[:, None] * self.measure.slopes(before, after), axis=1)
        return slopes

    def _places(self, targets: Ints) -> Ints:
        """Where the periods of each target lie in g: (targets, width)."""
        return self.periods.searchsorted(targets)[:, None] + np.arange(1 - self.measure.width, 1)


def explain(before: Growth, today: Growth, data: Vintages, effects: Sequence[Effect]) -> list[NewsRow]:
    """The news of the targets that both days have. `effects` are on the model's own targets of `today`."""
    targets = np.intersect1d(before.targets, today.targets)
    same = before.periods[:, None] == today.periods
    slopes = before.served_slopes(today, targets) @ _unfolded(np.eye(len(same)), before.published, _lags(today.measure))
    through_model = (slopes * ~before.published) @ (same @ today.own)
    causes, weights, impacts = news.tabulate(effects, today.own.shape[1])
    weights, impacts = through_model @ weights, through_model @ impacts

    # A figure that the model read as it is has its row already, and keeps it.
    rows = {_told(cause): place for place, cause in enumerate(causes)}
    for period, cause, weight, change in _vintage_changes(before, today, data):
        on_targets = slopes[:, before.periods.searchsorted(period)]
        if (place := rows.setdefault(_told(cause), len(causes))) == len(causes):
            causes.append(cause)
            weights, impacts = (np.pad(table, ((0, 0), (0, 1))) for table in (weights, impacts))
        causes[place] = causes[place]._replace(note=cause.note)
        weights[:, place] += on_targets * weight
        impacts[:, place] += on_targets * change

    for place, cause in enumerate(causes):
        if cause.unit == units.ANNUALISED.label:
            causes[place], stretch = _shown_in(today.measure.shown(units.ANNUALISED), cause)
            weights[:, place] /= stretch
    return news_rows(targets, causes, weights, impacts)


def _told(cause: Cause) -> Cause:
    return cause._replace(note=None)


def _vintage_changes(before: Growth, today: Growth, data: Vintages) -> list[tuple[int, Cause, float, float]]:
    """Each period whose g the vintage moved: the period, the cause, the weight of its shown surprise, and the move."""
    periods, then, now = np.intersect1d(before.periods, today.periods, return_indices=True)
    was, stands, new = before.published[then], today.published[now], today.g[now]
    old = np.where(was, before.g[then], today.modelled[now])
    if not (moved := (was | stands) & (np.abs(new - old) > _ROUNDING)).any():
        return []
    periods, was, stands, old, new = periods[moved], was[moved], stands[moved], old[moved], new[moved]
    basis, notes = today.measure.basis, np.where(stands, np.where(was, "", _REPLACES), "withdrawn").tolist()
    causes = news.causes(basis, data, today.day, periods, np.where(stands, new, np.nan), old, ~was, notes)
    weights = 1.0 / basis.unit.slope(old, new)
    # With no release, it is new parameters that read the same levels in another way.
    return [
        (period, Cause("reestimation"), np.nan, move) if cause.release is None else (period, cause, weight, move)
        for period, cause, weight, move in zip(periods.tolist(), causes, weights, new - old, strict=True)
    ]


def _shown_in(unit: units.Unit, cause: Cause) -> tuple[Cause, float]:
    """A cause with its annualised values in `unit`, and the factor by which that stretches its surprise."""
    if unit == units.ANNUALISED:
        return cause, 1.0
    values = units.ANNUALISED.unserve(np.array([cause.actual, cause.expected], dtype=np.float64))
    actual, expected = (None if x != x else x for x in unit.serve(values).tolist())
    ends = np.nan_to_num(np.where(np.isnan(values), values[::-1], values))
    stretch = float(unit.slope(*ends) / units.ANNUALISED.slope(*ends))
    return cause._replace(actual=actual, expected=expected, unit=unit.label), stretch
