"""`daycast new`, from files to a served nowcast."""

import csv
import json
import shutil
from contextlib import closing
from pathlib import Path

import pytest

from daycast.config.files import load_configuration
from daycast.store.database import Database
from tests.api.helpers import client_on, got
from tests.operations.processes import ROOT
from tests.realdata import DATA, needs_data
from tests.workbooks import new_york_fed

EXAMPLES = ROOT / "docs" / "examples"
FILES = [EXAMPLES / "simulated-monthly.csv", EXAMPLES / "simulated-quarterly.csv"]


def test_a_refusal_leaves_nothing_behind_and_overwrites_nothing(daycast):
    assert "did you mean 'gdp'" in daycast("new", *FILES, "--target", "gpd", "--id", "m", status=1)
    assert "a model's id" in daycast("new", *FILES, "--target", "gdp", "--id", "../m", status=1)
    assert not list(Path().iterdir())
    Path("m.toml").write_text('[models.m]\nfamily = "evans"\ntarget = "gdp"\n')
    assert "m.toml exists" in daycast("new", *FILES, "--target", "gdp", "--id", "m", status=1)
    daycast("init", "--preset", shutil.move("m.toml", "mine.toml"))
    assert "a model m already" in daycast("new", *FILES, "--target", "gdp", "--id", "m", status=1)
    assert not Path("m.toml").exists()
    assert len(daycast("export").splitlines()) == 1


@needs_data
@pytest.mark.slow
@pytest.mark.guard
def test_the_euro_area_workbook_gives_a_short_report_and_a_good_nowcast(daycast):
    printed = daycast("new", DATA / "ea" / "EAdata.xlsx", "--target", "GDP_EA", "--id", "ea")
    assert len((printed + daycast.notes).splitlines()) < 30
    assert len(Path("ea.toml").read_text().splitlines()) < 40
    with closing(Database.open("sqlite:///daycast.db")) as database, client_on(database) as client:
        first = got(client, "/v1/models/ea/latest")["estimates"][0]
    assert f"2025Q1 {first['mean']:.2f}" in " ".join(printed.split())
    daycast(
        *[
            "backtest",
            "ea",
            "--from",
            "2012Q1",
            "--to",
            "2019Q4",
            "--horizons",
            "1",
            "--measure",
            "annualised",
            "--scores",
            "s.csv",
        ]
    )
    own = next(csv.DictReader(Path("s.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert (own["forecaster"], own["targets"]) == ("ea", "32")
    assert float(own["rmse"]) <= 0.84


@needs_data
@pytest.mark.slow
@pytest.mark.guard
def test_the_new_york_feds_spec_fits_as_it_is_shipped(daycast):
    files = [DATA / "formats" / name for name in ("Spec_US_example.xls", "2016-12-16.xls", "2016-12-23.xls")]
    daycast("new", *files, "--target", "GDPC1", "--id", "ny")

    def treatments(model):
        return {one.series: (one.transform, tuple(map(str.lower, one.blocks))) for one in model.indicators}

    assert treatments(load_configuration("ny.toml").models["ny"].model) == treatments(new_york_fed()[0])
    estimates = json.loads(daycast("show", "ny", "--as-of", "2016-12-23", "--json"))["estimates"]
    assert 1 < next(own["mean"] for own in estimates if own["target"] == "2016Q4") < 4
