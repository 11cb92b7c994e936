"""Real `daycast` processes on loopback."""

import os
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psutil

from daycast.ingest.periods import label
from daycast.modelling.progress import is_behind
from daycast.store import tables
from tests.economy import TODAY
from tests.scheduler.helpers import eventually, model, rows

ROOT = Path(__file__).resolve().parents[2]
KEY = "a-key-for-the-tests-0123456789"
DAYCAST = (sys.executable, "-m", "tests.operations.on_day", str(TODAY))


def url_of(database):
    return database.url.render_as_string(hide_password=False)


def environment(url):
    return os.environ | {"DAYCAST_DATABASE_URL": url, "DAYCAST_API_KEYS": KEY, "DAYCAST_LOG_LEVEL": "warning"}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def started(command, env, cwd=ROOT, **options):
    """A process that is asked to stop at the end, and killed if it does not."""
    with psutil.Popen(list(map(str, command)), env=env, cwd=cwd, stdin=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            with suppress(psutil.NoSuchProcess):
                process.terminate()
            try:
                process.communicate(timeout=60)
            except subprocess.TimeoutExpired:
                process.kill()
                raise


def client_of(port):
    headers = {"Authorization": f"Bearer {KEY}"}
    return httpx.Client(base_url=f"http://127.0.0.1:{port}", headers=headers, timeout=120, trust_env=False)


def wait_until_ready(process, client):
    def ready():
        assert process.poll() is None, "the server ended"
        with suppress(httpx.TransportError):
            return client.get("/readyz").status_code == 200

    eventually(ready, 600)


@contextmanager
def serving(url, *arguments, **options):
    """A server that answers, and a client for it."""
    port = free_port()
    command = [*DAYCAST, "serve", "--port", port, *arguments]
    with started(command, environment(url), **options) as process, client_of(port) as client:
        wait_until_ready(process, client)
        yield process, client


def post(client, release):
    values = [{"period": label(release.frequency, period), "value": value} for period, value in release.values.items()]
    body = {"series": release.series, "released_on": str(release.released_on), "observations": values}
    return client.post("/v1/releases", json=body)


def wait_until_current(database, *names):
    eventually(lambda: not any(is_behind(model(database, name), TODAY) for name in names), 600)


def values_of(database):
    """Every stored value, whatever ids its release has."""
    days = {row.id: row.released_on for row in rows(database, tables.releases)}
    return {
        (row.series, row.period_end, days[row.release_id]): row.value for row in rows(database, tables.observations)
    }
