"""Awkward data, which both daily families must come through."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

from daycast_engine.errors import ModelError
from daycast_engine.models.ads.settings import Ads, AdsIndicator
from daycast_engine.models.crea.settings import Crea, CreaIndicator
from daycast_engine.vintages import History
from tests.engine.daily_economy import Economy, without
from tests.engine.family_suite import assert_news_adds_up, fitted_case, follow
from tests.realdata import day

TODAY = day("2014-06-25")
ECONOMY = Economy("2000-01-01", "2014-12-31", seed=3)
STOCKS = ("VACANCIES", "UNEMPLOYED", "JOBS")
LEVELS = {
    "VACANCIES": ECONOMY.observed(ECONOMY.daily(50, 0, 2, 2), "weekly", "stock"),
    "UNEMPLOYED": ECONOMY.observed(ECONOMY.daily(50, 0, -2, 1), "monthly", "stock"),
    "EXPORTS": ECONOMY.observed(ECONOMY.daily(50, 0, 2, 6), "monthly"),
    "JOBS": ECONOMY.observed(ECONOMY.daily(50, 0, 2, 1), "quarterly", "stock"),
    "GDP": ECONOMY.observed(ECONOMY.daily(50, 0, 2, 9), "quarterly"),
}
GROWTH = ECONOMY.in_growth()


class Family:
    def __init__(self, model, indicator, transform, data):
        self._model, self._indicator, self._transform, self.data = model, indicator, transform, data

    def model(self, *names, target="GDP", **signs):
        def named(name):
            kind = "stock" if name in STOCKS else "flow"
            return self._indicator(series=name, transform=self._transform, kind=kind, sign=signs.get(name))

        names = names or ("VACANCIES", "UNEMPLOYED", "EXPORTS")
        return self._model(target=target and named(target), indicators=tuple(map(named, names)))


@pytest.fixture(
    params=[Family(Ads, AdsIndicator, "level", LEVELS), Family(Crea, CreaIndicator, "log_diff", GROWTH)],
    ids=["ads", "crea"],
)
def family(request):
    return request.param


def assert_usable(model, data, days=20):
    case = fitted_case(model, data, TODAY)
    assert case.fit.converged, case.fit.message
    tracker = case.tracker()
    path = follow(tracker, TODAY, days)
    for before, after in pairwise(path):
        assert_news_adds_up(before, after)
    assert_allclose(path[-1].estimates, tracker.start(TODAY + days).estimates, rtol=0, atol=1e-9)
    index = tracker.index(TODAY)
    known = index.day < TODAY
    assert np.corrcoef(index.mean[known], ECONOMY.factor[index.day[known] - ECONOMY.days[0]])[0, 1] > 0.85
    return case, path


def test_a_series_that_starts_ten_years_late(family):
    case, _ = assert_usable(
        family.model(), {**family.data, "EXPORTS": without(family.data["EXPORTS"], "2000-01-01", "2009-12-31")}
    )
    assert {c.name: c.value for c in case.fit.coefficients}["beta[EXPORTS]"] > 0.3
    assert case.tracker().index(TODAY, "EXPORTS").day[0] > day("2010-01-01")


def test_an_empty_month(family):
    assert_usable(family.model(), {name: without(h, "2014-03-01", "2014-03-31") for name, h in family.data.items()})


def test_two_quarterly_series_in_any_order(family):
    one, other = (
        assert_usable(family.model(*names, target=None, GDP="positive"), family.data, 1)[1][-1]
        for names in (("GDP", "JOBS", "VACANCIES", "UNEMPLOYED"), ("VACANCIES", "JOBS", "UNEMPLOYED", "GDP"))
    )
    assert_allclose(one.estimates, other.estimates, rtol=0, atol=1e-3)


def test_a_quarters_last_month_arriving_alone(family):
    data = {name: without(history, "2014-04-01", "2014-05-31") for name, history in family.data.items()}
    data["VACANCIES"], data["UNEMPLOYED"] = (data[name].until(TODAY) for name in ("VACANCIES", "UNEMPLOYED"))
    _, path = assert_usable(family.model(), data)
    (row,) = [row for today in path for row in today.news if row.target == day("2014-06-30")]
    assert (row.cause.series, row.cause.period) == ("EXPORTS", day("2014-06-30"))
    assert row.weight > 0


def test_a_restriction_that_the_data_reject_leaves_a_loading_of_zero(family):
    case, _ = assert_usable(family.model(GDP="positive", VACANCIES="positive", UNEMPLOYED="positive"), family.data, 1)
    assert 0 < {c.name: c.value for c in case.fit.coefficients}["beta[UNEMPLOYED]"] < 1e-3


def test_a_constant_series_is_named(family):
    flat = replace(family.data["EXPORTS"], value=np.full(len(family.data["EXPORTS"].value), 5.0))
    with pytest.raises(ModelError, match="EXPORTS is constant"):
        family.model().fit({**family.data, "EXPORTS": flat}, TODAY)


def test_a_series_that_is_all_trend_is_named():
    periods = LEVELS["JOBS"].period
    line = History.of("quarterly", periods, periods, 3.0 * periods)
    model = replace(Family(Ads, AdsIndicator, "level", LEVELS).model("JOBS"), trend=1)
    with pytest.raises(ModelError, match="JOBS, less its trend, is constant"):
        model.fit({**LEVELS, "JOBS": line}, TODAY)


def test_a_duplicated_series_is_named(family):
    twice = replace(family.data["EXPORTS"], value=2 * family.data["EXPORTS"].value)
    with pytest.raises(ModelError, match="COPY duplicates EXPORTS"):
        family.model("EXPORTS", "COPY").fit({**family.data, "COPY": twice}, TODAY)


@pytest.mark.parametrize("last", ["2014-05-01", "2014-12-31"])
def test_a_series_that_has_hardly_begun_waits(family, last):
    data = {**family.data, "EXPORTS": without(family.data["EXPORTS"], "2000-01-01", last)}
    problem, warnings = family.model().problem(data, TODAY)
    assert "EXPORTS" not in [signal.series for signal in problem.shape.signals]
    assert any(text.startswith("EXPORTS") and text.endswith("waits for a later fit") for text in warnings)
