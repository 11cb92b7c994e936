"""Reporting lags from the ragged edge: the later a series comes out, the sooner it ends in a file.

On the day S that the file was made, a series' last period P was out and its next, P', was not. So

    S − P' < lag ≤ S − P.

A monthly series gets the middle of that range. A quarterly one, whose range is three months wide, gets the usual lag,
or the nearest that the range allows. Nothing that ends with the target is taken to come out before it.
"""

from collections.abc import Mapping
from datetime import date

from daycast.proposal.profile import Profile
from daycast.sources.files.releases import DEFAULT_LAGS
from daycast_engine import calendar

_HALF_MONTH, _MONTH = 15, 30
_FRESH_FOR = 60  # days after its newest month in which a file may have been made today
_LONGEST = 210  # a series that is further behind has stopped, and its edge says nothing of its lag


def lags_from_edge(series: Mapping[str, Profile], target: str, today: date) -> dict[str, int]:
    """A lag for each monthly or quarterly series that has no release days. One that a file states is kept."""
    undated = {name: own for name, own in series.items() if own.undated}
    stated = {name: own.about.lag_days for name, own in undated.items() if own.about.lag_days is not None}
    made = _day_made(undated, calendar.to_day(today))
    found = {name: lag for name, own in undated.items() if made and (lag := _from_edge(own, made)) is not None}
    if target in stated and (own := series[target]).about.frequency == "quarterly":
        for name, other in undated.items():
            if other.about.frequency == "quarterly" and other.periods[-1] <= own.periods[-1]:
                found[name] = max(found.get(name, DEFAULT_LAGS["quarterly"]), stated[target])
    return found | stated


def _from_edge(series: Profile, made: int) -> int | None:
    frequency, last = series.about.frequency, int(series.periods[-1])
    longest, shortest = made - last, made - calendar.shift(frequency, last, 1) + 1
    if frequency == "monthly" and longest <= _LONGEST:
        return max(_MONTH * round((longest - _HALF_MONTH) / _MONTH), 0)
    if frequency == "quarterly" and shortest <= _LONGEST:
        return max(min(DEFAULT_LAGS[frequency], longest), shortest, 0)
    return None


def _day_made(series: Mapping[str, Profile], today: int) -> int | None:
    """When the file was made; None if its monthly series all end together, which tells nothing of their lags.

    Surveys and markets are out by their month's end, so an older file is taken to date from the middle of the next.
    """
    ends = {int(own.periods[-1]) for own in series.values() if own.about.frequency == "monthly"}
    if len(ends) < 2:
        return None
    return today if today - max(ends) <= _FRESH_FOR else max(ends) + _HALF_MONTH
