"""A fit: the monthly law, and then the components' first prints on the indicators as they stood the day before.

The months that were missing on that day are filled by the law, so the weights are learnt on data like those to which
they are applied.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from daycast_engine import calendar
from daycast_engine.arrays import Floats
from daycast_engine.errors import ModelError
from daycast_engine.inputs import Indicator
from daycast_engine.model import Coefficient, Fit, Model
from daycast_engine.models.bridge import sample
from daycast_engine.models.bridge.filling import MonthFiller
from daycast_engine.models.components import accounts, early, law, regression
from daycast_engine.models.components.keys import Component, EarlyReport, MonthlyIndicator
from daycast_engine.models.components.parameters import ComponentEquation, ComponentParameters, Panel, WeightedTerm
from daycast_engine.vintages import Vintages

_VAGUE = 10.0  # the prior sd of an intercept, in standard deviations of its component
_MOST_PERSISTENT = 0.95
_LARGEST_REMAINDER = 0.5  # of the aggregate's sd, unless the remainder is a component by name


class Structure(NamedTuple):
    """The settings of these names. The remainder is the last of the `components`."""

    target: Indicator
    components: Sequence[Component]
    indicators: Sequence[MonthlyIndicator]
    early: Sequence[EarlyReport]
    factors: int
    order: int
    drift: float
    names_remainder: bool


def estimate(model: Model, structure: Structure, data: Vintages, day: int) -> Fit:
    """The parameter version learnt from what was released by `day`. `model` gives the sample and the iterations."""
    target, prints = sample.first_prints(model, structure.target, data, day)
    books = accounts.read(model, target.series, structure.components, prints, data, day)
    weighted = {term.series for one in structure.components for term in one.terms}
    predictors, origin = law.as_predictors(structure.indicators, weighted), int(prints.period[0])
    monthly = law.estimate(
        model, predictors, structure.factors, structure.order, data, calendar.first_day("quarterly", origin), day
    )
    panel = monthly.panel

    windows = sample.windows_before(prints, panel.signals, data, day)
    usable = sample.covered(windows) & np.isfinite(books.values + books.before).all(axis=1)
    if usable.sum() < sample.fewest(target):
        raise ModelError(
            f"{target.series} shares {usable.sum()} quarters with its components and indicators, and needs "
            f"{sample.fewest(target)}"
        )
    values, quarters = books.values[usable], calendar.ordinal("quarterly", prints.period[usable])
    if not structure.names_remainder:
        _refuse_large_remainder(target.series, values[:, -1], prints.value[usable])
    filler = MonthFiller(law.published_law(panel), windows[usable], [signal.weights for signal in panel.signals])
    equations, mean, sd = _priors(structure.components, books.equations, panel, values)
    deflated = panel.deflated()
    design = _design(equations, books.before[usable], filler.filled, deflated)

    # What the filled months leave unknown depends on the weights, so the second round uses those of the first.
    weights = mean
    for _ in range(2):
        filling = filler.covariances(np.array([own.on_window(deflated) for own in _with_weights(equations, weights)]))
        found = regression.regress(values, design, filling, quarters[-1] - quarters, mean, sd, structure.drift)
        weights = found.weights

    reports, unused = early.equations(model, structure.early, [own.series for own in panel.signals], data, day)
    fitted = ComponentParameters(
        origin=monthly.origin,
        last_print=int(prints.period[-1]),
        aggregate=target.series,
        panel=panel,
        components=list(_with_weights(equations, weights)),
        errors=found.errors.tolist(),
        early=reports,
    )
    em = monthly.factors.found
    return Fit(
        fitted.stored(),
        em.loglike,
        em.converged,
        monthly.factors.message,
        em.iterations,
        monthly.observations,
        list(_coefficients(fitted, found.weight_errors)),
        [*monthly.warnings, *unused],
    )


def _refuse_large_remainder(aggregate: str, remainder: Floats, growth: Floats) -> None:
    """Shares given as fractions, a sign left out or a component forgotten would all give wrong contributions."""
    size = float(np.median(np.abs(remainder)) / np.median(np.abs(growth - np.median(growth))))
    if size > _LARGEST_REMAINDER:
        raise ModelError(
            f"the components do not add up to {aggregate}: what they leave is {size:.0%} as large as its own moves. "
            "Check that shares are in percent, that imports are subtracted and that a signed component has the "
            "aggregate's units. If some are left out on purpose, add a component without a series for the rest"
        )


def _priors(
    components: Sequence[Component], blank: Sequence[ComponentEquation], panel: Panel, values: Floats
) -> tuple[list[ComponentEquation], Floats, Floats]:
    """The equations with a weight of one on each term that the panel has, and the prior means and sds of β.

    β holds, for one component after another, its intercept, its own weight and its terms' weights.
    """
    position, equations, beliefs = {signal.series: k for k, signal in enumerate(panel.signals)}, [], []
    for one, equation, column in zip(components, blank, values.T, strict=True):
        terms = [term for term in one.terms if term.series in position and term.until not in position]
        equations.append(
            replace(equation, terms=[WeightedTerm(position[t.series], t.stock, t.lag, 1.0) for t in terms])
        )
        beliefs += [(float(np.median(column)), _VAGUE * float(column.std())), (one.own_weight, one.own_weight_sd)]
        beliefs += [(term.weight, term.weight_sd) for term in terms]
    mean, sd = np.array(beliefs).T
    return equations, mean, sd


def _design(equations: Sequence[ComponentEquation], before: Floats, windows: Floats, deflated: Floats) -> Floats:
    """X, (quarters, components, weights)."""
    columns = []
    for own, last, row in zip(equations, before.T, np.eye(len(equations)), strict=True):
        terms = [np.tensordot(windows, term.on_window(deflated)) for term in own.terms]
        columns += [np.outer(column, row) for column in (np.ones(len(last)), last, *terms)]
    return np.stack(columns, axis=2)


def _with_weights(equations: Sequence[ComponentEquation], weights: Floats) -> Iterator[ComponentEquation]:
    left = iter(weights.tolist())
    for equation in equations:
        intercept, own = next(left), float(np.clip(next(left), -_MOST_PERSISTENT, _MOST_PERSISTENT))
        terms = [replace(term, weight=next(left)) for term in equation.terms]
        yield replace(equation, intercept=intercept, own=own, terms=terms)


def _coefficients(fitted: ComponentParameters, errors: Floats) -> Iterator[Coefficient]:
    left = (error or None for error in errors.tolist())
    for k, one in enumerate(fitted.components):
        yield Coefficient(f"intercept[{one.name}]", one.intercept, next(left))
        yield Coefficient(f"own_weight[{one.name}]", one.own, next(left))
        for term in one.terms:
            place = [
                one.name,
                fitted.panel.signals[term.indicator].series,
                *["stock"] * term.stock,
                *["lag"] * term.lag,
            ]
            yield Coefficient(f"weight[{','.join(place)}]", term.weight, next(left))
        yield Coefficient(f"share[{one.name}]", one.share, None)
        yield Coefficient(f"var_residual[{one.name}]", fitted.errors[k][k], None)
    for report in fitted.early:
        yield Coefficient(f"var_early[{report.series}]", report.noise, None)
