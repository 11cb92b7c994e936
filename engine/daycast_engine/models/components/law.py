"""The monthly law of the indicators, estimated on deflated series and restated in the series as published.

A nominal series and its prices rise together, and only what is left says anything of activity. So the factors and the
equations of `bridge.monthly` are fitted to r = R x, where x holds the standardised published series and r the
standardised deflated ones. Releases are of x, so the law s_t = T s_{t−1} + w_t is then restated as

    T ← R⁻¹ T R,    Var w ← R⁻¹ Var w R⁻¹',

where R acts on the month's indicators alone and leaves the factors and the lags as they are.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from daycast_engine import calendar
from daycast_engine.model import Model
from daycast_engine.models.bridge import blocks, monthly, sample
from daycast_engine.models.bridge.predictor import Predictor
from daycast_engine.models.components.keys import MonthlyIndicator
from daycast_engine.models.components.parameters import Panel
from daycast_engine.vintages import Vintages


class PanelFit(NamedTuple):
    """The estimated panel, and how its estimation went."""

    panel: Panel
    factors: blocks.Factors
    origin: int  # the first day of the first quarter with any value
    observations: int
    warnings: list[str]


def as_predictors(indicators: Sequence[MonthlyIndicator], weighted: Collection[str]) -> list[Predictor]:
    """The indicators as the bridge's modules take them. Those that are `weighted` get its richer equation."""
    return [
        Predictor(
            series=one.series,
            transform=one.transform,
            deflator=one.deflator,
            led_by=one.led_by,
            blocks=one.blocks,
            weight=0.0 if one.series in weighted else None,
            weight_sd=0.0 if one.series in weighted else None,
        )
        for one in indicators
    ]


def estimate(
    model: Model, wanted: Sequence[Predictor], factors: int, order: int, data: Vintages, origin: int, day: int
) -> PanelFit:
    """The law on the vintage of `day`, from `origin` on."""
    read = sample.read_panel(model, wanted, data, origin, day)
    named, position = {one.series: one for one in wanted}, {own.series: k for k, own in enumerate(read.signals)}
    predictors = [named[series] for series in position]
    deflators = [position.get(one.deflator) if one.deflator else None for one in predictors]

    first = int(np.isfinite(read.values).any(axis=1).argmax())
    nominal = read.values[first:] * [signal.scale for signal in read.signals]
    real = nominal - np.column_stack([np.zeros(len(nominal)) if p is None else nominal[:, p] for p in deflators])
    scales = np.sqrt(np.nanmean(real**2, axis=0))
    values = real / scales

    fitted = blocks.estimate(predictors, read.signals, values, factors, order, model.max_iterations)
    equations, common = monthly.equations(predictors, read.signals, values, fitted), fitted.found.model
    return PanelFit(
        Panel(read.signals, deflators, scales.tolist(), common.dynamics.tolist(), common.shocks.tolist(), equations),
        fitted,
        calendar.first_day("quarterly", calendar.shift("monthly", origin, first)),
        int(np.isfinite(values).sum()),
        [*read.warnings, *sample.undeflated(predictors), *fitted.warnings],
    )


def published_law(panel: Panel) -> monthly.MonthlyLaw:
    """The law whose first n states are the standardised indicators as published."""
    matrix, noise = monthly.joint_law(np.array(panel.dynamics), np.array(panel.shocks), panel.equations)
    n, deflate = len(panel.signals), np.eye(len(matrix))
    deflate[:n, :n] = panel.deflated() / np.array(panel.real_scales)[:, None]
    # No deflator is itself deflated, so R is a diagonal plus a part whose square is zero, and its inverse is as sparse.
    diagonal = deflate.diagonal()
    inflate = np.diag(1.0 / diagonal) - (deflate - np.diag(diagonal)) / np.outer(diagonal, diagonal)
    return monthly.MonthlyLaw(inflate @ matrix @ deflate, inflate @ noise @ inflate.T)
