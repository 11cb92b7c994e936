"""A simulated economy with any number of monthly series on two factors, and a bridge on them all."""

from itertools import pairwise

import numpy as np
from scipy.signal import lfilter

from daycast_engine import calendar
from daycast_engine.inputs import Indicator
from daycast_engine.models.bridge import Bridge, Predictor
from daycast_engine.tracking import Tracker
from daycast_engine.vintages import History
from tests.engine.family_suite import follow
from tests.realdata import day

FITTED = day("2019-12-31")
MONTHS = calendar.periods_between("monthly", day("1991-01-01"), day("2020-12-31"))


def wide_panel(count):
    """The model and its data. The series come out from 5 to 44 days after their month, and GDP after 29."""
    rng = np.random.default_rng(0)
    factors = lfilter([1], [1, -0.7], rng.normal(size=(len(MONTHS), 2)), axis=0)
    errors = lfilter([1], [1, -0.3], rng.normal(size=(len(MONTHS), count)), axis=0)
    levels = np.exp((factors @ rng.normal(0.3, 0.3, (2, count)) + errors).cumsum(axis=0) / 300)
    data = {f"S{k}": History.of("monthly", MONTHS, MONTHS + 5 + 7 * k % 40, levels[:, k]) for k in range(count)}
    model = Bridge(target=Indicator(series="GDP"), indicators=tuple(Predictor(series=name) for name in data))
    gdp = (0.2 + 0.2 * factors[:, 0] + rng.normal(0, 0.1, len(MONTHS))).cumsum().reshape(-1, 3).mean(axis=1)
    return model, data | {"GDP": History.of("quarterly", MONTHS[2::3], MONTHS[2::3] + 29, np.exp(gdp / 100))}


def release_days(count):
    """A job that takes the steps of ten days in January, and returns each with its eve.

    They are days on which the first 25 series have a release, so that no panel is spared work by a day without one.
    """
    model, data = wide_panel(count)
    tracker = Tracker(model.dynamics(model.fit(data, FITTED).parameters), data)
    busy = {released for k in range(25) for released in data[f"S{k}"].day.tolist()}
    eves = [eve for eve, today in pairwise(follow(tracker, FITTED, 31)) if today.state.day in busy][:10]
    return lambda: [(eve, tracker.step(eve.state)) for eve in eves]
