"""The monthly families through the command line, on a simulated economy."""

import sys
from contextlib import closing

import pytest

from daycast.cli import main
from daycast.modelling import executor
from daycast.store.database import Database
from daycast_engine.models.mariano_murasawa import selection
from daycast_engine.models.mariano_murasawa.selection import Orders
from tests import economy
from tests.economy import in_force

MODELS = {"growth": "mariano_murasawa", "levels": "proietti_moauro"}


@pytest.fixture
def url(tmp_path):
    return f"sqlite:///{tmp_path / 'daycast.db'}"


@pytest.fixture
def command(url, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("DAYCAST_DATABASE_URL", url)
    monkeypatch.setattr(executor, "_cores", lambda: 1)
    with closing(Database.open(url)) as database:
        economy.declare_economy(database)
        economy.store(database, economy.releases())

    def run(words, settings=None):
        if settings is not None:
            reads = 'target = { series = "SIM_GDP" }\nindicators = [{ series = "SIM_JOBS" }, { series = "SIM_OUTPUT" }]'
            tables = (f'[models.{name}]\nfamily = "{kind}"\n{reads}\n{settings}\n' for name, kind in MODELS.items())
            (tmp_path / "models.toml").write_text("".join(tables))
            monkeypatch.chdir(tmp_path)
            assert run("init --preset models.toml")[0] == 0
        monkeypatch.setattr(sys, "argv", ["daycast", *words.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


def test_select_prints_the_grid_and_the_choices(command, monkeypatch):
    monkeypatch.setattr(selection, "GRID", [Orders(0, 1, 0), Orders(0, 12, 0), Orders(1, 0, 0), Orders(1, 1, 0)])
    code, out, err = command("select growth --as-of 2019-11-01", settings="")
    rows = [line.split() for line in out.splitlines() if line.startswith(("var", "factor"))]
    assert code == 0
    assert [row[:3] for row in rows[:2]] == [["var", "1", "15"], ["var", "12", "not"]]
    var, _, static, dynamic = ([cell for cell in row if cell != "*"][-2:] for row in rows)
    scores = {
        '"var", order = 1': var,
        '"factor", factors = 1, order = 0': static,
        '"factor", factors = 1, order = 1': dynamic,
    }
    for column, label in enumerate(("AIC selects:  ", "SBIC selects: ")):
        assert f"{label}form = {min(scores, key=lambda name: float(scores[name][column]))}" in out
    assert "SIM_GDP has" in err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("levels", "only mariano_murasawa has a grid"),
        ("growth --as-of 2200-01-01", "in the future"),
        ("growth --as-of 2001-01-01", "SIM_GDP has 0 usable values"),
    ],
)
def test_select_names_what_it_cannot_do(command, words, message):
    code, _, err = command(f"select {words}", settings="")
    assert code == 1
    assert message in err


def test_a_fit_capped_at_one_iteration_leaves_the_old_parameters_in_force(command, url):
    assert command("fit growth levels --as-of 2019-11-01", settings="error_order = 0")[0] == 0
    code, _, err = command("fit growth levels --as-of 2020-01-15", settings="error_order = 0\nmax_iterations = 1")
    assert (code, err.count("unconverged and not in force: stopped at max_iterations = 1")) == (1, 2)
    with closing(Database.open(url)) as database, database.read() as connection:
        assert [in_force(connection, name, economy.TODAY).number for name in MODELS] == [1, 1]
