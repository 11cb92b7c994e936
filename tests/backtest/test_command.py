"""`daycast backtest` as a user runs it, and the files that it reads and writes."""

import csv
import math
import sys

import pytest
from sqlalchemy import func, select

from daycast.backtest import plots, read_outside
from daycast.cli import main
from daycast.errors import InvalidInputError
from daycast.modelling import executor
from daycast.store import tables
from tests.realdata import day


@pytest.fixture
def command(imported_url, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("DAYCAST_DATABASE_URL", imported_url)
    monkeypatch.setattr(executor, "_cores", lambda: 1)
    monkeypatch.chdir(tmp_path)

    def run(words):
        monkeypatch.setattr(sys, "argv", ["daycast", "backtest", *words.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


def sizes(database):
    with database.read() as connection:
        return [connection.scalar(select(func.count()).select_from(table)) for table in tables.metadata.sorted_tables]


def read(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_it_needs_no_fit_writes_its_files_and_stores_nothing(command, imported, tmp_path):
    before = sizes(imported)
    code, out, _ = command("bridge --from 2019Q1 --to 2019Q4 --out a.csv --scores s.csv --plots p/q --reporting-lag")
    assert (code, sizes(imported)) == (0, before)
    for words in ("bridge, 2019Q1 to 2019Q4", "AR(1)", "rolling mean", "CRPS", "Figure 3", "Friday before the third"):
        assert words in out
    rows = read(tmp_path / "a.csv")
    assert list(rows[0]) == ["target", "as_of", "horizon_days", "mean", "variance", "actual"]
    assert (len(rows), [row["horizon_days"] for row in rows[:5]]) == (20, ["120", "90", "60", "30", "1"])
    errors = [float(row["mean"]) - float(row["actual"]) for row in rows if row["horizon_days"] == "1"]
    assert float(read(tmp_path / "s.csv")[0]["rmse"]) == pytest.approx((sum(e * e for e in errors) / 4) ** 0.5)
    pictures = {path.name: path.read_bytes()[:4] for path in (tmp_path / "p/q").iterdir()}
    assert pictures == dict.fromkeys(["nowcasts.png", "horizons.png", "reporting-lag.png"], b"\x89PNG")

    assert command("bridge --from 2019Q1 --compare a.csv --scores t.csv")[0] == 0
    ours, again = (
        [(x["rmse"], x["crps"]) for x in read(tmp_path / "t.csv") if x["forecaster"] == n] for n in ("bridge", "a")
    )
    assert ours == again != []


def test_a_forecasters_name_is_no_formula_in_the_scores(command, tmp_path):
    (tmp_path / "theirs.csv").write_text("target,=2+2\n2019Q3,-50\n2019Q4,-50\n")
    assert command("bridge --from 2019Q3 --to 2019Q4 --horizons 1 --compare theirs.csv --scores s.csv")[0] == 0
    (theirs,) = (row for row in read(tmp_path / "s.csv") if "2+2" in row["forecaster"])
    assert theirs["forecaster"] == "'=2+2"
    assert float(theirs["bias"]) < 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("brigde", "did you mean 'bridge'"),
        ("bridge --from 2019-03", "write it as 2019Q4"),
        ("bridge --horizons 0,30", "--horizons takes days from 1"),
        ("bridge --horizons soon", "--horizons takes days from 1"),
        ("bridge --out missing/a.csv", "missing is no folder"),
        ("bridge --out .", "it is a folder"),
        ("bridge --out a.csv --compare a.csv", "would be overwritten"),
        ("bridge --compare none.csv", "cannot read none.csv"),
    ],
)
def test_bad_arguments_are_named_and_leave_no_file(command, tmp_path, words, message):
    code, out, err = command(words)
    assert (code, out, list(tmp_path.iterdir())) == (1, "", [])
    assert message in err


def test_plots_without_matplotlib(command, monkeypatch):
    monkeypatch.setattr(plots, "find_spec", lambda name: None)
    code, _, err = command("bridge --plots p")
    assert code == 1
    assert "`plot` extra" in err
    assert "Backtesting" not in err


def test_an_outside_file_with_gaps_text_and_days(tmp_path):
    path = tmp_path / "desk.csv"
    path.write_text(
        "\ufeffAs_of,Quarter,who,ours\n2019-12-01,2019Q4,x,2.5\n\n2019-11-01,2019-Q4,y,1\n2020-01-05,2019Q4,z,NA\n"
    )
    (ours,) = read_outside(path)
    said = [ours.on(day("2019-12-31"), day(on), eve=False) for on in ("2019-10-31", "2019-11-30", "2020-01-20")]
    assert (ours.name, [one and one[0] for one in said]) == ("ours", [None, 1.0, 2.5])


def test_a_path_keeps_its_further_numbers_by_name(tmp_path):
    (tmp_path / "desk.csv").write_text(
        "target,As Of,mean,Trade,who,stocks,,\n2019Q4,2019-12-01,2.5,0.5,x,,,\n2019Q4,2019-11-01,1,O.1,y,−0.25,,\n",
        encoding="utf-8",
    )
    (desk,) = read_outside(tmp_path / "desk.csv")
    first, last = (desk.standing(day("2019-12-31"), day(on), eve=False) for on in ("2019-11-30", "2019-12-01"))
    assert (desk.name, first.mean, last.mean) == ("desk", 1.0, 2.5)
    assert first.further == pytest.approx({"trade": math.nan, "stocks": -0.25}, nan_ok=True)
    assert last.further == pytest.approx({"trade": 0.5, "stocks": math.nan}, nan_ok=True)
    assert desk.notes == ("desk, line 3: 'O.1' is no usable number, so Trade counts as missing there",)


def test_the_model_is_scored_again_on_the_targets_of_a_shorter_path(command, tmp_path):
    (tmp_path / "desk.csv").write_text("target,as_of,mean,trade\n2019Q3,2019-09-01,9,1\n2019Q3,2019-09-02,9,?\n")
    code, out, err = command("bridge --from 2019Q3 --to 2019Q4 --horizons 1 --compare desk.csv --out a.csv")
    ours = read(tmp_path / "a.csv")[0]
    (row,) = (line.split() for line in out.splitlines() if "on those" in line)
    assert (code, row) == (0, ["bridge", "on", "those", "1", f"{abs(float(ours['mean']) - float(ours['actual'])):.2f}"])
    assert "line 3: '?' is no usable number" in err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (b"", "expected a header"),
        (b"\xff\xfe\x00", "no CSV file in UTF-8"),
        (b"target;a\n2019Q4;1\n", "separated by commas"),
        (b"target;a\n2019Q4;1,5\n", "decimals by a point"),
        (b"Our nowcasts,,\ntarget,a,b\n2019Q4,1,2\n", "line 1 must be the header"),
        (b"target,a\n2019Q4,high\n", "no column holds numbers"),
        (b"target,a,A\n2019Q4,1,2\n", "the same name"),
        (b"target,a\n2019Q4,1,5\n", "line 2 has 3 cells"),
        (b"target,a\n2019Q3,1\n2019Q5,1\n", "line 3: '2019Q5' is no quarter"),
        (b"target,a\n2019Q3,1\n2019-12,1\n", "line 3: '2019-12' is not quarterly"),
        (b"target,a\n2019Q3,1\n2019Q4,inf\n", "line 3: 'inf' is no usable number"),
        (b"target,a\n2019Q4,1\n2019Q4,2\n", "needs an `as_of` day"),
        (b"target,as_of,a\n2019Q4,soon,1\n", "'soon' is no day"),
        (b"target,mean,variance\n2019Q4,1,-1\n", "cannot be negative"),
    ],
)
def test_faulty_outside_files(tmp_path, text, message):
    (tmp_path / "x.csv").write_bytes(text)
    with pytest.raises(InvalidInputError, match=message):
        read_outside(tmp_path / "x.csv")
