"""The commands that correct a record."""

from datetime import date, timedelta

import pytest

from daycast.store import tables
from tests.api.helpers import WRITER, client_on, every, got, post, refusal
from tests.mistakes.desk import DECEMBER, FITTED, SIMULATED
from tests.mistakes.test_ordinary_mistakes import HOOK
from tests.scheduler.helpers import Clock, rows, scheduler

JOBS = "SIM_JOBS"
WITHOUT_RETAIL = SIMULATED.toml.replace(', { series = "SIM_RETAIL" }', "")


def everything(desk):
    return {table.name: rows(desk.database, table) for table in tables.metadata.sorted_tables}


def test_undo_restores_every_estimate_and_the_file_stays_out(desk):
    before, old = desk.estimates(), desk.vintage(JOBS)
    file = desk.file(JOBS, {period: value * (1 + 1e-4 * (k % 3)) for k, (period, value) in enumerate(old.items())})
    arguments = ("import", file, "--released-on", FITTED - timedelta(5), "--series", JOBS)
    file.write_text("".join(file.read_text().splitlines(True)[:-4]))
    assert "`daycast undo 1`" in desk.run(*arguments)
    assert "1 refit" in desk.advance()
    assert desk.estimates() != before
    assert f"replayed from {FITTED}" in desk.run("undo")
    assert "yet to be advanced" in desk.latest()["warnings"][0]
    desk.advance()
    assert (desk.estimates(), desk.vintage(JOBS)) == (before, old)
    assert "undone already" in desk.run("undo", 1)
    assert "no import to undo" in desk.run("undo", status=1)
    assert "left out, as retracted before" in desk.run(*arguments)
    assert desk.vintage(JOBS) == old
    assert [run["kind"] for run in desk.runs(subject="command line")] == ["undo"]


def test_a_mended_file_comes_in_whole_after_an_undo(desk):
    values = {f"2019-{month:02}": 100.0 + month for month in range(1, 11)}
    desk.run("import", desk.file("X", values | {"2019-05": 150.0}))
    assert "no values are left in X" in desk.run("undo")
    assert "10 new values" in desk.run("import", desk.file("X", values))
    assert desk.vintage("X", as_of="2019-07-01") == dict(list(values.items())[:5])


def test_undo_after_an_import_that_stored_nothing_spares_the_one_before(desk):
    file = desk.file("X", {"2019-09": 1.0, "2019-10": 2.0})
    desk.run("import", file)
    desk.run("import", file)
    assert "stored nothing" in desk.run("undo")
    assert len(desk.vintage("X")) == 2


def test_a_remote_operator_confirms_and_undoes_with_a_key(desk):
    period, value, _ = desk.next_value(JOBS)
    crisis = desk.file(JOBS, desk.vintage(JOBS) | {period: 0.85 * value}).read_bytes()
    imported = desk.client.post("/v1/imports", content=crisis, headers=WRITER).json()
    (held,) = imported["series"][0]["held"]
    assert [own["id"] for own in every(desk.client, "/v1/releases", held=True)] == [held]
    for address in (f"/v1/releases/{held}/confirmation", f"/v1/imports/{imported['import_id']}/undo"):
        refusal(desk.client.post(address), 401)
    confirmed = desk.client.post(f"/v1/releases/{held}/confirmation", headers=WRITER).json()
    assert (confirmed["held"], confirmed["confirmed_by"][:4]) == (False, "key:")
    desk.advance()
    assert (desk.vintage(JOBS)[period], desk.latest()["warnings"]) == (0.85 * value, [])
    desk.verify()
    undone = desk.client.post(f"/v1/imports/{imported['import_id']}/undo", headers=WRITER).json()
    assert (undone["restates"], period in desk.vintage(JOBS)) == ({"m": str(DECEMBER)}, False)
    assert [bool(own["undone_at"]) for own in every(desk.client, "/v1/imports")] == [True]
    assert "was retracted" in refusal(desk.client.post(f"/v1/releases/{held}/confirmation", headers=WRITER), 422)
    refusal(desk.client.post("/v1/imports/99/undo", headers=WRITER), 404)


def test_a_confirmed_release_counts_as_if_it_had_never_been_held(new_desk):
    desk, trusting = new_desk(), new_desk()
    period, value, _ = desk.next_value(JOBS)
    last, level = desk.vintage(JOBS).popitem()
    crisis, day = {last: 1.001 * level, period: 0.85 * value}, DECEMBER - timedelta(3)
    held = desk.post(JOBS, crisis, day)
    with client_on(trusting.database, hold_suspect_releases=False) as client:
        flagged = post(client, JOBS, day, crisis).json()
    assert (held["held"], flagged["held"], flagged["flag"]) == (True, False, held["flag"])
    for own in (desk, trusting):
        own.post(
            JOBS, {last: level}, day
        )  # a later release of the same day, which only repeats what the held one revised
    desk.run("confirm", held["id"])
    for own in (desk, trusting):
        own.advance()
    assert (desk.vintage(JOBS), desk.estimates()) == (trusting.vintage(JOBS), trusting.estimates())
    assert desk.vintage(JOBS)[last] == level
    assert "is used, and looks unusual" in trusting.latest()["warnings"][0]
    trusting.run("confirm", flagged["id"])
    assert trusting.latest()["warnings"] == []


