"""The histories of Evans' model: contributions to growth, the level (section 3.3) and short flows (48)."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from daycast_engine import calendar, kalman, units
from daycast_engine.arrays import Floats, Ints
from daycast_engine.dynamics import Dynamics, Index
from daycast_engine.kalman import Move, Term, shifted
from daycast_engine.models.evans.parameters import EvansParameters, Signal
from daycast_engine.vintages import Vintages
from daycast_engine.window import Window

BURN_IN = 731
"""Days from the origin, where the state is zero, to the first period read."""

_FLOW_DAYS = {"weekly_output": 7, "monthly_output": 30}
_CERTAIN = 1e-10


def components(target: Signal) -> dict[str, str]:
    """The indices that make sense for a target."""
    logged = target.transform == "log_diff"
    offered = {}
    if logged or target.transform == "diff":
        offered["level"] = f"The {'log ' * logged}level of {target.series}, with each day's increment added"
    offered["growth"] = "Each day's increment, at the rate of a whole period"
    offered["monthly_contribution"] = "Each month's contribution to its period"
    if logged:
        offered |= {name: f"Log output over the last {days} days" for name, days in _FLOW_DAYS.items()}
    return offered


def index(component: str, dynamics: Dynamics, fitted: EvansParameters, data: Vintages, day: int) -> Index:
    """A component from the start of the sample to the end of the target period under way."""
    target, layout = fitted.target, fitted.layout
    last = calendar.period_of(target.frequency, day)
    window = Window.whole(dynamics, data, day, last)
    every = np.arange(fitted.origin, last + 1)
    days = every[BURN_IN:]
    length = calendar.length(target.frequency, every)

    if component == "monthly_contribution":
        months = calendar.periods_between("monthly", int(days[0]), last)
        share = calendar.length("monthly", months) / calendar.length(target.frequency, months)
        rows = [{layout.heads[0]: target.scale, **layout.mean(0, target.scale * own)} for own in share.tolist()]
        mean, variance = window.smooth(months, rows, np.arange(len(months)))
        unit = units.LOG_POINTS if target.transform == "log_diff" else target.input.unit
        return Index(months, mean + target.mean * share, variance, unit)

    span = _FLOW_DAYS.get(component, 1)
    system = _augmented(window.system(), fitted, length, span)
    level, increment, daily = layout.size, layout.size + 1, layout.size + 2
    if component == "growth":
        mean, variance = kalman.smooth(system, kalman.probe(window.step(days), [{increment: target.scale}]))
        mean, variance = mean * length[BURN_IN:] + target.mean, variance * length[BURN_IN:] ** 2
        return Index(days, dynamics.unit.serve(mean), dynamics.unit.variance(mean, variance), dynamics.unit)

    # The level is tied to the published one in the last period that has had its final release.
    final = window.readings.period[window.readings.input == len(target.lags) - 1]
    published = data[target.series].at(final, day)
    anchor, value = int(final[~np.isnan(published)][-1]), float(published[~np.isnan(published)][-1])
    row = {level: 1.0} if component == "level" else {daily + i: 1.0 / span for i in range(span)}
    mean, variance = _relative_to(system, window.step(days), row, anchor - fitted.origin, level)
    trend = np.cumsum(target.mean / length)
    at_anchor = trend[anchor - fitted.origin]
    if component != "level":
        # (47): a day's output is the level at its period's end, were the whole period to grow like that day.
        trend = target.mean + trend[np.maximum(calendar.shift(target.frequency, every, -1) - fitted.origin, 0)]
        trend = np.convolve(trend + 100.0 * np.log(span / length), np.ones(span) / span)[: len(every)]
    mean, variance = target.scale * mean + trend[BURN_IN:] - at_anchor, target.scale**2 * variance
    if target.transform == "diff":
        return Index(days, value + mean, variance, units.LEVEL)
    return Index(days, np.log(value) + mean / 100.0, variance / 1e4, units.LOG_LEVEL)


def _augmented(system: kalman.System, fitted: EvansParameters, length: Ints, span: int) -> kalman.System:
    """The system with three more things in its state: the level x, Δx, and the last `span` days' d (47).

    Each day of a period has an equal part of its μ, which these three include. A last state holds the level at which
    the period opened.
    """
    layout = fitted.layout
    level, increment, daily, opening = layout.size, layout.size + 1, layout.size + 2, layout.size + 2 + span
    sums, size = layout.heads[:-2], opening + 1
    lengths, which = np.unique(length, return_inverse=True)
    moves: list[Move[Any]] = []
    for days in lengths.tolist():
        for kind, move in enumerate(layout.moves(fitted.phi, fitted.shock, fitted.revision)):
            step, opens = layout.increment(kind, fitted.phi) | layout.mean(0, 1.0 / days), kind >> layout.target & 1
            period_start = {level if opens else opening: 1.0}
            rows: dict[int, Mapping[int, Term]] = {
                level: {**step, level: 1.0},
                increment: step,
                daily: {j: days * step.get(j, 0.0) + period_start.get(j, 0.0) for j in {*step, *period_start}},
                opening: period_start,
            }
            noise = _spread(dict.fromkeys([*sums, level, increment], 1.0) | {daily: days}, fitted.shock)
            if opens and layout.mean_step:
                loads = {**layout.mean(), level: 1.0 / days, increment: 1.0 / days, daily: 1.0}
                noise |= {pair: own + noise.get(pair, 0.0) for pair, own in _spread(loads, layout.mean_step).items()}
            moves.append(Move({**move.rows, **rows, **shifted(range(daily, opening))}, {**move.noise, **noise}))
    return system._replace(
        start=layout.start(size),
        transitions=kalman.compile_moves(size, moves),
        kinds=system.kinds[: len(which)] + (which << len(layout.chains)),
    )


def _spread(loads: Mapping[int, float], variance: float) -> dict[tuple[int, int], float]:
    """The entries of Q for one shock of this variance, with these loadings on the states."""
    return {(i, j): loads[i] * loads[j] * variance for i in loads for j in loads if i <= j}


def _relative_to(
    system: kalman.System, steps: Ints, row: Mapping[int, float], anchor: int, level: int
) -> tuple[Floats, Floats]:
    """The mean and variance of row·x at `steps`, less the level at step `anchor`.

    Their covariance is read off a second pass, in which the anchor is observed one unit above its mean.
    """
    probes = kalman.probe([*steps, anchor], [row, {level: 1.0}], [*(0 * steps), 1])
    mean, variance = kalman.smooth(system, probes)
    covariance = np.zeros(len(mean))
    if variance[-1] > _CERTAIN:
        start, column, value = system.rows
        rows = kalman.Rows(
            np.append(start, start[-1] + 1).astype(np.uint32),
            np.append(column, level).astype(np.uint32),
            np.append(value, 1.0),
        )
        place = system.observations.step.searchsorted(anchor)
        extra = zip(system.observations, (anchor, len(start) - 1, mean[-1] + 1.0, 0.0), strict=True)
        observations = kalman.Observations(*(np.insert(array, place, entry) for array, entry in extra))
        moved = kalman.smooth(system._replace(rows=rows, observations=observations), probes).mean
        covariance = (moved - mean) * variance[-1]
    return (mean - mean[-1])[:-1], np.maximum(variance + variance[-1] - 2.0 * covariance, 0.0)[:-1]
