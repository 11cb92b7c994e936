"""A database that the release made opens whole, gives the release's replies, verifies and advances.

The release makes the database and is asked the same questions on this machine, so no reply is kept in the repository.
"""

import json
import re
import sqlite3
from collections import Counter
from contextlib import closing
from datetime import date
from itertools import pairwise
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit

import pytest

from tests.promises import calls, openapi
from tests.promises.comparison import TOLERANCE, assert_still_given
from tests.promises.history import make_database
from tests.promises.installation import TODAY
from tests.promises.replies import replies, table_of
from tests.promises.rows import copy_table, stored_rows
from tests.promises.vintages import write_vintages

pytestmark = [pytest.mark.slow, pytest.mark.guard]
LATER = date(2020, 2, 7)  # past a jobs report, and a monthly refit


class Record(NamedTuple):
    """What the release said of its database."""

    document: dict
    reads: list
    writes: list
    replies: dict


@pytest.fixture(scope="module")
def models(released, real_data):
    """The ids of those that have estimates, once the release has made its database and a backup."""
    fitted = make_database(released, real_data)
    released.run("backup", "backup.db")
    return fitted


@pytest.fixture(scope="module")
def new_copy(released, models, tmp_path_factory, request):
    """Makes the address of a database that only the release has touched."""

    def make(kind="sqlite"):
        if kind == "postgresql":
            url = request.getfixturevalue("postgres").new_url()
            released.on(url).run("restore", "backup.db")
            copy_table("workers", f"sqlite:///{released.folder / 'daycast.db'}", url)  # a backup holds no heartbeat
            return url
        path = tmp_path_factory.mktemp("copy") / "daycast.db"
        with closing(sqlite3.connect(released.folder / "daycast.db")) as made, closing(sqlite3.connect(path)) as copy:
            made.backup(copy)
        return f"sqlite:///{path}"

    return make


@pytest.fixture(scope="module")
def record(released, models, new_copy):
    with released.on(new_copy()).serving() as client:
        reads, writes = calls.reads(client, models), calls.writes(client)
        return Record(client.get("/openapi.json").json(), reads, writes, replies(client, reads + writes))


both_kinds = pytest.mark.parametrize("kind", ["sqlite", "postgresql"])


def test_the_database_has_something_of_every_kind(released, models, new_copy):
    stored = {name: list(rows.values()) for name, rows in stored_rows(new_copy()).items()}
    assert [name for name, rows in stored.items() if not rows] == []
    presets = "".join(file.read_text() for file in (released.tree / "app/daycast/presets").rglob("*.toml"))
    assert set() < set(re.findall(r"^\[models\.(.+)\]", presets, re.MULTILINE)) < set(models)
    assert {row["model"] for row in stored["estimates"]} == set(models)
    assert {row["kind"] for row in stored["news"]} == {"release", "revision", "reestimation", "linearisation"}
    assert any(row["value"] is None for row in stored["observations"])
    assert not all(row["converged"] for row in stored["parameter_versions"])
    for table, columns in {
        "releases": ("flag", "retracted_at", "complete", "repeated"),
        "parameter_versions": ("scheduled", "superseded"),
        "models": ("touched_from",),
        "runs": ("restated_from",),
        "webhook_deliveries": ("error",),
    }.items():
        assert [column for column in columns if not any(row[column] for row in stored[table])] == []


def test_the_record_covers_every_route_and_parameter(record):
    answers = list(zip(record.reads + record.writes, record.replies.values(), strict=True))
    for (method, path), operation in openapi.operations(record.document).items():
        pattern = re.sub(r"\{\w+\}", "[^/]+", path)
        own = [
            (request, reply["status"])
            for request, reply in answers
            if request.method == method and re.fullmatch(pattern, urlsplit(request.address).path)
        ]
        answered = [request for request, status in own if status < 300]
        assert answered, (method, path)
        sent = {name for request in answered for name, _ in parse_qsl(urlsplit(request.address).query)}
        offered = {place[1] for place in openapi.inputs(record.document, operation) if place[0] == "query"}
        assert offered <= sent, (method, path)
    assert {reply["status"] for _, reply in answers} == {200, 201, 401, 404, 405, 409, 413, 422}


