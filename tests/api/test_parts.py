"""Contributions, their news and a pool's members, over a refit and a release of the accounts."""

import json
from collections import defaultdict
from contextlib import closing, contextmanager
from datetime import date

import pytest

from daycast import notebook
from daycast.config.files import Configuration, SeriesConfig, model_config
from daycast.ingest.declare import declare
from daycast.ingest.naming import rename_series
from daycast.modelling.advance import advance
from daycast.modelling.verify import verify
from daycast.records import Release
from daycast.store.database import Database
from daycast_engine import calendar
from tests.api.helpers import client_on
from tests.economy import TODAY, fit, store
from tests.engine.simulated_accounts import BRIDGE, COMPONENTS, POOL, accounts
from tests.promises.comparison import differences

FITTED, LAST = date(2018, 12, 10), date(2019, 2, 5)
NAMES = ["spending", "inventories", "exports", "imports", "remainder"]


def releases():
    for name, history in accounts().items():
        by_day = defaultdict(dict)
        for period, day, value in zip(history.period, history.day, history.value.tolist(), strict=True):
            by_day[calendar.to_date(day)][calendar.to_date(period)] = None if value != value else value
        yield from (Release(name, history.frequency, day, values) for day, values in sorted(by_day.items()))


@contextmanager
def kept(folder, tables, fitted):
    with closing(Database.open(f"sqlite:///{folder}/daycast.db")) as database:
        series = {name: SeriesConfig(frequency=own.frequency, simulated=True) for name, own in accounts().items()}
        models = {name: model_config(name, own) for name, own in tables.items()}
        declare(database, Configuration(series, models, {}, None), TODAY)
        store(database, list(releases()))
        for name in models:
            assert fit(database, name, fitted).converged
            advance(database, name, LAST, today=TODAY)
        yield database


@pytest.fixture(scope="module")
def books(tmp_path_factory):
    with kept(tmp_path_factory.mktemp("parts"), {"parts": COMPONENTS, "pool": POOL, "whole": BRIDGE}, FITTED) as own:
        yield own


@pytest.fixture(scope="module")
def client(books):
    with client_on(books) as own:
        yield own


def items(client, path, **query):
    reply = client.get(f"/v1/models/{path}", params={"limit": 10000, **query})
    assert reply.status_code == 200, reply.text
    return reply.json()["items"]


def totals(rows, field, *keys):
    found = defaultdict(float)
    for row in rows:
        found[tuple(row[key] for key in keys)] += row[field]
    return found


def test_a_weeks_contributions_add_up_and_one_day_in_three_is_the_same(tmp_path):
    with kept(tmp_path, {"parts": COMPONENTS}, date(2019, 1, 28)) as database, client_on(database) as client:
        span = {"target": "2019Q1", "from": "2019-01-29"}
        path, some = (items(client, "parts/contributions", **span, every=every, level=0.5) for every in (1, 3))
        means = totals(items(client, "parts/estimates", **span), "mean", "as_of")
        due = client.get("/v1/calendar?model=parts&target=2019Q1&as_of=2019-02-05").json()["items"]
    assert totals(path, "contribution", "as_of") == pytest.approx(means, abs=1e-9)
    days = ("2019-01-30", "2019-02-02", str(LAST))
    assert some == [pytest.approx(row, abs=1e-9) for row in path if row["as_of"] in days]
    spending = path[0]
    assert spending["upper"] - spending["lower"] == pytest.approx(1.349 * spending["variance"] ** 0.5, rel=1e-3)
    width = spending["growth_upper"] - spending["growth_lower"]
    assert width == pytest.approx(1.349 * spending["growth_variance"] ** 0.5, rel=1e-3)
    together = {row["series"] for row in due if row["with_target"]}
    assert together == {"SIM_C", "SIM_C_SHARE", "SIM_INV", "SIM_M", "SIM_X"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "asked"),
    [
        ("parts", {"target": "2018Q4"}),
        ("pool", {"target": "2019Q1"}),
        ("pool", {"target": "2018Q4", "measure": "period"}),
        ("pool", {"target": "2019Q1", "measure": "year"}),
    ],
)
def test_contributions_add_up_to_the_estimate_and_their_news_adds_up_both_ways(client, model, asked):
    path = items(client, f"{model}/contributions", **asked, **{"from": "2018-12-10"})
    means = totals(items(client, f"{model}/estimates", **asked), "mean", "as_of")
    assert len(means) == 58
    assert totals(path, "contribution", "as_of") == pytest.approx(means, abs=1e-9)

    news = items(client, f"{model}/contributions/news", **asked)
    moves = totals(news, "impact", "as_of", "component")
    for before, today in zip(path, path[len(NAMES) :], strict=False):
        change = today["contribution"] - before["contribution"]
        assert moves[today["as_of"], today["component"]] == pytest.approx(change, abs=1e-9)
    ours, theirs = (
        totals(rows, "impact", "as_of", "series", "period") for rows in (news, items(client, f"{model}/news", **asked))
    )
    assert [ours[key] for key in {*ours, *theirs}] == pytest.approx([theirs[key] for key in {*ours, *theirs}], abs=1e-9)
    kinds = {row["kind"] for row in news}
    assert {"release", "reestimation"} <= kinds
    assert ("linearisation" in kinds) == (model == "pool")


