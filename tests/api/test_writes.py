"""Posting, retracting and importing."""

import csv
import io
import json
from urllib.parse import quote

from pytest import approx

from tests import economy
from tests.api.helpers import (
    WRITER,
    catch_up,
    client_on,
    every,
    got,
    post,
    refusal,
    with_economy,
    with_series,
)


def vintage(client, series, **query):
    return {own["period"]: own["value"] for own in every(client, f"/v1/series/{series}/observations", **query)}


def test_releases_make_vintages_and_a_repeat_changes_nothing(writer):
    first = post(writer, "A", "2020-01-10", {"2019-11": 1.0, "2019-12": 2})
    assert (first.status_code, first.json()["changed"]) == (201, 2)
    again = post(writer, "A", "2020-01-10", {"2019-12-01": 2.0, "2019-11": 1})
    assert (again.status_code, again.json()["id"], again.json()["changed"]) == (200, first.json()["id"], 0)
    second = post(writer, "A", "2020-02-07", {"2019-11": None, "2019-12": 2.5, "2020-01": -3})
    post(writer, "A", "2020-02-07", {"2019-12": 2.6})

    assert vintage(writer, "A", as_of="2020-01-09") == {}
    assert vintage(writer, "A", as_of="2020-02-06") == {"2019-11": 1.0, "2019-12": 2.0}
    assert vintage(writer, "A") == {"2019-12": 2.6, "2020-01": -3.0}
    assert vintage(writer, "A", to="2019-12-01") == {"2019-12": 2.6}
    history = every(writer, "/v1/series/A/revisions", period="2019-12")
    assert [(own["previous"], own["value"], own["lag_days"]) for own in history] == [
        (None, 2.0, 10),
        (2.0, 2.5, 38),
        (2.5, 2.6, 38),
    ]
    stored = got(writer, second.headers["location"])
    assert (stored["first_period"], stored["last_period"], stored["size"]) == ("2019-11", "2020-01", 3)
    assert stored["observations"][0] == {"period": "2019-11", "value": None}
    post(writer, "A", "2020-03-06", {"2020-01": -3}, complete=True)
    assert vintage(writer, "A") == {"2020-01": -3.0}


def test_a_bad_release_is_refused_by_name_and_stores_nothing(database):
    economy.declare_economy(database)
    good = '{"period": "2019-11", "value": 5}'
    cases = [
        ("2020-01-10", '{"period": "2019-12", "value": NaN}', "SIM_JOBS for 2019-12 is NaN"),
        ("2020-01-10", '{"period": "2019-12", "value": "NaN"}', "'NaN'"),
        ("2020-01-10", '{"period": "2019-12", "value": -Infinity}', "is infinite"),
        ("2020-01-10", '{"period": "2019-12", "value": 1e999}', "is infinite"),
        ("2020-01-10", '{"period": "2019-12", "value": 0}', "must be positive because"),
        ("2020-01-10", '{"period": "2019-12", "value": true}', "observations[1].value"),
        ("2020-01-10", '{"period": "2019-12"}', "observations[1].value: Field required"),
        ("2020-01-10", '{"period": "2019-12", "value": 1, "valeu": 1}', "valeu: unknown field"),
        ("2020-01-10", '{"period": "2019Q4", "value": 1}', "does not fit the monthly frequency"),
        ("2020-01-10", '{"period": "2019-12-15", "value": 1}', "does not fit the monthly frequency"),
        ("2020-01-10", '{"period": "2019-11-30", "value": 1}', "given twice"),
        ("2020-01-10", '{"period": "2020-02", "value": 1}', "had not begun"),
        ("2020-01-10", r'{"period": "\ud800", "value": 1}', "period"),
        ("2020-04-01", '{"period": "2019-12", "value": 1}', "2020-04-01 is in the future"),
        ("10.01.2020", '{"period": "2019-12", "value": 1}', "released_on: '10.01.2020' is no day"),
        ("2020-01-10", "{", "not JSON"),
    ]
    with client_on(database) as client:
        for day, observation, cause in cases:
            body = f'{{"series": "SIM_JOBS", "released_on": "{day}", "observations": [{good}, {observation}]}}'
            reply = client.post("/v1/releases", content=body, headers={**WRITER, "Content-Type": "application/json"})
            assert cause in refusal(reply, 422)
        assert "did you mean 'SIM_JOBS'" in refusal(post(client, "SIM_JOB", "2020-01-10", {"2019-12": 1}), 404)
        assert "Content-Type" in refusal(client.post("/v1/releases", data={"a": "b"}, headers=WRITER), 422)
        assert every(client, "/v1/releases") == []