@both_kinds
def test_every_row_survives(present, new_copy, kind):
    """A migration that moves stored values elsewhere must read them back here, in the release's shape."""
    before = stored_rows(url := new_copy(kind))
    present.on(url).run("show", "us-gdp")
    assert_still_given(before, stored_rows(url), tolerance=0)


def test_a_backup_restores_whole(released, present, models, tmp_path):
    before = stored_rows(f"sqlite:///{released.folder / 'backup.db'}")
    present.on(url := f"sqlite:///{tmp_path / 'restored.db'}").run("restore", released.folder / "backup.db")
    assert_still_given(before, stored_rows(url), tolerance=0)


@both_kinds
def test_every_reply_is_still_given(present, record, new_copy, kind):
    with present.on(new_copy(kind)).serving() as client:
        assert list(openapi.narrowings(record.document, client.get("/openapi.json").json())) == []
        given = replies(client, record.reads + record.writes)
    # These variances are small differences of large ones, and the release's stationary covariance had lost digits.
    loose = {call: reply for call, reply in record.replies.items() if "us-ads-2007/index?component=ICSA" in call}
    assert_still_given(loose, given, tolerance=1e-7)
    assert_still_given({call: reply for call, reply in record.replies.items() if call not in loose}, given)


def test_the_commands_print_what_programs_read(released, present, new_copy):
    def printed(daycast):
        daycast = daycast.on(new_copy())
        return {
            "show": json.loads(daycast.run("show", "us-gdp", "--as-of", "2020-01-27", "--json").stdout),
            "diagnose": json.loads(daycast.run("diagnose", "us-mm", "--json").stdout),
            "export": table_of(daycast.run("export", "--series", "TCU", "--series", "SIM/north").stdout),
            "failure": daycast.run("show", "nothing", check=False).returncode,
            "misuse": daycast.run("show", check=False).returncode,
        }

    assert_still_given(printed(released), printed(present))


@both_kinds
def test_every_model_verifies_and_advances(present, models, new_copy, real_data, tmp_path, kind):
    daycast = present.on(new_copy(kind))
    verified = daycast.run("verify", *models).stdout
    assert re.findall(r"^(\S+): [\d,]+ days verified", verified, re.MULTILINE) == models
    before = stored_rows(daycast.url)
    daycast = daycast.at(LATER, "18:00:00")
    daycast.run("import", write_vintages(real_data, LATER, tmp_path / "vintages.csv"))
    daycast.run("advance", *models)
    assert "not compared" not in daycast.run("verify", *models).stderr

    with daycast.serving() as client:
        for name in models:
            model = client.get(f"/v1/models/{name}").json()
            assert (name, model["advanced_through"], model["pending"]) == (name, str(LATER), False)
            path, news = (client.get(f"/v1/models/{name}/{route}").json()["items"] for route in ("estimates", "news"))
            assert_news_adds_up(path, news)
            assert name.startswith("demo") or any(row["impact"] for row in news if row["as_of"] > str(TODAY))
            waiting_from = before["models"][name,]["touched_from"] or date.max
            stored = {
                f"{name} {row['as_of']} {row['target']}": [row["mean"], row["variance"]]
                for row in before["estimates"].values()
                if row["model"] == name and row["as_of"] < waiting_from
            }
            served = {f"{name} {row['as_of']} {row['target']}": [row["mean"], row["variance"]] for row in path}
            assert_still_given(stored, served, tolerance=0)
        assert client.get("/v1/models/own-bridge").json()["versions"][-1]["as_of"] == "2020-02-01"


def assert_news_adds_up(path, news):
    """From one day to the next, whichever release stored either."""
    impacts = Counter()
    for row in news:
        impacts[row["target"], row["as_of"]] += row["impact"]
    for eve, day in pairwise(sorted(path, key=lambda row: (row["target"], row["as_of"]))):
        if eve["target"] == day["target"]:
            assert impacts[day["target"], day["as_of"]] == pytest.approx(day["mean"] - eve["mean"], abs=TOLERANCE), day
