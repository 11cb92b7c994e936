"""CREA's three variants on a simulated economy, and the Swiss preset on real data."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.replication import crea
from daycast_engine import calendar, outlook
from daycast_engine.errors import ModelError
from daycast_engine.models.crea.settings import Crea, CreaIndicator
from tests.engine.daily_economy import Economy, assert_served_as_solved, published, without
from tests.engine.family_suite import (
    FamilySuite,
    assert_news_adds_up,
    assert_score_is_exact,
    fitted_case,
    follow,
    preset_model,
)
from tests.realdata import day, needs_data, vintages

TODAY = day("2012-02-20")
ECONOMY = Economy("2006-01-01", "2012-12-31")
MONTHS = calendar.periods_between("monthly", ECONOMY.days[0], ECONOMY.days[-1])
GROWTH = ECONOMY.in_growth()
DATA = {
    **GROWTH,
    "CARDS": without(GROWTH["CARDS"], "2006-01-01", "2009-12-31"),  # keeps the direct solution small
    "PRICES": published("monthly", MONTHS, 100 * np.exp(ECONOMY.rng.normal(0.001, 0.001, len(MONTHS)).cumsum())),
}
MODEL = Crea(
    target=CreaIndicator(series="GDP"),
    indicators=(
        CreaIndicator(series="CARDS", deflator={"PRICES": 1.0}),
        CreaIndicator(series="VACANCIES", kind="stock"),
        CreaIndicator(series="UNEMPLOYED", kind="stock", lags=2),
        CreaIndicator(series="EXPORTS", transform="diff"),
        CreaIndicator(series="JOBS", kind="stock"),
    ),
)


@pytest.fixture(scope="module", params=["daily", pytest.param("weekly", marks=pytest.mark.slow), "monthly"])
def case(request):
    """By default the weekly variant is left to the Swiss preset."""
    return fitted_case(replace(MODEL, variant=request.param), DATA, TODAY, 45)


class TestSimulated(FamilySuite):
    def test_the_score_is_exact(self, case):
        problem, _ = replace(case.model, order=2).problem(DATA, TODAY)
        assert_score_is_exact(problem.objective, np.random.default_rng(0).normal(0, 0.3, len(problem.names)))

    def test_cumulators_equal_the_equations_with_every_lag_written_out(self, case):
        assert assert_served_as_solved(case.tracker(), TODAY).loglike == pytest.approx(case.fit.loglike, abs=1e-6)

    def test_so_they_do_with_an_empty_month(self, case):
        data = {name: without(history, "2011-12-01", "2011-12-31") for name, history in DATA.items()}
        assert_served_as_solved(case.tracker(data), day("2012-03-20"))

    def test_the_index_finds_the_factor(self, case):
        index = case.tracker().index(TODAY)
        known = index.day < TODAY
        truth = ECONOMY.factor[index.day[known] - ECONOMY.days[0]]
        assert np.corrcoef(index.mean[known], truth)[0, 1] > 0.9

    def test_an_outlier_counts_as_its_bound_and_says_so(self, case):
        tracker, january = case.tracker(), day("2012-02-29")
        usual = DATA["UNEMPLOYED"].as_of(TODAY)[1][-1]
        wild, wilder = (
            outlook.what_if(tracker, day("2012-03-02"), {"UNEMPLOYED": {january: usual * k}}) for k in (3, 9)
        )
        # Both are clipped to the same bound, so the filter sees the same numbers.
        assert_allclose(wild.estimates, wilder.estimates, rtol=0, atol=1e-12)
        assert {row.cause.note for row in wild.news} == {"outlier, weighted down"}
        assert wild.news[-1].impact < 0

    def test_the_target_is_never_clipped(self, case):
        quarter, gdp = day("2012-03-31"), DATA["GDP"]
        halved = 0.5 * gdp.at(np.array([day("2011-03-31")]), TODAY)[0]
        outcome = outlook.what_if(case.tracker(), day("2012-04-20"), {"GDP": {quarter: halved}})
        assert {e.target: e.mean for e in outcome.estimates}[quarter] == pytest.approx(-50.0)


def test_three_month_changes_nowcast_annualised_growth():
    case = fitted_case(replace(MODEL, variant="monthly", months=3), DATA, TODAY)
    tracker, levels = case.tracker(), DATA["GDP"].as_of(TODAY)[1]
    assert case.fit.converged
    assert [source.span for source in tracker.dynamics.inputs] == [1, 3, 3, 3, 3, 1]
    assert tracker.dynamics.unit.label == "percent, annualised"
    assert tracker.start(TODAY).estimates[0].mean == pytest.approx(100 * ((levels[-1] / levels[-2]) ** 4 - 1))


def test_a_series_with_a_unit_root_is_warned_of():
    walk = published("monthly", MONTHS, np.random.default_rng(0).normal(size=len(MONTHS)).cumsum())
    noise = published("monthly", MONTHS, np.random.default_rng(1).normal(size=len(MONTHS)))
    model = Crea(indicators=tuple(CreaIndicator(series=name, transform="level") for name in ("WALK", "NOISE")))
    (warning,) = model.problem({"WALK": walk, "NOISE": noise}, TODAY)[1]
    assert warning.startswith("WALK may not be stationary once transformed (Dickey-Fuller")


def test_a_series_waits_for_its_deflator():
    _, warnings = MODEL.problem({name: DATA[name] for name in DATA if name != "PRICES"}, TODAY)
    assert "CARDS needs PRICES, which has no value yet, and waits for a later fit" in warnings


@pytest.mark.parametrize(
    ("settings", "indicator", "message"),
    [
        ({"months": 3}, {}, 'months = 3 needs variant = "monthly"'),
        ({"outliers": 0.5}, {}, "outliers must be"),
        ({}, {"span": 0}, "CARDS: span must be"),
        ({}, {"lags": -1}, "CARDS: lags must be"),
        ({}, {"deflator": {"CARDS": 1.0}}, "its own deflator"),
        ({}, {"deflator": {"PRICES": -1.0}}, "the weight of PRICES"),
        ({}, {"deflator": {"VACANCIES": 1.0}}, "VACANCIES is weekly, and a price index"),
        ({}, {"deflator": {"PRICES": "EXPORTS"}}, "EXPORTS is monthly, and as a weight for CARDS must be daily"),
    ],
)
def test_bad_settings_are_named(settings, indicator, message):
    with pytest.raises(ModelError, match=message):
        replace(MODEL, indicators=(CreaIndicator(series="CARDS", **indicator),), **settings).fit(DATA, TODAY)


@pytest.fixture(scope="module")
def swiss():
    return fitted_case(preset_model("ch-crea"), vintages("ch"), day("2020-02-20"), 105)


@needs_data
class TestSwiss(FamilySuite):
    @pytest.fixture
    def case(self, swiss):
        return swiss

    def test_it_moves_with_secos_index(self):
        assert crea.seco_correlation() > 0.75

    def test_cumulators_equal_explicit_lags(self):
        states, loglike, factor = crea.both_forms()
        assert states == [4, 92]
        assert max(loglike, factor) < 1e-8

    def test_a_day_counts_once_its_week_is_complete(self, case):
        friday, saturday, sunday, monday = follow(case.tracker(), day("2020-03-20"), 3)
        assert saturday.estimates == sunday.estimates == friday.estimates
        assert {row.cause.note for row in sunday.news} == {"counts as part of its week, once that is complete"}
        assert monday.estimates != sunday.estimates
        assert_news_adds_up(sunday, monday)
