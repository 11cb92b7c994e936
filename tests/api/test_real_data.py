"""Known figures of the US vintages, over HTTP."""

from contextlib import closing
from datetime import date

import pytest
from pytest import approx

from daycast.config.files import load_configuration
from daycast.ingest.declare import declare
from daycast.store.database import Database
from tests.api.helpers import WRITER, client_on, every, got
from tests.realdata import DATA, needs_data

pytestmark = needs_data


@pytest.fixture(scope="module")
def client(new_url):
    with closing(Database.open(new_url())) as database, client_on(database, day=date(2022, 12, 31)) as client:
        declare(database, load_configuration("us"))
        for name in ("GDPC1", "PAYEMS"):
            content = (DATA / "us" / f"{name}.csv").read_bytes()
            assert client.post("/v1/imports", content=content, headers=WRITER).status_code == 200
        yield client


@pytest.mark.parametrize(
    ("quarter", "day", "growth"),
    [
        ("2008Q4", "2009-01-30", -3.80),
        ("2008Q4", "2009-02-27", -6.25),
        ("2019Q4", "2020-01-30", 2.08),
        ("2020Q2", "2020-07-30", -32.90),
    ],
)
def test_gdp_growth_as_it_was_published(client, quarter, day, growth):
    *_, before, last = every(client, "/v1/series/GDPC1/observations", as_of=day)
    assert (last["period"], last["released_on"], last["day_kind"]) == (quarter, day, "actual")
    assert 100 * ((last["value"] / before["value"]) ** 4 - 1) == approx(growth, abs=0.005)


def test_payrolls_in_april_2020(client):
    *_, before, last = every(client, "/v1/series/PAYEMS/observations", as_of="2020-05-08")
    assert (last["period"], last["value"] - before["value"], last["lag_days"]) == ("2020-04", -20_500, 8)
    assert got(client, "/v1/series/PAYEMS", as_of="2020-05-07")["last_period"] == "2020-03"
