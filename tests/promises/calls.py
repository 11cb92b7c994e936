"""What a program written against the release asks of a server."""

from typing import NamedTuple
from urllib.parse import quote

from tests.promises.history import release
from tests.promises.installation import TODAY

_MODEL_LISTS = (
    "estimates?from=2020-01-01",
    "news?from=2020-01-01",
    "news/totals?from=2020-01-01",
    "index?from=2019-07-01",
    "turning-points?from=2000",
    "track-record?limit=100",
)
_LISTS = (
    "/v1/models?limit=100",
    "/v1/models/us-gdp/latest?level=0.5",
    "/v1/calendar?model=us-evans&target=2020Q1&as_of=2020-01-28&from=2020-01-29&to=2020-02-20",
    "/v1/series?as_of=2020-01-15",
    "/v1/series/GDPC1/observations?as_of=2019-06-30&from=2015Q1&to=2018Q4",
    "/v1/series/PAYEMS/revisions?from=2019-06&to=2019-12&as_of=2020-01-30",
    "/v1/releases?from=2020-01-01&to=2020-01-31",
    "/v1/sources?limit=100",
    "/v1/runs?order=asc",
)
_OTHERS = (
    "/healthz",
    "/readyz",
    "/v1/status",
    "/v1/models",
    "/v1/calendar",
    "/v1/series",
    "/v1/series/GDPC1?as_of=2019-06-30",
    "/v1/series/GDPC1/revisions?period=2019Q2",
    "/v1/models/us-gdp/estimates?target=2019-Q4&to=2020-01-29&level=0.68",
    "/v1/models/us-gdp/estimates?target=2020-02-14&as_of=2020-01-27",
    "/v1/models/us-gdp/news?target=2019Q4&series=PAYEMS&to=2020-01-30",
    "/v1/models/us-gdp/news?as_of=2020-01-24",
    "/v1/models/us-gdp/news/totals?target=2020Q1&by=series&daily=false&to=2020-01-30",
    "/v1/models/us-gdp/news/totals?by=kind&as_of=2020-01-28",
    "/v1/models/us-ads/index?as_of=2020-01-27&from=2020-01&to=2020-01&level=0.5",
    "/v1/models/us-ads/turning-points?as_of=2020-01-27&cumulate=false&to=2015-12-31&component=index",
    "/v1/models/us-evans/diagnostics?as_of=2020-01-27",
    "/v1/models/demo-evans/track-record?as_of=2019-06-30",
    "/v1/releases?flagged=true",
    "/v1/releases?series=INDPRO&order=desc&as_of=2020-01-30",
    "/v1/runs?kind=fit&subject=own-evans&ok=false",
    "/v1/events?after=0&follow=false",
)
_WRONG = (
    "/v1/nothing",
    "/v1/models/nothing",
    "/v1/models/us-gpd/latest",
    "/v1/models/own-ads/latest",
    "/v1/models/own-evans/diagnostics",
    "/v1/models/us-gdp/latest?as_of=2019-01-01",
    "/v1/models/us-gdp/latest?as_of=2031-01-01",
    "/v1/models/us-gdp/latest?level=2",
    "/v1/models/us-gdp/latest?asof=2020-01-27",
    "/v1/models/us-gdp/estimates?target=soon",
    "/v1/models/us-gdp/news?cursor=nothing",
    "/v1/models/us-gdp/news/totals?by=nothing",
    "/v1/models/us-gdp/index?component=nothing",
    "/v1/models/nothing/turning-points",
    "/v1/models/nothing/track-record",
    "/v1/calendar?model=nothing",
    "/v1/series?limit=0",
    "/v1/series/nothing",
    "/v1/series/nothing/observations",
    "/v1/series/GDPC1/revisions?period=soon",
    "/v1/releases?order=nothing",
    "/v1/releases/99999999",
    "/v1/releases/99999999/news",
    "/v1/events?after=-1",
    "/v1/sources?format=xml",
    "/v1/runs?ok=perhaps",
)


class Request(NamedTuple):
    """`body` is sent as it is if it is bytes, and otherwise as JSON. A header of None is left out."""

    address: str
    method: str = "GET"
    body: object = None
    headers: tuple = ()


