"""The components as they were first published, and their shares of the aggregate."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from daycast_engine import calendar
from daycast_engine.arrays import Floats, Ints
from daycast_engine.errors import ModelError
from daycast_engine.model import Model
from daycast_engine.models.bridge.sample import Prints
from daycast_engine.models.components.keys import Component
from daycast_engine.models.components.parameters import ComponentEquation
from daycast_engine.vintages import Vintages


class Accounts(NamedTuple):
    """A row for each print of the aggregate, and a column for each component, of which the remainder is the last."""

    equations: list[ComponentEquation]  # with today's shares, and nothing estimated yet
    values: Floats  # y as it was first published; NaN if it never was
    before: Floats  # y of the quarter before, on the aggregate's eve; NaN if unknown or excluded


def read(
    model: Model, aggregate: str, components: Sequence[Component], prints: Prints, data: Vintages, day: int
) -> Accounts:
    """The accounts for the quarters of `prints`, from what was released by `day`.

    A signed level is taken as last quarter's on the eve plus its first published change, since the change is what the
    aggregate counts and last quarter's level is often revised on the same day.
    """
    earlier = calendar.shift("quarterly", prints.period, -1)
    equations, values, before, remainder = [], [], [], prints.value.copy()
    for one in components:
        shares = _shares(one, data, np.append(earlier, day), day)
        names = one.name, one.title or one.name, one.group or one.name
        equation = ComponentEquation(*names, one.series, one.signed, float(shares[-1]), 0.0, 0.0, [])
        equations.append(equation)
        if (source := equation.input(aggregate)) is None:
            continue
        if source.series not in data:
            raise ModelError(f"{one.name} ({one.series}) has no release by {calendar.to_date(day)}: import it first")
        opening = max(data[series].first_vintage for series in source.sources)
        first = np.minimum(np.maximum(_first_days(data, source.series, prints.period, day), opening), day)
        printed = source.values(data, prints.period, first)
        last = source.values(data, earlier, np.minimum(np.maximum(prints.day - 1, opening), day))
        counted = printed - source.values(data, earlier, first) if one.signed else printed
        remainder -= shares[:-1] * counted
        values.append(last + counted if one.signed else printed)
        before.append(last)
    follows = np.append(False, earlier[1:] == prints.period[:-1])
    before.append(np.where(follows, np.roll(remainder, 1), np.nan))
    known = np.where(model.included(earlier)[:, None], np.column_stack(before), np.nan)
    return Accounts(equations, np.column_stack([*values, remainder]), known)


def _first_days(data: Vintages, series: str, periods: Ints, day: int) -> Ints:
    """The day of each period's first release, or `day` for one that has none."""
    known, days = data[series].first_releases
    places = np.minimum(known.searchsorted(periods), len(known) - 1)
    return np.where(known[places] == periods, days[places], day)


def _shares(one: Component, data: Vintages, days: Ints, day: int) -> Floats:
    """A component's signed share, as a fraction, in the last period that ended by each of `days`."""
    sign = -1.0 if one.subtracted else 1.0
    if not isinstance(one.share, str):
        return np.full(len(days), sign * (one.share or 100.0) / 100.0)
    periods, shares = data[one.share].as_of(day) if one.share in data else (days[:0], np.empty(0))
    if not len(periods):
        raise ModelError(f"{one.share}, the share of {one.name}, has no release by {calendar.to_date(day)}: import it")
    if shares[-1] <= 0.0:
        raise ModelError(
            f"{one.share}, the share of {one.name}, is {shares[-1]:g}: a share is above zero, and subtracted = true "
            "gives the minus sign"
        )
    return sign * shares[np.maximum(periods.searchsorted(days, side="right") - 1, 0)] / 100.0
