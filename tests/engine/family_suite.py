"""What every family must hold to. A family's tests subclass `FamilySuite` and supply a `case` fixture."""

import json
import pickle
from collections import defaultdict
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pytest
from numpy.testing import assert_allclose

from daycast.config.files import PRESETS, load_configuration
from daycast_engine import calendar, outlook
from daycast_engine.errors import ModelError
from daycast_engine.measures import MeasuredTracker
from daycast_engine.model import Fit, Model
from daycast_engine.seasonality import x13
from daycast_engine.state import DayState
from daycast_engine.tracking import Tracker, targets_in_view
from daycast_engine.vintages import History
from tests.engine.measure_checks import NAMES, from_levels, vintage

# What the service promises. Stepping and a batch run do the same arithmetic, but news is summed by another route, and
# loses digits with the size of the values: 2e-11 at worst, for series in levels.
EXACT = {"rtol": 1e-9, "atol": 1e-9}

needs_x13 = pytest.mark.skipif(x13.program() is None, reason="X-13 is absent: install daycast[seasonal]")


def preset_model(name):
    """A model of the shipped presets."""
    for path in sorted(PRESETS.iterdir()):
        if name in (models := shipped_models(path)):
            return models[name].model
    raise LookupError(name)


@cache
def shipped_models(path):
    return load_configuration(str(path)).models


class Case(NamedTuple):
    """A model fitted on `day`, to be followed for `days` days that hold releases."""

    model: Model
    data: dict
    day: int
    fit: Fit
    days: int = 100

    def tracker(self, data=None):
        parameters = json.loads(json.dumps(self.fit.parameters, allow_nan=False))
        return Tracker(self.model.dynamics(parameters), data or self.data)


def fitted_case(model, data, day, days=100):
    return Case(model, data, day, model.fit(data, day), days)


def follow(tracker, day, days):
    path = [tracker.start(day)]
    for _ in range(days):
        path.append(tracker.step(DayState.from_bytes(path[-1].state.to_bytes())))
    return path


def assert_news_adds_up(before, after):
    total = defaultdict(float)
    for row in after.news:
        total[row.target] += row.impact
        if None not in (row.weight, row.cause.actual, row.cause.expected):
            assert_allclose(row.impact, row.weight * (row.cause.actual - row.cause.expected), **EXACT)
    means = {estimate.target: estimate.mean for estimate in before.estimates}
    for estimate in after.estimates:
        if estimate.target in means:
            assert_allclose(total[estimate.target], estimate.mean - means[estimate.target], **EXACT)


def distorted_after(data, day):
    """The data with everything released after `day` changed."""
    rng = np.random.default_rng(0)
    return {
        name: History.of(
            h.frequency,
            h.period,
            h.day,
            h.value * np.where(h.day > day, rng.uniform(1.1, 2, len(h.day)), 1),
            h.release,
        )
        for name, h in data.items()
    }


