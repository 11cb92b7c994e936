import numpy as np
import pytest
from pytest import approx

from daycast_engine import outlook
from daycast_engine.tracking import Tracker
from tests.engine.family_suite import preset_model
from tests.engine.simulated import DAY, FAMILIES, fitted
from tests.realdata import day, needs_data, vintages


@pytest.mark.parametrize("family", FAMILIES)
def test_supposing_what_then_came_gives_what_then_happened(family):
    _, tracker = fitted(family)
    jobs = tracker.data["SIM_JOBS"]
    row = jobs.released(DAY + 1, DAY + 60)[0]
    released = int(jobs.day[row])
    before = Tracker(tracker.dynamics, {**tracker.data, "SIM_JOBS": jobs.until(released - 1)})
    supposed = outlook.what_if(before, released, {"SIM_JOBS": {int(jobs.period[row]): jobs.value[row]}})
    real = tracker.step(tracker.start(released - 1).state)
    assert np.array(supposed.estimates) == approx(np.array(real.estimates), rel=1e-10)
    own = [news.impact for news in real.news if news.cause.series == "SIM_JOBS"]
    assert [news.impact for news in supposed.news] == approx(own) and max(map(abs, own)) > 1e-3


def check_expectation(tracker, today, series, rel=1e-4):
    """The mean moves nothing, and the deviation and the weights account for the fall in variance."""
    start = tracker.start(today)
    if (found := outlook.expect(tracker, start.state, series)) is None:
        return False
    step = 1e-3 * found.level_deviation
    same, more, less = (
        np.array(
            Tracker(tracker.dynamics, outlook.supposing(tracker.data, today, {series: values})).start(today).estimates
        )
        for values in ({found.period: found.level + shift} for shift in (0.0, step, -step))
    )
    _, mean, variance = np.array(start.estimates).T
    weights = np.array(list(found.weights.values()))
    # The level is solved to 1e-14 of its size. The slope is a central difference, with that rounding over its step.
    assert same[:, 1] == approx(mean, abs=1e-9), series
    assert (more - less)[:, 1] / 2e-3 == approx(weights * found.level_deviation, rel=rel, abs=1e-6), series
    assert variance - same[:, 2] == approx((weights * found.level_deviation) ** 2, rel=rel, abs=1e-6), series
    return True


@pytest.mark.parametrize("family", FAMILIES)
def test_an_expectation_is_the_conditional_distribution(family):
    model, tracker = fitted(family)
    assert all(check_expectation(tracker, DAY + days, series) for series in model.series for days in (0, 45))


def test_a_stage_of_the_target_can_be_expected_only_by_a_model_that_has_stages():
    last = day("2019-09-30")
    found = {f: outlook.expect(t, t.start(DAY).state, "SIM_GDP", last) for f in FAMILIES for t in [fitted(f)[1]]}
    assert found["bridge"] is None
    assert found["evans"].weights[last] > 0


def test_a_series_of_weekdays_goes_on_to_monday():
    friday = day("2020-01-10")
    assert outlook.next_period("daily", np.arange(friday - 4, friday + 1)) == friday + 3
    assert outlook.next_period("daily", np.arange(friday - 9, friday + 1)) == friday + 1


@needs_data
@pytest.mark.slow
@pytest.mark.parametrize("name", ["us-evans", "us-gdp", "us-ads", "us-mm", "us-monthly-gdp", "ch-crea"])
def test_expectations_of_the_presets(name):
    model, data, today = preset_model(name), vintages(name[:2]), day("2019-11-17")
    tracker = Tracker(model.dynamics(model.fit(data, today).parameters), data)
    rel = 1e-2 if name == "us-monthly-gdp" else 1e-4  # a weight leaves out the move of the linearisation point
    used = [check_expectation(tracker, today, series, rel) for series in model.series]
    assert sum(used) > len(used) / 2