def reads(client, fitted):
    """Requests that store nothing. The client, of the release's server, supplies the ids."""

    def items(address):
        return client.get(address).raise_for_status().json()["items"]

    lists, others = list(_LISTS), [*_OTHERS, *_WRONG]
    others += [f"/v1/models/{model['id']}" for model in items("/v1/models")]
    for name in fitted:
        model = f"/v1/models/{name}"
        lists += [f"{model}/{route}" for route in _MODEL_LISTS]
        others += [f"{model}/latest", f"{model}/latest?as_of=2020-01-27", f"{model}/diagnostics"]
        others += [f"/v1/calendar?model={name}"]
        components = client.get(model).json()["components"]
        others += [f"{model}/index?component={quote(component)}&from=2019-12" for component in components]
    for series in ("PAYEMS", "TCU", "ICSA", "CH_CARDS", "POLLED", "SIM%2Fnorth", "SIM%2Fsouth"):
        others += [f"/v1/series/{series}", f"/v1/series/{series}/observations?from=2019-01-01"]
    for own in items("/v1/releases?from=2020-01-27"):
        others += [f"/v1/releases/{own['id']}"]
        lists += [f"/v1/releases/{own['id']}/news?limit=1000"]
    pages = [f"{address.partition('?')[0]}?limit=1" for address in lists if "/latest" not in address]
    pages += [following for page in dict.fromkeys(pages) if (following := client.get(page).json().get("next"))]
    tables = [f"{address}&format=csv" for address in (*lists, "/v1/releases?limit=3")]
    addresses = (address.removeprefix(str(client.base_url)) for address in (*lists, *tables, *pages, *others))
    return [
        *map(Request, dict.fromkeys(addresses)),
        Request("/v1/events?follow=false", headers=(("Last-Event-ID", "40"),)),
        Request("/v1/models", "DELETE"),
        *_scenarios(fitted),
        Request("/metrics"),
    ]


def _scenarios(fitted):
    def scenario(model, *values, query="", **more):
        return Request(f"/v1/models/{model}/scenario{query}", "POST", {"values": list(values), **more})

    series = {"us": "PAYEMS", "own": "PAYEMS", "ch": "CH_EMPLOYMENT", "demo": "SIM_OUTPUT"}
    jobs = {"series": "PAYEMS", "period": "2019-12", "value": 152_000.0}
    return [
        *(scenario(name, {"series": series[name.partition("-")[0]], "percent_change": 0.3}) for name in fitted),
        scenario("us-mm", jobs, {"series": "INDPRO", "change": -0.5}, target="2019Q4", as_of="2020-01-27"),
        scenario("us-mm", jobs, query="?level=0.5&as_of=2020-01-27"),
        scenario("us-mm", jobs | {"change": 1.0}),
        scenario("us-mm", *[jobs] * 5000),
        scenario("own-ads", jobs),
    ]


def writes(client):
    """Requests that store something, or are refused. Each is sent once, in this order."""
    newest = client.get("/v1/releases?series=PAYEMS&order=desc&limit=1").json()["items"][0]["id"]
    retraction, reason = f"/v1/releases/{newest}/retraction", {"reason": "never published"}
    jobs = release("PAYEMS", TODAY, {"2019-11": 152_240.0, "2019-12": 152_400.0})
    table = "Datum;Umsätze\n31.10.2019;1,5\n30.11.2019;1,6\n31.12.2019;1,7\n".encode("cp1252")
    options = "name=simulated.csv&series=SIM_NEW&frequency=monthly&day_first=true&decimal=,&encoding=cp1252"
    posts = [
        ("/v1/releases", jobs),
        ("/v1/releases", jobs),
        ("/v1/releases", release("SIM/south", TODAY, {"2019-12": 7.0}, day_kind="assumed", complete=True)),
        ("/v1/releases", release("nothing", TODAY, {"2019-12": 1.0})),
        ("/v1/releases", release("PAYEMS", TODAY, {"2019-12": -1.0})),
        ("/v1/releases", release("PAYEMS", "2031-01-01", {"2019-12": 1.0})),
        ("/v1/releases", {"series": "PAYEMS"}),
        (retraction, {}),
        (retraction, reason),
        (retraction, reason),
        ("/v1/releases/99999999/retraction", reason),
        (f"/v1/imports?{options}&released_on=2020-01-20&dry_run=true", table),
        (f"/v1/imports?{options}&lag_days=10", table),
        (f"/v1/imports?{options}&sheet=Data&dry_run=true", table),
        ("/v1/imports", b"no table"),
    ]
    return [
        *(Request("/v1/releases", "POST", jobs, (("Authorization", key),)) for key in (None, "Bearer wrong")),
        *(Request(address, "POST", body) for address, body in posts),
        Request(f"/v1/releases?from={TODAY}"),
        Request("/v1/series/PAYEMS/revisions?from=2019-11"),
        Request("/v1/series/SIM_NEW/revisions"),
    ]
