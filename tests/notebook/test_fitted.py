"""The library for notebooks."""

import subprocess
import sys
from datetime import date

import pandas as pd
import pytest

from daycast.notebook import DaycastError, fit, read_vintages
from tests.economy import FITTED, MODELS, record, releases, run


def test_it_gives_what_the_service_stores(fitted, database):
    end = date(2019, 12, 31)
    ours = {(e["as_of"], e["target"], key): e[key] for e in fitted.path(FITTED, end) for key in ("mean", "variance")}
    ours |= {
        (n["as_of"], n["target"], n["kind"], n["series"], n["period"]): n["impact"] for n in fitted.news(FITTED, end)
    }
    assert ours == pytest.approx(record(run(database, "evans", releases(), end), "evans"), abs=1e-9)


def test_one_day_can_be_asked_for_alone(fitted):
    day = next(release.released_on for release in releases() if release.released_on > date(2019, 12, 1))
    before, after = (fitted.nowcast(on)[1] for on in (pd.Timestamp(day) - pd.Timedelta(days=1), str(day)))
    assert [estimate["target"] for estimate in fitted.nowcast(day)] == ["2019Q3", "2019Q4", "2020Q1"]
    assert after["lower"] < after["mean"] < after["upper"]
    impacts = [row["impact"] for row in fitted.news(day) if row["target"] == "2019Q4"]
    assert sum(impacts) == pytest.approx(after["mean"] - before["mean"]) != 0
    assert fitted.index(day)[-1]["date"] == date(2019, 12, 31)


def test_a_table_with_a_date_index_gets_assumed_release_days():
    wide = pd.DataFrame({"A": [1.5, None, 2.125]}, index=pd.period_range("2020-01", periods=3, freq="M"))
    history = read_vintages(wide, lag_days=10)["A"]
    assert (history.frequency, history.value.tolist()) == ("monthly", [1.5, 2.125])
    assert (history.day - history.period).tolist() == [10, 10]


def test_faults_are_named(frame, fitted):
    data = read_vintages(frame)
    for call, cause in [
        (lambda: fitted.nowcast("2019-10-31"), "before the fit"),
        (lambda: fitted.news("2019-13-01"), "is no date"),
        (lambda: fitted.index(component="levle"), "choose from level"),
        (lambda: fit("us-gpd", data), "did you mean 'us-gdp'"),
        (lambda: fit("us-gdp", data), "none of the model's series"),
        (lambda: fit(MODELS["evans"], frame), "read_vintages"),
        (lambda: fit({**MODELS["evans"], "max_iterations": 1}, data), "did not converge"),
        (lambda: fit(MODELS["evans"], read_vintages(frame.assign(value=-frame.value))), "must be positive"),
    ]:
        with pytest.raises(DaycastError, match=cause):
            call()


def test_it_needs_no_pandas():
    subprocess.run(
        [sys.executable, "-c", "import sys; sys.modules['pandas'] = None; import daycast.notebook"], check=True
    )


def test_a_measure_and_a_years_average(fitted, frame):
    keyed = fit(MODELS["evans"] | {"measure": "year"}, read_vintages(frame), FITTED)
    assert keyed.nowcast("2019-12-20") == fitted.nowcast("2019-12-20", measure="year") != fitted.nowcast("2019-12-20")
    first, *_, last = fitted.path("2019-11-30", "2019-12-31", target=2020)
    assert (last["target"], last["unit"]) == ("2020", "percent, annual average")
    impacts = [row["impact"] for row in fitted.news("2019-12-01", "2019-12-31", target=2020)]
    assert sum(impacts) == pytest.approx(last["mean"] - first["mean"]) != 0
    with pytest.raises(DaycastError, match="measure is one of"):
        fitted.nowcast(measure="yoy")
