"""Server-sent events, over real connections."""

import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager

import httpx
import pytest

from tests.api.helpers import QUIET_DAY, app_on, eventually, got, post, refusal, served, with_economy


@contextmanager
def listening(address, **headers):
    with httpx.stream("GET", f"{address}/v1/events", headers=headers, timeout=120, trust_env=False) as reply:
        assert reply.headers["content-type"].startswith("text/event-stream")
        yield events(reply.iter_lines())


def events(lines):
    fields = {}
    for line in lines:
        if line:
            fields.update([line.split(": ", 1)])
            continue
        if "data" in fields:
            yield int(fields["id"]), fields["event"], json.loads(fields["data"])
        fields = {}


def test_events_reach_the_clients_of_another_replica_and_resume(writer, database):
    with served(app_on(database)) as replica:
        with listening(replica) as stream:
            first = post(writer, "A", "2020-01-10", {"2019-12": 1}).json()["id"]
            id, kind, data = next(stream)
            assert (kind, data["series"], data["release_id"]) == ("release", "A", first)
        missed = [post(writer, "B", "2020-01-10", {"2019-12": value}).json()["id"] for value in (1, 2)]
        with listening(replica, **{"Last-Event-ID": str(id)}) as stream:
            assert [next(stream)[2]["release_id"] for _ in missed] == missed
    stored = writer.get("/v1/events?after=0&follow=false").text
    assert [kind for _, kind, _ in events(stored.splitlines())] == ["declared", "release", "release", "release"]


def test_streams_are_limited_and_a_closed_one_frees_its_place(lite):
    with served(app_on(lite, max_streams=1)) as address, httpx.Client(base_url=address, trust_env=False) as client:
        with listening(address):
            assert "DAYCAST_MAX_STREAMS" in refusal(client.get("/v1/events?follow=false"), 429)
        eventually(lambda: client.get("/v1/events?follow=false").status_code == 200)


def test_the_scheduler_takes_in_a_posted_release_and_says_so(lite):
    app = app_on(with_economy(lite, QUIET_DAY), scheduler=True, day=QUIET_DAY)
    with served(app) as address, httpx.Client(base_url=address, trust_env=False, timeout=120) as client:
        before, jobs = got(client, "/v1/models/evans/latest"), got(client, "/v1/series/SIM_JOBS")
        with listening(address) as stream:
            post(client, "SIM_JOBS", QUIET_DAY, {jobs["next_period"]: jobs["last_value"] + 50})
            next(data for _, kind, data in stream if (kind, data.get("model")) == ("estimate", "evans"))
        assert got(client, "/v1/models/evans/latest")["estimates"][1]["mean"] > before["estimates"][1]["mean"]
        assert got(client, "/readyz")["scheduler"]["state"] == "running"


@pytest.mark.skipif(sys.platform == "win32", reason="it passes a socket and sends SIGTERM")
def test_a_stopped_server_ends_its_streams_and_logs_json(lite):
    environment = {**os.environ, "DAYCAST_DATABASE_URL": str(lite.url), "DAYCAST_SCHEDULER": "false"}
    with socket.create_server(("127.0.0.1", 0)) as own:
        # With no time limit on its shutdown, uvicorn would wait for an open stream for ever.
        code = f"import uvicorn; uvicorn.run('daycast.api:from_environment', factory=True, fd={own.fileno()}, "
        command = [sys.executable, "-c", f"{code}log_config=None, access_log=False)"]
        with subprocess.Popen(command, env=environment, pass_fds=[own.fileno()], stderr=subprocess.PIPE) as server:
            try:
                with listening(f"http://127.0.0.1:{own.getsockname()[1]}", **{"X-Request-ID": "traced"}) as stream:
                    server.send_signal(signal.SIGTERM)
                    assert list(stream) == []
                lines = [json.loads(line) for line in server.communicate(timeout=120)[1].splitlines()]
            finally:
                server.kill()
    (line,) = (line for line in lines if line.get("request_id") == "traced")
    assert (line["method"], line["path"], line["status"]) == ("GET", "/v1/events", 200)
    assert {line["level"] for line in lines} == {"info"}
