"""How well each early report has foretold the indicators that it stands in for.

The report's change is the change in their sum, which to first order is Σ ± level_j × growth_j. Nothing of that is
estimated but the size of the error: the mean square of past gaps between the report and what they show today.
"""

from collections.abc import Collection, Sequence

import numpy as np

from daycast_engine import calendar
from daycast_engine.inputs import Input
from daycast_engine.model import Model
from daycast_engine.models.components.keys import EarlyReport
from daycast_engine.models.components.parameters import EarlyEquation
from daycast_engine.vintages import Vintages

FEWEST_MONTHS = 12
_LEAST_NOISE = 0.01  # of the variance of what is foretold
_RECENT_MONTHS = 120


def equations(
    model: Model, reports: Sequence[EarlyReport], present: Collection[str], data: Vintages, day: int
) -> tuple[list[EarlyEquation], list[str]]:
    """The reports that can be used with the indicators `present` in a fit, and a warning for each of the others."""
    found, warnings = [], []
    for report in reports:
        outcome = _equation(model, report, present, data, day)
        if isinstance(outcome, str):
            warnings.append(f"the early report {report.series} is not used: {outcome}")
        else:
            found.append(outcome)
    return found, warnings


def _equation(
    model: Model, report: EarlyReport, present: Collection[str], data: Vintages, day: int
) -> EarlyEquation | str:
    """A report's equation, or why it has none."""
    later, too_short = [*report.adds, *report.subtracts], f"it shares fewer than {FEWEST_MONTHS} months with them"
    if report.series not in data or not set(later) <= set(present):
        return f"it waits for its own data, or for that of {' and '.join(later)}"
    months, days = data[report.series].first_releases
    usable = (days <= day) & model.included(months)
    months, days = months[usable][-_RECENT_MONTHS:], days[usable][-_RECENT_MONTHS:]
    opening = max(data[series].first_vintage for series in later)
    signs = np.array([1.0] * len(report.adds) + [-1.0] * len(report.subtracts))
    source = EarlyEquation(report.series, later, [], 0.0).input

    levels = np.array([data[series].at(calendar.shift("monthly", months, -1), day) for series in later])
    shares = signs[:, None] * levels / levels.sum(axis=0)
    growth = [Input(series, "monthly", "log_diff").values(data, months, day) for series in later]
    foretold = (shares * growth).sum(axis=0)
    gaps = source.values(data, months, np.maximum(days, opening)) - foretold
    if (known := np.isfinite(gaps)).sum() < FEWEST_MONTHS:
        return f"it stands in for {' and '.join(later)}, and {too_short}"
    noise, size = float(np.mean(gaps[known] ** 2)), float(np.mean(foretold[known] ** 2))
    if noise >= 0.9 * size:
        return f"its changes have not matched those of {' and '.join(later)}. Check its units, and the signs"
    return EarlyEquation(report.series, later, shares[:, known][:, -1].tolist(), max(noise, _LEAST_NOISE * size))
