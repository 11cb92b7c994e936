"""What `show` leads with, and the step that each command says to take next."""

import json
import re
import shlex
from datetime import date

import pytest
import time_machine

from tests import economy

MODEL = """
[series]
SIM_GDP = { frequency = "quarterly" }
SIM_JOBS = { frequency = "monthly" }
[models.m]
family = "bridge"
factors = 1
target = "SIM_GDP"
indicators = ["SIM_JOBS"]
"""
EVE = date(2020, 1, 20)  # the fourth quarter is over, and not yet published


@pytest.fixture
def desk(daycast, tmp_path):
    (tmp_path / "m.toml").write_text(MODEL)
    rows = (
        f"{own.series},{period},{own.released_on},{value}"
        for own in economy.releases()
        if own.series in MODEL and own.released_on <= EVE
        for period, value in own.values.items()
    )
    (tmp_path / "data.csv").write_text("\n".join(["series_id,date,realtime_start,value", *rows]))
    with time_machine.travel(f"{EVE} 12:00", tick=True):
        yield daycast


def advised(daycast, *arguments):
    """The first command in the last line, which is on stderr."""
    assert "Next:" not in daycast(*arguments)
    return shlex.split(re.match(r"Next: .*?`daycast (.*?)`", daycast.notes.splitlines()[-1])[1])


def test_following_the_advice_leads_from_a_declaration_to_a_briefing(desk, tmp_path):
    assert "Next: `daycast import PATH` to bring in SIM_GDP and SIM_JOBS for m." in desk("init", "--preset", "m.toml")
    assert "bring in SIM_GDP and SIM_JOBS with `daycast import PATH`" in desk("show", "m", status=1)
    step, taken = ["import", "data.csv"], []
    while step[0] != "brief":
        taken.append(step := advised(desk, *step))
        assert len(taken) < 5
    assert [" ".join(own) for own in taken] == ["fit m", "advance m", "show m", "brief m --out m.html"]
    desk(*step)
    assert "2019\xa0Q4" in (tmp_path / "m.html").read_text(encoding="utf-8")

    latest = json.loads(desk("show", "m", "--json"))
    assert desk.notes == "" and latest["focus"] == "2019Q4"
    due, current, _ = latest["estimates"]
    fall = f"{due['probability_negative']:.0%}"
    assert f"2019Q4 is not yet published. The estimate is {due['mean']:.2f}, and the chance of a fall {fall}." in desk(
        "show", "m"
    )
    assert f"2020Q1 is not yet published. The estimate is {current['mean']:.2f}" in desk(
        "show", "m", "--target=2020-Q1"
    )
    assert json.loads(desk("show", "m", "--target=2020Q1", "--json"))["estimates"] == [current]
    assert "(percent, annual average)" in desk("show", "m", "--target=2020").splitlines()[2]
    assert "when it follows 2019Q4 to 2020Q2" in desk("show", "m", "--target=2031Q1", status=1)


@pytest.mark.slow
def test_the_advice_fits_what_was_asked(desk):
    desk("import", "data.csv", "--dry-run")
    assert "without --dry-run" in desk.notes
    assert advised(desk, "import", "data.csv")[0] == "new"
    assert "Next: `daycast fit m`." in desk("init", "--preset", "m.toml")
    desk("fit", "m", "--as-of", "2019-06-01")
    assert advised(desk, "advance", "m", "--through", "2019-12-01") == ["show", "m"]
    assert advised(desk, "show", "m") == advised(desk, "verify", "m") == ["advance", "m"]
    assert advised(desk, "show", "m", "--as-of=2019-11-01")[:4] == ["brief", "m", "--as-of", "2019-11-01"]
    assert desk("show", "m", "--target=2019Q1").startswith("m as of 2019-07-29 (percent, annualised)\n\n2019Q1 is pub")
    assert advised(desk, "diagnose", "m") == ["backtest", "m"]
    assert advised(desk, "backtest", "m", "--from=2019Q3", "--horizons=1") == ["show", "m"]
    assert advised(desk, "rebuild", "m") == ["show", "m"]
    assert advised(desk, "backup", "my copy.db") == ["restore", "my copy.db"]
    assert advised(desk, "export", "my data.csv") == ["import", "my data.csv"]
    assert desk("export") and desk.notes == ""
    assert advised(desk, "rename", "model", "m", "n") == ["advance", "n"]
    assert "Next: `daycast advance n`." in desk("undo")


def test_while_the_default_waits_for_data_the_model_most_like_it_is_advised(desk, tmp_path):
    def model(name, target, *indicators):
        return f"[models.{name}]\nfamily = 'bridge'\ntarget = '{target}'\nindicators = {list(indicators)}\n"

    more = 'SIM_LATE = { frequency = "monthly" }\nSIM_MORE = { frequency = "monthly" }\n[models.m]'
    others = model("a", "SIM_JOBS", "SIM_MORE") + model("b", "SIM_GDP", "SIM_MORE")
    text = MODEL.replace("[models.m]", more) + others + model("z", "SIM_GDP", "SIM_JOBS", "SIM_LATE")
    (tmp_path / "m.toml").write_text(f"default_model = 'z'\n{text}")
    (tmp_path / "more.csv").write_text("date,SIM_MORE\n2019-10,1\n2019-11,2\n")
    desk("init", "--preset", "m.toml")
    assert advised(desk, "import", "data.csv", "more.csv") == ["fit", "m"]
