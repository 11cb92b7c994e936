"""The command line, from a preset and real files to a served path."""

import json
import socket
import subprocess
import sys
from collections import defaultdict
from contextlib import closing
from datetime import date, timedelta
from itertools import pairwise

import pytest

from daycast.demo import build_demo, holds_real_work
from daycast.modelling.verify import verify
from daycast.output import whole_file
from daycast.store.database import Database
from tests import economy
from tests.api.helpers import client_on, every, got
from tests.operations.processes import environment, url_of
from tests.realdata import DATA, needs_data


@needs_data
@pytest.mark.slow
@pytest.mark.guard
def test_real_vintages_go_in_and_daily_estimates_come_out(daycast):
    daycast("init", "--preset", "us")
    daycast("import", DATA / "us")
    assert "Stored 0 new values" in daycast("import", DATA / "us" / "GDPC1.csv", DATA / "us" / "PAYEMS.csv")
    daycast("fit", "us-evans", "--as-of", "2019-01-02")
    assert "730 days, 1 refit" in daycast("advance", "us-evans", "--through", "2020-12-31")

    with (
        closing(Database.open("sqlite:///daycast.db")) as database,
        client_on(database, day=date(2021, 1, 1)) as client,
    ):
        assert json.loads(daycast("show", "us-evans", "--json")) == got(client, "/v1/models/us-evans/latest")
        estimates, impacts = defaultdict(dict), defaultdict(float)
        for estimate in every(client, "/v1/models/us-evans/estimates"):
            estimates[estimate["target"]][estimate["as_of"]] = estimate
        for row in every(client, "/v1/models/us-evans/news"):
            impacts[row["target"], row["as_of"]] += row["impact"]
    path = estimates["2019Q4"]
    assert list(path) == [str(date(2019, 7, 1) + timedelta(k)) for k in range(184 + 120)]
    assert path["2020-01-30"]["variance"] < path["2020-01-29"]["variance"] / 3
    assert path["2020-01-30"]["mean"] == pytest.approx(2.08, abs=0.2)
    for target, days in estimates.items():
        for before, after in pairwise(days.values()):
            assert impacts[target, after["as_of"]] == pytest.approx(after["mean"] - before["mean"], abs=1e-9)
    assert "beta[PAYEMS]" in daycast("diagnose", "us-evans")


def test_stepping_in_new_processes_equals_one_run(tmp_path):
    days = sorted({r.released_on for r in economy.releases() if r.released_on > economy.FITTED})[:2]
    with (
        closing(Database.open(f"sqlite:///{tmp_path}/a.db")) as whole,
        closing(Database.open(f"sqlite:///{tmp_path}/b.db")) as stepped,
    ):
        economy.run(whole, "evans", economy.releases(), days[-1])
        economy.run(stepped, "evans", economy.releases(), economy.FITTED)
        for day in days:
            command = [sys.executable, "-m", "daycast", "advance", "evans", "--through", str(day)]
            subprocess.run(command, env=environment(url_of(stepped)), check=True)
        assert economy.record(stepped, "evans") == pytest.approx(economy.record(whole, "evans"), abs=1e-9)


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (["fit", "us-evns"], "did you mean 'us-evans'"),
        (["fit", "ch-*"], "no model matches 'ch-*'"),
        (["fit", "us-evans"], "import its data first"),
        (["fit", "us-evans", "--as-of", "2299-01-01"], "in the future"),
        (["advance", "us-evans"], "run `daycast fit us-evans` first"),
        (["show", "us-evans"], "run `daycast fit us-evans`"),
        (["init", "--preset", "uk"], "neither a preset (ch, de, us)"),
        (["import", "absent.csv"], "no such file or folder"),
        (["export", "absent/out.csv"], "cannot write absent/out.csv"),
        (["export", "--series", "GDP"], "did you mean 'GDPC1'"),
    ],
)
def test_a_failure_exits_with_1_and_names_its_cause(daycast, arguments, told):
    daycast("init", "--preset", "us")
    assert told in daycast(*arguments, status=1)


def test_a_port_in_use_is_named(daycast):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "Choose another --port" in daycast("serve", "--port", taken.getsockname()[1], status=1)


def test_a_dry_run_stores_nothing_and_names_stay_text(daycast, tmp_path):
    (tmp_path / "a.csv").write_text("date,[bold]\n2020-01,1\n2020-02,2\n")
    assert "[bold]  monthly" in daycast("import", "a.csv", "--dry-run")
    assert not (tmp_path / "daycast.db").exists()
    daycast("import", "a.csv", "--released-on", "2020-03-05")
    assert "[bold],2020-02-01,2020-03-05,9999-12-31,2," in daycast("export")


def test_a_file_is_replaced_whole_or_not_at_all(tmp_path):
    (path := tmp_path / "out.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), whole_file(path) as file:
        file.write("half")
        raise KeyboardInterrupt
    assert [(kept.name, kept.read_text()) for kept in tmp_path.iterdir()] == [("out.csv", "old")]


def test_help_loads_nothing_heavy():
    code = "import sys, daycast.cli; sys.exit(' '.join({'numpy', 'sqlalchemy', 'pydantic'} & set(sys.modules)) or 0)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.slow
def test_the_demo_goes_on_from_where_it_stood(tmp_path):
    first, later = date(2012, 1, 20), date(2012, 3, 1)
    with closing(Database.open(f"sqlite:///{tmp_path}/demo.db")) as database, client_on(database, day=later) as client:
        build_demo(database, first)
        before = economy.record(database, "demo-evans", first)
        build_demo(database, later)
        assert economy.record(database, "demo-evans", first) == before
        latest = got(client, "/v1/models/demo-evans/latest")
        assert (latest["as_of"], latest["simulated"]) == (str(later), True)
        assert verify(database, "demo-evans").faults == []
        assert not holds_real_work(database)
