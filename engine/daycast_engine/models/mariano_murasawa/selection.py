"""The choice of a model by AIC and SBIC, over the grid of the paper's Tables 3 to 5."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, product
from typing import NamedTuple, Protocol

import numpy as np

from daycast_engine.errors import ModelError
from daycast_engine.model import Fit
from daycast_engine.models.mariano_murasawa.fitting import Problem
from daycast_engine.models.mariano_murasawa.panel import Panel
from daycast_engine.models.mariano_murasawa.process import Matrices
from daycast_engine.selection import Candidate, Mapper, OrderSearch
from daycast_engine.vintages import Vintages

_SAME_MAXIMUM = 0.01
_MOST_FOR_TWO_STARTS = 150  # with more parameters a climb is long, and the usual start seldom ends higher


class Orders(NamedTuple):
    """K, p and q. A VAR has neither factors nor errors of its own."""

    factors: int
    order: int
    error_order: int

    @property
    def settings(self) -> dict[str, str | int]:
        """The TOML keys that choose this model."""
        return {"form": "factor", **self._asdict()} if self.factors else {"form": "var", "order": self.order}

    def nests(self, other: "Orders") -> bool:
        """Whether `other` is this model with some parameters at zero."""
        smaller = self != other and all(mine >= theirs for mine, theirs in zip(self, other, strict=True))
        return smaller and bool(self.factors) == bool(other.factors)


GRID = (*(Orders(0, p, 0) for p in range(1, 13)), *map(Orders._make, product((1, 2), range(6), range(6))))


class GridFit(NamedTuple):
    """A fitted model of the grid. Its criteria are −(ln L − penalty)/T, so smaller is better."""

    orders: Orders
    fit: Fit
    parameters: int = 0
    aic: float = math.nan
    sbic: float = math.nan
    inherited: bool = False  # whether only the start from a smaller model reached this maximum


class Searchable(Protocol):
    """What the search needs of a model's settings."""

    def panel(self, data: Vintages, day: int) -> Panel:
        """The estimation sample on the vintage of `day`."""

    def problem_at(self, orders: Orders, data: Vintages, day: int) -> Problem:
        """The likelihood of the same series and sample at other orders."""


@dataclass(frozen=True)
class GridSearch(OrderSearch):
    """The search over a grid of VARs and factor models."""

    model: Searchable
    grid: Sequence[Orders]
    headings = ("form", "factors", "order", "error_order")

    @property
    def count(self) -> int:
        return len(self.grid)

    def candidates(self, data: Vintages, day: int, map: Mapper = map) -> Iterator[Candidate]:
        table = sorted(self.grid)
        for found in fit_grid(self.model, data, day, self.grid, map):
            settings, fit = found.orders.settings, found.fit
            yield Candidate(
                position=table.index(found.orders),
                cells=[str(settings.get(key, "")) for key in self.headings],
                settings=settings,
                parameters=found.parameters,
                loglike=fit.loglike,
                aic=found.aic,
                sbic=found.sbic,
                converged=fit.converged,
                inherited=found.inherited,
                failure=None if fit.parameters else fit.message,
                warnings=fit.warnings,
            )


class _Task(NamedTuple):
    model: Searchable
    orders: Orders
    data: Vintages
    day: int
    smaller: Matrices | None


def fit_grid(
    model: Searchable,
    data: Vintages,
    day: int,
    grid: Iterable[Orders] = GRID,
    map: Mapper = map,
) -> Iterator[GridFit]:
    """Fit the series and sample of `model` at all orders of `grid`, the small ones first.

    Each is climbed from the best model nested in it, so that none ends below a smaller one, and from its usual start.
    """
    model.panel(data, day)  # data that no model can use are refused once, and not in every row
    done: list[GridFit] = []
    for _, wave in groupby(sorted(grid, key=sum), key=sum):
        tasks = []
        for orders in wave:
            nested = [found.fit for found in done if orders.nests(found.orders) and found.fit.parameters]
            best = max(nested, key=lambda fit: fit.loglike, default=None)
            tasks.append(_Task(model, orders, data, day, best.parameters["matrices"] if best else None))
        for found in map(_fitted, tasks):
            done.append(found)
            yield found


def _fitted(task: _Task) -> GridFit:
    try:
        problem = task.model.problem_at(task.orders, task.data, task.day)
        usual = None
        if not task.smaller or problem.process.count <= _MOST_FOR_TWO_STARTS:
            usual = problem.climb(problem.process.start(problem.panel))
        ends = [usual, problem.climb(task.smaller) if task.smaller else None]
        best = max(filter(None, ends), key=lambda end: end.loglike)
        fit = problem.conclude(best)
    except ModelError as error:
        return GridFit(task.orders, Fit({}, math.nan, False, str(error), 0, 0, ()))
    count, months = problem.process.count, len(np.unique(problem.readings.period))
    aic, sbic = (-(fit.loglike - penalty * count) / months for penalty in (1.0, 0.5 * math.log(months)))
    return GridFit(task.orders, fit, count, aic, sbic, not usual or best.loglike > usual.loglike + _SAME_MAXIMUM)