def test_without_holds_a_slip_is_flagged_and_its_retraction_replays_the_estimates(database):
    with client_on(with_economy(database), hold_suspect_releases=False) as client:
        path = "/v1/models/bridge/estimates?target=2020Q1"
        before, jobs = every(client, path), got(client, "/v1/series/SIM_JOBS")
        slip = post(client, "SIM_JOBS", "2020-03-20", {jobs["last_period"]: 1000 * jobs["last_value"]}).json()
        assert "check its units" in slip["flag"]
        assert [own["id"] for own in every(client, "/v1/releases", flagged=True)] == [slip["id"]]
        assert got(client, f"/v1/releases/{slip['id']}/news")["pending"] == ["bridge", "evans"]
        assert got(client, "/v1/models/bridge")["pending"]
        catch_up(database)
        assert got(client, f"/v1/releases/{slip['id']}/news")["pending"] == []
        assert abs(every(client, path)[-1]["mean"] - before[-1]["mean"]) > 0.1

        for reason in ("in units, not thousands", "a second try changes nothing"):
            reply = client.post(f"/v1/releases/{slip['id']}/retraction", json={"reason": reason}, headers=WRITER)
            assert reply.json()["retraction_reason"] == "in units, not thousands"
        assert reply.json()["retracted_by"] == reply.json()["origin"]
        catch_up(database)
        assert [own["mean"] for own in every(client, path)] == approx([own["mean"] for own in before], abs=1e-9)
        assert got(client, "/v1/series/SIM_JOBS") == jobs
        assert every(client, f"/v1/releases/{slip['id']}/news") == []
        run = got(client, "/v1/runs", subject="bridge", order="desc", limit=1)["items"][0]
        assert (run["restated_from"], run["restated_through"]) == ("2020-03-20", "2020-03-31")

        # A replay between two pages renumbers the rows of a day, and none is repeated or lost.
        path = f"/v1/models/bridge/news?from={jobs['last_release']}"
        whole, page = every(client, path), got(client, f"{path}&limit=2")
        post(client, "SIM_GDP", jobs["last_release"], {"2019Q3": 1500.0})
        catch_up(database)
        read = [
            (row["release_id"], row["target"], row["period"]) for row in page["items"] + every(client, page["next"])
        ]
        assert len(set(read)) == len(read)
        assert {(row["release_id"], row["target"], row["period"]) for row in whole} < set(read)


def test_paging_is_stable_under_writes(writer):
    ids = [post(writer, "A", f"2019-{month:02}-10", {f"2019-{month:02}": month}).json()["id"] for month in (3, 4, 5, 6)]
    page = got(writer, "/v1/releases", limit=2)
    post(writer, "A", "2019-01-10", {"2019-01": 1})
    later = post(writer, "B", "2019-07-10", {"2019-06": 1}).json()["id"]
    assert [own["id"] for own in page["items"] + every(writer, page["next"])] == [*ids, later]


def test_any_printable_id_is_addressable_and_stays_text(database):
    names = ["<script>alert(1)</script>", "=1+1", "@SUM(A1)", "-2+3", "EUR/USD", "a/observations", "5%2F ü?#&", 'a,"b']
    with client_on(with_series(database, *names)) as client:
        for name in names:
            assert post(client, name, "2020-01-10", {"2019-11": -1.5, "2019-12": 2}).status_code == 201
            assert got(client, f"/v1/series/{quote(name, safe='')}")["id"] == name
            assert vintage(client, quote(name, safe=""), limit=1) == {"2019-11": -1.5, "2019-12": 2.0}
        assert vintage(client, "EUR/USD") == {"2019-11": -1.5, "2019-12": 2.0}
        safe = {f"'{name}" if name[0] in "=@-" else name for name in names}
        for path, column in (("series", "id"), ("releases", "series"), ("calendar", "series")):
            reply = client.get(f"/v1/{path}?format=csv")
            assert {row[column] for row in csv.DictReader(io.StringIO(reply.text))} == safe
            assert reply.headers["x-content-type-options"] == "nosniff"
        assert "\r\n2019-11,-1.5,2020-01-10," in client.get("/v1/series/%3D1%2B1/observations?format=csv").text


def test_a_file_imports_with_its_options_and_a_dry_run_stores_nothing(writer):
    def send(content, **query):
        return writer.post("/v1/imports", content=content, params=query, headers=WRITER)

    table = "Datum;Umsatz\n01.11.2019;1,5\n01.12.2019;2,5\n".encode("utf-16")
    options = {"series": "SALES", "released_on": "2020-01-15", "day_first": True}
    report = send(table, dry_run=True, **options).json()
    assert (report["dry_run"], report["series"][0]["new_values"]) == (True, 2)
    refusal(writer.get("/v1/series/SALES"), 404)
    assert send(table, **options).json() == {**report, "dry_run": False, "import_id": 1}
    assert vintage(writer, "SALES") == {"2019-11": 1.5, "2019-12": 2.5}
    assert send(table, **options).json()["series"][0]["new_values"] == 0

    assert "day_first=true" in refusal(send("date,X\n01/02/2019,1\n"), 422)
    assert "row 3" in refusal(send("date,X\n2019-01,1\n2019-02,one\n2019-03,3\n"), 422)
    assert "did you mean 'dry_run'" in refusal(send("date,X\n2019-01,1\n2019-02,2\n", **{"dry-run": True}), 422)
    assert "--data-binary" in refusal(writer.post("/v1/imports", files={"file": table}, headers=WRITER), 415)
    refusal(send(b""), 422)
    assert [own["id"] for own in every(writer, "/v1/series")] == ["A", "B", "SALES"]
    assert "--" not in json.dumps(report["notes"])
