"""The server under load, in a process of its own on loopback, with the US vintages in SQLite.

`python -m benchmarks.cases.http [NAME...]` prints the figures that `make bench` does not.
"""

import asyncio
import json
import random
import signal
import sys
import tempfile
import time
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from benchmarks.server import daycast_server, peer_server
from daycast.config.files import load_configuration
from daycast.ingest.declare import declare
from daycast.ingest.imports import import_readings, known_series
from daycast.modelling.advance import advance
from daycast.modelling.fit import fit_models
from daycast.sources.files import ReadOptions, read_paths
from daycast.store.database import Database
from tests.realdata import DATA

DAY, MODELS = date(2019, 12, 31), ("us-evans", "us-gdp")
LATEST = "/v1/models/us-gdp/latest"

# An async route, which is the peer's faster kind.
_PEER = f"""
import fastapi, sys
app, body = fastapi.FastAPI(), sys.argv[1].encode()
@app.get("{LATEST}")
async def latest():
    return fastapi.Response(body, media_type="application/json")
"""


@contextmanager
def _store(models=MODELS):
    """The address of a store as it stood on DAY. None is every model of the preset."""
    preset = load_configuration("us")
    chosen = {name: preset.models[name] for name in models or preset.models}
    with tempfile.TemporaryDirectory() as folder:
        with closing(Database.open(url := f"sqlite:///{folder}/daycast.db")) as database:
            declare(database, preset._replace(models=chosen, sources={}))
            readings = read_paths([DATA / "us"], ReadOptions(known=known_series(database)))
            known = (replace(r, releases=[own for own in r.releases if own.released_on <= DAY]) for r in readings)
            import_readings(database, known, today=DAY, origin="import")
            for version in list(fit_models(database, list(chosen), DAY - timedelta(30), today=DAY)):
                advance(database, version.model, DAY, today=DAY)
        yield url


@contextmanager
def _ours(url):
    """It logs as it does by default, since that is part of what a request costs."""
    with (
        tempfile.TemporaryFile() as log,
        daycast_server(url, today=DAY, variables={"DAYCAST_LOG_LEVEL": "info"}, log=log) as server,
    ):
        server.client.get(LATEST).raise_for_status()
        yield server


async def _poll(port, going, pause, seconds, statuses):
    """One client on one connection. It speaks just enough HTTP, so as to cost far less than the server."""
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    request = f"GET {LATEST} HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n".encode()
    await asyncio.sleep(pause * random.random())
    while going():
        started = time.perf_counter()
        writer.write(request)
        head = await reader.readuntil(b"\r\n\r\n")
        await reader.readexactly(int(head.partition(b"content-length: ")[2].partition(b"\r")[0]))
        seconds.append(time.perf_counter() - started)
        statuses.append(head[9:12])
        if pause:
            await asyncio.sleep(pause)
    writer.close()


def _load(client, clients, work, pause=0.0):
    """Each request's seconds, and the number that failed, while `work` runs in a thread."""
    seconds, statuses = [], []

    async def run():
        task = asyncio.create_task(asyncio.to_thread(work))
        port = client.base_url.port
        await asyncio.gather(
            task, *(_poll(port, lambda: not task.done(), pause, seconds, statuses) for _ in range(clients))
        )

    asyncio.run(run())
    return seconds, len(statuses) - statuses.count(b"200")


def latest_http():
    """Seconds a request on /latest, ours and a bare FastAPI route's: 32 connections, the best of five turns."""
    with _store(["us-gdp"]) as url, _ours(url) as (ours, _), peer_server(_PEER, ours.get(LATEST).text) as (peer, _):
        assert ours.get(LATEST).content == peer.get(LATEST).content
        turns = {ours: [], peer: []}
        for client in (ours, peer) * 5:
            started = time.perf_counter()
            seconds, errors = _load(client, 32, lambda: time.sleep(1.5))
            assert not errors
            turns[client].append((time.perf_counter() - started) / len(seconds))
    return min(turns[ours]), min(turns[peer])


