"""Slips are found and mended, and real crises are left alone."""

import inspect
import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from daycast.modelling.fit_task import FitTask, run_fit
from daycast_engine import calendar
from daycast_engine.dynamics import Dynamics
from daycast_engine.inputs import Input
from daycast_engine.models.bridge import Bridge
from daycast_engine.preparation import PreparedDynamics, PreparedInput
from daycast_engine.slips import find_slips
from daycast_engine.vintages import History
from tests.engine.family_suite import assert_news_adds_up, fitted_case, follow, mistyped, preset_model
from tests.realdata import day, needs_data, vintages

MONTHS = calendar.periods_between("monthly", day("2010-01-01"), day("2019-12-31"))
TODAY, REFIT = day("2020-06-01"), day("2020-01-01")


def steady(seed=0):
    """Simulated: about 19,000, with growth of 0.2% a month and noise of 0.3%."""
    return np.round(19000 * np.exp(np.random.default_rng(seed).normal(0.002, 0.003, len(MONTHS)).cumsum() - 0.24))


def monthly(values):
    return History.of("monthly", MONTHS, MONTHS + 20, values)


def swapped(value):
    first, second, *rest = f"{value:.0f}"
    return float("".join([second, first, *rest]))


def places(values, *, logged=True, **others):
    data = {"x": monthly(values), **others}
    found = find_slips(data, set(data) if logged else set(), TODAY)
    return [int(MONTHS.searchsorted(slip.period)) for slip in found if slip.series == "x"]


@pytest.mark.parametrize("logged", [True, False])
@pytest.mark.parametrize("place", [0, 1, 60, 118, 119])
@pytest.mark.parametrize("slip", [lambda x: x * 10, lambda x: x / 10, lambda x: x * 1000, lambda x: x / 1000, swapped])
def test_a_slip_is_found_anywhere_and_its_neighbours_are_not_blamed(slip, place, logged):
    values = steady()
    values[place] = slip(values[place])
    assert places(values, logged=logged) == [place]


def test_a_short_run_in_the_wrong_units_is_found_whole_and_a_lasting_break_is_not():
    run, broken = steady(), steady()
    run[50:53] *= 1000
    broken[50:] *= 1000
    assert (places(run), places(broken)) == ([50, 51, 52], [])


def test_a_rebasing_is_no_slip_and_a_partial_one_that_was_corrected_is():
    values = steady()
    assert not find_slips({"x": monthly(values).extended(MONTHS, TODAY - 9, values / 100, 1)}, {"x"}, TODAY)
    partial = monthly(values).extended(MONTHS[-3:], TODAY - 9, values[-3:] * 0.9, 1)
    found = find_slips({"x": partial.extended(MONTHS[-3:], TODAY - 8, values[-3:], 2)}, {"x"}, TODAY)
    assert [slip.correction for slip in found] == values[-3:].tolist()


def test_a_fall_that_other_series_share_is_a_crisis():
    values, other = steady(), steady(1)
    values[-1] /= 4
    assert places(values, other=monthly(other)) == [119]
    other[-1] *= 0.9
    assert places(values, other=monthly(other)) == []


def test_a_spike_that_comes_every_year_is_seasonal():
    weeks = calendar.periods_between("weekly", day("2010-01-02"), day("2019-12-31"))
    values = np.exp(np.random.default_rng(0).normal(0, 0.02, len(weeks)))
    values[30::52] /= 4
    assert not find_slips({"x": History.of("weekly", weeks, weeks + 5, values)}, {"x"}, TODAY)


@needs_data
@pytest.mark.parametrize("folder", ["us", "de", "ch", pytest.param("us-more", marks=pytest.mark.slow)])
def test_no_real_value_is_a_slip_even_when_it_is_the_newest_and_its_series_is_alone(folder):
    for series, history in vintages(folder).items():
        logged = {series} if not (history.value <= 0).any() else set()
        periods, first = history.first_releases
        jumps = np.abs(history.at(periods[1:], first[1:]) - history.at(periods[:-1], first[1:]))
        for when in {day("2022-12-31"), *first[1:][np.argsort(-np.nan_to_num(jumps))[:5]].tolist()}:
            assert not find_slips({series: history}, logged, when)


@needs_data
def test_a_model_that_excludes_nothing_fits_through_2020_with_no_slip():
    fit = replace(preset_model("us-gdp"), exclude=()).fit(vintages("us"), day("2022-01-01"))
    assert fit.converged
    assert not fit.warnings


@needs_data
@pytest.mark.parametrize("name", ["us-gdp", pytest.param("us-evans", marks=pytest.mark.slow)])
def test_swapped_digits_in_gdp_that_were_corrected_do_not_outlast_the_refit(name):
    model, data, quarter = preset_model(name), vintages("us"), day("2019-09-30")
    true = data["GDPC1"].at(np.array([quarter]), day("2019-10-30"))[0]
    assert int(true) == 19112
    bad = mistyped(data["GDPC1"], quarter, (true + 72000) / true, corrected=True)
    clean, spoilt = (fitted_case(model, own, REFIT) for own in (data, {**data, "GDPC1": bad}))
    assert "GDPC1 for 2019Q3 was released as 91112.5" in spoilt.fit.warnings[0]
    assert_allclose(*(one.tracker().start(REFIT + 40).estimates for one in (spoilt, clean)), rtol=0, atol=1e-9)


@needs_data
def test_a_slip_that_was_left_out_counts_once_it_is_corrected():
    model, month = preset_model("us-gdp"), day("2019-11-30")
    data = {name: history.until(REFIT) for name, history in vintages("us").items()}
    true = data["PAYEMS"].at(np.array([month]), REFIT)
    bad = mistyped(data["PAYEMS"], month, 10, corrected=False).extended(month, REFIT + 1, true, 7)
    case = fitted_case(model, {**data, "PAYEMS": bad}, REFIT)
    before, after = follow(pickle.loads(pickle.dumps(case.tracker())), REFIT, 1)
    assert_news_adds_up(before, after)
    assert {row.cause.release for row in after.news if row.impact} == {7}
    assert_allclose(after.estimates, case.tracker(data).start(REFIT + 1).estimates, rtol=0, atol=1e-9)


@pytest.mark.parametrize(("original", "stand_in"), [(Dynamics, PreparedDynamics), (Input, PreparedInput)])
def test_every_method_that_takes_histories_has_them_prepared(original, stand_in):
    methods = inspect.getmembers(original, inspect.isfunction)
    reading = {name for name, method in methods if "data" in inspect.signature(method).parameters and name[0] != "_"}
    assert reading - {"why_unused"} <= vars(stand_in).keys()  # which asks only when values came


@pytest.mark.parametrize(
    "fail", [lambda: np.linalg.inv(np.zeros((2, 2))), lambda: 10.0**400, lambda: np.asarray_chkfinite([np.inf])]
)
def test_failed_arithmetic_gives_an_unconverged_fit_that_says_so(monkeypatch, fail):
    monkeypatch.setattr(Bridge, "fit_prepared", lambda *_: fail())
    fit = run_fit(FitTask(preset_model("us-gdp"), {}, TODAY))
    assert not fit.converged
    assert fit.message.startswith("the arithmetic failed (")