def test_correcting_one_value_of_a_held_release_lets_its_others_through(desk):
    (period, value, _), (last, level) = desk.next_value(JOBS), desk.vintage(JOBS).popitem()
    assert desk.post(JOBS, {last: level + 1, period: value / 10})["held"]
    desk.post(JOBS, {period: value})
    assert list(desk.vintage(JOBS).values())[-2:] == [level + 1, value]
    assert every(desk.client, "/v1/releases", held=True) == []


def test_a_watched_folder_holds_a_slip_and_a_file_of_vintages_does_not(desk):
    period, value, _ = desk.next_value(JOBS)
    (desk.folder / "inbox").mkdir()
    desk.file(JOBS, {period: 10 * value}, "inbox/jobs.csv")
    desk.declare('[sources.inbox]\nkind = "folder"\npath = "inbox"\nsettle_seconds = 0\n')
    scheduler(desk.database, Clock(desk.today)).catch_up()
    assert [own["origin"] for own in every(desk.client, "/v1/releases", held=True)] == ["source:inbox"]
    (desk.folder / "true.csv").write_text(f"series,date,released_on,value\n{JOBS},{period},{DECEMBER},{value / 2}\n")
    assert "is flagged" in desk.run("import", "true.csv")
    assert (desk.vintage(JOBS)[period], every(desk.client, "/v1/releases", held=True)) == (value / 2, [])


def test_periods_that_are_only_appended_keep_their_assumed_days_unless_estimates_are_stored_since(desk):
    values = {f"2019-{month:02}": 100.0 + month for month in range(1, 11)}
    desk.run("import", desk.file("X", dict(list(values.items())[2:6])), "--lag-days", 5)
    desk.run("import", desk.file("X", values), "--lag-days", 5)
    days = {row["period"]: row["released_on"] for row in every(desk.client, "/v1/series/X/observations")}
    assert [days[period] for period in ("2019-01", "2019-06", "2019-07")] == [str(DECEMBER), "2019-07-05", "2019-08-05"]
    period, value, _ = desk.next_value("SIM_GDP")
    desk.run("import", desk.file("SIM_GDP", {period: value}), "--lag-days", -3)
    assert every(desk.client, "/v1/series/SIM_GDP/observations")[-1]["released_on"] == str(DECEMBER)


def test_redating_gives_the_record_of_the_right_lag(new_desk):
    desks, toml = [new_desk(), new_desk()], SIMULATED.toml.replace("SIM_RETAIL", "X")
    for desk, lag in zip(desks, (70, 14), strict=True):
        desk.run("import", desk.file("X", desk.vintage("SIM_RETAIL")), "--lag-days", lag)
        desk.declare(toml)
        desk.run("rebuild", "m")
    wrong, right = desks
    assert wrong.estimates() != right.estimates()
    assert "`daycast redate X`" in wrong.declare('[series.X]\nfrequency = "monthly"\nlag_days = 14\n')
    assert f"replayed from {FITTED}" in wrong.run("redate", "X")
    wrong.advance()
    assert wrong.estimates() == right.estimates()
    assert wrong.runs(kind="advance")[-1]["restated_from"] == str(FITTED)
    assert "Nothing to move" in wrong.run("redate", "X")
    assert "no assumed release days" in wrong.run("redate", JOBS, "--lag-days", 3, status=1)
    assert "release days of X are assumed" in got(wrong.client, "/v1/models/m/track-record")["notes"][0]
    assert "release days of X are assumed" in wrong.run("backtest", "m", "--from", "2019Q3", "--horizons", "1")
    wrong.run("undo")
    assert wrong.vintage("X") == {}


def test_new_settings_apply_from_today_and_a_dropped_indicator_is_not_waited_for(desk):
    before = desk.estimates(DECEMBER - timedelta(1))
    desk.declare(WITHOUT_RETAIL)
    assert "1 refit" in desk.advance()
    assert "has the settings of 2019-11-01" in desk.run("fit", "m", "--as-of", "2019-11-01")
    versions = got(desk.client, "/v1/models/m")["versions"]
    assert [version["as_of"] for version in versions] == [str(FITTED), str(DECEMBER), "2019-11-01"]
    assert desk.estimates(DECEMBER - timedelta(1)) == before
    desk.go_to(date(2020, 3, 31), without=["SIM_RETAIL", JOBS])
    desk.verify()
    for _ in ("as declared", "once rebuilt"):
        assert [own["id"] for own in got(desk.client, "/v1/status")["overdue"]] == [JOBS]
        for query in ({}, {"model": "m"}):
            assert {own["series"] for own in every(desk.client, "/v1/calendar", **query)} == {
                JOBS,
                "SIM_GDP",
                "SIM_OUTPUT",
            }
        desk.run("rebuild", "m")


