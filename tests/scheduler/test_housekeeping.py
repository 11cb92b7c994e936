"""Old events and routine runs go, and whatever goes by them carries on."""

import re
from datetime import UTC, date, datetime, timedelta

import pytest
from sqlalchemy import update

from daycast.config.settings import Settings, load_settings
from daycast.errors import InvalidInputError
from daycast.ingest.naming import rename_model
from daycast.scheduler import Scheduler, housekeeping
from daycast.store import journal, tables
from tests.api.helpers import client_on
from tests.economy import declare_economy
from tests.scheduler.helpers import rows

DAY, NEXT = date(2020, 1, 1), date(2020, 1, 2)


def keep_house(database, days_later, **settings):
    now = datetime.now(UTC) + timedelta(days_later)
    Scheduler(database, Settings(**settings), clock=lambda: now).catch_up()


def totals(database):
    with database.read() as connection:
        return sorted(journal.run_totals(connection))


@pytest.fixture
def logged(database, monkeypatch):
    """Six events, and runs whose messages say whether they should outlast their age."""
    monkeypatch.setattr(housekeeping, "_ROWS_AT_ONCE", 2)
    monkeypatch.setattr(housekeeping, "_PAUSE_SECONDS", 0)
    declare_economy(database)
    with database.write() as connection:
        for kind, subject, message, more in [
            ("import", "import", "stays", {}),
            ("import", "import", "stays", {}),
            ("advance", "evans", "goes", {}),
            ("advance", "evans", "goes", {"restated": (DAY, DAY)}),
            ("advance", "evans", "stays", {"restated": (DAY, NEXT)}),
            ("advance", "evans", "goes", {"ok": False}),
            ("advance", "evans", "stays", {"ok": False}),
            ("poll", "fred", "goes", {}),
            ("poll", "fred", "stays", {}),
        ]:
            journal.add_run(connection, kind, subject, datetime.now(UTC) - timedelta(seconds=0.1), message, **more)
        while journal.last_event_id(connection) < 6:
            journal.add_event(connection, "declared", series="A")
    return database


def test_nothing_goes_by_default_or_before_its_time(logged):
    keep_house(logged, 10_000)
    keep_house(logged, 29, retention_days=30)
    assert (len(rows(logged, tables.runs)), len(rows(logged, tables.events))) == (9, 6)


def test_routine_runs_go_and_stay_counted(logged):
    before, staying = totals(logged), [run for run in rows(logged, tables.runs) if run.message == "stays"]
    keep_house(logged, 31, retention_days=30)
    assert (rows(logged, tables.runs), totals(logged)) == (staying, before)
    rename_model(logged, "evans", "daily", by="test")
    renamed = [total._replace(subject="daily") for total in before if total.subject == "evans"]
    assert [total for total in totals(logged) if total.kind == "advance"] == renamed
    assert (rows(logged, tables.runs)[-1].id, [event.id for event in rows(logged, tables.events)]) == (10, [6, 7])


def test_a_stream_resumes_and_is_told_what_it_missed(logged):
    with logged.write() as connection:  # by a clock that ran ahead: the events after it stay too
        ahead = datetime.now(UTC) + timedelta(5)
        connection.execute(update(tables.events).where(tables.events.c.id == 4).values(at=ahead))
    keep_house(logged, 31, retention_days=30)
    with client_on(logged) as client:
        late, timely = (client.get("/v1/events?follow=false", headers={"Last-Event-ID": id}).text for id in "13")
    assert re.findall(r"id: (\d)\nevent: (\w+)", timely) == [(id, "declared") for id in "456"]
    assert re.fullmatch(r'id: 3\nevent: expired\ndata: {"kind": "expired", .*"events": 2}\n\n', late[: -len(timely)])
    assert late.endswith(timely)


@pytest.mark.parametrize("days", ["-1", "a year", "99999999999"])
def test_a_retention_that_cannot_be_meant_is_refused(monkeypatch, days):
    monkeypatch.setenv("DAYCAST_RETENTION_DAYS", days)
    with pytest.raises(InvalidInputError, match="DAYCAST_RETENTION_DAYS"):
        load_settings()
