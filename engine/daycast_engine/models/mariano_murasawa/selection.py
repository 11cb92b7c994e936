"""The choice of a model by AIC and SBIC, over the grid of the paper's Tables 3 to 5."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import groupby, product
from typing import Any, NamedTuple

import numpy as np

from daycast_engine.errors import ModelError
from daycast_engine.model import Fit
from daycast_engine.models.mariano_murasawa.process import Matrices
from daycast_engine.models.mariano_murasawa.settings import MarianoMurasawa
from daycast_engine.vintages import Vintages

_SAME_MAXIMUM = 0.01
_MOST_FOR_TWO_STARTS = 150  # with more parameters a climb is long, and the usual start seldom ends higher


class Orders(NamedTuple):
    """K, p and q. A VAR has neither factors nor errors of its own."""

    factors: int
    order: int
    error_order: int

    def nests(self, other: "Orders") -> bool:
        """Whether `other` is this model with some parameters at zero."""
        smaller = self != other and all(mine >= theirs for mine, theirs in zip(self, other, strict=True))
        return smaller and bool(self.factors) == bool(other.factors)


GRID = (*(Orders(0, p, 0) for p in range(1, 13)), *map(Orders._make, product((1, 2), range(6), range(6))))


class Candidate(NamedTuple):
    """A fitted model of the grid. Its criteria are −(ln L − penalty)/T, so smaller is better."""

    orders: Orders
    fit: Fit
    parameters: int = 0
    aic: float = math.nan
    sbic: float = math.nan
    inherited: bool = False  # whether only the start from a smaller model reached this maximum


class _Task(NamedTuple):
    model: MarianoMurasawa
    orders: Orders
    data: Vintages
    day: int
    smaller: Matrices | None


def candidates(
    model: MarianoMurasawa,
    data: Vintages,
    day: int,
    grid: Iterable[Orders] = GRID,
    map: Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]] = map,
) -> Iterator[Candidate]:
    """Fit the series and sample of `model` at all orders of `grid`, the small ones first.

    Each is climbed from the best model nested in it, so that none ends below a smaller one, and from its usual start.
    """
    model.panel(data, day)  # data that no model can use are refused once, and not in every row
    done: list[Candidate] = []
    for _, wave in groupby(sorted(grid, key=sum), key=sum):
        tasks = []
        for orders in wave:
            nested = [found.fit for found in done if orders.nests(found.orders) and found.fit.parameters]
            best = max(nested, key=lambda fit: fit.loglike, default=None)
            tasks.append(_Task(model, orders, data, day, best.parameters["matrices"] if best else None))
        for found in map(_fitted, tasks):
            done.append(found)
            yield found


def _fitted(task: _Task) -> Candidate:
    factors, order, error_order = task.orders
    try:
        form = "factor" if factors else "var"
        model = replace(task.model, form=form, factors=factors, order=order, error_order=error_order)  # type: ignore[arg-type]
        problem = model.problem(task.data, task.day)
        usual = None
        if not task.smaller or problem.process.count <= _MOST_FOR_TWO_STARTS:
            usual = problem.climb(problem.process.start(problem.panel))
        ends = [usual, problem.climb(task.smaller) if task.smaller else None]
        best = max(filter(None, ends), key=lambda end: end.loglike)
        fit = problem.conclude(best)
    except ModelError as error:
        return Candidate(task.orders, Fit({}, math.nan, False, str(error), 0, 0, ()))
    count, months = problem.process.count, len(np.unique(problem.readings.period))
    aic, sbic = (-(fit.loglike - penalty * count) / months for penalty in (1.0, 0.5 * math.log(months)))
    return Candidate(task.orders, fit, count, aic, sbic, not usual or best.loglike > usual.loglike + _SAME_MAXIMUM)
