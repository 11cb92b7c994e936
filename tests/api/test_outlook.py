"""Scenarios and the calendar."""

from datetime import date, timedelta

import pytest
from pytest import approx
from sqlalchemy import insert

from daycast.config.files import Configuration, SeriesConfig
from daycast.ingest.declare import declare
from daycast.modelling.advance import advance
from daycast.records import Release
from daycast.store import tables
from tests import economy
from tests.api.helpers import (
    MODELS,
    QUIET_DAY,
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

EXACT = {"abs": 1e-9}


def supposed(client, model, *values, **more):
    reply = client.post(f"/v1/models/{model}/scenario", json={"values": values, **more})
    assert reply.status_code == 200, reply.text
    return reply.json()


def test_a_scenario_equals_posting_and_stores_nothing(database):
    with client_on(with_economy(database, QUIET_DAY), day=QUIET_DAY) as client:
        known = {own["id"]: own for own in every(client, "/v1/series")}
        # After the first, each comes on a day that has other releases; the last two revise.
        for values in (
            [{"series": "SIM_JOBS", "change": 40}],
            [{"series": "SIM_RETAIL", "percent_change": -2}, {"series": "SIM_OUTPUT", "change": 1}],
            [{"series": "SIM_GDP", "period": "2019Q4", "value": known["SIM_GDP"]["last_value"] + 5}],
            [{"series": "SIM_JOBS", "period": "2020-02", "percent_change": 0.5}],
        ):
            events = client.get("/v1/events?after=0&follow=false").text
            answers = {model: supposed(client, model, *values, target="2020Q1") for model in MODELS}
            assert client.get("/v1/events?after=0&follow=false").text == events
            for model, answer in answers.items():
                assert answer["baseline"] == approx(got(client, f"/v1/models/{model}/latest")["estimates"][1], **EXACT)
            levels = answers["evans"]["values"]
            ids = [post(client, own["series"], QUIET_DAY, {own["period"]: own["value"]}).json()["id"] for own in levels]
            catch_up(database, QUIET_DAY)
            assert abs(answers["bridge"]["change"]) > 1e-4
            for model, answer in answers.items():
                assert answer["estimate"] == approx(got(client, f"/v1/models/{model}/latest")["estimates"][1], **EXACT)
                real = every(client, f"/v1/models/{model}/news", target="2020Q1", **{"from": str(QUIET_DAY)})
                real = [approx({**row, "release_id": None}, **EXACT) for row in real if row["release_id"] in ids]
                assert answer["news"] == real and real
        assert got(client, "/v1/series/SIM_JOBS")["last_value"] == known["SIM_JOBS"]["last_value"] + 40


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("day", ["2020-03-31", "2020-02-12", "2020-01-01"])
def test_the_expected_value_moves_nothing_and_a_surprise_moves_by_its_weight(reader, model, day):
    calendar = got(reader, "/v1/calendar", model=model, as_of=day)
    items = [item for item in calendar["items"] if item["expected"] is not None]
    assert len({item["series"] for item in items}) >= 3
    for item in items:
        value, step = {"series": item["series"], "period": item["period"]}, 1e-3 * item["standard_deviation"]
        same = supposed(reader, model, {**value, "value": item["expected"]}, as_of=day)
        assert (same["estimate"]["target"], same["change"]) == (calendar["target"], approx(0, abs=1e-9))
        moved = supposed(reader, model, {**value, "value": item["expected"] + step}, as_of=day)
        assert 1000 * moved["change"] == approx(item["one_sigma_impact"], rel=1e-3, abs=1e-7)
        assert item["one_sigma_impact"] == approx(item["weight"] * item["standard_deviation"])


@pytest.mark.parametrize("model", MODELS)
def test_a_store_filled_and_fitted_today_can_be_asked_at_once(lite, model):
    vintages = {name: {} for name in economy.SERIES}
    for release in economy.releases():
        vintages[release.series].update(release.values)
    lags = {name: SeriesConfig(frequency=frequency, lag_days=20) for name, frequency in economy.SERIES.items()}
    economy.declare_economy(lite)
    declare(lite, Configuration(lags, {}, {}, None))
    economy.store(lite, [Release(name, economy.SERIES[name], economy.TODAY, own) for name, own in vintages.items()])
    assert economy.fit(lite, model, economy.TODAY).converged
    with client_on(lite) as client:
        (item,) = (own for own in every(client, "/v1/calendar") if own["series"] == "SIM_JOBS")
        assert item["date"] == "2020-04-20"
        answer = supposed(client, model, {"series": "SIM_JOBS", "value": item["expected"] + 20})
        assert answer["change"] == approx(20 * item["weight"], rel=0.01)
        assert [(row["series"], row["period"]) for row in answer["news"]] == [("SIM_JOBS", "2020-03")]
        post(client, "SIM_JOBS", economy.TODAY, {item["period"]: item["expected"] + 20})
        advance(lite, model, economy.TODAY, today=economy.TODAY)
        assert answer["estimate"] == approx(got(client, f"/v1/models/{model}/latest")["estimates"][1], **EXACT)


def test_changes_build_on_each_other(reader):
    jobs = got(reader, "/v1/series/SIM_JOBS")
    second = {"series": "SIM_JOBS", "period": "2020-04", "percent_change": 1}
    answer = supposed(reader, "bridge", second, {"series": "SIM_JOBS", "change": -10})
    assert [(own["period"], own["value"]) for own in answer["values"]] == [
        ("2020-03", approx(jobs["last_value"] - 10)),
        ("2020-04", approx((jobs["last_value"] - 10) * 1.01)),
    ]
    assert sum(row["impact"] for row in answer["news"]) + answer["overlap"] == approx(answer["change"])
    assert supposed(reader, "bridge")["change"] == 0


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ([{"series": "SIM_JOB", "value": 1}], "does not read 'SIM_JOB' (did you mean 'SIM_JOBS'?)"),
        ([{"series": "SIM_JOBS"}], "exactly one of"),
        ([{"series": "SIM_JOBS", "value": 1, "change": 1}], "exactly one of"),
        ([{"series": "SIM_JOBS", "percent_change": -100}], "must be positive"),
        ([{"series": "SIM_JOBS", "change": 1e308}], "too large"),
        ([{"series": "SIM_JOBS", "period": "2020Q1", "value": 1}], "monthly frequency"),
        ([{"series": "SIM_JOBS", "period": "2020-05", "change": 1}], "the period before it has no value"),
        ([{"series": "SIM_JOBS", "period": "2200-01", "value": 1}], "as far as the model looks ahead"),
        ([{"series": "SIM_JOBS", "value": 1}, {"series": "SIM_JOBS", "period": "2020-03", "value": 2}], "twice"),
    ],
)
def test_a_bad_scenario_is_told_why(reader, values, cause):
    assert cause in refusal(reader.post("/v1/models/bridge/scenario", json={"values": values}), 422)


