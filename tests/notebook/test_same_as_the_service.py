"""The library beside the API and the command line, on the same releases."""

import csv
import json
from contextlib import closing

import pandas as pd
import pytest

from daycast.notebook import backtest, fit, read_vintages
from daycast.store.database import Database
from tests import economy
from tests.api.helpers import client_on, got
from tests.economy import MODELS
from tests.promises.comparison import differences

DAY = "2020-01-20"


def as_json(result):
    return json.loads(json.dumps(result, default=str))


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with closing(Database.open(f"sqlite:///{tmp_path_factory.mktemp('store')}/daycast.db")) as database:
        economy.run(database, "evans", economy.releases())
        with client_on(database) as client:
            yield client


@pytest.fixture(scope="module")
def refitted(data):
    """With the parameters that the service's schedule has in force on DAY."""
    return fit(MODELS["evans"], data, "2020-01-01")


@pytest.mark.parametrize("asked", [{}, {"measure": "year", "target": "2019Q4"}, {"target": "2020"}], ids=str)
def test_estimates_and_scenarios(client, refitted, asked):
    served = got(client, "/v1/models/evans/estimates", **asked, **{"from": DAY, "to": DAY, "level": 0.68})["items"]
    assert list(differences(as_json(refitted.path(DAY, DAY, level=0.68, **asked)), served)) == []

    values = [{"series": "SIM_JOBS", "percent_change": -1}, {"series": "SIM_OUTPUT", "period": "2019-11", "change": 2}]
    served = client.post("/v1/models/evans/scenario", json={"values": values, "as_of": DAY, **asked}).json()
    ours = as_json(refitted.scenario(values, DAY, **asked))
    for reply in (served, ours):
        del reply["estimate"]["parameter_version"], reply["baseline"]["parameter_version"]
        assert reply["change"] and all(row.pop("model") for row in reply["news"])
    assert list(differences(served, ours)) == []


@pytest.mark.slow
def test_a_backtest_of_a_file_with_lags_by_series(daycast, tmp_path, frame):
    lags = {"SIM_GDP": 30, "SIM_JOBS": 5, "SIM_OUTPUT": 45}
    frame.drop_duplicates(["series_id", "date"]).drop(columns="realtime_start").to_csv("data.csv", index=False)
    series = (f"{name} = {{ frequency = '{economy.SERIES[name]}', lag_days = {lag} }}" for name, lag in lags.items())
    model = "[models.own]\nfamily = 'bridge'\nfactors = 1\ntarget = 'SIM_GDP'\nindicators = ['SIM_JOBS', 'SIM_OUTPUT']"
    (tmp_path / "own.toml").write_text("\n".join(["[series]", *series, model]))
    survey = pd.DataFrame({"survey": [0.5, 0.7, 0.4]}, index=pd.period_range("2019Q1", periods=3, freq="Q"))
    survey.to_csv("survey.csv")
    daycast("init", "--preset", "own.toml")
    daycast("import", "data.csv")
    options = ("--from=2018Q1", "--horizons=1,40", "--measure=period", "--compare=survey.csv")
    daycast("backtest", "own", *options, "--out=rows.csv", "--scores=scores.csv")

    data = read_vintages("data.csv", lag_days=lags)
    ours = backtest("own.toml", data, "2018Q1", horizons=[40, 1], measure="period", compare=survey)
    for rows, name in ((ours, "rows.csv"), (ours.scores, "scores.csv")):
        with (tmp_path / name).open() as file:
            assert [{key: "" if own is None else str(own) for key, own in row.items()} for row in rows] == list(
                csv.DictReader(file)
            )
    assert "survey" in {line["forecaster"] for line in ours.scores}
    assert ours.notes == [line[6:] for line in daycast.notes.splitlines() if line.startswith("note: ")]
    assert "are assumed" in ours.summary()
    assert "own on those" in ours.summary()
