"""Polling by a controlled clock, against services on loopback."""

import logging
import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta

import pytest

from daycast.errors import InvalidInputError
from daycast.reports.operations import FailingFeed
from daycast.scheduler.poll_times import next_poll
from daycast.store import tables
from daycast.store.polling import announced_releases
from daycast.store.workers import last_heartbeat
from tests.scheduler.helpers import Clock, declare_text, eventually, fred_source, health, rows, running, runs, scheduler
from tests.sources.fred_standin import KEY, LATEST, FredStandIn
from tests.sources.helpers import config
from tests.sources.loopback import Answer, Loopback

DAYS = [date(2020, 2, 7), date(2020, 3, 6), date(2020, 4, 3), date(2020, 5, 8), date(2020, 6, 5)]
ROWS = [(f"2020-0{month}-01", str(day), LATEST, str(month)) for month, day in enumerate(DAYS, 1)]
TABLE = b"date,A\n2019-12,1\n2020-01,2\n"


@pytest.fixture
def fred():
    with FredStandIn({"X": ROWS, "Y": ROWS}, DAYS[0]) as server:
        server.frequencies = {"X": "M", "Y": "M"}
        yield server


def stored(database):
    return [(row.series, row.released_on) for row in rows(database, tables.releases)]


def csv_source(url):
    return f'[sources.web]\nkind = "csv"\nurl = "{url}"\nattempts = 1\nseries = {{ A = "A" }}\n'


def test_without_a_key_fred_is_not_asked_and_with_one_it_is_at_once(database, tmp_path, monkeypatch, fred):
    clock = Clock(DAYS[0])
    declare_text(database, tmp_path, fred_source(fred, monkeypatch, "X"))
    assert health(database, clock)["fred"].state == "waiting"
    monkeypatch.delenv("FRED_API_KEY")
    scheduler(database, clock).catch_up()
    found = health(database, clock)["fred"]
    assert (found.state, fred.requests, runs(database, "poll")) == ("not configured", [], [])
    assert "FRED_API_KEY" in found.error
    monkeypatch.setenv("FRED_API_KEY", KEY)
    scheduler(database, clock).catch_up()
    found = health(database, clock)["fred"]
    assert (found.state, found.error, stored(database)) == ("ok", None, [("X", DAYS[0])])


def test_stopped_across_three_releases_it_takes_each_once(database, tmp_path, monkeypatch, fred):
    clock = Clock(DAYS[0])
    declare_text(database, tmp_path, fred_source(fred, monkeypatch, "X"))
    scheduler(database, clock).catch_up()
    fred.today = DAYS[3] + timedelta(2)
    clock.go_to(fred.today)
    assert [one.day for one in health(database, clock)["fred"].overdue] == DAYS[1:4]
    for _ in range(2):
        scheduler(database, clock).catch_up()
        clock.wait(hours=1)
    assert stored(database) == [("X", day) for day in DAYS[:4]]
    assert health(database, clock)["fred"].overdue == []
    with database.read() as connection:
        assert announced_releases(connection, date.min) == [("X", DAYS[4], "fred")]


def test_four_workers_make_one_run(database, tmp_path):
    clock = Clock(DAYS[0])
    with Loopback(lambda _: Answer(TABLE)) as server, ThreadPoolExecutor(4) as pool:
        declare_text(database, tmp_path, csv_source(server.url))
        workers = [scheduler(database, clock) for _ in range(4)]
        for polls, minutes in ((1, 59), (1, 1), (2, 0)):
            list(pool.map(lambda worker: worker.catch_up(), workers))
            assert len(server.requests) == polls
            clock.wait(minutes=minutes)
    assert len(runs(database, "poll")) == len(stored(database)) == 1


def test_a_silent_worker_loses_its_lease_and_stores_nothing_after(database, tmp_path):
    clock, resume = Clock(DAYS[0]), threading.Event()

    def answer(_):
        if len(server.requests) > 1:
            return Answer(TABLE)
        resume.wait()
        return Answer(TABLE + b"2019-11,7\n")

    with Loopback(answer) as server, ThreadPoolExecutor(1) as pool:
        declare_text(database, tmp_path, csv_source(server.url))
        stalled = pool.submit(scheduler(database, clock).catch_up)
        try:
            eventually(lambda: server.requests)
            for seconds, requests in ((30, 1), (1, 2)):
                clock.wait(seconds=seconds)
                scheduler(database, clock).catch_up()
                assert len(server.requests) == requests
        finally:
            resume.set()
        stalled.result()
    assert [row.value for row in rows(database, tables.observations)] == [1, 2]


def test_a_failing_series_backs_off_alone_and_recovers(database, tmp_path, monkeypatch, fred):
    clock, waits = Clock(DAYS[0]), []
    declare_text(database, tmp_path, fred_source(fred, monkeypatch, "ZX"))
    worker = scheduler(database, clock)
    for _ in range(8):
        worker.catch_up()
        found = health(database, clock)["fred"]
        waits.append((found.next_poll_at - clock()) / timedelta(minutes=1))
        clock.go_to(found.next_poll_at)
    assert waits == [1, 2, 4, 8, 16, 32, 60, 60]
    missing = "FRED says: The series does not exist."
    assert (found.state, found.failing) == ("failing", [FailingFeed(feed="Z", error=missing, failures=8)])
    assert stored(database) == [("X", DAYS[0])]
    fred.series["Z"], fred.frequencies["Z"] = ROWS, "M"
    worker.catch_up()
    assert health(database, clock)["fred"].state == "ok"
    assert [run.ok for run in runs(database, "poll")] == [False, True]


