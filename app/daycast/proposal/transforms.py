"""Which transform makes a series fit for a model: its growth, its change, or its level.

A publisher's own suggestion comes first. Otherwise the values decide, with the title and units as a hint:

    log_diff   a positive amount or index
    level      a series that keeps returning to its mean: a survey's balance, a diffusion index, a growth rate
    diff       one that wanders, and is a rate or can be negative: unemployment, an interest rate, a trade balance
"""

import re

import numpy as np

from daycast.proposal.profile import Profile
from daycast.sources.files import Transform as Suggestion
from daycast_engine import calendar
from daycast_engine.arrays import Floats
from daycast_engine.inputs import Transform

_SUGGESTED: dict[Suggestion | None, Transform] = {
    "level": "level",
    "difference": "diff",
    "second difference": "diff",
    "difference over a year": "diff",
}
"""Every other suggestion is of a log or a percent change."""
_SURVEY = re.compile(r"confidence|sentiment|climate|survey|expectation|\bpmi\b|\besi\b|\bifo\b|barometer|diffusion")
_RATE = re.compile(r"(?<!exchange )(?<!annual )\brates?\b|\bratio\b|\byields?\b|\bspread\b|per ?cent|%|utili[sz]ation")
_RETURNS_BELOW = 0.35  # the autocorrelation after two years
_LARGEST_RATE = 30.0  # an amount that stays this small, and does not grow, is taken for a rate in percent
_GROWS_ABOVE = 0.85  # the correlation with time


def transform_of(series: Profile) -> Transform:
    """The transform to propose for a series."""
    about, values = series.about, series.values
    positive = bool((values > 0).all())
    if about.transform is not None:
        return _SUGGESTED.get(about.transform, "log_diff" if positive else "diff")
    words = re.sub(r"[_.]", " ", f"{about.series} {about.title or ''} {about.units or ''}").lower()
    returns = _correlation(values, 2 * calendar.PER_YEAR[about.frequency]) < _RETURNS_BELOW
    grows = len(values) > 2 and values.std() > 0 and np.corrcoef(values, series.periods)[0, 1] > _GROWS_ABOVE
    if positive and (grows or not (_SURVEY.search(words) or _RATE.search(words) or _looks_bounded(values, returns))):
        return "log_diff"
    return "level" if returns else "diff"


def _looks_bounded(values: Floats, returns: bool) -> bool:
    """Whether positive values are small like a rate's, or swing smoothly about 50 as a diffusion index does."""
    diffusion = returns and 47 < float(np.median(values)) < 57 and _correlation(values, 1) > 0.6
    return diffusion or float(values.max()) < _LARGEST_RATE


def _correlation(values: Floats, lag: int) -> float:
    """The autocorrelation of the ranks, so that one crisis does not decide it. A short series counts as wandering."""
    if len(values) < 3 * lag or not values.std():
        return 1.0
    ranks = values.argsort(kind="stable").argsort() - (len(values) - 1) / 2
    return float(ranks[lag:] @ ranks[:-lag] / (ranks @ ranks) * len(values) / (len(values) - lag))