def test_a_refit_that_fails_says_so_and_is_tried_again(desk):
    old = desk.vintage(JOBS)
    flat = desk.post(JOBS, dict.fromkeys(old, 100.0))
    desk.run("confirm", flat["id"])
    assert "the refit as of 2020-01-01 failed" in desk.go_to(date(2020, 1, 1), without=[JOBS])
    assert any("refit as of 2020-01-01 failed" in text for text in desk.latest()["warnings"])
    assert "failed: version 2 as of 2020-01-01" in desk.run("status")
    desk.today += timedelta(1)
    desk.run("confirm", desk.post(JOBS, old)["id"])
    assert "failed" not in desk.advance()
    model = got(desk.client, "/v1/models/m")
    assert (model["versions"][-1]["as_of"], model["last_error"], desk.latest()["warnings"]) == ("2020-01-02", None, [])
    desk.verify()


def test_a_rebuild_that_fails_changes_nothing(desk):
    desk.declare(SIMULATED.toml + "max_iterations = 1\n")
    before = desk.estimates(), rows(desk.database, tables.versions)
    assert "m is unchanged" in desk.run("rebuild", "m", status=1)
    assert (desk.estimates(), rows(desk.database, tables.versions)) == before


def test_removing(desk):
    assert "SIM_RETAIL is read by m" in desk.run("remove", "series", "SIM_RETAIL", status=1)
    desk.declare(WITHOUT_RETAIL + HOOK + 'models = ["m"]\n')
    assert "`daycast rebuild m`" in desk.run("remove", "series", "SIM_RETAIL", status=1)
    desk.run("rebuild", "m")
    last = desk.post("SIM_RETAIL", {"2019-12": 1.0})["id"]
    assert got(desk.client, "/v1/series/SIM_RETAIL")["last_value"] > 50
    desk.run("remove", "series", "SIM_RETAIL")
    refusal(desk.client.get("/v1/series/SIM_RETAIL"), 404)
    desk.verify()

    # A new series of that name is taken for neither the old one, nor its releases for the old ones.
    desk.run("import", desk.file("SIM_RETAIL", {"2019-09": 1.0, "2019-10": 2.0}))
    assert got(desk.client, "/v1/series/SIM_RETAIL")["first_period"] == "2019-09"
    refusal(desk.client.get(f"/v1/releases/{last}"), 404)
    assert "desk had no other model, and is turned off" in desk.run("remove", "model", "m")
    assert not any(rows(desk.database, table) for table in (tables.models, tables.estimates, tables.news))
    assert desk.vintage(JOBS)


def test_renaming_changes_no_estimate_and_sources_and_webhooks_follow(new_desk):
    desk, same = new_desk(), new_desk()
    source = f'[sources.s]\nkind = "csv"\nurl = "http://127.0.0.1:9/"\nseries = {{ {JOBS} = "theirs" }}\n'
    desk.declare(source + HOOK + 'models = ["m"]\n')
    assert "there is a series SIM_GDP already" in desk.run("rename", "series", JOBS, "SIM_GDP", status=1)
    assert "a model's id has" in desk.run("rename", "model", "m", "a/b", status=1)
    assert "also in m and s" in desk.run("rename", "series", JOBS, "Z [jobs]")
    desk.run("rename", "model", "m", "n")
    desk.model = "n"
    desk.verify()
    assert rows(desk.database, tables.sources)[0].settings["series"] == {"Z [jobs]": "theirs"}
    assert rows(desk.database, tables.webhooks)[0].settings["models"] == ["n"]
    assert "weight[Z [jobs]]" in desk.run("diagnose", "n")
    assert {row["series"] for row in every(desk.client, "/v1/models/n/news")} >= {"Z [jobs]"}
    for own in (desk, same):
        own.go_to(date(2020, 1, 3), without=[JOBS])
    assert desk.estimates() == same.estimates()


@pytest.mark.parametrize(
    "command",
    [
        "undo",
        "retract 3",
        "redate X --lag-days 3",
        "rebuild m",
        "rename series SIM_JOBS J",
        "remove model m",
        "remove series X",
    ],
)
def test_a_dry_run_says_what_it_would_touch_and_changes_nothing(desk, command):
    desk.run("import", desk.file("X", {"2019-09": 1.0, "2019-10": 2.0}))
    before, said = everything(desk), desk.run(*command.split(), "--dry-run")
    assert everything(desk) == before
    assert said.splitlines()[0] == desk.run(*command.split()).splitlines()[0]
    assert desk.runs()[-1]["kind"] == command.split()[0]
