"""Evans' model on economies simulated from its equations."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from daycast.demo import ECONOMY
from daycast_engine import calendar, estimation
from daycast_engine.errors import ModelError
from daycast_engine.inputs import Indicator
from daycast_engine.models.evans.simulation import simulate
from daycast_engine.tracking import Tracker
from daycast_engine.vintages import History
from tests.engine.evans_truth import MODEL, coverage, misses
from tests.engine.family_suite import assert_score_is_exact, follow
from tests.realdata import day


def test_estimation_recovers_the_parameters():
    assert np.abs(misses()).max() < 3.5
    assert 0.5 < misses().std() < 1.5  # the standard errors are neither too small nor too large


@pytest.mark.parametrize("days_after_the_quarter", [0, 20, 45, 70])
def test_intervals_cover(days_after_the_quarter):
    assert 0.87 <= coverage(days_after_the_quarter) <= 0.93


@pytest.fixture(scope="module")
def short():
    last = day("2020-02-12")
    data = simulate(ECONOMY, day("2016-04-01"), last, seed=1).data
    return data, last, MODEL.fit(data, last)


def test_the_score_equals_numerical_derivatives(short):
    problem = MODEL.problem(*short[:2])[0]
    free = problem.free(problem.shape)
    free += np.random.default_rng(0).normal(0, 0.1, len(free))
    assert_score_is_exact(estimation.likelihood(problem.template, problem.constrain), free)


class Increments:
    """The law of every day's increment given the releases, from the paper's scalar equations and no state."""

    def __init__(self, dynamics, data, today):
        fitted, self.first = dynamics.fitted, dynamics.origin
        self.days = days = np.arange(self.first, calendar.shift("quarterly", today, 1) + 1)
        month = calendar.ordinal("monthly", days)
        feedback = sum(phi * (month[:, None] - month == k + 1) for k, phi in enumerate(fitted.phi)) / (365.25 / 12)
        root = linalg.solve_triangular(np.eye(len(days)) - feedback, np.eye(len(days)), lower=True)
        prior = fitted.shock * root @ root.T

        readings = dynamics.readings(data, today, self.first - 1)
        design, values = [], []
        for k, period, released, value, previous in zip(*readings, strict=True):
            signal = dynamics.signals[k]
            opening = calendar.first_day(signal.frequency, int(period))
            design.append(signal.beta * ((days >= opening) & (days <= min(period, released))))
            values.append((value - signal.mean - signal.alpha * np.nan_to_num(previous - signal.mean)) / signal.scale)
        early = readings.input < 2
        noise = fitted.revision * np.outer(early, early) * (readings.period[:, None] == readings.period)
        noise += np.diag([fitted.advance if k == 0 else dynamics.signals[k].noise for k in readings.input])
        design = np.array(design)
        gain = np.linalg.solve(design @ prior @ design.T + noise, design @ prior).T
        scale, trend = fitted.target.scale, fitted.target.mean / calendar.length("quarterly", days)
        self.mean, self.covariance = scale * gain @ values + trend, scale**2 * (prior - gain @ design @ prior)

    def between(self, after, through):
        return 1.0 * (self.days <= through) - (self.days <= after)

    def law(self, rows):
        rows = np.array(rows)
        return rows @ self.mean, ((rows @ self.covariance) * rows).sum(axis=1)


def test_every_output_equals_dense_conditioning_on_the_papers_equations(short):
    data, today, fit = short
    tracker = Tracker(MODEL.dynamics(fit.parameters), data)
    dense, close = Increments(tracker.dynamics, data, today), {"rtol": 1e-7, "atol": 1e-9}

    state = tracker.start(today).state
    quarters = [dense.between(calendar.shift("quarterly", end, -1), end) for end in state.targets.tolist()]
    assert_allclose((state.mean, state.variance), dense.law(quarters), **close)

    index = tracker.index(today, "monthly_contribution")
    months = [dense.between(calendar.shift("monthly", end, -1), end) for end in index.day.tolist()]
    assert_allclose(index[1:3], dense.law(months), **close)

    anchor = day("2019-09-30")  # the last quarter with its third release
    published = np.log(data["SIM_GDP"].at(np.array([anchor]), today)[0])
    index = tracker.index(today, "level")
    mean, variance = dense.law([dense.between(anchor, end) / 100 for end in index.day[::20]])
    assert_allclose((index.mean[::20], index.variance[::20]), (published + mean, variance), **close)

    def output(on):  # (47): the quarter's opening level, and the day's increment at the quarter's rate
        length = calendar.length("quarterly", on)
        opening = dense.between(anchor, calendar.shift("quarterly", on, -1))
        return (opening + length * dense.between(on - 1, on)) / 100, -np.log(length)

    index = tracker.index(today, "weekly_output")
    weeks = [[output(on) for on in range(end - 6, end + 1)] for end in index.day[100::45].tolist()]
    mean, variance = dense.law([np.mean([row for row, _ in week], axis=0) for week in weeks])
    mean += published + np.log(7) + np.array([np.mean([share for _, share in week]) for week in weeks])
    assert_allclose((index.mean[100::45], index.variance[100::45]), (mean, variance), **close)


def test_a_release_too_late_for_the_state_is_listed_with_the_reason(short):
    data, today, fit = short
    jobs, lost = data["SIM_JOBS"], day("2019-03-31")
    late = History.of("monthly", jobs.period, np.where(jobs.period == lost, today + 1, jobs.day), jobs.value)
    rows = follow(Tracker(MODEL.dynamics(fit.parameters), {**data, "SIM_JOBS": late}), today, 1)[1].news
    assert {(row.cause.period, row.impact, row.cause.note[:19]) for row in rows} == {(lost, 0, "too late to be used")}


def test_a_constant_or_duplicated_series_is_named_and_a_short_one_waits(short):
    data, today, _ = short
    jobs = data["SIM_JOBS"]
    model = replace(MODEL, indicators=(Indicator(series="SIM_JOBS"), Indicator(series="X")))
    with pytest.raises(ModelError, match="X duplicates SIM_JOBS"):
        model.fit({**data, "X": replace(jobs, value=2 * jobs.value)}, today)
    with pytest.raises(ModelError, match="X is constant"):
        model.fit({**data, "X": replace(jobs, value=0 * jobs.value + 5)}, today)
    brief = model.fit({**data, "X": History.of("monthly", jobs.period[-5:], jobs.day[-5:], jobs.value[-5:])}, today)
    assert brief.converged
    assert "X has fewer than 12 usable values" in brief.warnings[0]
