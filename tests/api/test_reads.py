"""What the read routes say of two models with a record."""

import csv
import io
import math
import subprocess
import sys
from collections import Counter
from contextlib import closing
from datetime import date, timedelta
from itertools import pairwise
from statistics import NormalDist

import pytest
from pytest import approx
from sqlalchemy import event

from daycast.reports.estimates import latest
from daycast.store.database import Database
from tests import economy
from tests.api.helpers import MODELS, client_on, every, got, refusal, with_economy

LISTS = [
    "/v1/models",
    "/v1/models/evans/estimates?from=2020-03",
    "/v1/models/bridge/news?from=2020-02",
    "/v1/models/bridge/news/totals?from=2020-01",
    "/v1/models/bridge/news/totals?daily=false&by=series",
    "/v1/models/evans/index?from=2020-03",
    "/v1/models/bridge/turning-points?cumulate=false",
    "/v1/models/bridge/track-record",
    "/v1/calendar",
    "/v1/series",
    "/v1/series/SIM_GDP/observations",
    "/v1/series/SIM_GDP/revisions?from=2018",
    "/v1/releases?from=2019Q4",
    "/v1/releases?from=2019Q4&order=desc",
    "/v1/runs",
    "/v1/runs?order=desc",
]


def test_latest_has_the_last_current_and_next_target(reader, economy_store):
    body = got(reader, "/v1/models/evans/latest")
    assert (body["model"], body["as_of"], body["simulated"]) == ("evans", "2020-03-31", True)
    assert [own["target"] for own in body["estimates"]] == ["2019Q4", "2020Q1", "2020Q2"]
    assert body == latest(economy_store, "evans").model_dump(mode="json")
    stored = economy.record(economy_store, "evans")
    assert body["estimates"][1]["mean"] == stored[economy.TODAY, "2020Q1", "mean"]
    # In January a fourth quarter is still followed, and is not among the three.
    past = got(reader, "/v1/models/evans/latest", as_of="2020-01-10")["estimates"]
    assert [(own["target"], own["as_of"]) for own in past] == [
        (q, "2020-01-10") for q in ("2019Q4", "2020Q1", "2020Q2")
    ]
    assert "begins on 2019-11-01" in refusal(reader.get("/v1/models/evans/latest?as_of=2019-10-31"), 409)


def test_the_reports_need_no_web_framework():
    code = "import sys, daycast.reports; sys.exit('fastapi' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_intervals_and_the_chance_of_a_fall_come_from_one_distribution(reader):
    own = got(reader, "/v1/models/evans/latest")["estimates"][2]
    low, high = (math.log1p(own[end] / 100) for end in ("lower", "upper"))
    logged = NormalDist((low + high) / 2, (high - low) / 2 / 1.6448536269514722)
    assert own["probability_negative"] == approx(logged.cdf(0.0))
    half = got(reader, "/v1/models/evans/latest", level=0.5)["estimates"][2]
    assert logged.cdf(math.log1p(half["lower"] / 100)) == approx(0.25)


def test_a_target_has_many_spellings_and_an_estimate_each_day(reader):
    path = every(reader, "/v1/models/evans/estimates", target="2020Q2")
    assert [own["as_of"] for own in path] == [str(date(2020, 1, 1) + timedelta(k)) for k in range(91)]
    for spelling in ("2020-Q2", "2020q2", "2020-05-17"):
        assert every(reader, "/v1/models/evans/estimates", target=spelling) == path
    assert every(reader, "/v1/models/evans/estimates?target=2020Q2&from=2020-01-02&to=2020-01-03") == path[1:3]
    assert every(reader, "/v1/models/evans/estimates", target="2020Q2", as_of="2020-01-03") == path[:3]


@pytest.mark.parametrize("model", MODELS)
def test_news_adds_up_to_each_change_however_it_is_grouped(reader, model):
    path = every(reader, f"/v1/models/{model}/estimates", target="2020Q1")
    changes = {now["as_of"]: now["mean"] - before["mean"] for before, now in pairwise(path)}
    assert sum(abs(change) > 1e-3 for change in changes.values()) > 10
    for route in ("news?", "news/totals?by=series&", "news/totals?by=category&", "news/totals?by=kind&"):
        sums = Counter(dict.fromkeys(changes, 0.0))
        for row in every(reader, f"/v1/models/{model}/{route}target=2020Q1"):
            sums[row["as_of"]] += row["impact"]
        assert sums == approx(changes, abs=1e-9)
    whole = every(reader, f"/v1/models/{model}/news/totals", target="2020Q1", by="series", daily=False)
    assert [row["group"] for row in whole] == [*sorted(economy.SERIES), "reestimation"]
    assert sum(row["impact"] for row in whole) == approx(path[-1]["mean"] - path[0]["mean"], abs=1e-9)


