"""The table of a backtest: each forecaster at each horizon, tested against the model."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from daycast.backtest.run import Backtest, Forecast
from daycast_engine import evaluation


@dataclass(frozen=True)
class _Subject:
    sample: str  # "included", or "excluded" for the targets that the model's settings leave out of estimation
    horizon_days: int
    forecaster: str


@dataclass(frozen=True)
class ScoreLine(evaluation.Scores, _Subject):
    """Scores over the targets that a forecaster has. `model_rmse` and the test are over those same targets.

    The Diebold-Mariano statistic is negative where the model's squared errors were the smaller.
    """

    model_rmse: float
    dm_statistic: float | None
    dm_p_value: float | None


def score_table(result: Backtest) -> list[ScoreLine]:
    """Lines by sample, then horizon, then forecaster."""
    own = {(row.period, row.horizon): row for row in result.rows[result.name]}
    periods = np.unique([period for period, _ in own])
    included = result.model.included(periods)
    lines = []
    for sample, chosen in {"included": set(periods[included]), "excluded": set(periods[~included])}.items():
        for horizon in sorted({horizon for _, horizon in own}):
            for name, every in result.rows.items():
                if rows := [row for row in every if row.horizon == horizon and row.period in chosen]:
                    ours = _errors([own[row.period, horizon] for row in rows])
                    mean, variance, actual = np.array([(row.mean, row.variance, row.actual) for row in rows]).T
                    test = evaluation.diebold_mariano(ours, mean - actual, max(row.steps for row in rows))
                    scores = asdict(evaluation.score(mean, variance, actual, result.unit.is_percent))
                    rmse = float(np.sqrt(np.mean(ours**2)))
                    scores["dm_statistic"], scores["dm_p_value"] = test or (None, None)
                    lines.append(ScoreLine(sample, horizon, name, model_rmse=rmse, **scores))
    return lines


def _errors(rows: Sequence[Forecast]) -> np.ndarray:
    return np.array([row.mean - row.actual for row in rows])
