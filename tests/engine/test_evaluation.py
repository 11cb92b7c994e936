from dataclasses import astuple

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from daycast_engine import calendar, evaluation, units
from daycast_engine.inputs import Input
from daycast_engine.vintages import History
from tests.realdata import day, needs_data, vintages

GDP = Input("GDPC1", "quarterly", "log_diff")


@pytest.mark.parametrize(("mean", "variance", "actual"), [(0.0, 1.0, 0.0), (2.0, 0.3, 1.1), (-1.0, 4.0, 7.0)])
def test_crps_is_its_integral(mean, variance, actual):
    law = stats.norm(mean, np.sqrt(variance))
    below, above = (
        integrate.quad(lambda x: law.cdf(x) ** 2, -40, actual),
        integrate.quad(lambda x: law.sf(x) ** 2, actual, 40),
    )
    assert evaluation.crps(*np.array([mean, variance, actual])) == pytest.approx(below[0] + above[0])


def test_scores_by_hand():
    mean, actual = np.array([1.0, 2.0, 3.0]), np.array([1.0, 5.0, 2.0])
    certain = evaluation.score(mean, np.zeros(3), actual, False)
    assert astuple(certain) == pytest.approx((3, np.sqrt(10 / 3), 4 / 3, -2 / 3, 4 / 3, 1 / 3))
    assert evaluation.score(mean, np.ones(3), actual, False).coverage == pytest.approx(2 / 3)
    assert evaluation.score(mean, np.ones(3), actual, False, 0.5).coverage == pytest.approx(1 / 3)
    assert astuple(evaluation.score(mean, np.full(3, np.nan), actual, False))[4:] == (None, None)


def test_coverage_is_that_of_the_served_interval():
    lower, upper = units.interval(2.0, 400.0, units.ANNUALISED.is_percent)
    actual = np.array([lower + 0.01, upper - 0.01, lower - 0.01])
    covered = [
        evaluation.score(np.array([2.0]), np.array([400.0]), x[None], units.ANNUALISED.is_percent) for x in actual
    ]
    assert [one.coverage for one in covered] == [1, 1, 0]


def test_diebold_mariano_one_step_ahead_is_the_paired_t_test():
    errors, others = np.random.default_rng(0).normal(0, [[1.0], [1.4]], (2, 40))
    assert evaluation.diebold_mariano(errors, others) == pytest.approx(stats.ttest_rel(errors**2, others**2)[:2])


def test_diebold_mariano_further_ahead_equals_a_hac_regression():
    from statsmodels.api import OLS

    shocks = np.random.default_rng(1).normal(0, [[1.0], [1.4]], (2, 61))
    errors, others = shocks[:, 1:] + shocks[:, :-1]
    fitted = OLS(errors**2 - others**2, np.ones(60)).fit(cov_type="HAC", cov_kwds={"maxlags": 1, "kernel": "uniform"})
    corrected = fitted.tvalues[0] * np.sqrt((60 + 1 - 4 + 2 / 60) / 60)
    assert evaluation.diebold_mariano(errors, others, 2).statistic == pytest.approx(corrected)


def test_diebold_mariano_without_evidence():
    errors = np.arange(10.0)
    assert evaluation.diebold_mariano(errors, -errors) is None
    assert evaluation.diebold_mariano(errors[:3], 2 * errors[:3]) is None
    assert evaluation.diebold_mariano(errors % 2, 0 * errors, 2).statistic > 0  # the plain variance is negative


def test_the_autoregression_equals_statsmodels():
    from statsmodels.tsa.ar_model import AutoReg

    values = np.convolve(np.random.default_rng(2).normal(1, 1, 100), 0.5 ** np.arange(9))[:100]
    theirs = AutoReg(values[-80:], 1).fit().get_prediction(80, 82)
    for steps in (1, 3):
        expected = theirs.predicted_mean[steps - 1], theirs.var_pred_mean[steps - 1] * 79 / 77
        assert evaluation.autoregression(values, np.ones(100, bool), steps, 80) == pytest.approx(expected)


def test_baselines_leave_out_gaps_and_excluded_periods():
    values, counted = np.arange(20.0), np.arange(20) != 15
    values[[12, 15]] = np.nan, 1e6
    assert evaluation.rolling_mean(values, counted, 1, 10)[0] == pytest.approx((145 - 12 - 15) / 8)
    assert evaluation.autoregression(values, counted, 2, 20) == pytest.approx((21.0, 0.0), abs=1e-9)
    assert evaluation.rolling_mean(values, counted, 1, 9) is evaluation.autoregression(values, counted, 1, 9) is None


def test_back_history_has_no_first_release():
    years = calendar.periods_between("annual", day("2000-01-01"), day("2005-01-01"))
    opening, late = day("2003-02-01"), day("2006-06-01")
    days = [late + 1, opening, opening, day("2004-02-01"), late, late]  # 2000 was added last, and 2004 was delayed
    data = {"X": History.of("annual", years, days, np.arange(6.0)).extended(years[3], late + 2, 9.0, 1)}
    source = Input("X", "annual", "level")
    first = evaluation.first_releases(source, data, late + 2)
    assert (first.period.tolist(), first.value.tolist()) == (years[3:].tolist(), [3, 4, 5])
    assert evaluation.latest_values(source, data, first, late + 2).value.tolist() == [9, 4, 5]
    assert evaluation.first_releases(source, data, late - 1).value.tolist() == [3]


@needs_data
def test_the_published_figures_of_2008q4():
    stages = evaluation.staged_releases(GDP, vintages("us"), day("2022-12-31"))
    own = [stage.take(stage.period == day("2008-12-31")) for stage in stages]
    assert [str(calendar.to_date(one.day[0])) for one in own] == ["2009-01-30", "2009-02-27", "2009-03-26"]
    assert_allclose([units.ANNUALISED.serve(one.value)[0] for one in own], [-3.8, -6.2, -6.3], atol=0.06)


@pytest.mark.parametrize("steps", [1, 2, 6])
@pytest.mark.parametrize(("forecast", "phi"), [(evaluation.autoregression, 0.6), (evaluation.rolling_mean, 0.0)])
def test_a_baseline_of_a_years_sum_agrees_with_simulation(forecast, phi, steps):
    rng, past = np.random.default_rng(0), np.zeros(40_000)
    for t, shock in enumerate(rng.normal(size=len(past))):
        past[t] = 0.5 + phi * past[t - 1] + shock
    paths = [np.full(50_000, value) for value in past[-4:]]
    for _ in range(steps):
        paths.append(0.5 + phi * paths[-1] + rng.normal(size=50_000))
    mean, variance = forecast(past, np.ones(len(past), dtype=bool), steps, len(past), 4)
    assert mean == pytest.approx(sum(paths[-4:]).mean(), abs=0.1)
    assert variance == pytest.approx(sum(paths[-4:]).var(), rel=0.05)
