"""ADS on a simulated economy in levels, against its equations solved directly."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.replication.ads import simulation_correlation
from daycast_engine import calendar
from daycast_engine.errors import ModelError
from daycast_engine.models.ads.settings import Ads, AdsIndicator
from tests.engine.daily_economy import Economy, assert_served_as_solved, without
from tests.engine.family_suite import FamilySuite, assert_score_is_exact, fitted_case, follow
from tests.realdata import day

TODAY = day("2008-11-20")


def level(series, **settings):
    return AdsIndicator(series=series, transform="level", **settings)


MODEL = Ads(
    target=level("GDP", kind="average", rebased=True),
    indicators=(
        level("RATE", lags=2, lags_of="error", distributed_lag=8),
        level("CLAIMS", lags=3, sign="negative"),
        level("JOBS", kind="stock", lags=2),
        level("SALES"),
    ),
    order=3,
    trend=2,
)


@pytest.fixture(scope="module")
def case():
    data = Economy("2003-01-01", "2009-12-31").in_levels()
    data["RATE"] = without(data["RATE"], "2003-01-01", "2007-06-30")  # keeps the direct solution small
    return fitted_case(MODEL, data, TODAY, 45)


class TestSuite(FamilySuite):
    @pytest.mark.slow  # the preset, which is quicker to fit, has these two by default
    def test_a_bad_first_print_that_was_corrected_is_named_and_leaves_no_trace(self, case):
        super().test_a_bad_first_print_that_was_corrected_is_named_and_leaves_no_trace(case)

    @pytest.mark.slow
    def test_gross_outliers_that_stand_are_named_and_move_little(self, case):
        super().test_gross_outliers_that_stand_are_named_and_move_little(case)


def test_the_score_is_exact(case):
    problem, _ = MODEL.problem(case.data, TODAY)
    free = problem.free(case.tracker().dynamics.fitted)
    assert_score_is_exact(problem.objective, free + np.random.default_rng(0).normal(0, 0.05, len(free)))


def test_estimation_and_serving_both_equal_the_equations_with_every_lag_written_out(case):
    tracker = case.tracker()
    solution, jobs = assert_served_as_solved(tracker, TODAY), tracker.index(TODAY, "JOBS")
    # The likelihood starts from the unrefined stationary covariance, which is good to nine digits here.
    assert solution.loglike == pytest.approx(case.fit.loglike, abs=1e-6)
    assert_allclose([jobs.mean[-1], jobs.variance[-1]], solution.expected["JOBS", jobs.day[-1]], rtol=1e-7)


def test_missing_values_are_integrated_out_of_the_own_lags(case):
    data = {name: without(history, "2008-05-20", "2008-07-10") for name, history in case.data.items()}
    assert_served_as_solved(case.tracker(data), TODAY)


def test_the_factor_has_unit_variance_at_any_order(case):
    dynamics = case.tracker().dynamics
    assert len(dynamics.fitted.phi) == 3
    # With roots near 0.98, 0.98 and 0.92, the last bit of one φ moves the exact variance by 1e-11. Storing the three
    # costs a few such bits, and the solver adds nothing: see test_stationary.py.
    assert dynamics.start.covariance[0, 0] == pytest.approx(1.0, abs=1e-10)


def test_without_a_target_the_estimates_are_monthly_averages_of_the_index(case):
    model = replace(MODEL, target=None, indicators=MODEL.indicators[1:], order=1)
    tracker = fitted_case(model, case.data, TODAY).tracker()
    index = tracker.index(TODAY)
    assert model.nowcasts is None
    for estimate in tracker.start(TODAY).estimates:
        month = calendar.period_of("monthly", index.day) == estimate.target
        assert estimate.mean == pytest.approx(index.mean[month].mean(), abs=1e-9)


def test_the_index_is_forecast_to_the_end_of_the_next_quarter_with_a_widening_band(case):
    index = case.tracker().index(TODAY)
    assert index.day[-1] == day("2009-03-31")
    assert (np.diff(index.variance[index.day >= TODAY]) > 0).all()


@pytest.mark.parametrize(
    ("series", "aggregate"),
    [("GDP", np.mean), ("RATE", np.mean), ("CLAIMS", np.sum), ("JOBS", lambda days: days[-1]), ("SALES", np.sum)],
)
def test_daily_versions_aggregate_to_the_published_values(case, series, aggregate):
    index, history = case.tracker().index(TODAY, series), case.data[series]
    periods, values = (column[5:] for column in history.as_of(TODAY))
    starts = calendar.first_day(history.frequency, periods)
    ours = [aggregate(index.mean[(index.day >= a) & (index.day <= b)]) for a, b in zip(starts, periods, strict=True)]
    assert_allclose(ours, values, rtol=1e-9)


def test_a_daily_stock_is_certain_only_on_published_days(case):
    tracker = case.tracker()
    index, published = tracker.index(TODAY, "JOBS"), case.data["JOBS"].as_of(TODAY)[0]
    assert set(index.day[index.variance < 1e-9]) == set(published[3:])


def test_a_new_base_year_moves_nothing(case):
    data = {name: history.until(TODAY) for name, history in case.data.items()}
    periods, values = data["GDP"].as_of(TODAY)
    data["GDP"] = data["GDP"].extended(periods, TODAY + 1, 1.17 * values, 1)
    before, after = follow(case.tracker(data), TODAY, 1)
    assert_allclose(after.estimates, before.estimates, rtol=0, atol=1e-9)


def test_a_warm_start_reaches_the_same_maximum(case):
    warm = replace(MODEL, warm_start=True).fit(case.data, TODAY, case.fit.parameters)
    assert warm.converged
    assert warm.loglike == pytest.approx(case.fit.loglike, abs=0.01)
    assert warm.iterations < case.fit.iterations


def test_the_papers_simulation_recovers_the_factor():
    assert simulation_correlation() > 0.96


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"indicators": ()}, "at least two series"),
        ({"indicators": (level("GDP"),)}, "GDP is named twice"),
        ({"indicators": (level("index"),)}, "no series can be called 'index'"),
        ({"order": 0}, "order must be"),
        ({"trend": 9}, "trend must be"),
        ({"indicators": (level("JOBS", distributed_lag=5),)}, "JOBS is monthly: distributed_lag"),
        ({"indicators": (level("JOBS", lags_of="error"),)}, "JOBS is monthly: distributed_lag"),
        ({"target": level("CLAIMS"), "indicators": (level("JOBS"),)}, "the target CLAIMS is weekly"),
        ({"target": level("ABSENT")}, "the target ABSENT has no value by 2008-11-20"),
        ({"indicators": (level("ABSENT"),)}, "at least two series with data: ABSENT has no value"),
    ],
)
def test_bad_settings_are_named(case, settings, message):
    with pytest.raises(ModelError, match=message):
        replace(MODEL, **settings).fit(case.data, TODAY)