def test_a_release_shows_what_it_did_to_every_model(reader):
    release = got(reader, "/v1/releases", series="SIM_JOBS", order="desc", limit=1)["items"][0]
    body = got(reader, f"/v1/releases/{release['id']}/news")
    span = {"from": release["released_on"], "to": release["released_on"], "series": "SIM_JOBS"}
    own = [row for model in sorted(MODELS) for row in every(reader, f"/v1/models/{model}/news", **span)]
    assert (body["items"], body["pending"]) == (own, [])
    assert {row["model"] for row in own} == set(MODELS)
    assert all(row["impact"] == approx(row["weight"] * (row["actual"] - row["expected"]), abs=1e-12) for row in own)


@pytest.mark.parametrize("path", LISTS)
def test_pages_and_csv_hold_the_same_list(reader, path):
    whole, joint = got(reader, path), "&" if "?" in path else "?"
    assert whole["next"] is None and len(whole["items"]) > 1
    assert every(reader, f"{path}{joint}limit={len(whole['items']) // 3 or 1}") == whole["items"]
    reply = reader.get(f"{path}{joint}format=csv")
    assert reply.headers["content-type"] == "text/csv; charset=utf-8"
    rows = list(csv.DictReader(io.StringIO(reply.text)))
    for row, item in zip(rows, whole["items"], strict=True):
        assert list(row) == list(item)
        assert all(type(value)(row[key]) == value for key, value in item.items() if type(value) in (float, int, str))


def test_a_table_is_never_cut_short_unsaid(reader, monkeypatch):
    monkeypatch.setattr("daycast.api.replies.MOST_ROWS", 5)
    assert "over 5 rows" in refusal(reader.get("/v1/series/SIM_JOBS/observations?format=csv"), 422)
    reply = reader.get("/v1/series/SIM_JOBS/observations?format=csv&limit=3")
    assert reader.get(reply.links["next"]["url"]).text.splitlines()[1].startswith("2008-04,")


def test_the_past_is_told_as_a_store_without_later_releases_tells_it(reader, tmp_path):
    day = date(2020, 2, 10)
    routes = ["latest", "index", "diagnostics", "turning-points", "track-record", "news", "estimates"]
    paths = [f"/v1/models/{model}/{route}" for model in MODELS for route in routes]
    paths += ["/v1/calendar", "/v1/series", "/v1/series/SIM_GDP/observations", "/v1/series/SIM_GDP/revisions"]

    def flat(body, place=()):
        if isinstance(body, dict | list):
            pairs = body.items() if isinstance(body, dict) else enumerate(body)
            return {k: v for key, inner in pairs if key != "release_id" for k, v in flat(inner, (*place, key)).items()}
        return {place: body}

    earlier = Database.open(f"sqlite:///{tmp_path / 'earlier.db'}")
    with closing(earlier), client_on(with_economy(earlier, day), day=day) as then:
        for path in paths:
            query = {"from": "2019"} if path.endswith("index") else {}
            assert flat(got(reader, path, as_of=str(day), **query)) == approx(flat(got(then, path, **query)), abs=1e-9)


def test_no_read_writes(economy_store):
    with client_on(economy_store) as client:
        said = set()
        engine = client.app.state.service.database.engine
        event.listen(engine, "before_cursor_execute", lambda _, __, sql, *___: said.add(sql.split()[0]))
        for path in [*LISTS, "/v1/models/evans/diagnostics", "/v1/models/evans", "/v1/status", "/metrics", "/readyz"]:
            assert client.get(path).status_code == 200
        body = {"values": [{"series": "SIM_JOBS", "change": 9}]}
        assert client.post("/v1/models/evans/scenario", json=body).status_code == 200
    assert "SELECT" in said and said <= {"SELECT", "BEGIN", "SET"}


def test_a_model_shows_its_versions_and_freshness(economy_store):
    with client_on(economy_store, day=date(2020, 4, 3)) as client:
        body = got(client, "/v1/models/evans")
    assert [(own["as_of"], own["scheduled"]) for own in body["versions"]] == [
        ("2019-11-01", False),
        ("2020-01-01", True),
    ]
    assert (body["first_day"], body["advanced_through"], body["days_behind"]) == ("2019-11-01", "2020-03-31", 3)
    assert (body["parameter_version"], body["pending"], body["nowcasts"]) == (2, False, "SIM_GDP")
    assert next(iter(body["components"])) == "level"


