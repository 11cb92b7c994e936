"""The cache, conditional requests and compression."""

import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import date

from daycast.reports import series
from tests.api.helpers import Dated, client_on, eventually, every, got, post

PATH = "/v1/series/A/observations"


def counted(monkeypatch, after=lambda: None):
    """The calls that reach the report behind PATH."""
    calls, real = [], series.observations

    def observations(*arguments):
        page = real(*arguments)
        calls.append(page)
        after()
        return page

    monkeypatch.setattr(series, "observations", observations)
    return calls


def test_no_replica_serves_a_reply_older_than_an_acknowledged_write(writer, database, monkeypatch):
    calls = counted(monkeypatch)
    with client_on(database) as replica:
        for value in range(5):
            post(writer, "A", "2020-01-10", {"2019-12": value})
            for client in (replica, writer, replica, writer):
                assert every(client, PATH)[0]["value"] == value
    assert len(calls) == 10


def test_a_reply_overtaken_by_a_write_is_not_kept(writer, monkeypatch):
    go = threading.Event()
    calls = counted(monkeypatch, lambda: len(calls) > 1 or go.wait(60))
    with ThreadPoolExecutor() as pool:
        slow = pool.submit(every, writer, PATH)
        eventually(lambda: calls)
        post(writer, "A", "2020-01-10", {"2019-12": 1})
        assert len(every(writer, PATH)) == 1
        go.set()
        assert slow.result() == []
    assert len(every(writer, PATH)) == 1


def test_clients_that_miss_together_share_one_computation(writer, monkeypatch):
    calls = counted(monkeypatch, lambda: threading.Event().wait(0.1))
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(lambda _: every(writer, PATH), range(8))) == [[]] * 8
    assert len(calls) == 1


def test_the_cache_is_bounded_and_ends_with_the_day(lite, monkeypatch):
    calls = counted(monkeypatch)
    monkeypatch.setattr("daycast.api.cache._BYTES_HELD", 2500)
    with client_on(lite) as client:
        for year in (2001, 2002, 2002, 2003, 2001, 2001):
            got(client, PATH, to=year)
        assert len(calls) == 4
        assert got(client, "/v1/calendar")["as_of"] == "2020-03-31"
        monkeypatch.setattr(Dated, "today", lambda *_: date(2020, 4, 1))
        assert got(client, "/v1/calendar")["as_of"] == "2020-04-01"


def test_an_etag_holds_until_the_reply_itself_changes(writer):
    post(writer, "A", "2020-01-10", {"2019-12": 1})
    first = writer.get(PATH)
    assert first.headers["cache-control"] == "no-cache"
    held = {"If-None-Match": f'"other", {first.headers["etag"]}'}
    post(writer, "B", "2020-01-10", {"2019-12": 1})
    same = writer.get(PATH, headers=held)
    assert (same.status_code, same.content, same.headers["etag"]) == (304, b"", first.headers["etag"])
    assert writer.get(f"{PATH}?format=csv", headers=held).status_code == 200
    post(writer, "A", "2020-01-11", {"2019-12": 2})
    assert writer.get(PATH, headers=held).status_code == 200
    assert (
        writer.get("/v1/models", headers={"If-None-Match": writer.get("/v1/models").headers["etag"]}).status_code == 304
    )


def test_long_replies_are_compressed_for_those_who_ask(reader):
    path = "/v1/series/SIM_JOBS/observations"
    zipped, plain = (reader.get(path, headers={"Accept-Encoding": coding}) for coding in ("gzip", "identity"))
    assert (zipped.headers["content-encoding"], plain.headers.get("content-encoding")) == ("gzip", None)
    assert zipped.content == plain.content and "Accept-Encoding" in plain.headers["vary"]
    assert int(zipped.headers["content-length"]) < len(plain.content) / 3
    assert reader.head(path).headers["etag"] == plain.headers["etag"]
