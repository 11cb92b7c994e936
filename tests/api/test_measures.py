"""Measures through the API, the commands and the webhooks, on the simulated economy."""

import csv
import io
import json
import sqlite3
import sys
from collections import defaultdict
from contextlib import closing
from datetime import UTC, date, datetime
from itertools import pairwise

import pytest

from daycast.cli import main
from daycast.config.files import Configuration, model_config
from daycast.config.webhooks import WebhookConfig
from daycast.errors import InvalidInputError
from daycast.ingest.declare import declare
from daycast.modelling.advance import advance
from daycast.scheduler.webhooks import queue_moves
from daycast.store import tables
from daycast.store.database import Database
from daycast_engine import calendar
from tests import economy
from tests.api.helpers import MODELS, QUIET_DAY, catch_up, client_on, every, got, post, refusal, with_economy
from tests.engine.measure_checks import from_levels

ASKED = {
    "period": {"measure": "period"},
    "annualised": {"measure": "annualised"},
    "year": {"measure": "year"},
    "average": {"target": "2019"},
}
NOW = datetime(2020, 3, 31, tzinfo=UTC)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with closing(Database.open(f"sqlite:///{tmp_path_factory.mktemp('measures') / 'daycast.db'}")) as database:
        yield with_economy(database)


@pytest.fixture
def own(shared, tmp_path):
    """A copy to write to."""
    with shared.read() as connection, closing(sqlite3.connect(tmp_path / "daycast.db")) as copy:
        connection.connection.driver_connection.backup(copy)
    with closing(Database.open(f"sqlite:///{tmp_path / 'daycast.db'}")) as database:
        yield database


@pytest.fixture(scope="module")
def client(shared):
    with client_on(shared) as client:
        yield client


def figure(client, name, target, as_of):
    rows = every(client, "/v1/series/SIM_GDP/observations", as_of=as_of)
    levels = {calendar.read_period(row["period"])[1]: row["value"] for row in rows}
    return from_levels(name, levels, "quarterly", calendar.read_period(target)[1])


@pytest.mark.parametrize("name", ASKED)
@pytest.mark.parametrize("model", MODELS)
def test_news_adds_up_across_a_refit_and_what_is_published_is_the_vintages_figure(reader, model, name):
    path, news = (every(reader, f"/v1/models/{model}/{what}", **ASKED[name]) for what in ("estimates", "news"))
    impacts, by_target = defaultdict(float), defaultdict(list)
    for row in news:
        impacts[row["target"], row["as_of"]] += row["impact"]
        if row["weight"] is not None:
            assert row["impact"] == pytest.approx(row["weight"] * (row["actual"] - row["expected"]), abs=1e-9)
    for row in path:
        by_target[row["target"]].append(row)
    for before, after in (pair for rows in by_target.values() for pair in pairwise(rows)):
        assert impacts[after["target"], after["as_of"]] == pytest.approx(after["mean"] - before["mean"], abs=1e-9)
    assert {row["as_of"] for row in news if row["kind"] == "reestimation"} == {"2020-01-01"}

    rows = by_target["2019" if name == "average" else "2019Q4"]
    assert [row["as_of"] for row in (rows[0], rows[-1])] == ["2019-11-01", "2020-03-31"]
    for row in rows[-50::24]:  # after each of its three releases
        wanted = figure(reader, name, row["target"], row["as_of"])
        assert (row["mean"], row["variance"]) == pytest.approx((wanted, 0.0), abs=1e-9)
    totals = every(reader, f"/v1/models/{model}/news/totals", **{"target": "2019Q4", **ASKED[name]}, daily=False)
    assert sum(row["impact"] for row in totals) == pytest.approx(rows[-1]["mean"] - rows[0]["mean"], abs=1e-9)


def test_the_period_compounds_to_what_is_stored(client):
    stored, period = (got(client, "/v1/models/bridge/latest", **query) for query in ({}, ASKED["period"]))
    assert (period["focus"], period["estimates"][0]["unit"]) == (stored["focus"], "percent, quarter on quarter")
    for ours, theirs in zip(period["estimates"], stored["estimates"], strict=True):
        for key in ("mean", "lower", "upper"):
            assert 100 * (1 + ours[key] / 100) ** 4 - 100 == pytest.approx(theirs[key], abs=1e-6)


