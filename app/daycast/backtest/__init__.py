"""A model run again over past vintages, and scored. Nothing here writes to the database."""

from daycast.backtest.outside import Forecaster, read_outside
from daycast.backtest.run import Backtest, BacktestRequest, backtest, backtest_stored
from daycast.backtest.scoring import ScoreLine, score_table

__all__ = [
    "Backtest",
    "BacktestRequest",
    "Forecaster",
    "ScoreLine",
    "backtest",
    "backtest_stored",
    "read_outside",
    "score_table",
]
