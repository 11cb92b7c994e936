from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np
import pytest

from daycast.backtest import BacktestRequest, backtest, score_table
from daycast_engine.inputs import Indicator, Input
from daycast_engine.models.evans import Evans
from daycast_engine.stages import staged_prints, usual_stages
from tests.engine.family_suite import FamilySuite, assert_news_adds_up, fitted_case, follow, preset_model
from tests.realdata import day, needs_data, vintages


@pytest.fixture(scope="module")
def case():
    return fitted_case(preset_model("us-evans"), vintages("us"), day("2019-01-02"), 130)


@needs_data
class TestSuite(FamilySuite):
    """The preset, whose mean drifts."""


@needs_data
@pytest.mark.slow
class TestSuiteInThePapersForm(FamilySuite):
    @pytest.fixture(scope="class")
    @classmethod
    def case(cls):
        model = preset_model("us-evans")
        paper = replace(model, drift=0.0, indicators=(*model.indicators[:3], model.indicators[-1]))
        return fitted_case(paper, vintages("us"), day("2019-01-02"), 130)


@needs_data
@pytest.mark.slow
def test_the_presets_bias_is_small():
    request = BacktestRequest(first="2011Q3", last="2022Q3", horizons=(1,))
    result = backtest("us-evans", preset_model("us-evans"), vintages("us"), request, today=date(2022, 12, 31))
    eve = score_table(result)[0]
    assert (eve.forecaster, eve.sample, eve.targets) == ("us-evans", "included", 41)
    assert abs(eve.bias) < 0.4


@needs_data
def test_the_variance_collapses_on_the_day_of_the_advance_release(case):
    eve, release = (case.tracker().start(day(text)).estimates[0] for text in ("2020-01-29", "2020-01-30"))
    assert eve.target == release.target == day("2019-12-31")
    assert release.variance < eve.variance / 3
    assert release.mean == pytest.approx(2.08, abs=0.2)


@needs_data
@pytest.mark.parametrize(
    ("quarter", "stages"),
    [
        ("2019-12-31", ["2020-01-30", "2020-02-27", "2020-03-26"]),
        ("2013-09-30", ["2013-11-07", "2013-12-05", "2013-12-20"]),  # delayed by a shutdown
        ("2018-12-31", [None, "2019-02-28", "2019-03-28"]),  # the first two merged by another
    ],
)
def test_a_release_is_counted_by_its_stage(quarter, stages):
    data, today = vintages("us"), day("2020-12-31")
    lags = usual_stages(data["GDPC1"], today, 3)
    prints = staged_prints(Input("GDPC1", "quarterly", "log_diff"), data, lags, day("2010-01-01"), today)
    assert [p.day[p.period == day(quarter)].tolist() for p in prints] == [[day(s)] if s else [] for s in stages]


@needs_data
@pytest.mark.parametrize("short_vintage", ["1999-10-28", "2003-12-23"])
def test_it_comes_through_a_vintage_with_a_short_history(short_vintage):
    model = replace(preset_model("us-evans"), indicators=(Indicator(series="PAYEMS"), Indicator(series="DSPIC96")))
    case = fitted_case(replace(model, order=2), vintages("us"), day(short_vintage))
    path = follow(case.tracker(), case.day - 2, 40)
    for before, after in pairwise(path):
        assert_news_adds_up(before, after)
    assert case.fit.converged
    assert all(-2 < estimate.mean < 10 for today in path for estimate in today.estimates)
    assert np.isfinite(case.tracker().index(case.day).mean).all()


@needs_data
@pytest.mark.parametrize(
    ("target", "released", "printed"),
    [
        (Indicator(series="CPIAUCSL"), "2019-11-30", 0.36),
        (Indicator(series="UNRATE", transform="diff"), "2019-11-01", 0.1),
    ],
)
def test_the_target_is_a_setting(target, released, printed):
    """October 2019, before and after its release."""
    indicators = (Indicator(series="PAYEMS"), Indicator(series="ICSA"))
    model = Evans(target=target, indicators=indicators, start=date(2000, 1, 1), order=3)
    case = fitted_case(model, vintages("us"), day("2019-10-01"))
    before, after = (
        next(e for e in case.tracker().start(day(on)).estimates if e.target == day("2019-10-31"))
        for on in ("2019-10-31", released)
    )
    assert case.fit.converged
    assert after.variance < before.variance / 4
    assert after.mean == pytest.approx(printed, abs=0.03)
