"""What a tired operator does, and what must come of it."""

import json
import sys
from datetime import date, timedelta
from pathlib import Path

import pytest
from sqlalchemy import NullPool, create_engine, inspect, make_url

from daycast.cli import main
from daycast.scheduler.webhooks import queue_moves
from daycast.store import tables
from daycast.store.database import Database
from tests.api.helpers import WRITER, got, refusal
from tests.mistakes.desk import DECEMBER
from tests.scheduler.helpers import Clock, rows

YESTERDAY = DECEMBER - timedelta(1)
HOOK = '[webhooks.desk]\nurl = "http://127.0.0.1:9/"\nsecret_env = "SECRET"\nthreshold = 0.0\n'


def queued(desk):
    queue_moves(desk.database, desk.today, Clock(desk.today)())
    return [json.loads(row.body)["data"] for row in rows(desk.database, tables.deliveries)]


def test_a_plain_download_of_the_newest_vintage_adds_nothing(new_desk, economy):
    desk = new_desk(economy)
    before, newest = desk.estimates(), desk.vintage(economy.gdp)
    printed = desk.run("import", desk.file("value", newest), "--series", economy.gdp)
    assert f"Stored 0 new values, 0 revised, in 0 releases from 1 file; {len(newest)} unchanged" in printed
    assert "nothing to do" in desk.advance()
    assert desk.estimates() == before


def test_next_months_workbook_leaves_the_first_prints_and_the_past(new_desk, economy):
    desk, series = new_desk(economy), economy.spending
    before, old, (period, value, _) = desk.estimates(), desk.vintage(series), desk.next_value(series)
    revised = {own: old[own] * 1.001 for own in list(old)[-3:]}
    printed = desk.run("import", desk.file(series, old | revised | {period: value}))
    assert f"1 new value, 3 revised, in 1 release from 1 file; {len(old) - 3} unchanged" in printed
    assert f"dated today ({DECEMBER})" in printed
    desk.advance()
    assert (desk.vintage(series, as_of=YESTERDAY), desk.vintage(series)) == (old, old | revised | {period: value})
    assert desk.estimates(YESTERDAY) == {key: own for key, own in before.items() if key[0] < str(DECEMBER)}
    assert desk.estimates() != before
    desk.verify()

    # Last month's again would take the revisions back.
    assert "older file" in desk.run("import", desk.file(series, old))
    assert desk.vintage(series) == old | revised | {period: value}


def test_a_value_a_thousand_times_too_large_is_held_and_shown_everywhere(new_desk, economy):
    desk, series = new_desk(economy), economy.spending
    desk.declare(HOOK)
    before, (period, value, _) = desk.estimates(), desk.next_value(series)
    assert desk.latest()["warnings"] == []
    receipt = desk.post(series, {period: 1000 * value})
    assert (receipt["held"], "check its units" in receipt["flag"]) == (True, True)
    assert desk.post(series, {period: 1000 * value}) == receipt | {"changed": 0}
    desk.advance()
    assert (desk.estimates(), queued(desk), period in desk.vintage(series)) == (before, [], False)
    (warning,) = desk.latest()["warnings"]
    assert f"Release {receipt['id']} of {series}" in warning
    assert warning in desk.run("show", desk.model)
    assert f"daycast confirm {receipt['id']}" in desk.run("status")
    assert [own["id"] for own in got(desk.client, "/v1/status")["held"]] == [receipt["id"]]
    assert "daycast_releases_held 1.0" in desk.client.get("/metrics").text
    assert "event: hold" in desk.client.get("/v1/events?after=0&follow=false").text

    assert not desk.post(series, {period: value})["held"]
    desk.advance()
    assert desk.latest()["warnings"] == []
    assert 0 < max(abs(move["change"]) for move in queued(desk)) < 3
    desk.verify()


@pytest.mark.parametrize("held", [True, False], ids=["held", "let through"])
def test_swapped_digits_in_gdp_corrected_the_next_day_do_not_spoil_the_next_refit(new_desk, economy, held):
    desk, clean = (new_desk(economy, day=date(2019, 10, 15)) for _ in range(2))
    period, value, day = desk.next_value(economy.gdp)
    desk.go_to(day, without=[economy.gdp])
    receipt = desk.post(economy.gdp, {period: value * 91112 / 19112})
    assert receipt["held"]
    if not held:
        desk.run("confirm", receipt["id"])
    desk.go_to(day + timedelta(1))
    assert not desk.post(economy.gdp, {period: value})["held"]
    for own in (desk, clean):
        own.go_to(date(2020, 1, 10))
    ours, theirs = ([estimate["mean"] for estimate in own.latest()["estimates"]] for own in (desk, clean))
    assert ours == pytest.approx(theirs, abs=0.15)
    named = [
        text for text in got(desk.client, f"/v1/models/{desk.model}")["versions"][-1]["warnings"] if period in text
    ]
    assert len(named) == (not held)
    desk.verify()


def test_a_partial_rebasing_and_a_mass_withdrawal_are_held(new_desk, economy):
    desk, series = new_desk(economy), economy.spending
    before, old, (period, value, _) = desk.estimates(), desk.vintage(series), desk.next_value(series)
    rebased = desk.post(series, {own: 0.95 * old[own] for own in list(old)[-3:]})
    assert (rebased["held"], "one base" in rebased["flag"]) == (True, True)
    whole = desk.post(series, {period: value}, complete=True)
    assert (whole["held"], f"withdraws {len(old)} periods" in whole["flag"]) == (True, True)
    desk.advance()
    assert (desk.vintage(series), desk.estimates(), len(desk.latest()["warnings"])) == (old, before, 2)

    # A rebasing of the whole history is no mistake, and settles both.
    assert not desk.post(series, {own: 0.95 * level for own, level in (old | {period: value}).items()})["held"]
    assert desk.latest()["warnings"] == []