def upheaval(case, names):
    """The data, and the day after which these series are revised, in part withdrawn, restored, and carried on."""
    rng, day = np.random.default_rng(1), case.day
    data = {name: history.until(day) for name, history in case.data.items()}
    for name in sorted(names):
        history = data[name]
        periods, values = history.as_of(day)
        coming = [calendar.shift(history.frequency, int(periods[-1]), k) for k in (1, 2)]
        history = history.extended(periods, day + 1, values * rng.normal(1, 1e-3, len(values)), 1)
        recent = [-min(3, len(periods)), -1]  # an early report holds a single month
        history = history.extended(periods[[len(periods) // 2, *recent]], day + 2, np.nan, 2)
        history = history.extended(periods[recent], day + 3, values[recent], 3)
        data[name] = history.extended(coming, day + 4, values[-1] * np.array([1.002, 1.001]), 4)
    return data, day


def delayed(case, days):
    """The data with the target's next period out `days` after its end, and none before; that period, and its day."""
    history = case.data[case.model.nowcasts].until(case.day)
    periods, values = history.as_of(case.day)
    period = calendar.shift(history.frequency, int(periods[-1]), 1)
    history = history.extended(period, period + days, values[-1] * 1.02, 7)
    return {**case.data, case.model.nowcasts: history}, period, period + days


class CalendarTracker(Tracker):
    """Follows no late target."""

    def targets(self, day):
        return targets_in_view(self.dynamics.target_frequency, day)


def mistyped(history, period, times, *, corrected):
    """The history with a period's first print `times` too large and corrected the next day, or else every print."""
    own = history.period == period
    if not corrected:
        return replace(history, value=history.value * np.where(own, times, 1))
    first = own.argmax()
    rows = np.append(first, np.arange(len(own)))  # the true print comes again, and a real release of that day wins
    day, value = history.day[rows], history.value[rows]
    day[0], value[first + 1] = day[0] + 1, value[first + 1] * times
    return History.of(history.frequency, history.period[rows], day, value, history.release[rows])


def with_seasons(history, size=0.1):
    """The history times a made-up pattern, which peaks every August and dips every December."""
    turn = 2 * np.pi * (history.period - calendar.first_day("annual", history.period)) / 365.25
    if history.frequency not in ("daily", "weekly"):
        turn = 2 * np.pi * (calendar.ordinal("monthly", history.period) % 12 + 1) / 12
    return replace(history, value=history.value * np.exp(-size * (np.sin(turn) + np.cos(3 * turn))))


def names(warnings, series, history, period, value):
    words = (series, calendar.format_period(history.frequency, period), f"{value:.10g}")
    return any(all(word in warning for word in words) for warning in warnings)


class FamilySuite:
    def test_the_fit_converges(self, case):
        assert case.fit.converged, case.fit.message
        assert np.isfinite([case.fit.loglike, *(c.value for c in case.fit.coefficients)]).all()
        assert pickle.loads(pickle.dumps(case.model)) == case.model

    def test_a_fit_sees_nothing_released_later(self, case):
        brief = replace(case.model, max_iterations=1)
        cut = {name: past for name, h in case.data.items() if len((past := h.until(case.day)).day)}
        fits = [brief.fit(data, case.day) for data in (cut, distorted_after(case.data, case.day))]
        assert json.dumps(fits[0].parameters) == json.dumps(fits[1].parameters)
        assert not fits[0].converged

    def test_stepping_from_stored_state_equals_batch_and_news_adds_up(self, case):
        tracker = case.tracker()
        path = follow(tracker, case.day, case.days)
        for before, after in pairwise(path):
            assert_news_adds_up(before, after)
        assert any(abs(row.impact) > 1e-6 for today in path for row in today.news)
        for today in path[:: max(case.days // 6, 1)]:
            assert_allclose(today.estimates, tracker.start(today.state.day).estimates, rtol=0, atol=1e-9)

    def test_no_estimate_sees_a_later_release(self, case):
        last = case.day + case.days // 3
        ours, theirs = (case.tracker(data) for data in (case.data, distorted_after(case.data, last)))
        paths = [follow(tracker, case.day, last - case.day) for tracker in (ours, theirs)]
        assert [today[1:] for today in paths[0]] == [today[1:] for today in paths[1]]
        assert_allclose(ours.index(last).mean, theirs.index(last).mean, rtol=0, atol=0)

    def test_deep_revisions_withdrawals_and_double_releases_add_up(self, case):
        data, day = upheaval(case, {series for source in case.tracker().dynamics.inputs for series in source.sources})
        tracker = case.tracker(data)
        path = follow(tracker, day, 4)
        for number, (before, after) in enumerate(pairwise(path), start=1):
            assert_news_adds_up(before, after)
            assert {row.cause.release for row in after.news if row.cause.series} == {number}
            assert_allclose(after.estimates, tracker.start(day + number).estimates, rtol=0, atol=1e-9)

    @pytest.mark.parametrize("days", [130, 200, 500])
    def test_a_late_target_is_followed_until_it_is_published(self, case, days):
        dynamics = case.tracker().dynamics
        assert (dynamics.target_input and dynamics.target_input.series) == case.model.nowcasts
        if case.model.nowcasts is None:
            return
        data, period, day = delayed(case, days)
        tracker = case.tracker(data)
        path = follow(tracker, day - 3, 4)
        for before, after in pairwise(path):
            assert_news_adds_up(before, after)
        eve, published, later = path[-3:]
        assert eve.estimates[0].target == published.estimates[0].target == period < later.estimates[0].target
        assert_allclose(published.estimates, tracker.start(day).estimates, **EXACT)
        usual = CalendarTracker(dynamics, data).start(day).estimates
        assert_allclose(published.estimates[-len(usual) :], usual, **EXACT)

        (row,) = (row for row in published.news if row.target == period and row.cause.series == case.model.nowcasts)
        assert row.cause[:4] == ("release", 7, case.model.nowcasts, period)
        assert row.weight > 0.5
        assert published.estimates[0].variance < eve.estimates[0].variance / 2
        for series in case.model.series[:2]:
            if expected := outlook.expect(tracker, eve.state, series):
                assert period in expected.weights

    def test_a_bad_first_print_that_was_corrected_is_named_and_leaves_no_trace(self, case):
        series = case.model.series[0]
        history = case.data[series].until(case.day)
        period = int(history.as_of(case.day)[0][-2])
        bad = mistyped(case.data[series], period, 1000, corrected=True)
        spoilt = fitted_case(case.model, {**case.data, series: bad}, case.day)
        assert names(spoilt.fit.warnings, series, bad, period, bad.value[bad.period == period][0])
        assert_allclose(*([c.value for c in one.fit.coefficients] for one in (spoilt, case)), **EXACT)
        assert_allclose(*(one.tracker().start(case.day).estimates for one in (spoilt, case)), rtol=0, atol=1e-9)

    def test_gross_outliers_that_stand_are_named_and_move_little(self, case):
        """One is the newest value of the last series, and one lies well inside the sample of the first."""
        data, planted = dict(case.data), []
        for series, place in ((case.model.series[0], -15), (case.model.series[-1], -1)):
            period = int(data[series].as_of(case.day)[0][place])
            data[series] = bad = mistyped(data[series], period, 1000, corrected=False)
            planted.append((series, bad, period, bad.at(np.array([period]), case.day)[0]))
        spoilt = fitted_case(case.model, data, case.day)
        assert spoilt.fit.converged, spoilt.fit.message
        assert all(names(spoilt.fit.warnings, *slip) for slip in planted)
        for ours, clean in zip(spoilt.fit.coefficients, case.fit.coefficients, strict=True):
            if clean.standard_error:
                assert abs(ours.value - clean.value) < clean.standard_error, clean.name
        path = follow(spoilt.tracker(), case.day, 10)
        for ours, clean in zip(path[0].estimates, case.tracker().start(case.day).estimates, strict=True):
            assert abs(ours.mean - clean.mean) < 0.5 * max(clean.variance, ours.variance) ** 0.5 + 1e-6
        for before, after in pairwise(path):
            assert_news_adds_up(before, after)
        # A later revision of the outlier is believed until the next fit. It can take an index to 30,000, where 1e-9
        # alone would ask for 14 digits.
        assert_allclose(path[-1].estimates, spoilt.tracker().start(case.day + 10).estimates, rtol=1e-11, atol=1e-9)

    @needs_x13
    @pytest.mark.slow
    def test_a_seasonal_indicator_is_adjusted_and_is_expected_in_its_raw_units(self, case):
        slower = (one for one in case.model.indicators if case.data[one.series].frequency != "daily")
        able = [one for one in slower if case.model.needs_adjusted(one.series, case.data[one.series].frequency)]
        if not able:
            pytest.skip("the model takes changes over a year, which have no seasons")
        chosen = able[0]
        indicators = tuple(replace(one, seasonal=one.seasonal or one is chosen) for one in case.model.indicators)
        size = 0.1 if chosen.logged else 0.01
        data = {**case.data, chosen.series: with_seasons(case.data[chosen.series], size)}
        raw = fitted_case(replace(case.model, indicators=indicators), data, case.day)
        assert raw.fit.converged, raw.fit.message
        tracker, last = raw.tracker(), case.day + 45
        path = follow(tracker, case.day, 45)
        for before, after in pairwise(path):
            assert_news_adds_up(before, after)
        assert_allclose(path[-1].estimates, tracker.start(last).estimates, rtol=0, atol=1e-9)
        unspoilt = case.tracker().start(last)
        for ours, clean in zip(path[-1].estimates, unspoilt.estimates, strict=True):
            assert abs(ours.mean - clean.mean) < 0.5 * clean.variance**0.5 + 1e-6
        if expected := outlook.expect(tracker, path[-1].state, chosen.series):
            clean = outlook.expect(case.tracker(), unspoilt.state, chosen.series)
            level = History.of(data[chosen.series].frequency, [clean.period], last, [clean.level])
            assert abs(expected.level - with_seasons(level, size).value[0]) < 2 * expected.level_deviation
            supposed = outlook.what_if(tracker, last, {chosen.series: {expected.period: expected.level}})
            assert_allclose(*([one.mean for one in own.estimates] for own in (supposed, path[-1])), atol=1e-4)

    @pytest.mark.parametrize("name", [pytest.param(n, marks=[pytest.mark.slow] * (n != "average")) for n in NAMES])
    def test_a_measure_adds_up_and_is_the_vintages_figure_once_published(self, case, name):
        dynamics = case.tracker().dynamics
        if not (dynamics.target_input and dynamics.target_input.transform == "log_diff"):
            with pytest.raises(ModelError, match="measures of growth"):
                MeasuredTracker(dynamics, case.data, name)
            return
        data, day = upheaval(case, {case.model.nowcasts, dynamics.inputs[-2].series})
        tracker, history = MeasuredTracker(dynamics, data, name), data[case.model.nowcasts]
        path, compared = [tracker.start(day)], 0
        for _ in range(4):
            path.append(today := tracker.step(path[-1].state))
            assert_news_adds_up(*path[-2:])
            assert [own.target for own in today.estimates] == tracker.served_targets(today.state.day).tolist()
            for target, mean, variance in today.estimates:
                figure = from_levels(name, vintage(history, today.state.day), history.frequency, target)
                if np.isfinite(figure) and today.state.day != day + 2:
                    assert_allclose((mean, variance), (figure, 0.0), **EXACT)
                    compared += 1
        assert compared
        assert_allclose(path[-1].estimates, tracker.start(day + 4).estimates, **EXACT)

    def test_every_component_is_finite(self, case):
        tracker = case.tracker()
        for component in tracker.dynamics.components:
            index = tracker.index(case.day, component)
            assert len(index.day) > 12
            assert (np.diff(index.day) > 0).all()
            assert np.isfinite(index.mean).all()
            assert (index.variance >= 0).all()


def assert_score_is_exact(objective, free, step=1e-5):
    """The gradient that estimation uses against central differences of the likelihood."""
    numerical = [(objective(free + e)[0] - objective(free - e)[0]) / (2 * step) for e in step * np.eye(len(free))]
    assert objective(free)[1] == pytest.approx(numerical, rel=1e-4, abs=1e-3)
