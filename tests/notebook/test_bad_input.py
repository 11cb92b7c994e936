"""Reading options, and that any argument of any call gives either an answer or a `DaycastError`."""

import inspect
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from daycast.notebook import DaycastError, backtest, fit, read_vintages
from tests.economy import FITTED, MODELS
from tests.engine.simulated_accounts import POOL, accounts

WIDE = pd.DataFrame(
    {"A": [1.5, 2.0], "B": [3.0, 4.0], "C": [5.0, 6.0]}, pd.period_range("2020-01", periods=2, freq="M")
)
ODD = [
    *(None, True, 0, -1, 2.5, 10**30, float("nan"), float("inf"), "", " ", "x", "x" * 5000, "\0", "\ud800", b"x"),
    *([], [None], ["x"], [{}], {}, {1: 2}, {"x": None}, {"A": "x"}, {"family": []}, {"series": 1}, object(), len),
    *(date.min, date.max, date(1701, 1, 1), Path("absent"), pd.NaT, pd.NA, np.datetime64("NaT"), np.arange(3)),
    *(pd.DataFrame(), pd.Series([1.0, 2.0]), pd.DataFrame({"a": [object()]}), pd.DataFrame),
]


def lags(data):
    return {name: set((history.day - history.period).tolist()) for name, history in data.items()}


def test_lags_by_series():
    usual = lags(read_vintages(WIDE))["C"]
    assert lags(read_vintages(WIDE, lag_days={"A": 3, "B": np.int64(-5)})) == {"A": {3}, "B": {-5}, "C": usual}
    assert lags(read_vintages(WIDE, lag_days=pd.Series({"A": 3.0})))["A"] == {3}


@pytest.mark.slow
def test_a_choice_of_sheet(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        for name in "AB":
            WIDE[[name]].to_timestamp().to_excel(book, sheet_name=f"Sheet {name}", index_label="date")
    assert list(read_vintages(path, sheet="sheet b")) == ["B"]
    with pytest.raises(DaycastError, match="is none of its sheets: Sheet A"):
        read_vintages(path, sheet="C")


def test_faults_are_named(data, fitted):
    model = MODELS["bridge"]
    for call, cause in [
        (lambda: read_vintages(WIDE, lag_days={"a": 3}), r"no series 'a' \(did you mean 'A'"),
        (lambda: read_vintages(WIDE, lag_days={"A": 2.5}), r"lag_days\['A'\]: expected a whole number, not 2.5"),
        (lambda: read_vintages(WIDE, lag_days={"A": 9999}), r"lag_days\['A'\] lies between -366 and 3660"),
        (lambda: fitted.scenario({"series": "SIM_JOB", "change": 1}), "did you mean 'SIM_JOBS'"),
        (lambda: fitted.scenario({"series": "SIM_JOBS", "chnage": 1}), "did you mean 'change'"),
        (lambda: fitted.scenario({"series": "SIM_JOBS"}), "exactly one of"),
        (lambda: fitted.scenario({"series": "SIM_JOBS", "value": -1}), "must be positive"),
        (lambda: fitted.scenario({"series": "SIM_JOBS", "change": np.nan}), "is NaN"),
        (lambda: fitted.scenario([], target="2031Q1"), "and not 2031Q1"),
        (lambda: fit({"family": "pool", "members": ["us-gdp", "us-evans"]}, data), "none of the model's series: GDPC1"),
        (lambda: backtest(model, data, "2019Q4", "2019Q1"), "before they begin"),
        (lambda: backtest(model, data, horizons=[0]), "from 1 to 731"),
        (lambda: backtest(model, data, against="last"), "did you mean 'latest'"),
        (lambda: backtest(model, {"SIM_JOBS": data["SIM_JOBS"]}), "do not hold the target SIM_GDP"),
    ]:
        with pytest.raises(DaycastError, match=cause):
            call()


@pytest.mark.slow
def test_no_argument_of_any_call_raises_anything_else(data, fitted):
    day, model = {"as_of": "2020-01-20"}, {"model": MODELS["bridge"], "data": data}
    span = {"start": "2020-03-29", "end": "2020-03-30"}
    pool = fit(POOL, accounts(), "2020-01-01")
    good = {
        pool.contributions: span,
        pool.contribution_news: span,
        pool.members: day,
        read_vintages: {"source": WIDE},
        fit: model | {"as_of": FITTED},
        backtest: model | {"start": "2019Q3", "end": "2019Q3", "horizons": [1]},
        fitted.nowcast: day,
        fitted.path: span,
        fitted.news: span,
        fitted.index: day,
        fitted.scenario: day | {"values": {"series": "SIM_JOBS", "change": 1}},
    }
    escaped = []
    for call, arguments in good.items():
        call(**arguments)
        for name in inspect.signature(call).parameters:
            for odd in ODD:
                try:
                    call(**arguments | {name: odd})
                except DaycastError:
                    pass
                except Exception as error:
                    escaped.append(f"{call.__name__}({name}={odd!r:.30}): {error!r:.100}")
    assert not escaped, "\n".join(escaped)
