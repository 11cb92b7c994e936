"""us-nowcast on the real vintages. These guard the record in docs/accuracy.md: do not tune to them."""

from dataclasses import replace
from datetime import date

import pytest

from daycast.backtest import BacktestRequest, backtest, read_outside, score_table
from daycast.modelling.executor import executor
from tests.engine.family_suite import preset_model
from tests.realdata import DATA, needs_data, us_with_more

pytestmark = [needs_data, pytest.mark.slow]


def run(model=None, map=map, **asked):
    request = BacktestRequest(**{"first": "2011Q3", "last": "2022Q3", **asked})
    model = model or preset_model("us-nowcast")
    return backtest("us-nowcast", model, us_with_more(), request, today=date(2022, 12, 31), map=map)


def lines(result, forecaster="us-nowcast", sample="included"):
    return {
        own.horizon_days: own for own in score_table(result) if (own.forecaster, own.sample) == (forecaster, sample)
    }


@pytest.fixture(scope="module")
def result():
    return run(outside=read_outside(DATA / "benchmarks" / "gdpnow_path.csv"))


@pytest.mark.guard
def test_the_record_holds(result):
    ours, mean, gdpnow = lines(result), lines(result, "rolling mean"), lines(result, "gdpnow_path")
    assert [line.targets for line in ours.values()] == [41] * 5
    assert ours[1].rmse < 1.0
    assert gdpnow[30].model_rmse < 1.15
    assert gdpnow[60].model_rmse < gdpnow[60].rmse
    assert all(ours[days].rmse <= mean[days].rmse for days in (90, 120))


@pytest.mark.guard
def test_the_intervals_hold_in_calm_years_and_in_2020(result):
    usual, pandemic = lines(result), lines(result, sample="excluded")
    assert all(0.82 <= usual[days].coverage <= 0.97 for days in (1, 30))
    assert 4 * (pandemic[1].coverage + pandemic[30].coverage) >= 6


@pytest.mark.guard
def test_each_of_gdpnows_contributions_is_scored(result):
    theirs = [line for line in result.components if (line.forecaster, line.horizon_days) == ("gdpnow_path", 1)]
    groups = ["consumption", "fixed_investment", "inventories", "net_exports", "government"]
    assert [(line.component, line.targets) for line in theirs] == [(name, 30) for name in groups]


def test_scaling_the_variance_moves_no_mean_and_costs_calm_years_nothing(result):
    plain = run(replace(preset_model("us-nowcast"), volatility=False))
    assert [row.mean for row in plain.rows["us-nowcast"]] == [row.mean for row in result.rows["us-nowcast"]]
    assert all(lines(result)[days].crps <= lines(plain)[days].crps for days in (1, 30))


@pytest.mark.guard
def test_dask_gives_the_same_numbers(result, cluster):
    with executor(cluster) as map:
        assert run(map=map, first="2019Q1").rows["us-nowcast"] == result.rows["us-nowcast"][-15 * 5 :]