def _until(condition, pause):
    deadline = time.monotonic() + 600
    while not condition():
        assert time.monotonic() < deadline, "the scheduler never caught up"
        time.sleep(pause)


def release_latency(posts=60):
    """Milliseconds from sending a release until each model's news of it and its estimate have been read.

    Each release brings a series' next month and revises the month before, and both models take it in. The
    client looks every 20 ms, and that wait is part of the figure.
    """
    names = ("PAYEMS", "RSAFS", "INDPRO", "HOUST", "DGORDER", "BUSINV")
    taken = {model: [] for model in MODELS}
    with _store() as url, _ours(url) as (client, _):
        series = [client.get(f"/v1/series/{name}").json() for name in names]
        for number in range(posts + 1):
            own = series[number % len(series)]
            value = own["last_value"] * (1 + 1e-4 * (number + 1))
            observations = [{"period": own[period], "value": value} for period in ("last_period", "next_period")]
            body = {"series": own["id"], "released_on": str(DAY), "observations": observations}
            started, waiting = time.perf_counter(), set(MODELS)
            address = client.post("/v1/releases", json=body).raise_for_status().headers["location"]

            def all_read(address=address, started=started, waiting=waiting):
                for model in waiting & {row["model"] for row in client.get(f"{address}/news").json()["items"]}:
                    client.get(f"/v1/models/{model}/latest").raise_for_status()
                    taken[model].append(1e3 * (time.perf_counter() - started))
                    waiting.remove(model)
                return not waiting

            _until(all_read, 0.02)
    figures = {}
    for model, (first, *rest) in taken.items():  # the first also loads the compiled kernel
        figures[model] = {"first_ms": first, "median_ms": np.median(rest), "p95_ms": np.percentile(rest, 95)}
    return figures


def polling_during_refit():
    """200 clients, each asking for /latest ten times a second, while the new year's refits of both models run."""
    with _store() as url, _ours(url) as (client, process):

        def refitted():
            return all(own["parameter_version"] == 2 and not own["days_behind"] for own in _items(client, "/v1/models"))

        client.get("/v1/calendar").raise_for_status()  # the server has then finished starting
        assert not refitted()
        process.send_signal(signal.SIGUSR1)  # midnight
        started = time.perf_counter()
        seconds, errors = _load(client, 200, lambda: _until(refitted, 0.5), pause=0.1)
        duration = time.perf_counter() - started
    median, p99 = 1e3 * np.percentile(seconds, [50, 99])
    return {"seconds": duration, "requests": len(seconds), "errors": errors, "median_ms": median, "p99_ms": p99}


def _items(client, path):
    return client.get(path).raise_for_status().json()["items"]


def serving_memory():
    """The server's resident memory once it has answered every route of every US model, and the time of an index."""
    routes = ("latest", "estimates", "news", "index", "index?format=csv", "turning-points", "diagnostics")
    with _store(None) as url, _ours(url) as (client, process):
        idle = most = process.memory_info().rss
        paths = ["/v1/status", "/v1/releases", "/v1/series/TERM/observations", "/metrics"]
        for model in _items(client, "/v1/models"):
            paths += [f"/v1/calendar?model={model['id']}", *(f"/v1/models/{model['id']}/{route}" for route in routes)]
        for path in paths:
            client.get(path).raise_for_status()
            most = max(most, process.memory_info().rss)
        if (status := Path(f"/proc/{process.pid}/status")).exists():  # Linux keeps the true peak
            most = 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])
        started = time.perf_counter()
        reply = client.get("/v1/models/us-ads/index?level=0.8")  # not in the cache
        index_ms = 1e3 * (time.perf_counter() - started)
    return {
        "idle_mb": idle / 1e6,
        "peak_mb": most / 1e6,
        "index_days": len(reply.json()["items"]),
        "index_ms": index_ms,
    }


if __name__ == "__main__":
    for case in sys.argv[1:] or ("release_latency", "polling_during_refit", "serving_memory"):
        print(case, json.dumps(globals()[case]()), flush=True)