def test_a_then_b_then_a_leaves_a(new_desk, economy):
    desk, series = new_desk(economy), economy.spending
    period, value, _ = desk.next_value(series)
    first = desk.post(series, {period: value})
    desk.advance()
    after_a = desk.estimates()
    assert [desk.post(series, {period: own})["changed"] for own in (value, 1.001 * value, value, value)] == [0, 1, 1, 0]
    desk.advance()
    assert (desk.vintage(series)[period], desk.estimates()) == (value, after_a)
    assert first["id"] != desk.post(series, {period: value})["id"]
    desk.verify()


def test_a_new_schedule_restates_nothing_until_a_rebuild(new_desk, economy):
    desk, quarterly = new_desk(economy), economy.toml.replace("family =", 'refit = "quarterly"\nfamily =')
    before = desk.estimates()
    assert f"apply from {DECEMBER} on" in desk.declare(quarterly)
    assert "0 refits" in desk.advance()
    assert desk.estimates() == before
    assert "is rebuilt, with 2 fits" in desk.run("rebuild", desk.model)
    assert desk.estimates() == new_desk(economy, toml=quarterly).estimates() != before
    desk.verify()


def test_what_was_retracted_stays_so_when_its_file_comes_again(new_desk, economy):
    desk, series = new_desk(economy), economy.spending
    period, value, _ = desk.next_value(series)
    (dated := desk.folder / "dated.csv").write_text(
        f"series,date,released_on,value\n{series},{period},{DECEMBER},{value}\n"
    )
    desk.run("import", dated)
    (release,) = got(desk.client, "/v1/releases", series=series, order="desc", limit=1)["items"]
    reply = desk.client.post(f"/v1/releases/{release['id']}/retraction", json={"reason": "wrong"}, headers=WRITER)
    assert reply.status_code == 200
    desk.today += timedelta(1)
    for file in (dated, desk.file(series, desk.vintage(series) | {period: value})):
        assert "left out, as retracted before: 1 value" in desk.run("import", file)
        assert period not in desk.vintage(series)
    desk.run("import", dated, "--include-retracted")
    assert desk.vintage(series)[period] == value
    assert "left out" not in desk.run("import", dated)


def test_a_backup_from_a_mistyped_address_replaces_nothing(desk, new_url):
    desk.run("backup", "good.db")
    good, mistyped = (desk.folder / "good.db").read_bytes(), new_url()
    assert "there is no Daycast database at" in desk.run("backup", "good.db", url=mistyped, status=1)
    Database.open(mistyped).close()  # as a server started on that address would
    assert "holds no release" in desk.run("backup", "good.db", url=mistyped, status=1)
    assert (desk.folder / "good.db").read_bytes() == good


def test_a_parameter_that_asks_for_a_vintage_or_a_unit_is_refused(desk):
    series, latest = "/v1/series/SIM_GDP/observations", "/v1/models/m/latest"
    for name in ("vintage_date", "vintage", "realtime_start", "asOf", "as_at", "known_on", "date"):
        assert "as_of" in refusal(desk.client.get(series, params={name: "2009-01-30"}), 422)
    for name in ("units", "transform", "annualized", "frequency"):
        for route in (series, latest):
            assert name in refusal(desk.client.get(route, params={name: "x"}), 422)
    assert "only for the present" in refusal(desk.client.get("/v1/models/m?as_of=2019-10-01"), 422)
    assert got(desk.client, latest, _="1", utm_source="mail", refresh="5m", update="1") == desk.latest()


def test_gdp_that_is_delayed_stays_in_latest_and_its_release_is_news(new_desk, economy):
    desk = new_desk(economy, day=date(2019, 10, 15))
    period, value, _ = desk.next_value(economy.gdp)
    desk.go_to(date(2020, 2, 20), without=[economy.gdp])
    waiting = desk.latest()
    assert ([own["target"] for own in waiting["estimates"]], waiting["focus"]) == (
        ["2019Q3", "2019Q4", "2020Q1", "2020Q2"],
        period,
    )
    receipt = desk.post(economy.gdp, {period: value})
    desk.advance()
    news = got(desk.client, f"/v1/releases/{receipt['id']}/news")["items"]
    assert any(row["target"] == period and abs(row["impact"]) > 1e-3 for row in news)
    assert (desk.latest()["estimates"][0]["target"], desk.latest()["focus"]) == ("2019Q4", "2019Q4")
    desk.verify()


READING = ["status", "show m", "diagnose m", "verify m", "export", "backtest m", "select m", "backup b.db"]


@pytest.mark.parametrize("command", [*READING, "fit m", "advance m", "undo", "rebuild m", "remove model m"])
def test_a_command_that_needs_a_database_creates_none(new_url, command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DAYCAST_DATABASE_URL", url := new_url())
    monkeypatch.setattr(sys, "argv", ["daycast", *command.split()])
    with pytest.raises(SystemExit, match="1"):
        main()
    assert "there is no Daycast database at" in capsys.readouterr().err
    assert_no_database(url)


def test_nor_does_a_dry_run(desk, new_url):
    printed = desk.run("import", desk.file("X", {"2019-10": 1.0, "2019-11": 2.0}), "--dry-run", url=(url := new_url()))
    assert "would add 2 new values" in printed
    assert_no_database(url)


def assert_no_database(url):
    if url.startswith("sqlite"):
        assert list(Path(make_url(url).database).parent.iterdir()) == []
    else:
        assert inspect(create_engine(url, poolclass=NullPool)).get_table_names() == []
