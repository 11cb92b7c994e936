"""The server under load, in a process of its own on loopback, with the US vintages in SQLite.

`python -m benchmarks.cases.http [NAME...]` prints the figures that `make bench` does not.
"""

import json
import signal
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import date, timedelta
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.load import load, until
from benchmarks.server import daycast_server, peer_server
from benchmarks.usage import processor_seconds, report
from daycast.config.files import load_configuration
from daycast.ingest.declare import declare
from daycast.ingest.imports import import_readings, known_series
from daycast.modelling.advance import advance
from daycast.modelling.executor import executor
from daycast.modelling.fit import fit_models
from daycast.sources.files import ReadOptions, read_paths
from daycast.store.database import Database
from tests.realdata import US_FOLDERS

DAY, MODELS = date(2019, 12, 31), ("us-nowcast", "us-gdp", "us-evans")
LATEST = "/v1/models/us-gdp/latest"

# An async route, which is the peer's faster kind.
_PEER = f"""
import fastapi, sys
app, body = fastapi.FastAPI(), sys.argv[1].encode()
@app.get("{LATEST}")
async def latest():
    return fastapi.Response(body, media_type="application/json")
"""


def _build(file, models):
    preset = load_configuration("us")
    chosen = {name: preset.models[name] for name in models or preset.models}
    default = preset.default_model if preset.default_model in chosen else None
    with closing(Database.open(f"sqlite:///{file}")) as database, executor() as map:
        declare(database, preset._replace(models=chosen, sources={}, default_model=default))
        readings = read_paths(list(US_FOLDERS), ReadOptions(known=known_series(database)))
        known = (replace(r, releases=[own for own in r.releases if own.released_on <= DAY]) for r in readings)
        import_readings(database, known, today=DAY, origin="import")
        for version in list(fit_models(database, list(chosen), DAY - timedelta(30), today=DAY, map=map)):
            advance(database, version.model, DAY, today=DAY)


@cache
def _built(models):
    """The bytes of a store, which is fitted once for all the cases that use it."""
    with tempfile.TemporaryDirectory() as folder:
        _build(file := Path(folder, "daycast.db"), models)
        return file.read_bytes()


@contextmanager
def _store(models=None):
    """The address of a store as it stood on DAY, with these models or else all of the preset's."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "daycast.db").write_bytes(_built(models))
        yield f"sqlite:///{folder}/daycast.db"


@contextmanager
def _ours(url, **variables):
    """It logs as it does by default, since that is part of what a request costs."""
    with (
        tempfile.TemporaryFile() as log,
        daycast_server(url, today=DAY, variables={"DAYCAST_LOG_LEVEL": "info", **variables}, log=log) as server,
    ):
        server.client.get(LATEST).raise_for_status()
        yield server


def latest_http():
    """Seconds a request on /latest, ours and a bare FastAPI route's: 32 connections, the best of five turns."""
    with _store(("us-gdp",)) as url, _ours(url) as (ours, _), peer_server(_PEER, ours.get(LATEST).text) as (peer, _):
        assert ours.get(LATEST).content == peer.get(LATEST).content
        turns = {ours: [], peer: []}
        for client in (ours, peer) * 5:
            started = time.perf_counter()
            seconds, errors = load(client, [LATEST], 32, lambda: time.sleep(1.5))
            assert not errors
            turns[client].append((time.perf_counter() - started) / len(seconds))
    return min(turns[ours]), min(turns[peer])


