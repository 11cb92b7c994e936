"""The exact split of a day's change in an estimate.

An estimate is linear in the values known, E[target | values] = constant + Σ w × value. The weights w depend on which
values are known, and not on their size. Call them w_old for yesterday's set of values and w_new for today's, and let
"kept" be the values known on both days, at today's size. Then each changed value has one impact:

    revision:    w_old × (new − old)
    withdrawal:  w_old × (E[value | kept] − old)
    release:     w_new × (actual − E[value | kept])

A value that equals its expectation tells nothing, so the first two take the old estimate to E[target | kept]. The
third takes that to the new estimate. Nothing is left over, and the order of a day's releases does not matter.

The third line is the news of Bańbura and Modugno (2014), "Maximum likelihood estimation of factor models on datasets
with arbitrary pattern of missing data".
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat
from typing import Any, Literal, NamedTuple, TypeAlias, TypeVar

import numpy as np

from daycast_engine.arrays import Floats, Ints, Mask
from daycast_engine.dynamics import Dynamics, Functional
from daycast_engine.inputs import Input, Readings
from daycast_engine.vintages import Vintages
from daycast_engine.window import Window

Kind: TypeAlias = Literal["release", "revision", "reestimation", "linearisation"]

_ROUNDING = 1e-13
_Record = TypeVar("_Record", bound=tuple[Any, ...])


class Cause(NamedTuple):
    """One thing that happened on a day. Values are in `unit`; a withdrawal has no `actual`."""

    kind: Kind
    release: int | None = None
    series: str | None = None
    period: int | None = None
    actual: float | None = None
    expected: float | None = None
    unit: str | None = None
    note: str | None = None


class Effect(NamedTuple):
    """A cause with its weights and impacts on the targets, each (targets,), in the engine's units."""

    cause: Cause
    weight: Floats | None
    impact: Floats


def records(kind: type[_Record], *fields: Iterable[Any]) -> Iterator[_Record]:
    """Named tuples from a column for each field. A deep revision makes thousands, and this halves their cost."""
    return map(tuple.__new__, repeat(kind), zip(*fields, strict=False))


def tabulate(effects: Sequence[Effect], targets: int) -> tuple[list[Cause], Floats, Floats]:
    """The causes, and their weights (NaN for none) and impacts, each (targets, causes)."""
    unweighted = np.full(targets, np.nan)
    weights = np.array([unweighted if effect.weight is None else effect.weight for effect in effects])
    impacts = np.array([effect.impact for effect in effects])
    shape = (len(effects), targets)
    return [effect.cause for effect in effects], weights.reshape(shape).T, impacts.reshape(shape).T


def align(old: Readings, new: Readings) -> tuple[Readings, Floats]:
    """The readings of either day, with the new values (NaN if withdrawn), and their old values (NaN if new)."""
    if np.array_equal(old.input, new.input) and np.array_equal(old.period, new.period):  # a day of revisions alone
        return new, old.value
    places = old.find(new.input, new.period)
    if np.count_nonzero(places >= 0) < len(old.value):
        gone = old.take(new.find(old.input, old.period) < 0)
        new = Readings.joined([new, gone._replace(value=gone.value * np.nan)])
        places = old.find(new.input, new.period)
    return new, np.append(old.value, np.nan)[places]


