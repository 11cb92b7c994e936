"""Probes, metrics, failures, logs and settings."""

import json
import logging
import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import create_engine, event, insert

from daycast import logs
from daycast.config.settings import Settings, load_settings
from daycast.errors import InvalidInputError
from daycast.reports import series
from daycast.store import tables
from daycast.store.database import Database
from tests.api.helpers import client_on, every, got, post, refusal, with_series

DOCS = Path(__file__).parents[2] / "docs"


def metrics(client):
    families = text_string_to_metric_families(client.get("/metrics").text)
    return {(own.name, *own.labels.values()): own.value for family in families for own in family.samples}


def test_metrics_tell_of_data_age_runs_and_requests(reader):
    before = metrics(reader)
    for _ in range(3):
        got(reader, "/v1/models/evans/latest")
    found, count = (
        metrics(reader),
        ("daycast_http_request_duration_seconds_count", "GET", "/v1/models/{id}/latest", "200"),
    )
    assert found[count] - before.get(count, 0) == 3
    age = datetime(2020, 3, 31) - datetime.fromisoformat(got(reader, "/v1/series/SIM_JOBS")["last_release"])
    assert found["daycast_data_age_days", "SIM_JOBS"] == age.days
    assert (found["daycast_database_up",], found["daycast_model_days_behind", "evans"]) == (1, 0)
    assert found["daycast_runs_total", "fit", "ok", "evans"] == 2
    assert found["daycast_last_run_seconds", "advance", "evans"] > 0


def test_readiness_follows_the_heartbeat(lite):
    with client_on(lite) as client:
        assert got(client, "/readyz") == {"status": "ok", "scheduler": {"state": "absent", "heartbeat_at": None}}
        with lite.write() as connection:
            then = datetime.now(UTC) - timedelta(hours=1)
            connection.execute(insert(tables.workers), {"id": "elsewhere", "heartbeat_at": then})
        assert got(client, "/readyz")["status"] == "degraded"
        assert metrics(client)["daycast_scheduler_heartbeat_age_seconds",] >= 3600
        service = client.app.state.service
        service.scheduler, service.started = "its own", service.started - 3600
        assert "heartbeat" in refusal(client.get("/readyz"), 503)
        assert client.get("/healthz").status_code == 200


def test_a_lost_database_gives_503_and_is_found_again(postgres):
    database = with_series(Database.open(postgres.new_url()), "A")
    admin, name = (
        create_engine(database.url.set(database="postgres"), isolation_level="AUTOCOMMIT"),
        database.url.database,
    )
    with client_on(database) as client, admin.connect() as connection:
        post(client, "A", "2020-01-10", {"2019-12": 1})
        before = got(client, "/v1/series")
        connection.exec_driver_sql(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        connection.exec_driver_sql(
            f"SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE datname = '{name}'"
        )
        replies = [client.get(path) for path in ("/v1/series", "/v1/models", "/v1/events", "/readyz")]
        for reply in [*replies, post(client, "A", "2020-01-11", {"2019-12": 2})]:
            assert refusal(reply, 503) == "the database cannot be used right now: it takes no connection"
        assert replies[0].headers["retry-after"] == "2"
        assert (client.get("/healthz").status_code, metrics(client)["daycast_database_up",]) == (200, 0)
        connection.exec_driver_sql(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
        assert (got(client, "/v1/series"), got(client, "/readyz")["status"]) == (before, "ok")
    admin.dispose()
    database.close()


def test_a_full_disk_refuses_writes_and_keeps_serving(lite):
    values = {f"{year}-{month:02}": 1.0 for year in range(1900, 2020) for month in range(1, 13)}
    with client_on(lite) as client:
        engine, pages = client.app.state.service.database.engine, [1]
        event.listen(engine, "checkout", lambda raw, *_: raw.execute(f"PRAGMA max_page_count = {pages[0]}").fetchall())
        assert "disk is full" in refusal(post(client, "A", "2020-01-10", values), 503)
        assert every(client, "/v1/releases") == []
        pages[0] = 10**6
        assert post(client, "A", "2020-01-10", values).json()["changed"] == len(values)


@pytest.fixture
def root_logger():
    root = logging.getLogger()
    handlers, level = root.handlers[:], root.level
    yield
    root.handlers = handlers
    root.setLevel(level)


def test_a_crash_is_a_problem_whose_id_finds_the_cause_in_the_log(lite, monkeypatch, capsys, root_logger):
    logs.configure(Settings(log_format="text"))
    logs.configure(Settings(log_format="JSON"))
    monkeypatch.setattr(series, "listed", lambda *_: {}["inner detail"])
    with client_on(lite) as client:
        reply = client.get("/v1/series", headers={"X-Request-ID": "not\tan id"})
    assert "inner detail" not in refusal(reply, 500)
    failure, request = map(json.loads, capsys.readouterr().err.splitlines())
    assert failure["request_id"] == request["request_id"] == reply.json()["request_id"] != "not\tan id"
    assert "KeyError: 'inner detail'" in failure["exception"] and request["status"] == 500


def test_a_bad_setting_is_named(monkeypatch):
    monkeypatch.setenv("DAYCAST_WRITES_PER_MINUTE", "many")
    with pytest.raises(InvalidInputError, match="DAYCAST_WRITES_PER_MINUTE"):
        load_settings()


def test_the_docs_name_every_setting_and_route(lite):
    text = (DOCS / "settings.md").read_text()
    assert [name for name in Settings.model_fields if f"`DAYCAST_{name.upper()}`" not in text] == []
    with client_on(lite) as client:
        documented = set(re.findall(r"`(?:GET|POST) (/[^`?]*)`", (DOCS / "api.md").read_text()))
        assert documented == set(client.app.openapi()["paths"])