def release_latency(posts=60):
    """Milliseconds from sending a release until each model's news of it and its estimate have been read.

    Each release brings a series' next month and revises the month before, and every model of the preset that
    reads the series takes it in before the next is sent. The client looks every 20 ms, and that wait is part of the
    figure.
    """
    names = ("PAYEMS", "RSAFS", "INDPRO", "HOUST", "DGORDER", "BUSINV")
    taken, spent = {model: [] for model in (*MODELS, "all")}, []
    with _store() as url, _ours(url) as (client, process):
        series = [client.get(f"/v1/series/{name}").json() for name in names]
        for number in range(posts + 1):
            own = series[number % len(series)]
            value = own["last_value"] * (1 + 1e-4 * (number + 1))
            observations = [{"period": own[period], "value": value} for period in ("last_period", "next_period")]
            body = {"series": own["id"], "released_on": str(DAY), "observations": observations}
            before, started, waiting = processor_seconds(process), time.perf_counter(), set(MODELS)
            address = client.post("/v1/releases", json=body).raise_for_status().headers["location"]

            def all_read(address=address, started=started, waiting=waiting):
                news = client.get(f"{address}/news").raise_for_status().json()
                for model in (own for own in MODELS if own in waiting & {row["model"] for row in news["items"]}):
                    client.get(f"/v1/models/{model}/latest").raise_for_status()
                    taken[model].append(1e3 * (time.perf_counter() - started))
                    waiting.remove(model)
                return not (waiting or news["pending"])

            until(all_read, 0.02)
            taken["all"].append(1e3 * (time.perf_counter() - started))
            spent.append(1e3 * (processor_seconds(process) - before))
    figures = {"median_processor_ms": np.median(spent)}
    for model, (first, *rest) in taken.items():  # the first also loads the compiled kernel
        figures[model] = {"first_ms": first, "median_ms": np.median(rest), "p95_ms": np.percentile(rest, 95)}
    report("a release, until it is read in us-nowcast, p95", figures["us-nowcast"]["p95_ms"], 500, "ms")
    return figures


def polling_during_refit():
    """200 clients, each asking for /latest ten times a second, while the new year's refits of three models run."""
    with _store(MODELS) as url, _ours(url) as (client, process):

        def refitted():
            return all(own["parameter_version"] == 2 and not own["days_behind"] for own in _items(client, "/v1/models"))

        client.get("/v1/calendar").raise_for_status()  # the server has then finished starting
        assert not refitted()
        process.send_signal(signal.SIGUSR1)  # midnight
        started = time.perf_counter()
        seconds, errors = load(client, [LATEST], 200, lambda: until(refitted, 0.5), pause=0.1)
        duration = time.perf_counter() - started
    median, p99 = 1e3 * np.percentile(seconds, [50, 99])
    return {"seconds": duration, "requests": len(seconds), "errors": errors, "median_ms": median, "p99_ms": p99}


def _items(client, path):
    return client.get(path).raise_for_status().json()["items"]


def _every_route(client):
    """Each GET that takes a model and nothing else, as JSON and as CSV where it has both, with the widest reads."""
    paths = ["/v1/status", "/v1/releases", "/v1/series/TERM/observations", "/metrics"]
    for route, methods in client.get("/openapi.json").json()["paths"].items():
        if "get" in methods and route.startswith("/v1/models/{id}") and route.count("{") == 1:
            has_csv = any(own["name"] == "format" for own in methods["get"]["parameters"])
            paths += [route, *[f"{route}?format=csv"] * has_csv]
    paths.append("/v1/calendar?model={id}")
    return list(dict.fromkeys(path.format(id=own["id"]) for own in _items(client, "/v1/models") for path in paths))


def serving_memory():
    """The server's resident memory once it has answered every route of every US model, and the time of an index."""
    with _store() as url, _ours(url, DAYCAST_COSTLY_READS_PER_MINUTE="100000") as (client, process):
        idle = most = process.memory_info().rss
        statuses = Counter()
        for path in _every_route(client):
            statuses[(reply := client.get(path)).status_code] += 1
            assert reply.status_code in (200, 409, 422), (path, reply.text)  # not every family has every route
            most = max(most, process.memory_info().rss)
        for model in _items(client, "/v1/models"):
            client.post(f"/v1/models/{model['id']}/scenario", json={"values": []}).raise_for_status()
        if (status := Path(f"/proc/{process.pid}/status")).exists():  # Linux keeps the true peak
            most = 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])
        started = time.perf_counter()
        reply = client.get("/v1/models/us-ads/index?level=0.8")  # not in the cache
        index_ms = 1e3 * (time.perf_counter() - started)
    report("the server's memory after every route of every model", most / 1e6, 600, "MB")
    return {
        "statuses": statuses,
        "idle_mb": idle / 1e6,
        "peak_mb": most / 1e6,
        "index_days": len(reply.json()["items"]),
        "index_ms": index_ms,
    }


if __name__ == "__main__":
    for case in sys.argv[1:] or ("release_latency", "polling_during_refit", "serving_memory"):
        print(case, json.dumps(globals()[case]()), flush=True)