def test_estimated_dates_are_near_the_true_ones(reader):
    true = {
        (release.series, max(release.values).month, release.released_on)
        for release in economy.releases()
        if release.released_on > date(2020, 2, 2)
    }
    items = [item for item in every(reader, "/v1/calendar", as_of="2020-02-02") if item["date"] < "2020-03-31"]
    assert [(item["series"], item["period"], item["kind"]) for item in items if item["series"] == "SIM_GDP"] == [
        ("SIM_GDP", "2019Q4", "revision")
    ] * 2
    assert len(items) == 5 and all(item["estimated"] and not item["overdue"] for item in items)
    for item in items:
        assert min(abs((day - date.fromisoformat(item["date"])).days) for s, _, day in true if s == item["series"]) < 6


def test_a_series_keeps_to_its_weekday(lite):
    fridays = [date(2019, month, 7) - timedelta((date(2019, month, 7).weekday() - 4) % 7) for month in range(2, 13)]
    with client_on(lite) as client:
        for day in fridays:
            post(client, "A", day, {f"2019-{day.month - 1:02}": 1})
        assert got(client, "/v1/series/A", as_of="2019-12-20")["next_release"] == "2020-01-03"


def test_announced_days_come_first_and_late_series_are_overdue(database):
    with client_on(with_series(database, "ANNOUNCED", "LATE", "ON_TIME")) as client:
        for name, months in (("ANNOUNCED", 2), ("LATE", 1), ("ON_TIME", 2)):
            values = {"2019-12": "2020-01-07", "2020-01": "2020-02-07", "2020-02": "2020-03-06"}
            for period, day in list(values.items())[: months + 1]:
                assert post(client, name, day, {period: 1}).status_code == 201
        with database.write() as connection:
            settings = {"kind": "fred", "enabled": True, "timezone": "UTC", "series": {"ANNOUNCED": "X"}}
            connection.execute(insert(tables.sources), {"id": "fred", "settings": settings})
            days = [{"source": "fred", "series": "ANNOUNCED", "day": date(2020, m, 3)} for m in (4, 5)]
            connection.execute(insert(tables.announcements), days)
        items = every(client, "/v1/calendar")
        assert [(own["series"], own["period"], own["date"], own["estimated"], own["overdue"]) for own in items] == [
            ("LATE", "2020-02", "2020-03-09", True, True),
            ("ANNOUNCED", "2020-03", "2020-04-03", False, False),
            ("ON_TIME", "2020-03", "2020-04-07", True, False),
        ]
        status = got(client, "/v1/status")
        assert [own["id"] for own in status["overdue"]] == ["LATE"]
        assert "not endorsed or certified" in status["notices"][0]
        assert status["sources"] == every(client, "/v1/sources")
        assert status["sources"][0]["notice"] == status["notices"][0]
        assert "daycast_series_overdue 1.0" in client.get("/metrics", headers=WRITER).text
