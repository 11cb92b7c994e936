"""Evans' model on economies simulated from its equations."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from daycast.demo import ECONOMY
from daycast_engine import calendar, estimation, kalman
from daycast_engine.errors import ModelError
from daycast_engine.inputs import Indicator
from daycast_engine.models.evans.simulation import simulate
from daycast_engine.tracking import Tracker
from daycast_engine.vintages import History
from daycast_engine.window import Window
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


@pytest.mark.parametrize("drift", [0.0, 0.3])
def test_the_score_equals_numerical_derivatives(short, drift):
    problem = replace(MODEL, drift=drift).problem(*short[:2])[0]
    free = problem.free(problem.shape)
    free += np.random.default_rng(0).normal(0, 0.1, len(free))
    assert_score_is_exact(estimation.likelihood(problem.template, problem.constrain), free)


class Increments:
    """The law of every day's increment given the releases, from the paper's scalar equations and no state.

    With a drifting mean, the target's increments also have their share of a random walk by quarters.
    """

    def __init__(self, dynamics, data, today):
        fitted, self.first = dynamics.fitted, dynamics.origin
        self.days = days = np.arange(self.first, calendar.shift("quarterly", today, 1) + 1)
        month = calendar.ordinal("monthly", days)
        feedback = sum(phi * (month[:, None] - month == k + 1) for k, phi in enumerate(fitted.phi)) / (365.25 / 12)
        root = linalg.solve_triangular(np.eye(len(days)) - feedback, np.eye(len(days)), lower=True)
        cycle = fitted.shock * root @ root.T
        steps, length = np.cumsum(days == calendar.first_day("quarterly", days)), calendar.length("quarterly", days)
        walk = bool(fitted.mean_step) + fitted.mean_step * np.minimum.outer(steps, steps)
        prior = cycle + walk / np.outer(length, length)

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
        of_target = design * (readings.input < 3)[:, None]
        shared = design @ cycle + of_target @ (prior - cycle)
        spread = design @ cycle @ design.T + of_target @ (prior - cycle) @ of_target.T
        gain = np.linalg.solve(spread + noise, shared).T
        scale, trend = fitted.target.scale, fitted.target.mean / length
        self.mean, self.covariance = scale * gain @ values + trend, scale**2 * (prior - gain @ shared)

    def between(self, after, through):
        return 1.0 * (self.days <= through) - (self.days <= after)

    def law(self, rows):
        rows = np.array(rows)
        return rows @ self.mean, ((rows @ self.covariance) * rows).sum(axis=1)


@pytest.mark.parametrize("drift", [0.0, pytest.param(0.3, marks=pytest.mark.slow)])
def test_every_output_equals_dense_conditioning_on_the_papers_equations(short, drift):
    data, today, fit = short
    tracker = Tracker(MODEL.dynamics({**fit.parameters, "mean_step": drift**2}), data)
    dense, close = Increments(tracker.dynamics, data, today), {"rtol": 1e-7, "atol": 1e-9}

    state = tracker.start(today).state
    quarters = [dense.between(calendar.shift("quarterly", end, -1), end) for end in state.targets.tolist()]
    assert_allclose((state.mean, state.variance), dense.law(quarters), **close)

    index = tracker.index(today, "monthly_contribution")
    months = [dense.between(calendar.shift("monthly", end, -1), end) for end in index.day.tolist()]
    assert_allclose(index[1:3], dense.law(months), **close)

    index = tracker.index(today, "growth")
    rates = [dense.between(on - 1, on) * calendar.length("quarterly", on) for on in index.day[::13].tolist()]
    mean, variance = dense.law(rates)
    served = index.unit.serve(mean), index.unit.variance(mean, variance)
    assert_allclose((index.mean[::13], index.variance[::13]), served, **close)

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


def test_a_drifting_fit_has_the_likelihood_of_the_system_that_it_serves(short):
    data, today, _ = short
    fit = (model := replace(MODEL, drift=0.3)).fit(data, today)
    served = Window.whole(model.dynamics(fit.parameters), data, today, today).system()
    assert fit.parameters["mean_step"] == pytest.approx(0.09)
    assert kalman.loglike(served) == pytest.approx(fit.loglike, abs=1e-6)


def test_parameters_stored_before_there_was_a_drift_give_the_papers_form(short):
    data, today, fit = short
    old = {key: value for key, value in fit.parameters.items() if key != "mean_step"}
    ours, theirs = (Tracker(MODEL.dynamics(own), data).start(today).state for own in (fit.parameters, old))
    assert ours.to_bytes() == theirs.to_bytes()


@pytest.mark.slow
def test_a_drifting_mean_takes_up_a_slowdown_that_no_indicator_shows():
    """From 2010 the simulated GDP alone grows half a point a quarter less, which is two points a year."""
    last, slows = day("2019-12-31"), day("2009-12-31")
    data = simulate(ECONOMY, day("1990-01-01"), last, seed=2).data
    gdp = data["SIM_GDP"]
    since = np.maximum(calendar.ordinal("quarterly", gdp.period) - calendar.ordinal("quarterly", slows), 0)
    slower = {**data, "SIM_GDP": replace(gdp, value=gdp.value * np.exp(-0.005 * since))}
    followed = []
    for model in (MODEL, replace(MODEL, drift=0.1)):
        dynamics = model.dynamics(model.fit(data, slows).parameters)
        fast, slow = (Tracker(dynamics, own).start(last).state.mean[-1] for own in (data, slower))
        followed.append((fast - slow) / 0.5)
    assert followed[0] < 0.2
    assert followed[1] == pytest.approx(1.0, abs=0.1)


@pytest.mark.parametrize("drift", [-0.1, 1.5, np.nan])
def test_a_drift_out_of_range_is_refused(drift):
    with pytest.raises(ModelError, match="drift must be from 0 to 1"):
        replace(MODEL, drift=drift)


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
