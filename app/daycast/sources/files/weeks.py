"""Weekly series whose weekday moves, as when a survey comes out early before a holiday."""

import numpy as np

from daycast_engine import calendar
from daycast_engine.arrays import Ints


def closing_days(days: Ints, weekday: int | None = None) -> Ints:
    """The day that closes each date's week: the nearest `weekday` (0 is Monday), at most three days away.

    By default that is the commonest weekday of the latest 52 dates, so that a long and a short download agree.
    Taking the nearest, and not the next, keeps the weeks apart when a publisher moves from Friday to Thursday.
    Two dates may still fall in one week, and the caller must check for that.
    """
    if not len(days):
        return days
    if weekday is None:
        weekday = int(np.bincount(calendar.weekday(np.unique(days)[-52:])).argmax())
    return days + (weekday - calendar.weekday(days) + 3) % 7 - 3