def effects(
    dynamics: Dynamics,
    data: Vintages,
    day: int,
    window: Window,
    old: Floats,
    targets: Sequence[Functional],
    new_weights: Floats,
) -> list[Effect]:
    """Every value released on `day`, with its effect, by series and period.

    `window` holds the readings of either day, and `old` their values of the day before, as `align` returned them.
    `new_weights` is w_new, of shape (targets, readings).

    An impact is that of the value as the model used it, after any clipping. The weight that is reported is rescaled so
    that impact = weight × (actual − expected) holds for the figures shown, which are unclipped and in the input's unit.
    """
    readings, new = window.readings, window.readings.value
    added, withdrawn = np.isnan(old), np.isnan(new)
    # A rebasing moves growth rates in their last bits. That is no news, and too small to miss in the sum.
    changed = np.flatnonzero(~(np.abs(new - old) <= _ROUNDING))

    before, after = window.used(old).copy(), window.used(new).copy()
    if len(unknown := np.flatnonzero(added | withdrawn)):
        expected = window.expected(np.where(added, np.nan, new), unknown)
        before[added], after[withdrawn] = expected[added[unknown]], expected[withdrawn[unknown]]
    weights = new_weights
    if len(unknown) and not added[changed].all():  # weights depend on which values are known, not on their size
        weights = np.where(added, new_weights, window.project(old, targets).weights)
    impacts = weights * (after - before)

    found: list[Effect] = []
    for position in np.unique(readings.input[changed]):
        source, rows = dynamics.inputs[position], changed[readings.input[changed] == position]
        shown_before = np.where(added[rows], before[rows], old[rows])
        shown_after = np.where(withdrawn[rows], after[rows], new[rows])
        gap, used_gap = shown_after - shown_before, (after - before)[rows]
        clipped = np.abs(gap - used_gap) > _ROUNDING
        share = np.where(clipped, used_gap / np.where(gap == 0.0, np.inf, gap), 1.0)
        shown_weights = weights[:, rows] * share / source.unit.slope(shown_before, shown_after)
        notes = np.where(withdrawn[rows], "withdrawn", np.where(clipped, "outlier, weighted down", ""))
        told = causes(source, data, day, readings.period[rows], new[rows], shown_before, added[rows], notes.tolist())
        found += records(Effect, told, shown_weights.T, impacts[:, rows].T)
    covered = {(effect.cause.series, effect.cause.period) for effect in found}
    nothing = np.zeros(len(targets))
    found += (Effect(cause, nothing, nothing) for cause in _unused(dynamics, data, day, covered))
    return sorted(found, key=lambda effect: (effect.cause.series, effect.cause.period))


def causes(
    source: Input,
    data: Vintages,
    day: int,
    periods: Ints,
    actual: Floats,
    expected: Floats,
    added: Mask,
    notes: Sequence[str],
) -> Iterator[Cause]:
    """The cause behind each changed value of one input. `added` tells a release from a revision."""
    # A period's value can move without a row of its own: through the period before, or through a deflator.
    by_period, fallback = {}, None
    for series in reversed(source.sources):
        history = data[series]
        if len(rows := history.released(day, day)):
            by_period = dict(zip(history.period[rows].tolist(), history.release[rows].tolist(), strict=True))
            fallback = max(by_period.values())
    unit, ends = source.unit, periods.tolist()
    kinds = ["release" if is_new else "revision" for is_new in added.tolist()]
    releases = map(by_period.get, ends, repeat(fallback))
    shown = ([None if x != x else x for x in unit.serve(side).tolist()] for side in (actual, expected))
    told = [note or None for note in notes]
    return records(Cause, kinds, releases, repeat(source.series), ends, *shown, repeat(unit.label), told)


def _unused(
    dynamics: Dynamics, data: Vintages, day: int, covered: set[tuple[str | None, int | None]]
) -> Iterator[Cause]:
    """The values released on `day` that changed no reading."""
    own = {source.series: source for source in reversed(dynamics.inputs)}
    for series in dict.fromkeys(series for source in dynamics.inputs for series in source.sources):
        history = data[series]
        released = history.period[history.released(day, day)].tolist()
        if not (left := [period for period in released if (series, period) not in covered]):
            continue
        source, periods = own.get(series, Input(series, history.frequency, "level")), np.array(left)
        actual, expected = (source.values(data, periods, known) for known in (day, day - 1))
        notes = [dynamics.why_unused(data, series, period, day) for period in left]
        yield from causes(source, data, day, periods, actual, expected, np.isnan(history.at(periods, day - 1)), notes)