@pytest.mark.parametrize("query", [{"measure": "year"}, {"measure": "period"}, {"target": "2020"}])
def test_pages_spans_and_tables_hold_the_same_rows(client, query):
    for what, key in (("estimates", "mean"), ("news", "impact")):
        address, span = f"/v1/models/evans/{what}", {"from": "2019-12-28", "to": "2020-02-05"}
        whole = [row[key] for row in every(client, address, **query) if span["from"] <= row["as_of"] <= span["to"]]
        table = csv.DictReader(io.StringIO(client.get(address, params={**query, **span, "format": "csv"}).text))
        assert [float(row[key]) for row in table] == pytest.approx(whole, abs=1e-9)
        assert [row[key] for row in every(client, address, **query, **span, limit=25)] == pytest.approx(whole, abs=1e-9)


def test_a_year_is_followed_from_the_year_before_it(client):
    assert every(client, "/v1/models/bridge/estimates", target="2021")[0]["as_of"] == "2020-01-01"
    assert [every(client, "/v1/models/bridge/estimates", target=year) for year in ("1990", "2022")] == [[], []]


@pytest.mark.parametrize("name", ["period", "year"])
def test_the_track_record_is_of_the_measure(client, name):
    record = got(client, "/v1/models/evans/track-record", measure=name)
    eve = next(row for row in record["items"] if (row["target"], row["horizon_days"]) == ("2019Q4", 1))
    (said,) = every(client, "/v1/models/evans/estimates", measure=name, target="2019Q4", to=eve["as_of"])[-1:]
    assert (record["unit"], eve["mean"]) == (said["unit"], pytest.approx(said["mean"]))
    assert eve["actual"] == pytest.approx(figure(client, name, "2019Q4", "2020-02-05"))


@pytest.mark.parametrize("query", [{"measure": "period", "target": "2020Q1"}, {"target": "2020"}])
def test_the_calendar_a_scenario_and_posting_agree(own, query):
    with client_on(own) as client:
        address, day = "/v1/models/bridge/estimates", {"from": str(QUIET_DAY), "to": str(QUIET_DAY)}
        every(client, address, **query)  # remembered, and not to be served once it is stale
        coming = got(client, "/v1/calendar", model="bridge", as_of=str(QUIET_DAY), **query)["items"]
        due = next(row for row in coming if row["series"] == "SIM_OUTPUT")
        value = {"series": due["series"], "period": due["period"], "value": due["expected"] + 0.01}
        scenario = client.post(
            "/v1/models/bridge/scenario", json={**query, "as_of": day["to"], "values": [value]}
        ).json()
        assert scenario["change"] == pytest.approx(0.01 * due["weight"], rel=1e-3)
        release = post(client, due["series"], QUIET_DAY, {due["period"]: value["value"]}).json()
        catch_up(own)
        (after,) = (row for row in every(client, address, **query) if row["as_of"] == day["to"])
        assert (after["mean"], after["unit"]) == (
            pytest.approx(scenario["estimate"]["mean"]),
            scenario["estimate"]["unit"],
        )
        if "measure" in query:
            rows = every(client, f"/v1/releases/{release['id']}/news", measure="period")
            told = [row["impact"] for row in rows if (row["model"], row["target"]) == ("bridge", "2020Q1")]
            assert told == pytest.approx([scenario["change"]])


def test_the_models_key_is_the_default_and_changes_nothing_stored(own, client):
    assert economy.declare_economy(own, measure="period") == []
    assert advance(own, "bridge", economy.TODAY, today=economy.TODAY).days == 0
    with client_on(own) as keyed:
        for what in ("latest", "estimates", "news", "news/totals", "track-record"):
            address = f"/v1/models/bridge/{what}"
            assert got(keyed, address) == got(client, address, measure="period") != got(client, address)
        detail = got(keyed, "/v1/models/bridge")
        assert (detail["unit"], detail["measures"][0]) == ("percent, quarter on quarter", "period")
        assert got(keyed, address, measure="annualised")["unit"] == "percent, annualised"


