"""Seasonal adjustment by factors that a fit estimates and projects, and a test for series that need it.

    adjusted_t = raw_t / exp(s_t)  where the model takes the series' log,    adjusted_t = raw_t − s_t  otherwise.

The effect s_t is a function of the period alone, for any period past or future, so it applies to every vintage alike.
`monthly` estimates it for monthly and quarterly series, and `daily` for weekly and daily ones.
"""

from daycast_engine.seasonality.adjustment import Adjustment, TooShortError, estimate_adjustment
from daycast_engine.seasonality.detection import looks_seasonal

__all__ = ["Adjustment", "TooShortError", "estimate_adjustment", "looks_seasonal"]
