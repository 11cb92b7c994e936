"""A target's growth as its readers quote it: on the period before, annualised, on a year before, or a year's average.

`definitions` says what each measure is, as a function of the growth of single periods. `growth` takes that growth from
the day's vintage where it is published and from a model where it is not, and carries the model's news through to the
measure. Neither knows how the model came by its numbers. They come from a run of the filter in `tracker`, and from
estimates and news that were served before in `restating`.
"""

from daycast_engine.measures.definitions import AVERAGE, Measure, MeasureOrAverage
from daycast_engine.measures.restating import ServedDay, restate_estimates, restate_news
from daycast_engine.measures.tracker import MeasuredTracker, measured

__all__ = [
    "AVERAGE",
    "Measure",
    "MeasureOrAverage",
    "MeasuredTracker",
    "ServedDay",
    "measured",
    "restate_estimates",
    "restate_news",
]
