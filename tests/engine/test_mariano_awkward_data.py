"""Data that trip mixed-frequency code, for the factor model, the VAR and Proietti and Moauro's model alike."""

from dataclasses import replace
from datetime import date
from functools import partial
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

from daycast_engine import outlook
from daycast_engine.errors import ModelError
from daycast_engine.models.mariano_murasawa import MarianoMurasawa
from daycast_engine.models.proietti_moauro import ProiettiMoauro
from daycast_engine.tracking import Tracker
from daycast_engine.vintages import History
from tests.engine.family_suite import assert_news_adds_up, follow, preset_model
from tests.engine.monthly_data import FIT_DAY, MONTHS, on_gdp, simulated, without
from tests.realdata import day, needs_data, vintages

MAKERS = {
    "factor": partial(on_gdp, MarianoMurasawa),
    "var": partial(on_gdp, MarianoMurasawa, form="var"),
    "levels": partial(on_gdp, ProiettiMoauro, order=1, error_order=1),
}


@pytest.fixture(params=MAKERS)
def make(request):
    return MAKERS[request.param]


def tracked(model, data, days=0):
    fit = model.fit(data, FIT_DAY)
    assert fit.converged, fit.message
    tracker = Tracker(model.dynamics(fit.parameters), data)
    path = follow(tracker, FIT_DAY, days)
    for before, after in pairwise(path):
        assert_news_adds_up(before, after)
    assert_allclose(path[-1].estimates, tracker.start(FIT_DAY + days).estimates, rtol=0, atol=1e-9)
    return fit, tracker, path


@pytest.mark.parametrize("late", ["output", "gdp"])
def test_a_series_may_start_ten_years_late(make, late):
    data = simulated()
    whole = tracked(make(), data)[2][0].estimates[-2]
    data[late] = without(data[late], data[late].period < day("2000-01-01"))
    _, tracker, path = tracked(make(), data, 20)
    assert path[0].estimates[-2].mean == pytest.approx(whole.mean, abs=0.5 * np.sqrt(whole.variance))
    assert tracker.index(FIT_DAY).day[0] == day("2000-01-31" if late == "gdp" else "1990-01-31")


def test_a_month_may_be_empty(make):
    empty = [day("2005-05-31"), day("2019-02-28")]
    data = {name: without(history, np.isin(history.period, empty)) for name, history in simulated().items()}
    _, tracker, path = tracked(make(), data, 100)
    assert any(row.cause.series == "jobs" and row.impact for today in path for row in today.news)
    index = tracker.index(FIT_DAY, "growth")
    assert index.variance[index.day == empty[0]] > index.variance[index.day == day("2006-05-31")]


def test_two_quarterly_series_may_come_in_any_order(make):
    orders = (("spending", "jobs", "output"), ("output", "jobs", "spending"))
    (one, _, path), (other, _, again) = (tracked(make(order), simulated()) for order in orders)
    assert one.loglike == pytest.approx(other.loglike, abs=1e-3)
    assert_allclose(path[0].estimates, again[0].estimates, atol=0.01)


def test_a_quarters_last_month_may_arrive_alone(make):
    march, skipped = day("2019-03-31"), [day("2019-01-31"), day("2019-02-28")]
    data = {name: without(history, np.isin(history.period, skipped)) for name, history in simulated().items()}
    data["jobs"] = without(simulated()["jobs"], simulated()["jobs"].period == skipped[0])
    *_, eve, today = tracked(make(), data, march + 5 - FIT_DAY)[2]
    (row,) = (row for row in today.news if row.target == march and row.cause.series)
    assert (row.cause.kind, row.cause.series, row.cause.period) == ("release", "jobs", march)
    assert row.impact
    assert next(e for e in today.estimates if e.target == march).variance < eve.estimates[-3].variance


def test_a_constant_or_duplicated_series_is_named(make):
    jobs = simulated()["jobs"]
    for values, message in ((0 * jobs.value + 7, "copy is constant"), (3 * jobs.value, "copy duplicates jobs")):
        data = {**simulated(), "copy": History.of("monthly", jobs.period, jobs.day, values)}
        with pytest.raises(ModelError, match=message):
            make(("jobs", "copy")).fit(data, FIT_DAY)


def test_a_series_without_data_waits_and_one_of_another_frequency_is_named(make):
    assert "unborn has fewer than 24" in tracked(make(("jobs", "unborn", "output")), simulated())[0].warnings[0]
    with pytest.raises(ModelError, match="the target gdp has 0 usable values"):
        make().fit({}, FIT_DAY)
    with pytest.raises(ModelError, match="jobs is daily"):
        make().fit({**simulated(), "jobs": replace(simulated()["jobs"], frequency="daily")}, FIT_DAY)


def test_a_new_base_year_is_no_news(make):
    data = {name: history.until(FIT_DAY) for name, history in simulated().items()}
    data = {name: h.extended(h.period, FIT_DAY + 1, 1.37 * h.value, 1) for name, h in data.items()}
    _, tracker, (before, after) = tracked(make(), data, 1)
    # Growth is a difference of 100 × logs in the hundreds, so rebasing moves each reading by some 1e-13.
    assert_allclose(after.estimates, before.estimates, rtol=0, atol=1e-9)
    assert max(abs(row.impact) for row in after.news) < 1e-9
    assert_allclose(tracker.index(FIT_DAY + 1).mean, 1.37 * tracker.index(FIT_DAY).mean, rtol=1e-10)


def test_an_excluded_span_has_no_say(make):
    model = make(exclude=((date(2010, 1, 1), date(2010, 12, 31)),))
    jobs = simulated()["jobs"]
    crash = History.of("monthly", MONTHS, jobs.day, jobs.value * np.where(day("2010-04-01") <= MONTHS, 0.8, 1))
    calm, wild = (model.fit({**simulated(), "jobs": history}, FIT_DAY) for history in (jobs, crash))
    assert wild.loglike == pytest.approx(calm.loglike, abs=1e-5)


def test_a_warm_start_reaches_the_same_maximum_sooner(make):
    cold = make().fit(simulated(), FIT_DAY)
    warm = make(warm_start=True).fit(simulated(), FIT_DAY, cold.parameters)
    assert warm.loglike == pytest.approx(cold.loglike, abs=1e-3)
    assert warm.iterations < cold.iterations
    assert make(("jobs", "sales"), warm_start=True).fit(simulated(), FIT_DAY, cold.parameters).converged


def test_the_expected_level_moves_no_estimate(make):
    _, tracker, (today,) = tracked(make(), simulated())
    for series in ("gdp", "jobs"):
        view = outlook.expect(tracker, today.state, series)
        supposed = outlook.what_if(tracker, FIT_DAY, {series: {view.period: view.level}})
        assert [e.mean for e in supposed.estimates] == pytest.approx([e.mean for e in today.estimates], abs=1e-7)


@pytest.mark.slow
@needs_data
@pytest.mark.parametrize("name", ["us-mm", "us-monthly-gdp"])
def test_the_presets_fit_every_year_and_come_through_the_pandemic(name):
    model, data = preset_model(name), vintages("us")
    fits = {year: model.fit(data, day(f"{year}-01-01")) for year in range(2011, 2024)}
    assert [year for year, fit in fits.items() if not fit.converged] == []
    for year in (2020, 2021, 2022):
        for pair in pairwise(follow(Tracker(model.dynamics(fits[year].parameters), data), day(f"{year}-01-01"), 364)):
            assert_news_adds_up(*pair)
