"""The errors that a model would have made in the years before a fit, on the vintages of the time.

The years are cut into spans of two, which open on 1 January of even years. The model is fitted on the day that a span
opens, and estimates on the eve of each first release in it and half way to that eve. So no error has seen its outcome.
"""

import hashlib
from datetime import date
from typing import NamedTuple

import numpy as np

from daycast_engine import calendar, evaluation
from daycast_engine.arrays import Floats, Ints
from daycast_engine.errors import ModelError
from daycast_engine.inputs import Input
from daycast_engine.model import Model
from daycast_engine.vintages import Vintages, known_by
from daycast_engine.window import Window, origin

SPAN_YEARS = 2
SPANS = 3  # whole ones, before the span that is under way
_MOST_REMEMBERED = 256

_remembered: dict[tuple[Model, int, bytes], Floats] = {}


class Trials(NamedTuple):
    """Days on which the models estimate the target that is due, and the one after it."""

    day: Ints  # (trials,)
    periods: Ints  # (trials, 2)
    outcomes: Floats  # (trials, 2): the first prints, or NaN where one is not out yet or is left out
    opening: Ints  # (trials,): the day of the fit that is used


def trials(model: Model, source: Input, data: Vintages, day: int) -> Trials:
    """Those whose first outcome was published by `day`. `model` says which periods count."""
    prints = evaluation.first_releases(source, data, day)
    days = np.column_stack([(prints.day[:-1] + prints.day[1:]) // 2, prints.day[1:] - 1]).ravel()
    due = np.repeat(prints.period[1:], 2)
    periods = np.column_stack([due, calendar.shift(source.frequency, due, 1)])
    counts = model.included(prints.period) & (prints.period >= (calendar.to_day(model.start) if model.start else -day))
    printed = dict(zip(prints.period[counts].tolist(), prints.value[counts].tolist(), strict=True))
    outcomes = np.array([printed.get(period, np.nan) for period in periods.ravel().tolist()]).reshape(-1, 2)
    openings = np.array([_opening(own) for own in days.tolist()], dtype=np.int64)
    # An estimate from inside an excluded span is left out too, whatever period it is of.
    keep = (openings >= _opening(day, SPANS)) & np.isfinite(outcomes[:, 0])
    return Trials(days[keep], periods[keep], outcomes[keep], openings[keep])


def _opening(day: int, spans_back: int = 0) -> int:
    year = calendar.to_date(day).year
    return calendar.to_day(date(year - year % SPAN_YEARS - spans_back * SPAN_YEARS, 1, 1))


def errors(member: Model, data: Vintages, asked: Trials) -> Floats:
    """Estimate less outcome, (trials, 2), with NaN where the member could not be fitted yet."""
    estimates = np.full(asked.outcomes.shape, np.nan)
    for opening in np.unique(asked.opening).tolist():
        own = asked.opening == opening
        estimates[own] = _recalled(member, data, opening, asked.day[own], asked.periods[own])
    return estimates - asked.outcomes


def _recalled(member: Model, data: Vintages, opening: int, days: Ints, periods: Ints) -> Floats:
    """A span's estimates. Each year's fit asks for most of the last one's, so they are kept under all they rest on."""
    read = {name: data[name] for name in member.series if name in data}
    known, digest = known_by(read, int(days.max())), hashlib.sha256(days.tobytes() + periods.tobytes())
    for series, history in known.items():
        digest.update(repr((series, history.frequency, len(history.day))).encode())
        digest.update(history.period.tobytes() + history.day.tobytes() + history.value.tobytes())
    if (found := _remembered.get(key := (member, opening, digest.digest()))) is None:
        if len(_remembered) >= _MOST_REMEMBERED:
            _remembered.clear()
        found = _remembered[key] = _estimates(member, known, opening, days, periods)
    return found


def _estimates(member: Model, data: Vintages, opening: int, days: Ints, periods: Ints) -> Floats:
    estimates = np.full(periods.shape, np.nan)
    try:
        fit = member.fit(known_by(data, opening), opening)
    except (ModelError, np.linalg.LinAlgError):
        return estimates
    if fit.converged:
        (dynamics,) = member.dynamics(fit.parameters).systems
        for row, day, own in zip(estimates, days.tolist(), periods.tolist(), strict=True):
            readings = dynamics.readings(data, day, dynamics.origin - 1)
            linear = dynamics.linearised(readings)
            targets = [linear.target(period, day) for period in own]
            window = Window(linear, origin(dynamics), readings, max(target.day for target in targets))
            row[:] = window.project(readings.value, targets).mean
    return estimates
