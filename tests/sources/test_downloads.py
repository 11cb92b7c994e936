import gzip
import os
from contextlib import closing
from datetime import date

import pytest

from daycast.errors import InvalidInputError, UnavailableError
from daycast.sources.remote import open_source
from tests.sources.helpers import TODAY, changes, config, poll
from tests.sources.loopback import Answer, Loopback

LATER = date(2024, 7, 2)
ECB = """KEY,FREQ,TIME_PERIOD,OBS_VALUE,TITLE,UNIT,ACTION,VALID_FROM,VALID_TO
A.M.X,M,2024-01,1.5,Prices,PC,Replace,2024-02-01T00:30:00.000+01:00,2024-03-01T10:00:00.000+01:00
A.M.X,M,2024-01,1.7,Prices,PC,Replace,2024-03-01T15:00:00.000+01:00,
A.M.X,M,2024-01,1.6,Prices,PC,Replace,2024-03-01T10:00:00.000+01:00,2024-03-01T15:00:00.000+01:00
A.M.X,M,2024-02,2.5,Prices,PC,Replace,2024-03-01T10:00:00.000+01:00,2024-04-02T10:00:00.000+02:00
A.M.X,M,2024-02,,Prices,PC,Delete,,2024-04-02T10:00:00.000+02:00
"""
EUROSTAT = """DATAFLOW,LAST UPDATE,freq,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG
ESTAT:GDP(1.0),07/06/24 11:00:00,Q,DE,2023-Q4,101.125,
ESTAT:GDP(1.0),07/06/24 11:00:00,Q,DE,2024-Q1,102.375,p
ESTAT:GDP(1.0),07/06/24 11:00:00,Q,DE,2024-Q2,,
"""


@pytest.fixture
def server():
    """Answers with `replies` in turn, and with the last one from then on."""

    def answer(_):
        reply = web.replies.pop(0) if len(web.replies) > 1 else web.replies[0]
        return Answer(reply.encode()) if isinstance(reply, str) else reply

    with Loopback(answer) as web:
        yield web


def opened(**table):
    return closing(open_source(config(**table), sleep=lambda _: None))


def sdmx(server, **table):
    return opened(kind="sdmx", url=f"{server.url}/data", series={"X": "FLOW/M.X"}, **table)


def test_history_gives_each_day_its_last_word(server):
    server.replies, cursors = [ECB], {}
    with sdmx(server, history=True, parameters={"format": "csvdata"}) as source:
        assert changes(poll(source, cursors, TODAY)) == {
            ("X", "2024-01-31", "2024-02-01"): 1.5,
            ("X", "2024-01-31", "2024-03-01"): 1.7,
            ("X", "2024-02-29", "2024-03-01"): 2.5,
            ("X", "2024-02-29", "2024-04-02"): None,
        }
        assert poll(source, cursors, TODAY) == []
        server.replies = [ECB + "A.M.X,M,2024-03,3,Prices,PC,Replace,2024-07-01T10:00:00.000+02:00,\n"]
        assert changes(poll(source, cursors, LATER)) == {("X", "2024-03-31", "2024-07-01"): 3}
    assert server.requests[0][:2] == ("/data/FLOW/M.X", {"includeHistory": "true", "format": "csvdata"})


def test_without_history_a_change_is_released_when_seen(server):
    server.replies, cursors = [EUROSTAT], {}
    with sdmx(server) as source:
        (first,) = poll(source, cursors, TODAY)
        server.replies = [EUROSTAT.replace("07/06", "01/07")]
        assert poll(source, cursors, LATER) == []
        server.replies = [EUROSTAT.replace("102.375", "")]
        (second,) = poll(source, cursors, LATER)
    assert (first.released_on, first.frequency, first.complete) == (TODAY, "quarterly", True)
    assert first.values == {date(2023, 12, 31): 101.125, date(2024, 3, 31): 102.375}
    assert changes([first, second])["X", "2024-03-31", "2024-07-02"] is None


def test_only_the_first_download_is_backdated(server):
    server.replies, cursors = [EUROSTAT, EUROSTAT.replace("101.125", "100")], {}
    with sdmx(server, backdate=True) as source:
        releases = poll(source, cursors, TODAY) + poll(source, cursors, LATER)
    days = [(str(release.released_on), release.day_kind) for release in releases]
    assert days == [("2024-02-29", "assumed"), ("2024-05-30", "assumed"), ("2024-07-02", "actual")]


@pytest.mark.parametrize(
    ("reply", "error", "words"),
    [
        (Answer(status=404), InvalidInputError, "no data at that address"),
        (Answer(b"Syntax error", 400), InvalidInputError, "400 Syntax error"),
        (Answer(b""), UnavailableError, "sent nothing"),
        (Answer(b"<html>Sorry"), UnavailableError, "a web page"),
        (Answer(EUROSTAT.encode(), cut=True), UnavailableError, "broke off"),
        (Answer(status=503, headers=[("Retry-After", 3600)]), UnavailableError, "pause of 3600 s"),
        (Answer(status=429, headers=[("Retry-After", "Fri, 01 Jan 2100 00:00:00 GMT")]), UnavailableError, "pause"),
        (Answer(status=302, headers=[("Location", "/again")]), UnavailableError, "without end"),
        (EUROSTAT.replace("DE,2024-Q1", "FR,2024-Q1"), InvalidInputError, "it holds Q.DE, Q.FR"),
    ],
)
def test_failures_name_their_cause(server, reply, error, words):
    server.replies = [reply]
    with sdmx(server, attempts=2) as source, pytest.raises(error, match=words):
        poll(source, {}, TODAY)