def test_the_track_record_scores_the_served_path(reader):
    body = got(reader, "/v1/models/bridge/track-record")
    (eve,) = (row for row in body["items"] if (row["target"], row["horizon_days"]) == ("2019Q4", 1))
    first, *_ = every(reader, "/v1/series/SIM_GDP/revisions", period="2019Q4")
    assert date.fromisoformat(first["released_on"]) - date.fromisoformat(eve["as_of"]) == timedelta(1)
    assert eve["mean"] == got(reader, "/v1/models/bridge/latest", as_of=eve["as_of"])["estimates"][0]["mean"]
    assert body["summary"][0]["rmse"] == approx(abs(eve["mean"] - eve["actual"]))


def test_turning_points_are_extremes_of_the_index(reader):
    values = [point["mean"] for point in every(reader, "/v1/models/bridge/index")]
    months = [point["date"] for point in every(reader, "/v1/models/bridge/index")]
    turns = every(reader, "/v1/models/bridge/turning-points", cumulate=False)
    assert len(turns) > 3 and all(one["kind"] != two["kind"] for one, two in pairwise(turns))
    for turn in turns:
        at = months.index(turn["date"])
        assert turn["value"] == values[at] == (max if turn["kind"] == "peak" else min)(values[at - 1 : at + 2])
    assert got(reader, "/v1/models/bridge/turning-points")["cumulated"]
    assert not got(reader, "/v1/models/evans/turning-points")["cumulated"]


@pytest.mark.parametrize(
    ("path", "status", "cause"),
    [
        ("/v1/models/evans/estimates?target=2019Q5", 422, "a year has the quarters Q1 to Q4"),
        ("/v1/models/evans/news?target=2019-12", 422, "does not fit the quarterly frequency"),
        ("/v1/models/evans/news?from=2020-02-30", 422, "from: '2020-02-30' is no date"),
        ("/v1/models/evans/news?from=2020&to=2019", 422, "is after to"),
        ("/v1/models/evans/news?to=9999-01-01", 422, "outside the years"),
        ("/v1/models/evans/news?series=%00", 404, "no series"),
        ("/v1/models/evans/news?cursor=YWJj", 422, "not from this list"),
        ("/v1/runs?cursor=%C3%A9", 422, "not from this list"),
        ("/v1/runs?kind=%00", 422, "not printable"),
        ("/v1/models/evans/latest?as_of=2020", 422, "as_of: '2020' is no day"),
        ("/v1/models/evans/latest?as_of=2020-04-01", 422, "in the future"),
        ("/v1/models/evans/latest?asof=2020-01-01", 422, "did you mean 'as_of'"),
        ("/v1/models/evans/latest?level=90", 422, "level"),
        ("/v1/models/evans/latest?level=nan", 422, "level"),
        ("/v1/models/evans/index?component=x", 422, "choose from level"),
        ("/v1/models/evans/index?as_of=2010-01-01", 409, "daycast fit evans"),
        ("/v1/models/Evan/latest", 404, "did you mean 'evans'"),
        ("/v1/series/sim_gdp/observations", 404, "did you mean 'SIM_GDP'"),
        (f"/v1/releases/{10**30}/news", 404, "no release"),
        ("/v1/calendar?target=2022Q1", 422, "estimates 2019Q4 to 2020Q2"),
        ("/v1/model", 404, "did you mean '/v1/models'"),
        ("/v1/models/evans/scenario", 405, "takes POST"),
    ],
)
def test_a_bad_request_is_told_why(reader, path, status, cause):
    assert cause in refusal(reader.get(path), status)


def test_an_empty_store_says_what_to_do_next(database):
    with client_on(database) as client:
        for path in ("models", "series", "releases", "runs", "sources", "calendar"):
            assert got(client, f"/v1/{path}")["items"] == []
        assert "daycast init" in refusal(client.get("/v1/models/evans/latest"), 404)
        economy.declare_economy(database)
        for route in ("latest", "index", "diagnostics", "turning-points", "track-record"):
            assert "daycast fit evans" in refusal(client.get(f"/v1/models/evans/{route}"), 409)
        assert got(client, "/v1/models/evans")["parameter_version"] is None
        economy.store(database, economy.releases())
        assert {item["expected"] for item in every(client, "/v1/calendar")} == {None}
        economy.fit(database, "evans")
        assert "daycast advance evans" in refusal(client.get("/v1/models/evans/latest"), 409)
        assert got(client, "/v1/models/evans/diagnostics")["as_of"] == str(economy.FITTED)
