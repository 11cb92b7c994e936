"""A fit in three steps: the factor model by EM, the indicators' equations, and the bridge to the target.

1. `factors` estimates a few common factors from today's vintage of the indicators.
2. `monthly` gives each indicator an equation, and joins them into one law that can fill any missing month.
3. `regression` explains each first print of the target by the indicators as they stood on the day before it, with the
   months then missing filled by that law. So the weights are learnt on data like those to which they are applied.

The target's own lags are further terms of step 3, also as they stood on the eve.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from daycast_engine import calendar
from daycast_engine.arrays import Floats
from daycast_engine.errors import ModelError
from daycast_engine.inputs import Indicator
from daycast_engine.model import Coefficient, Fit, Model
from daycast_engine.models.bridge import blocks, monthly, regression, sample
from daycast_engine.models.bridge.factors import stable
from daycast_engine.models.bridge.filling import filler_of
from daycast_engine.models.bridge.parameters import BridgeParameters, Signal
from daycast_engine.models.bridge.predictor import Predictor
from daycast_engine.models.bridge.terms import Terms
from daycast_engine.vintages import Vintages

_OWN_LAG_SD = 0.3  # the prior sd of the weight of the target's last period; that of the k-th is a k-th of it


class Shape(NamedTuple):
    """The settings of these names."""

    factors: int
    order: int
    shrinkage: float | None
    drift: float
    lags: int


def estimate(
    model: Model, nowcast: Indicator, indicators: Sequence[Predictor], shape: Shape, data: Vintages, day: int
) -> Fit:
    """The parameter version learnt from what was released by `day`.

    `model` gives the sample and the limit on iterations, and `nowcast` is its target.
    """
    target, prints = sample.first_prints(model, nowcast, data, day)
    origin = calendar.first_day("quarterly", int(prints.period[0]))
    panel = sample.read_panel(model, indicators, data, origin, day)
    named = {one.series: one for one in indicators}
    predictors, n = [named[signal.series] for signal in panel.signals], len(panel.signals)

    first = int(np.isfinite(panel.values).any(axis=1).argmax())
    values = panel.values[first:]
    factors = blocks.estimate(predictors, panel.signals, values, shape.factors, shape.order, model.max_iterations)
    found = factors.found
    equations = monthly.equations(predictors, panel.signals, values, factors)

    windows = sample.windows_before(prints, panel.signals, data, day)
    past = _past(model, target, prints, shape.lags, data)
    usable = sample.covered(windows) & np.isfinite(past).all(axis=1)
    if usable.sum() < sample.fewest(target):
        raise ModelError(
            f"the target {target.series} shares {usable.sum()} {sample.period_name(target)} with its indicators"
            f"{' and its own lags' * bool(shape.lags)}, and needs {sample.fewest(target)}"
        )
    prints, centre = prints.take(usable), float(np.median(prints.value[usable]))
    filler = filler_of(found.model.dynamics, found.model.shocks, equations, panel.signals, windows[usable])
    terms = Terms.of(predictors, panel.signals, target)
    design = np.hstack([terms.values(filler.filled), (past[usable] - centre) / target.scale])
    months = calendar.ordinal("monthly", prints.period)
    ages = (months[-1] - months) / 3
    # A weight in the settings' units, times this, is one in standardised units.
    units = np.array([signal.scale / target.scale for signal in panel.signals] + [1.0] * shape.lags)
    stated = [(one.weight or 0.0, one.weight_sd) for one in predictors]
    beliefs = np.array(stated + [(0.0, _OWN_LAG_SD / k) for k in range(1, shape.lags + 1)], dtype=np.float64)
    prior = regression.Prior(beliefs[:, 0] * units, beliefs[:, 1] * units, shape.shrinkage, shape.drift)

    # What the filled months leave unknown depends on the weights, so the second round uses those of the first.
    weights = prior.mean
    for _ in range(2):
        unknown = filler.variances(terms.on_window(weights[:n]))
        bridge = regression.regress(prints.value / target.scale, design, ages, unknown, prior)
        weights = bridge.weights
    own = stable(weights[None, n:])[0].tolist() if shape.lags else []

    fitted = BridgeParameters(
        origin=calendar.first_day("quarterly", calendar.shift("monthly", origin, first)),
        drifts_after=int(prints.period[-1]),
        # The mean m at which the equation rests: m = intercept + Σφ (m − centre).
        target=replace(target, mean=(bridge.intercept * target.scale - sum(own) * centre) / (1.0 - sum(own))),
        indicators=panel.signals,
        dynamics=found.model.dynamics.tolist(),
        shocks=found.model.shocks.tolist(),
        equations=equations,
        now=(terms.now @ weights[:n]).tolist(),
        before=(terms.before @ weights[:n]).tolist(),
        residual=regression.residual_variance(bridge.errors, unknown, ages),
        drift=shape.drift**2 / 3,
        own=own,
        blocks=factors.blocks,
    )
    return Fit(
        fitted.stored(),
        found.loglike,
        found.converged,
        factors.message,
        found.iterations,
        int(np.isfinite(values).sum()),
        _coefficients(fitted, factors, bridge, units),
        [*panel.warnings, *sample.undeflated(predictors), *factors.warnings],
    )


def _past(model: Model, target: Signal, prints: sample.Prints, lags: int, data: Vintages) -> Floats:
    """The target's earlier periods on the eve of each print, (periods, lags), newest first.

    One that is excluded or unknown is NaN. The first vintage stands in for the days before it.
    """
    past = np.empty((len(prints.period), lags))
    days = np.maximum(prints.day - 1, data[target.series].first_vintage)
    for k, column in enumerate(past.T, start=1):
        periods = calendar.shift(target.frequency, prints.period, -k)
        column[:] = np.where(model.included(periods), target.input.values(data, periods, days), np.nan)
    return past


def _coefficients(
    fitted: BridgeParameters, factors: blocks.Factors, bridge: regression.Posterior, units: Floats
) -> list[Coefficient]:
    names, scale, model = [signal.series for signal in fitted.indicators], fitted.target.scale, factors.found.model
    labels = [*(f"weight[{name}]" for name in names), *(f"lag{k + 1}" for k in range(len(fitted.own)))]
    values = (bridge.weights / units)[: len(names)].tolist() + fitted.own
    weights = zip(labels, values, (bridge.weight_errors / units).tolist(), strict=True)

    # Loadings, persistence and variance: a monthly series' are the factor model's, a quarterly one's its equation's.
    r = len(fitted.shocks)
    table = np.array([[*equation.now[:r], equation.own[0], equation.variance] for equation in fitted.equations])
    table[factors.monthly] = np.column_stack([model.loadings, model.persistence, model.variances])
    loadings = [f"loading{j + 1}" for j in range(r - len(fitted.blocks))] + [f"loading_{b}" for b in fitted.blocks]
    columns, free = [*loadings, "rho", "var"], np.pad(factors.loads, ((0, 0), (0, 2)), constant_values=True)
    return [
        Coefficient("intercept", fitted.target.mean, bridge.intercept_error * scale / (1.0 - sum(fitted.own))),
        *(Coefficient(label, value, error or None) for label, value, error in weights),
        Coefficient("var_residual", fitted.residual * scale**2, None),
        *(Coefficient(f"{columns[j]}[{names[k]}]", float(table[k, j]), None) for j, k in np.argwhere(free.T)),
    ]
