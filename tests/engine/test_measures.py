"""The measures against levels, dense conditioning and simulation. `FamilySuite` holds every family to the first."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

from daycast_engine import calendar, kalman, outlook
from daycast_engine.errors import ModelError
from daycast_engine.inputs import Indicator, Input
from daycast_engine.measures import Measure, MeasuredTracker, ServedDay, restate_estimates, restate_news
from daycast_engine.models.crea.settings import Crea, CreaIndicator
from daycast_engine.models.evans import Evans
from daycast_engine.models.mariano_murasawa import MarianoMurasawa
from daycast_engine.vintages import History
from daycast_engine.window import Window
from tests.engine import oracle
from tests.engine.family_suite import EXACT, assert_news_adds_up, delayed, fitted_case, mistyped, preset_model
from tests.engine.measure_checks import NAMES, from_levels, vintage
from tests.engine.monthly_data import on_gdp, simulated
from tests.realdata import day, needs_data, vintages

DATA, FITTED = simulated(), day("2017-12-20")
TURN = ("2017-12-31", "2018-01-01", "2018-07-01")
OUTPUT = (Indicator(series="output"),)
MODELS = {
    "quarterly": on_gdp(MarianoMurasawa),
    "monthly": Evans(target=Indicator(series="sales"), indicators=OUTPUT, order=1),
    "on the year": Crea(
        target=CreaIndicator(series="gdp"), indicators=(CreaIndicator(series="output"),), variant="monthly"
    ),
}


@pytest.fixture(scope="module")
def cases():
    return {kind: fitted_case(model, DATA, FITTED) for kind, model in MODELS.items()}


def walk(tracker, first, days, refit=None):
    """`refit` is a day and the tracker that takes over on it."""
    path = [tracker.start(first)]
    for today in range(first + 1, first + days + 1):
        successor = refit[1] if refit and refit[0] == today else None
        path.append(tracker.step(path[-1].state, successor))
        tracker = successor or tracker
    return path


def measured(case, name, data=None):
    return MeasuredTracker(case.tracker().dynamics, data or case.data, name)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("kind", MODELS)
def test_a_turn_of_the_year_with_a_refit_adds_up_and_ends_on_the_published_figure(cases, kind, name):
    case, new_year = cases[kind], day("2018-01-05")  # a day that has a release as well
    refitted = case._replace(fit=replace(case.model, start=calendar.to_date(day("2005-01-01"))).fit(DATA, FITTED))
    path = walk(measured(case, name), day("2017-12-30"), 50, (new_year, measured(refitted, name)))
    for before, after in pairwise(path):
        assert_news_adds_up(before, after)
    assert any(row.cause.kind == "reestimation" and abs(row.impact) > 1e-4 for row in path[6].news)
    assert_allclose(path[-1].estimates, measured(refitted, name).start(path[-1].state.day).estimates, **EXACT)
    history, end = DATA[case.model.nowcasts], day("2017-12-31")
    figure = from_levels(name, vintage(history, path[-1].state.day), history.frequency, end)
    assert_allclose(next(own[1:] for own in path[-1].estimates if own.target == end), (figure, 0.0), **EXACT)


def test_the_years_in_view_are_this_one_the_next_and_the_last_while_its_last_quarter_is(cases):
    tracker = measured(cases["quarterly"], "average")
    years = [[calendar.to_date(own.target).year for own in tracker.start(day(on)).estimates] for on in TURN]
    assert years == [[2017, 2018], [2017, 2018, 2019], [2018, 2019]]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("kind", ["quarterly", "on the year"])
def test_variances_agree_with_levels_drawn_from_the_dense_posterior(cases, kind, name):
    tracker, today = measured(cases[kind], name), day("2018-05-20")
    dynamics, outcome = tracker.dynamics, tracker.start(today)
    targets = [dynamics.target(period, today) for period in outcome.state.targets.tolist()]
    base = outcome.state.checkpoints[-1]
    window = Window(dynamics, base, dynamics.readings(DATA, today, base.day), targets[-1].day)
    joint, steps = oracle.Joint(window.system()), window.step(np.array([target.day for target in targets]))
    design = joint.select(*kalman.probe(steps, [target.row for target in targets], np.arange(len(targets))))
    covariance = design @ joint.covariance @ design.T
    assert_allclose(outcome.state.covariance, covariance, atol=1e-8)

    mean = design @ joint.mean + [target.offset for target in targets]
    draws = np.random.default_rng(0).multivariate_normal(mean, covariance, 100_000, tol=1e-6)
    levels, span = vintage(DATA["gdp"], today), dynamics.target_input.span
    for period, growth in zip(outcome.state.targets.tolist(), draws.T, strict=True):
        levels.setdefault(period, levels[calendar.shift("quarterly", period, -span)] * np.exp(growth / 100))
    for target, mean, variance in outcome.estimates:
        drawn = from_levels(name, levels, "quarterly", target)
        assert np.median(drawn) == pytest.approx(mean, abs=0.02 * variance**0.5 + 1e-9)
        assert np.var(drawn) == pytest.approx(variance, rel=0.03, abs=1e-12)


@pytest.mark.slow
def test_errors_have_the_stated_variance_in_economies_drawn_from_the_model(cases):
    dynamics, today, rng = cases["quarterly"].tracker().dynamics, day("2018-05-20"), np.random.default_rng(0)
    last = day("2019-12-31")
    window = Window.whole(dynamics, DATA, last + 90, last)
    system, readings, measurement = window.system(), window.readings, window.measurement
    (matrix, noise), size = kalman.dense(system.transitions, 0), len(system.start.mean)
    rows, scores = oracle.dense_rows(system.rows, size)[measurement.row], {name: [] for name in ("year", "average")}
    for _ in range(1500):
        states = rng.multivariate_normal(np.zeros(size), noise, len(system.kinds))
        for t in range(1, len(states)):
            states[t] += matrix @ states[t - 1]
        growth = measurement.offset + measurement.scale * (rows * states[system.observations.step]).sum(axis=1)
        data = {}
        for k, source in enumerate(dynamics.inputs):
            periods, lag = readings.period[readings.input == k], DATA[source.series].usual_lag(today)
            levels = np.exp(growth[readings.input == k].cumsum() / 100)
            data[source.series] = History.of(source.frequency, periods, periods + lag, levels)
        for name, found in scores.items():
            said, levels = (
                MeasuredTracker(dynamics, data, name).start(today).estimates[-2:],
                vintage(data["gdp"], 10**5),
            )
            found.append([(from_levels(name, levels, "quarterly", end) - m) / v**0.5 for end, m, v in said])
    for found in scores.values():
        assert_allclose(np.var(found, axis=0), 1.0, atol=0.11)  # three standard errors
        assert_allclose(np.mean(found, axis=0), 0.0, atol=0.09)


@pytest.mark.parametrize("name", NAMES)
def test_a_plain_change_has_the_same_measures_as_differences(name):
    history, end = DATA["sales"], np.array([day("2017-12-31")])
    y = history.as_of(day("2018-02-15"))[1][::-1]
    expected = {
        "period": y[0] - y[1],
        "annualised": 12 * (y[0] - y[1]),
        "year": y[0] - y[12],
        "average": y[:12].mean() - y[12:24].mean(),
    }
    measure = Measure.of(name, Input("sales", "monthly", "diff"))
    assert measure.unit.serve(measure.published(DATA, end, end + 46)) == pytest.approx([expected[name]])
    g, other = np.random.default_rng(0).normal(size=(2, 3, measure.width))
    assert_allclose((measure.slopes(g, other) * (other - g)).sum(axis=1), measure.value(other) - measure.value(g))


def test_the_weights_of_a_years_average_are_exact_for_wild_moves_and_are_its_derivatives():
    measure = Measure.of("average", Input("gdp", "quarterly", "log_diff"))
    g, other = np.random.default_rng(0).normal(0, 40, (2, 50, 7))
    assert_allclose((measure.slopes(g, other) * (other - g)).sum(axis=1), measure.value(other) - measure.value(g))
    assert_allclose(measure.slopes(0 * g, 0 * g)[0], np.array([1, 2, 3, 4, 3, 2, 1]) / 4)


@pytest.mark.parametrize("kind", ["quarterly", "on the year"])
def test_a_slip_that_the_fit_mended_is_mended_in_the_measures_too(cases, kind):
    bad = {**DATA, "gdp": mistyped(DATA["gdp"], day("2016-12-31"), 1000, corrected=False)}
    spoilt = measured(fitted_case(MODELS[kind], bad, FITTED), "average").start(FITTED).estimates[0]
    assert spoilt.mean == pytest.approx(measured(cases[kind], "average").start(FITTED).estimates[0].mean, abs=0.5)


@pytest.mark.parametrize("name", ["year", "average"])
@pytest.mark.parametrize("kind", MODELS)
def test_a_very_late_release_adds_up_and_settles_its_year(cases, kind, name):
    case = cases[kind]._replace(day=day("2018-01-20"))  # all of 2017 is out but its last period
    data, period, published = delayed(case, 500)
    eve, today = walk(measured(case, name, data), published - 1, 1)
    assert_news_adds_up(eve, today)
    history = data[case.model.nowcasts]
    figure = from_levels(name, vintage(history, published), history.frequency, period)
    assert_allclose(today.estimates[0], (day("2017-12-31"), figure, 0.0), **EXACT)
    assert eve.estimates[0].variance > 0


def test_a_model_without_growth_has_no_measure():
    with pytest.raises(ModelError, match='GDP has the transform "level"'):
        Measure.of("year", Input("GDP", "quarterly", "level"))
    with pytest.raises(ModelError, match="measure: it needs a target"):
        Evans(target=Indicator(series="GDP", transform="level"), measure="period")


@pytest.mark.parametrize("name", ["year", "average"])
@pytest.mark.parametrize("series", ["gdp", "output"])
@pytest.mark.parametrize("kind", ["quarterly", "on the year"])
def test_the_weight_of_a_coming_release_is_what_a_scenario_finds(cases, kind, name, series):
    tracker, today = measured(cases[kind], name), day("2018-04-10")
    base = tracker.start(today)
    expected = outlook.expect(tracker, base.state, series)
    moved = outlook.what_if(tracker, today, {series: {expected.period: expected.level + 1e-3}})
    for before, after in zip(base.estimates, moved.estimates, strict=True):
        assert (after.mean - before.mean) / 1e-3 == pytest.approx(expected.weights[before.target], rel=1e-4, abs=1e-7)


@needs_data
@pytest.mark.slow
@pytest.mark.parametrize("model", ["us-mm", "us-evans"])
def test_restating_what_was_served_equals_running_the_filter(model):
    case = fitted_case(preset_model(model), vintages("us"), day("2019-01-02"))
    tracker = measured(case, "period")
    plain, direct = (walk(own, day("2019-07-20"), 45) for own in (case.tracker(), tracker))
    days = [
        ServedDay(tracker.measure, own.state.day, own.state.targets, np.array(own.estimates)[:, 1]) for own in plain
    ]
    for before, today, served, wanted in zip(days[:-1], days[1:], plain[1:], direct[1:], strict=True):
        variance, on = np.array(served.estimates)[:, 2], np.full(len(today.targets), today.day)
        found = restate_estimates(tracker.measure, case.data, today.targets, on, today.mean, variance)
        assert_allclose(np.column_stack([today.targets, *found]), wanted.estimates, **EXACT)
        rows = restate_news(before, today, case.data, served.news)
        assert [(row.target, *row.cause[:4]) for row in rows] == [(row.target, *row.cause[:4]) for row in wanted.news]
        assert_allclose([row[2:] for row in rows], [row[2:] for row in wanted.news], **EXACT)
    advance = next(row.cause for row in direct[6].news if row.cause[2:4] == ("GDPC1", day("2019-06-30")))
    assert (round(advance.actual, 2), advance.unit) == (0.51, "percent, quarter on quarter")
