"""Which factors a panel can carry, and their estimate.

Every indicator loads on the common factors, and on the factor of each block that it names. The factors are estimated
from the monthly series, among which the weekly and daily ones count.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from daycast_engine.arrays import Floats, Mask
from daycast_engine.models.bridge.factors import FactorFit, PanelFactorModel, fit_factors
from daycast_engine.models.bridge.parameters import Signal
from daycast_engine.models.bridge.predictor import Predictor


class Factors(NamedTuple):
    """The factors of n indicators: the common ones, then one for each of `blocks`."""

    found: FactorFit  # of the monthly indicators alone
    monthly: Mask  # (n,)
    loads: Mask  # (n, factors)
    blocks: list[str]
    message: str
    warnings: list[str]


def estimate(
    predictors: Sequence[Predictor], signals: Sequence[Signal], panel: Floats, common: int, order: int, iterations: int
) -> Factors:
    """At most `common` common factors and those of the blocks, by at most so many `iterations` of EM.

    There stay fewer factors than monthly series, but for a single one. Blocks give way first, the last by name first.
    """
    monthly = np.array([signal.months == 1 for signal in signals])
    width = int(monthly.sum())
    common = min(common, max(width - 1, 1), width)
    columns, blocks, warnings = [np.ones(len(signals), dtype=np.bool_)] * common, [], []
    for block in sorted({block for one in predictors for block in one.blocks}):
        members = np.array([block in one.blocks for one in predictors])
        if (members & monthly).sum() < 2:
            warnings.append(f"the block {block} has fewer than two monthly series in this fit, and so no factor")
        elif len(columns) + 1 >= width:
            warnings.append(f"the block {block} has no factor, since {width} monthly series cannot carry more")
        else:
            columns.append(members)
            blocks.append(block)
    loads = np.array(columns, dtype=np.bool_).reshape(-1, len(signals)).T
    if not width:
        return Factors(_no_factors(len(panel)), monthly, loads, [], "no factors, since no series is monthly", warnings)
    found = fit_factors(panel[:, monthly], common, order, blocks=loads[monthly, common:], max_iterations=iterations)
    message = f"EM converged in {found.iterations} iterations"
    if not found.converged:
        message = f"EM stopped at max_iterations = {iterations}, short of a maximum"
    return Factors(found, monthly, loads, blocks, message, warnings)


def _no_factors(months: int) -> FactorFit:
    none = np.zeros((0, 0))
    model = PanelFactorModel(none, none, none, np.zeros(0), np.zeros(0))
    return FactorFit(model, np.zeros((months, 0)), np.zeros((months, 0, 0)), 0.0, 0, True)
