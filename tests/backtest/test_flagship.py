"""us-gdp on the real vintages of 2011Q3 to 2022Q3. These guard the record in docs/accuracy.md: do not tune to them."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from daycast.backtest import BacktestRequest, backtest, read_outside, score_table
from daycast.modelling.executor import executor
from tests.engine.family_suite import preset_model
from tests.realdata import DATA, needs_data, vintages

pytestmark = [needs_data, pytest.mark.slow, pytest.mark.guard]


def run(**options):
    request = BacktestRequest(
        first="2011Q3", last="2022Q3", outside=read_outside(DATA / "benchmarks" / "gdp_nowcasts.csv")
    )
    return backtest("us-gdp", preset_model("us-gdp"), vintages("us"), request, today=date(2022, 12, 31), **options)


@pytest.fixture(scope="module")
def result():
    return run()


def test_the_scoring_reproduces_published_figures(result):
    eve = {(line.forecaster, line.sample): line.rmse for line in score_table(result) if line.horizon_days == 1}
    assert [eve[name, "included"] for name in ("gdpnow", "statsmodels")] == pytest.approx([0.81, 1.72], abs=0.005)
    assert eve["gdpnow", "excluded"] == pytest.approx(3.2, abs=0.05)
    assert eve["rolling mean", "included"] == pytest.approx(1.77, abs=0.005)
    assert result.notes == ["advance repeats the first release, and is not scored as a nowcast"]


def test_a_path_of_nowcasts_is_scored_at_each_horizon():
    """GDPNow's first update for 2019Q1 came only 56 days before the release."""
    path = read_outside(DATA / "benchmarks" / "gdpnow_path.csv")
    request = BacktestRequest(first="2014Q2", last="2022Q3", horizons=(1, 30, 60), outside=path)
    model = replace(preset_model("us-gdp"), refit="never")
    lines = score_table(backtest("us-gdp", model, vintages("us"), request, today=date(2022, 12, 31)))
    theirs = [line for line in lines if (line.forecaster, line.sample) == ("gdpnow_path", "included")]
    assert [line.targets for line in theirs] == [30, 30, 29]
    assert [line.rmse for line in theirs] == pytest.approx([0.77, 1.08, 1.48], abs=0.005)
    updates = [one for own in path[0].said.values() for one in own]
    assert {len(one.further) for one in updates} == {6}
    assert [sum(one.further.values()) for one in updates] == pytest.approx([one.mean for one in updates], abs=0.004)


def test_the_record_holds(result):
    own = [line for line in score_table(result) if line.forecaster == "us-gdp"]
    usual, pandemic = own[:5], own[5:]
    assert [line.targets for line in own] == [41] * 5 + [4] * 5
    assert usual[0].rmse < 1.17
    assert pandemic[0].rmse < 5.0
    assert (np.diff([line.rmse for line in usual]) > 0).all()
    assert all(0.82 <= line.coverage <= 0.97 for line in usual)


def test_dask_gives_the_same_numbers(result, cluster):
    with executor(cluster) as map:
        assert run(map=map).rows["us-gdp"] == result.rows["us-gdp"]
