"""A fit in three steps: the factor model by EM, the indicators' equations, and the bridge to the target.

1. `factors` estimates a few common factors from today's vintage of the indicators.
2. `monthly` gives each indicator an equation, and joins them into one law that can fill any missing month.
3. `regression` explains each first print of the target by the indicators as they stood on the day before it, with the
   months then missing filled by that law. So the weights are learnt on data like those to which they are applied.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from daycast_engine import calendar
from daycast_engine.arrays import Floats
from daycast_engine.errors import ModelError
from daycast_engine.inputs import Indicator
from daycast_engine.model import Coefficient, Fit, Model
from daycast_engine.models.bridge import monthly, regression, sample
from daycast_engine.models.bridge.dynamics import TENT
from daycast_engine.models.bridge.factors import PanelFactorModel, fit_factors
from daycast_engine.models.bridge.parameters import BridgeParameters, Signal
from daycast_engine.models.bridge.predictor import Predictor
from daycast_engine.vintages import Vintages

_WINDOW = 9  # months up to a quarter's end from which its missing values are filled
# The weight of each month of a window in its quarter, and the same a month earlier.
_NOW, _BEFORE = np.pad(TENT, (_WINDOW - len(TENT), 0)), np.pad(TENT, (_WINDOW - len(TENT) - 1, 1))


def estimate(
    model: Model,
    nowcast: Indicator,
    indicators: Sequence[Predictor],
    data: Vintages,
    day: int,
    *,
    factors: int,
    order: int,
    shrinkage: float | None,
    drift: float,
) -> Fit:
    """The parameter version learnt from what was released by `day`.

    `model` gives the sample and the limit on iterations, and `nowcast` is its target. The other arguments are the
    settings of those names.
    """
    target, prints = sample.first_prints(model, nowcast, data, day)
    origin = calendar.first_day("quarterly", int(prints.period[0]))
    panel = sample.read_panel(model, indicators, data, origin, day)
    named = {one.series: one for one in indicators}
    predictors = [named[signal.series] for signal in panel.signals]

    first = int(np.isfinite(panel.values).any(axis=1).argmax())
    values, count = panel.values[first:], min(factors, max(len(predictors) - 1, 1))
    found = fit_factors(values, count, order, max_iterations=model.max_iterations)
    equations = monthly.equations(predictors, values, found)
    law = monthly.joint_law(found.model.dynamics, found.model.shocks, equations)

    prints, windows = _windows_before_prints(panel.signals, data, day, prints)
    if len(prints.period) < sample.FEWEST_QUARTERS:
        raise ModelError(
            f"the target {target.series} shares {len(prints.period)} quarters with its indicators, "
            f"and needs {sample.FEWEST_QUARTERS}"
        )
    filler = monthly.MonthFiller(law, windows)
    now, before = _terms(predictors, panel.signals)
    terms = _NOW @ filler.filled @ now + _BEFORE @ filler.filled @ before
    ages = calendar.ordinal("quarterly", int(prints.period[-1])) - calendar.ordinal("quarterly", prints.period)
    # A weight in the settings' units, times this, is one in standardised units.
    units = np.array([signal.scale for signal in panel.signals]) / target.scale
    beliefs = np.array([(one.weight or 0.0, one.weight_sd) for one in predictors], dtype=np.float64)
    prior = regression.Prior(beliefs[:, 0] * units, beliefs[:, 1] * units, shrinkage, drift)

    # What the filled months leave unknown depends on the weights, so the second round uses those of the first.
    weights = prior.mean
    for _ in range(2):
        unknown = filler.variances(np.outer(_NOW, now @ weights) + np.outer(_BEFORE, before @ weights))
        bridge = regression.regress(prints.value / target.scale, terms, ages, unknown, prior)
        weights = bridge.weights

    fitted = BridgeParameters(
        origin=calendar.first_day("quarterly", calendar.shift("monthly", origin, first)),
        drifts_after=int(prints.period[-1]),
        target=replace(target, mean=bridge.intercept * target.scale),
        indicators=panel.signals,
        dynamics=found.model.dynamics.tolist(),
        shocks=found.model.shocks.tolist(),
        equations=equations,
        now=(now @ weights).tolist(),
        before=(before @ weights).tolist(),
        residual=regression.residual_variance(bridge.errors, unknown, ages),
        drift=drift**2 / 3,
    )
    message = f"EM converged in {found.iterations} iterations"
    if not found.converged:
        message = f"EM stopped at max_iterations = {model.max_iterations}, short of a maximum"
    return Fit(
        fitted.stored(),
        found.loglike,
        found.converged,
        message,
        found.iterations,
        int(np.isfinite(values).sum()),
        _coefficients(fitted, found.model, bridge, units),
        [*panel.warnings, *_undeflated(predictors)],
    )


def _undeflated(predictors: Sequence[Predictor]) -> list[str]:
    present = {None, *(one.series for one in predictors)}
    return [
        f"{one.series} is not deflated until {one.deflator} joins" for one in predictors if one.deflator not in present
    ]


def _windows_before_prints(
    signals: Sequence[Signal], data: Vintages, day: int, prints: sample.Prints
) -> tuple[sample.Prints, Floats]:
    """The prints that half of the indicators preceded, and the standardised window on the eve of each."""
    windows = np.stack(
        [
            (sample.months_known(s, data, day, prints.period, prints.day - 1, _WINDOW) - s.mean) / s.scale
            for s in signals
        ],
        axis=2,
    )
    covered = np.isfinite(windows[:, -len(TENT) :]).any(axis=1).mean(axis=1) >= 0.5
    return sample.Prints._make(column[covered] for column in prints), windows[covered]


def _terms(predictors: Sequence[Predictor], signals: Sequence[Signal]) -> tuple[Floats, Floats]:
    """Each term's loadings on this month's indicators and on last month's, both (indicators, terms).

    A flow counts by its real growth. A stock counts by three times the change in that, which the tent turns
    into this quarter's growth of the stock less last quarter's.
    """
    position = {signal.series: k for k, signal in enumerate(signals)}
    real = np.eye(len(signals))
    for k, one in enumerate(predictors):
        if one.deflator is not None and (price := position.get(one.deflator)) is not None:
            real[price, k] = -signals[price].scale / signals[k].scale
    stock = np.array([one.stock for one in predictors])
    return real * np.where(stock, 3.0, 1.0), real * np.where(stock, -3.0, 0.0)


def _coefficients(
    fitted: BridgeParameters, factors: PanelFactorModel, bridge: regression.Posterior, units: Floats
) -> list[Coefficient]:
    names, scale = [signal.series for signal in fitted.indicators], fitted.target.scale
    weights = zip(names, (bridge.weights / units).tolist(), (bridge.weight_errors / units).tolist(), strict=True)
    without_errors = {
        "var_residual": fitted.residual * scale**2,
        **{f"loading{j + 1}[{names[k]}]": value for (j, k), value in np.ndenumerate(factors.loadings.T)},
        **{f"rho[{name}]": value for name, value in zip(names, factors.persistence, strict=True)},
        **{f"var[{name}]": value for name, value in zip(names, factors.variances, strict=True)},
    }
    return [
        Coefficient("intercept", fitted.target.mean, bridge.intercept_error * scale),
        *(Coefficient(f"weight[{name}]", value, error or None) for name, value, error in weights),
        *(Coefficient(name, float(value), None) for name, value in without_errors.items()),
    ]
