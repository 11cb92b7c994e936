"""Judging estimates by what was published later."""

from daycast_engine.evaluation.baselines import AR1, TEN_YEAR_MEAN, autoregression, rolling_mean
from daycast_engine.evaluation.outcomes import (
    Outcomes,
    first_days,
    first_releases,
    in_measure,
    latest_values,
    staged_releases,
    target_input,
)
from daycast_engine.evaluation.scores import Comparison, Scores, crps, diebold_mariano, score

HORIZONS = (1, 30, 60, 90, 120)
"""Days before a period's first release at which its estimates are scored."""

__all__ = [
    "AR1",
    "HORIZONS",
    "TEN_YEAR_MEAN",
    "Comparison",
    "Outcomes",
    "Scores",
    "autoregression",
    "crps",
    "diebold_mariano",
    "first_days",
    "first_releases",
    "in_measure",
    "latest_values",
    "rolling_mean",
    "score",
    "staged_releases",
    "target_input",
]