def test_a_monthly_target_has_them_too(own):
    table = {"family": "evans", "order": 1, "target": {"series": "SIM_OUTPUT"}, "measure": "annualised"}
    declare(own, Configuration({}, {"output": model_config("output", table)}, {}, None))
    assert economy.fit(own, "output").converged
    advance(own, "output", date(2020, 1, 31), today=economy.TODAY)
    with client_on(own) as client:
        rows = every(client, "/v1/series/SIM_OUTPUT/observations", as_of="2020-01-31")
        levels = {calendar.read_period(row["period"])[1]: row["value"] for row in rows}
        for name, query in ASKED.items():
            last = every(client, "/v1/models/output/estimates", **{"target": "2019-12", **query})[-1]
            wanted = from_levels(name, levels, "monthly", calendar.read_period("2019")[1])
            assert last["mean"] == pytest.approx(wanted, abs=1e-9)


def test_show_prints_the_measure_and_the_years(shared, client, monkeypatch, capsys):
    monkeypatch.setenv("DAYCAST_DATABASE_URL", str(shared.url))
    monkeypatch.setattr(sys, "argv", ["daycast", "show", "bridge", "--measure", "year"])
    with pytest.raises(SystemExit, match="0"):
        main()
    printed = {line.split()[0]: line.split()[1] for line in capsys.readouterr().out.splitlines() if " to " in line}
    served = got(client, "/v1/models/bridge/latest", measure="year")["estimates"]
    for row in (*served, every(client, "/v1/models/bridge/estimates", target="2021")[-1]):
        assert printed[row["target"]] == f"{row['mean']:.2f}"


def test_what_cannot_be_honoured_is_refused(own):
    index = {"family": "crea", "variant": "monthly", "indicators": economy.READS["indicators"]}
    declare(own, Configuration({}, {"index": model_config("index", index)}, {}, None))
    assert economy.fit(own, "index").converged
    advance(own, "index", date(2019, 11, 30), today=economy.TODAY)
    with client_on(own) as client:
        for address in ("latest?measure=year", "estimates?target=2019", "news?measure=period"):
            assert "index and no published series" in refusal(client.get(f"/v1/models/index/{address}"), 422)
        assert "index and no published series" in refusal(client.get("/v1/calendar?model=index&measure=year"), 422)
        assert "measure" in refusal(client.get("/v1/models/evans/latest?measure=average"), 422)
        assert "converts no units" in refusal(client.get("/v1/models/evans/index?measure=year"), 422)
        release = every(client, "/v1/models/index/news")[0]["release_id"]
        assert got(client, f"/v1/releases/{release}/news", measure="year")["left_out"] == ["index"]
    with pytest.raises(InvalidInputError, match="measure: it needs a target"):
        model_config("index", {**index, "measure": "year"})
    with pytest.raises(InvalidInputError, match="for index: measure: it needs a target"):
        declare_hook(own, measure="year", models=["index"])


def test_only_a_measure_that_runs_the_filter_counts_as_costly(shared):
    with client_on(shared, costly_reads_per_minute=1) as client:
        asked = ("latest?measure=year", "latest", "latest?measure=period", "news?target=2020")
        assert [client.get(f"/v1/models/evans/{what}").status_code for what in asked] == [200, 200, 200, 429]


def declare_hook(database, **settings):
    hook = WebhookConfig(url="http://127.0.0.1:9/", secret_env="SECRET", threshold=0.001, **settings)
    declare(database, Configuration({}, {}, {}, None)._replace(webhooks={"desk": hook}))


def messages(database):
    queue_moves(database, economy.TODAY, NOW)
    with database.read() as connection:
        return [json.loads(row.body)["data"] for row in connection.execute(tables.deliveries.select())]


@pytest.mark.parametrize("name", ["period", "year"])
def test_a_webhook_reports_moves_in_its_measure_and_a_change_of_measure_is_no_move(own, name):
    declare_hook(own, models=["bridge"])
    economy.declare_economy(own, measure="annualised")
    assert messages(own) == []
    declare_hook(own, models=["bridge"], measure=name)
    assert messages(own) == []
    with client_on(own) as client:
        before = got(client, "/v1/models/bridge/latest", measure=name)["estimates"][1]
        newest = every(client, "/v1/series/SIM_OUTPUT/observations")[-1]
        post(client, "SIM_OUTPUT", economy.TODAY, {newest["period"]: newest["value"] * 1.01})
        catch_up(own)
        after = got(client, "/v1/models/bridge/latest", measure=name)["estimates"][1]
    (told,) = (move for move in messages(own) if move["target"] == after["target"])
    assert (told["previous_mean"], told["mean"]) == pytest.approx((before["mean"], after["mean"]))
    assert told["unit"] == after["unit"]
