"""Reads that take much time or memory wait their turn, and are dropped if their client leaves meanwhile."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from daycast.errors import NotFoundError
from daycast.reports import indices, news, operations
from daycast.store import histories
from tests.api.helpers import app_on, eventually, post, served
from tests.operations.processes import client_of, serving, url_of

NEWS, INDEX = "/v1/models/m/news", "/v1/models/m/index"


@contextmanager
def stalled(database, monkeypatch, module, report, **settings):
    """A server whose report notes its call, waits until `go` is set, and then finds nothing."""
    calls, go, app = [], threading.Event(), app_on(database, **settings)

    def waiting(*arguments, **_):
        calls.append(arguments)
        go.wait(60)
        raise NotFoundError("nothing")

    monkeypatch.setattr(module, report, waiting)
    monkeypatch.setattr("daycast.api.parameters.runs_the_filter", lambda *_: False)
    with ExitStack() as stack:
        address = stack.enter_context(served(app))
        client = stack.enter_context(httpx.Client(base_url=address, timeout=60, trust_env=False))
        pool = stack.enter_context(ThreadPoolExecutor(8))
        stack.callback(go.set)
        yield SimpleNamespace(client=client, pool=pool, calls=calls, go=go, service=app.state.service)


def queued(semaphore):
    return len(semaphore._waiters or ())


@pytest.mark.parametrize(
    ("path", "module", "report", "queue"),
    [(NEWS, news, "rows", "listing"), ("/v1/status", operations, "status", "surveying")],
)
def test_two_are_built_at_a_time_and_none_is_refused(lite, monkeypatch, path, module, report, queue):
    with stalled(lite, monkeypatch, module, report, costly_reads_per_minute=1) as server:
        replies = [server.pool.submit(server.client.get, f"{path}?_={number}") for number in range(6)]
        eventually(lambda: queued(getattr(server.service, queue)) == 4 and len(server.calls) == 2)
        assert server.client.get("/v1/series").status_code == 200
        server.go.set()
        assert [reply.result().status_code for reply in replies] == [404] * 6


@pytest.mark.parametrize(
    ("path", "module", "report", "queue"), [(NEWS, news, "rows", "listing"), (INDEX, indices, "index", "computing")]
)
def test_a_read_whose_client_has_gone_is_dropped_and_harms_no_other(lite, monkeypatch, path, module, report, queue):
    with stalled(lite, monkeypatch, module, report) as server:
        replies = [server.pool.submit(server.client.get, f"{path}?limit={number}") for number in (1, 2)]
        eventually(lambda: len(server.calls) == 2)
        for number in (3, 4):
            with pytest.raises(httpx.ReadTimeout):
                server.client.get(f"{path}?limit={number}", timeout=httpx.Timeout(60, read=0.05))
        eventually(lambda: queued(getattr(server.service, queue)) == 2)
        replies.append(server.pool.submit(server.client.get, f"{path}?limit=4"))  # it waits for one that has gone
        server.client.get("/healthz")
        server.go.set()
        assert [reply.result().status_code for reply in replies] == [404] * 3
        assert len(server.calls) == 3
        assert 'status="499"} 2.0' in server.client.get("/metrics").text


def test_readers_that_miss_a_history_together_read_it_once(writer, database, monkeypatch):
    post(writer, "A", "2020-01-10", {"2019-12": 1.0})
    reads, read = [], histories._read
    monkeypatch.setattr(histories, "_read", lambda *arguments: (reads.append(1), time.sleep(0.05), read(*arguments))[2])

    def load(_):
        with database.read() as connection:
            return list(database.histories.load(connection, ["A"]))

    with ThreadPoolExecutor(4) as pool:
        assert (list(pool.map(load, range(4))), len(reads)) == ([["A"]] * 4, 1)


@pytest.mark.slow
def test_counters_never_fall_whichever_worker_answers(lite):
    before, processes, asked = {}, set(), []

    def both_have_answered():
        with client_of(first.base_url.port) as client:
            asked.append(client.get("/healthz"))
            families = list(text_string_to_metric_families(client.get("/metrics").text))
            own_port = asked[-1].extensions["network_stream"].get_extra_info("client_addr")[1]
            for worker in server.children():
                if any(own.raddr and own.raddr.port == own_port for own in worker.net_connections()):
                    processes.add(worker.pid)
        samples = (own for family in families if family.type in ("counter", "histogram") for own in family.samples)
        now = {(own.name, *sorted(own.labels.values())): own.value for own in samples}
        assert [key for key, value in before.items() if now.get(key, -1) < value] == []
        assert now["daycast_http_request_duration_seconds_count", "/healthz", "200", "GET"] == len(asked)
        before.update(now)
        return len(processes) == 2 and len(asked) >= 10

    with serving(url_of(lite), "--workers", "2", "--no-scheduler") as (server, first):
        eventually(both_have_answered)
    assert before["process_cpu_seconds_total",] > 0
