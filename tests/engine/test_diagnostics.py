from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from pytest import approx
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.stats.stattools import jarque_bera
from statsmodels.tsa.stattools import acf, breakvar_heteroskedasticity_test

from daycast_engine import diagnostics
from daycast_engine.tracking import Tracker
from tests.engine.simulated import DAY, FAMILIES, fitted


@pytest.mark.parametrize("size", [9, 20, 100, 301])
def test_the_statistics_equal_statsmodels(size):
    errors = np.random.default_rng(size).standard_t(5, size) * np.linspace(1, 2, size) + 0.2
    found, lags = diagnostics.examine("x", errors), min(12, size // 3)
    box = acorr_ljungbox(errors, [lags], boxpierce=True).iloc[0]
    assert found.autocorrelations == approx(acf(errors, nlags=lags)[1:])
    assert found.box_pierce == approx((box.bp_stat, box.bp_pvalue))
    assert found.ljung_box == approx((box.lb_stat, box.lb_pvalue))
    assert found.bowman_shenton == approx(jarque_bera(errors)[:2])
    assert found.heteroscedasticity == approx(tuple(breakvar_heteroskedasticity_test(errors))[:2])


def test_the_true_model_passes_and_a_break_is_found_in_its_series():
    model, tracker = fitted("evans")
    tests = {own.series: own for own in diagnostics.innovation_tests(model, tracker, DAY)}
    assert set(tests) == set(model.series)
    assert all(test.p_value > 0.001 for own in tests.values() for test in own[3:])

    jobs = tracker.data["SIM_JOBS"]
    noise = np.random.default_rng(0).normal(0, 0.01, len(jobs.day)) * (jobs.day > DAY - 1000)
    noisy = jobs.of(jobs.frequency, jobs.period, jobs.day, jobs.value * np.exp(noise))
    broken = diagnostics.innovation_tests(model, Tracker(tracker.dynamics, {**tracker.data, "SIM_JOBS": noisy}), DAY)
    assert next(own for own in broken if own.series == "SIM_JOBS").heteroscedasticity.p_value < 1e-9


@pytest.mark.parametrize("family", FAMILIES)
def test_left_out_spans_are_not_tested(family):
    model, tracker = fitted(family)
    without = replace(model, exclude=((date(2015, 1, 1), date(2015, 12, 31)),))
    whole, part = ({own.series: own for own in diagnostics.innovation_tests(m, tracker, DAY)} for m in (model, without))
    assert whole["SIM_JOBS"].observations - part["SIM_JOBS"].observations == 12
    assert np.isfinite([test for own in part.values() for test in own[3:]]).all()
