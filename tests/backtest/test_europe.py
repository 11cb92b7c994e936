"""The bridge in Germany and the euro area. These guard the record in docs/accuracy.md: do not tune to them."""

from datetime import date

import pytest

from daycast.backtest import BacktestRequest, backtest, score_table
from tests.engine.family_suite import preset_model
from tests.realdata import needs_data, vintages
from tests.workbooks import euro_area

pytestmark = [needs_data, pytest.mark.slow, pytest.mark.guard]


def eve_rmse(model, data, first, last):
    request = BacktestRequest(first=first, last=last, horizons=(1,))
    result = backtest("own", model, data, request, today=date(2025, 4, 15))
    assert result.notes == []
    return {line.forecaster: line.rmse for line in score_table(result)}


@pytest.mark.parametrize(("first", "last", "most"), [("2010Q1", "2019Q4", 0.92), ("2021Q1", "2022Q3", 4.0)])
def test_germany_on_true_vintages(first, last, most):
    assert eve_rmse(preset_model("de-gdp"), vintages("de"), first, last)["own"] <= most


def test_the_euro_area_with_indicators_chosen_from_the_whole_workbook():
    rmse = eve_rmse(*euro_area(), "2012Q1", "2019Q4")
    assert rmse["own"] <= 0.84
    assert rmse["AR(1)"] == pytest.approx(1.16, abs=0.005)