@pytest.mark.slow
def test_without_a_span_it_is_the_due_quarter_on_the_last_day(client):
    rows = items(client, "pool/contributions")
    assert [(row["as_of"], row["target"], row["component"]) for row in rows] == [
        (str(LAST), "2019Q1", n) for n in NAMES
    ]
    assert [row["growth"] is None for row in rows] == [False, True, False, False, True]
    path = items(client, "pool/contributions", target="2018Q4", **{"from": "2019-01-10"}, to="2019-01-20")
    for ours, theirs in zip(items(client, "pool/contributions", as_of="2019-01-20"), path[-5:], strict=True):
        assert ours == pytest.approx(theirs, abs=1e-9)


@pytest.mark.slow
def test_pages_join_up(client):
    for path in ("contributions?from=2019-01-25&", "contributions/news?from=2019-01-25&"):
        address, rows = f"/v1/models/parts/{path}limit=23", []
        while address:
            page = client.get(address).json()
            rows, address = rows + page["items"], page["next"]
        whole = client.get(f"/v1/models/parts/{path}").json()["items"]
        assert len(rows) == len(whole) > 23
        assert all(ours == pytest.approx(theirs, abs=1e-9) for ours, theirs in zip(rows, whole, strict=True))


@pytest.mark.slow
def test_the_members_make_up_the_pool(client):
    rows = items(client, "pool/members", target="2019Q2")
    assert [row["member"] for row in rows] == client.get("/v1/models/pool").json()["members"]
    pooled = 1.0
    for row in rows:
        pooled *= (1 + row["mean"] / 100) ** row["weight"]
    assert 100 * (pooled - 1) == pytest.approx(items(client, "pool/estimates", target="2019Q2")[-1]["mean"], abs=1e-9)
    assert rows[1]["mean"] == pytest.approx(items(client, "parts/estimates", target="2019Q2")[-1]["mean"], abs=1e-9)
    assert items(client, "pool/members")[0]["weight"] == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "status", "said"),
    [
        ("whole/contributions", 409, "has no contributions"),
        ("whole/contributions/news", 409, "has no contributions"),
        ("parts/members", 409, "not a pool"),
        ("parts/contributions?target=2010Q1", 404, "no estimate of 2010Q1"),
        ("pool/members?target=2010Q1", 404, "no estimate of 2010Q1"),
        ("parts/contributions?target=2019", 422, "a year's average"),
        ("parts/contributions?as_of=2018-01-01", 409, "its record begins on 2018-12-10"),
    ],
)
def test_what_cannot_be_answered_is_named(client, path, status, said):
    reply = client.get(f"/v1/models/{path}")
    assert (reply.status_code, said in reply.json()["detail"]) == (status, True), reply.text


@pytest.mark.slow
def test_every_other_route_serves_a_pool(client):
    for path in (
        "latest?measure=year",
        "index",
        "diagnostics",
        "track-record",
        "estimates?target=2019&from=2019-02-01",
    ):
        assert client.get(f"/v1/models/pool/{path}").status_code == 200, path
    assert any(row["expected"] for row in client.get("/v1/calendar?model=pool&as_of=2019-02-05").json()["items"])
    body = {"target": "2019Q1", "values": [{"series": "SIM_SALES", "percent_change": 2}]}
    assert client.post("/v1/models/pool/scenario", json=body).status_code == 200
    assert [client.get(f"/v1/models/{name}").json()["has_contributions"] for name in ("pool", "whole")] == [True, False]


@pytest.mark.slow
def test_a_pool_verifies_before_and_after_a_series_is_renamed(books):
    rename_series(books, "SIM_BOUGHT", "SIM_IMPORTS", by="test")
    try:
        assert verify(books, "pool")[::3] == (58, [])
    finally:
        rename_series(books, "SIM_IMPORTS", "SIM_BOUGHT", by="test")


@pytest.mark.slow
@pytest.mark.parametrize("asked", [{}, {"measure": "year", "target": "2019Q1"}], ids=str)
def test_the_library_gives_the_same_rows(client, asked):
    fitted, span = notebook.fit(POOL, accounts(), FITTED), {"from": "2018-12-12", "to": "2018-12-28"}
    for ours, path, query in (
        (fitted.contributions(*span.values(), **asked), "contributions", span),
        (fitted.contribution_news(*span.values(), **asked), "contributions/news", span),
        (fitted.members(span["to"], **asked), "members", {"as_of": span["to"]}),
    ):
        served = items(client, f"pool/{path}", **query, **asked)
        assert served and list(differences(served, json.loads(json.dumps(ours, default=str)))) == []
