"""Named providers and their limits. Each is given a stand-in's address in place of its own."""

from bisect import bisect_right
from datetime import timedelta

import pytest
from pydantic import ValidationError

from daycast.sources.remote.transport import Transport
from tests.sources.fred_standin import LATEST, FredStandIn
from tests.sources.helpers import config
from tests.sources.loopback import Answer, Loopback
from tests.sources.polled_store import PolledStore

SDMX = "DATAFLOW,freq,TIME_PERIOD,OBS_VALUE\nA:B(1.0),Q,2023-Q4,1\nA:B(1.0),Q,2024-Q1,2\n"
ECB = "KEY,TIME_PERIOD,OBS_VALUE,ACTION,VALID_FROM,VALID_TO\n" + "".join(
    f"Q.X,{row},Replace,2024-05-02T10:00:00+02:00,\n" for row in ("2023-Q4,1", "2024-Q1,2")
)
SECO = "structure,type,seas_adj,date,value\ngdp,real,cssa,2023-10-01,1\ngdp,real,cssa,2024-01-01,2\n"
SECO += "gdp,real,csa,2024-01-01,9\n"
SNB = '\ufeff"CubeId";"x"\r\n\r\n"Date";"D0";"D1";"Value"\r\n"2023-Q4";"A";"B";"1"\r\n"2024-Q1";"A";"B";"2"\r\n'
OECD_KEY = "OECD.SDD.NAD,DSD_NAMAIN1@DF_QNA,1.1/Q..CHE.B1GQ"


@pytest.fixture(autouse=True)
def _only_loopback(monkeypatch):
    """A request for any other host ends the test before it is sent."""
    send = Transport.handle_request

    def guarded(transport, request):
        if request.url.host != "127.0.0.1":
            pytest.fail(f"a request was about to go to {request.url.host}")
        return send(transport, request)

    monkeypatch.setattr(Transport, "handle_request", guarded)
    monkeypatch.setenv("no_proxy", "*")


@pytest.mark.parametrize(
    ("kind", "key", "body", "path", "query"),
    [
        ("ecb", "RTD/Q.X", ECB, "/RTD/Q.X", {"includeHistory": "true", "format": "csvdata"}),
        ("ecb", "RTD.Q.X", ECB, "/RTD/Q.X", {"includeHistory": "true", "format": "csvdata"}),
        ("eurostat", "namq_10_gdp/Q.DE", SDMX, "/namq_10_gdp/Q.DE", {"format": "SDMX-CSV"}),
        ("oecd", OECD_KEY, SDMX, f"/{OECD_KEY}", {"format": "csvfile"}),
        ("seco", "gdp.real.cssa", SECO, "/", {}),
        ("snb", "cube/A.B", SNB, "/cube/data/csv/en", {}),
    ],
)
def test_a_key_is_all_that_a_provider_needs(database, kind, key, body, path, query):
    assert config(kind=kind, series={"X": key}).url.startswith("https://")
    with Loopback(lambda _: Answer(body.encode())) as service:
        store = PolledStore(database)
        store.declare(provider={"kind": kind, "series": {"X": key}, "url": service.url})
        assert store.poll() == {}
    assert [request[:2] for request in service.requests] == [(path, query)]
    assert store.latest("X") == {"2023-12-31": 1, "2024-03-31": 2}


def test_own_settings_add_to_a_providers():
    assert config(kind="ecb", series={"X": "F/X"}).timeout_seconds > 180
    own = config(kind="ecb", series={"X": "F/X"}, history=False, parameters={"startPeriod": "2000"})
    assert own.query() == {"format": "csvdata", "startPeriod": "2000"}
    with pytest.raises(ValidationError, match="CUBE/CODES"):
        config(kind="snb", series={"X": "A.B"})


@pytest.mark.parametrize(("count", "status"), [(1, 200), pytest.param(25, 200, marks=pytest.mark.slow), (3, 500)])
def test_no_hour_holds_more_downloads_than_the_oecd_allows(database, count, status):
    """However often it is to be polled, and with failed attempts counted."""
    store, times = PolledStore(database), []

    def answer(_):
        times.append(store.now)
        return Answer(SDMX.encode(), status)

    with Loopback(answer) as service:
        series = {f"X{number}": OECD_KEY for number in range(count)}
        store.declare(oecd={"kind": "oecd", "url": service.url, "series": series, "poll_minutes": 0.1})
        start = store.now
        while store.now - start < timedelta(minutes=70):
            store.poll()
            store.now = store.sources()["oecd"].next_poll_at
    busiest = max(bisect_right(times, time + timedelta(hours=1)) - at for at, time in enumerate(times))
    assert 5 <= busiest <= 60 and (count < 25 or busiest > 45)


@pytest.mark.parametrize(("kind", "minutes"), [("sdmx", 5), ("oecd", 60)])
def test_a_429_that_names_no_time_pauses_the_source_and_every_series_gets_its_turn(database, kind, minutes):
    with Loopback(lambda _: Answer(SDMX.encode()) if len(service.requests) % 3 else Answer(status=429)) as service:
        store = PolledStore(database)
        store.declare(s={"kind": kind, "url": service.url, "series": {name: f"F/{name}" for name in "ABCD"}})
        assert "429" in store.poll()["s"]
        store.poll(minutes=minutes - 1)
        assert len(service.requests) == 3
        store.poll(minutes=1)
    assert [request.path[-1] for request in service.requests] == list("ABCCDA")
    assert all(store.latest(name) for name in "ABCD")


def test_fred_is_paused_even_by_a_429_to_its_last_request(database):
    with FredStandIn({"X": [("2020-01-01", "2020-02-07", LATEST, "1")]}) as fred:
        answer, fred.frequencies["X"] = fred.answer, "M"
        fred.answer = lambda request: Answer(status=429) if "release/dates" in request.path else answer(request)
        store = PolledStore(database, environ=fred.environ)
        store.declare(fred={"kind": "fred", "url": fred.url, "series": {"X": "X"}})
        assert "pauses for 300 s" in store.poll()["fred"]
        fred.answer = answer
        assert store.poll(minutes=5) == {} and store.latest("X") == {"2020-01-31": 1}
