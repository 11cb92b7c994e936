"""Scoring contributions, on simulated accounts."""

from datetime import date

import numpy as np
import pytest

from daycast.backtest import BacktestRequest, backtest
from daycast.backtest.outside import outside_in
from daycast_engine import calendar
from tests.engine.simulated_accounts import BRIDGE, COMPONENTS, QUARTERS, accounts, built


def run(table, **options):
    request = BacktestRequest(first="2019Q1", last="2019Q4", horizons=(1, 30), **options)
    return backtest("m", built(table), accounts(), request, today=date(2020, 3, 31))


def knowing_forecaster():
    """It knows the accounts 20 days early, splits spending in two, and puts one point too much into net exports."""
    level = {name: accounts()[f"SIM_{name}"].value for name in ("GDP", "C", "X", "M")}
    spending, trade = (400 * np.diff(own) / level["GDP"][:-1] for own in (level["C"], level["X"] - level["M"]))
    lines = ["target,as_of,mean,Spending_goods,Spending_services,net_exports"]
    for quarter, spent, traded in zip(QUARTERS[1:-1].tolist(), spending, trade, strict=True):
        target = calendar.format_period("quarterly", quarter)
        lines.append(f"{target},{calendar.to_date(quarter + 9)},2,{spent / 4},{3 * spent / 4},{traded + 1}")
    return outside_in(lines, "theirs")


def test_an_outside_nowcasts_columns_are_scored_against_the_published_contributions():
    lines = run(COMPONENTS, outside=knowing_forecaster()).components
    ours = {(line.horizon_days, line.component): line for line in lines if line.forecaster == "m"}
    theirs = {(line.horizon_days, line.component): line for line in lines if line.forecaster == "theirs"}
    assert {name for _, name in ours} == {"spending", "inventories", "net_exports", "exports", "imports", "remainder"}
    assert set(theirs) == {(1, "spending"), (1, "net_exports")}
    # The levels' contributions differ from the model's by compounding, and by its fixed shares of trade.
    assert theirs[1, "spending"].rmse < 0.1
    assert theirs[1, "net_exports"].bias == pytest.approx(1.0, abs=0.15)
    assert all((line.targets, line.model_rmse) == (4, ours[key].rmse) for key, line in theirs.items())
    assert ours[1, "spending"].rmse < ours[30, "spending"].rmse


def test_a_model_without_contributions_says_so():
    result = run(BRIDGE, components=True)
    assert (result.components, result.notes) == ([], ["m has no contributions to score"])