def test_a_pause_that_a_service_asks_for_is_kept(database, tmp_path):
    clock = Clock(DAYS[0])
    with Loopback(lambda _: Answer(status=429, headers=[("Retry-After", 7200)])) as server:
        declare_text(database, tmp_path, csv_source(server.url))
        scheduler(database, clock).catch_up()
    assert health(database, clock)["web"].next_poll_at == clock() + timedelta(hours=2)


def test_a_source_that_hangs_holds_up_neither_another_nor_the_stop(database, tmp_path, monkeypatch, fred):
    clock = Clock(DAYS[0])
    with Loopback(lambda _: Answer(hang=True)) as server:
        declare_text(database, tmp_path, csv_source(server.url) + fred_source(fred, monkeypatch, "X"))
        with running(database, clock):
            eventually(lambda: server.requests and health(database, clock)["fred"].state == "ok")
        assert health(database, clock)["web"].state == "waiting"
        assert [row.leased_by for row in rows(database, tables.sources)] == [None, None]
        with database.read() as connection:
            assert last_heartbeat(connection) is None


def test_a_watched_folder_reports_a_bad_file_until_it_is_gone(database, tmp_path):
    clock, folder = Clock(DAYS[0]), tmp_path / "inbox"
    declare_text(database, tmp_path, '[sources.inbox]\nkind = "folder"\npath = "inbox"\nsettle_seconds = 0')
    worker = scheduler(database, clock)

    def polled():
        clock.wait(minutes=5)
        worker.catch_up()
        return health(database, clock)["inbox"].error

    assert "cannot be read" in polled()
    folder.mkdir()
    (folder / (os.fsdecode(b"Z\xfcrich.csv") if sys.platform == "linux" else "good.csv")).write_bytes(TABLE)
    (folder / "bad.csv").write_text("date,B\n2019-12,1\n2020-01,1x\n")
    assert "row 3, column 2" in polled()
    (folder / "bad.csv").unlink()
    assert (polled(), stored(database)) == (None, [("A", DAYS[0])])


def test_a_disabled_source_is_left_alone(database, tmp_path, monkeypatch, fred):
    clock = Clock(DAYS[0])
    declare_text(database, tmp_path, fred_source(fred, monkeypatch, "X", enabled="false"))
    scheduler(database, clock).catch_up()
    assert (health(database, clock)["fred"].state, fred.requests) == ("disabled", [])


def test_secrets_reach_the_service_and_neither_the_database_nor_the_log(database, tmp_path, monkeypatch, caplog):
    clock = Clock(DAYS[0])
    caplog.set_level(logging.DEBUG)
    with Loopback(lambda request: Answer(f"bad token {request.query['token']}".encode(), 403)) as server:
        for spelt_out in (f"{server.url}/a.csv?token=hush", server.url.replace("//", "//me:hush@")):
            with pytest.raises(InvalidInputError, match="environment variable") as refusal:
                declare_text(database, tmp_path, csv_source(spelt_out))
            assert "hush" not in str(refusal.value)
        declare_text(database, tmp_path, csv_source(server.url + "/a.csv?token=${TOKEN}"))
        monkeypatch.setenv("TOKEN", "hush&now")
        scheduler(database, clock).catch_up()
    assert server.requests[0].query == {"token": "hush&now"}
    assert "bad token" in health(database, clock)["web"].error
    assert "hush" not in caplog.text + repr([rows(database, table) for table in tables.metadata.sorted_tables])


@pytest.mark.parametrize(
    ("now", "awaited", "expected"),
    [
        ("2020-03-06T13:00", [], "2020-03-06T14:00"),
        ("2020-03-06T13:00", ["2020-03-06"], "2020-03-06T13:30"),  # 08:30 in New York's winter
        ("2020-03-09T12:00", ["2020-03-09"], "2020-03-09T12:30"),  # and in its summer
        ("2020-03-09T12:30", ["2020-03-09"], "2020-03-09T12:35"),
        ("2020-03-09T16:30", ["2020-03-09"], "2020-03-09T17:30"),
        ("2020-03-08T06:30", [], "2020-03-08T07:30"),  # into the hour that is skipped
        ("2020-11-01T05:30", [], "2020-11-01T06:30"),  # and the one that is repeated
    ],
)
def test_polls_are_keener_around_a_release_and_right_across_clock_changes(now, awaited, expected):
    source = config(kind="fred", series={"X": "X"})
    now, expected = (datetime.fromisoformat(text).replace(tzinfo=UTC) for text in (now, expected))
    assert next_poll(source, now, [date.fromisoformat(day) for day in awaited]) == expected


def test_a_release_time_alone_means_every_weekday():
    source = config(kind="folder", path=".", timezone="Europe/Zurich", release_time="09:00", poll_minutes=10_000)
    friday_evening, monday = datetime(2020, 3, 27, 18, tzinfo=UTC), datetime(2020, 3, 30, 7, tzinfo=UTC)
    assert next_poll(source, friday_evening, []) == monday