def test_a_redirect_to_another_service_must_be_allowed_and_carries_no_password(server):
    with Loopback(lambda _: Answer(b"date,A\n2024-01,1\n")) as other:
        server.replies = [Answer(status=302, headers=[("Location", other.url)])]
        table = {"kind": "csv", "url": server.url.replace("//", "//me:secret@"), "series": {"A": "A"}}
        with opened(**table) as source, pytest.raises(InvalidInputError, match="redirect_hosts") as caught:
            poll(source, {}, TODAY)
        assert not other.requests and "secret" not in str(caught.value)
        with opened(**table, redirect_hosts=["127.0.0.1"]) as source:
            assert len(poll(source, {}, TODAY)) == 1
    assert "Authorization" in server.requests[0].headers and "Authorization" not in other.requests[0].headers


def test_one_download_serves_each_series_alone(server):
    table = b"date,a,b,c\n2024-01,1,2,3\n2024-02,4,5x,6\n"
    server.replies = [Answer(gzip.compress(table), headers=[("Content-Encoding", "gzip")])]
    with opened(kind="csv", url=f"{server.url}/t.csv?v=1", series={"A": "A", "B": "b", "D": "d"}) as source:
        with pytest.raises(InvalidInputError, match=r"row 3, column 3 \(b\)"):
            source.fetch("B", {}, TODAY)
        with pytest.raises(InvalidInputError, match="it holds a, b, c"):
            source.fetch("D", {}, TODAY)
        assert list(source.fetch("A", {}, TODAY).releases[0].values.values()) == [1, 4]
    assert [request.query for request in server.requests] == [{"v": "1"}]


@pytest.mark.parametrize(
    ("body", "key"),
    [
        (
            "type,seas_adj,structure,date,value\nreal,cssa,gdp,2023-10-01,1\nreal,cssa,gdp,2024-01-01,2\n"
            "real,csa,gdp,2024-01-01,9\n",
            "gdp.real.cssa",
        ),
        (
            '\ufeff"CubeId";"x"\r\n"PublishingDate";"2024-03-02 14:30"\r\n\r\n'
            '"Date";"D0";"Value"\r\n"2023-Q4";"T0";"1"\r\n"2024-Q1";"T0";"2"\r\n',
            "T0",
        ),
    ],
)
def test_swiss_downloads(server, body, key):
    server.replies = [body]
    with opened(kind="csv", url=server.url, series={"X": key}) as source:
        assert poll(source, {}, TODAY)[0].values == {date(2023, 12, 31): 1, date(2024, 3, 31): 2}


def drop(path, text, when=1_000_000):
    path.write_text(text)
    os.utime(path, (when, when))


def test_a_folder_gives_each_version_once_and_waits_for_files_being_written(tmp_path):
    cursors, file = {}, tmp_path / "sales.csv"
    for name in ("sales.csv.part", "~$sales.xlsx", ".hidden.csv", "README.txt"):
        drop(tmp_path / name, "not a table")
    with opened(kind="folder", path=tmp_path, settle_seconds=3600) as source:
        file.write_text("date,value\n2024-01,1")
        assert poll(source, cursors, TODAY) == []
        drop(file, "date,value\n2024-01,12\n")
        assert changes(poll(source, cursors, TODAY)) == {("sales", "2024-01-31", "2024-06-30"): 12}
        os.utime(file, (5, 5))
        assert poll(source, cursors, LATER) == []
        drop(file, "date,value\n2024-02,13\n")
        (release,) = poll(source, cursors, LATER)
    assert (release.released_on, release.complete) == (LATER, False)


def test_a_bad_file_fails_alone_until_it_is_mended(tmp_path):
    drop(tmp_path / "z.csv", "date,Z\n2024-01,1\n2024-02,oops\n", 1)
    drop(tmp_path / "a.csv", "series_id,date,realtime_start,value\nA,2024-01,2024-02-05,1\n", 2)
    with opened(kind="folder", path=tmp_path) as source:
        assert source.feeds() == ["z.csv", "a.csv"]
        with pytest.raises(InvalidInputError, match=r"z.csv: row 3, column 2"):
            source.fetch("z.csv", {}, TODAY)
        assert source.fetch("a.csv", {}, TODAY).releases[0].released_on == date(2024, 2, 5)
        drop(tmp_path / "z.csv", "date,Z\n2024-01,1\n", 3)
        assert source.fetch("z.csv", {}, TODAY).releases
    with opened(kind="folder", path=tmp_path / "gone") as source, pytest.raises(UnavailableError, match="gone"):
        source.feeds()
