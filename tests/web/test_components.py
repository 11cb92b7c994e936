"""GDP by component, the pool and inflation on the page, on the eve of US GDP for 2022Q1."""

from contextlib import closing
from datetime import date
from xml.etree import ElementTree

import pytest

from daycast.config.files import load_configuration
from daycast.ingest.declare import declare
from daycast.modelling.advance import advance
from daycast.modelling.fit import fit_models
from daycast.store.database import Database
from tests.api.helpers import app_on, every, served
from tests.realdata import DATA, needs_data
from tests.web.countries import bring_in
from tests.web.visitor import figures, spelt

pytestmark = [needs_data, pytest.mark.slow]
FITTED, TODAY, DUE, POOL = date(2022, 4, 1), date(2022, 4, 27), "2022Q1", "us-nowcast"
LATER = date(2023, 1, 1)  # after the data's last release
LOOKS = pytest.mark.parametrize(("width", "scheme"), [(1440, "dark"), (390, "light")])


def run(database, *models):
    assert all(version.converged for version in fit_models(database, models, FITTED, today=TODAY))
    for model in models:
        advance(database, model, TODAY, today=TODAY)


@pytest.fixture(scope="module")
def address(window, tmp_path_factory):
    with closing(Database.open(f"sqlite:///{tmp_path_factory.mktemp('us') / 'us.db'}")) as database:
        declare(database, load_configuration("us"), TODAY)
        bring_in(database, [DATA / "us", DATA / "us-more"], LATER)
        run(database, POOL, "us-components", "us-cpi")
        with served(app_on(database, day=TODAY)) as own:
            yield own


@LOOKS
@pytest.mark.parametrize("model", [POOL, "us-components", "us-cpi"])
def test_every_view_is_sound_and_accessible(visit, address, model, width, scheme):
    reader = visit(address, width=width, scheme=scheme).open(model=model)
    reader.check_nowcast(model)
    for _ in reader.tour():
        reader.check_accessible()


@LOOKS
def test_the_components_are_the_apis_and_add_up_to_the_estimate(visit, address, width, scheme):
    reader, routes = visit(address, width=width, scheme=scheme).open(), f"/v1/models/{POOL}"
    parts = every(reader.api, f"{routes}/contributions")
    first_screen = reader.rows("Components")
    assert [(cells[0], *figures(cells[2])) for cells in first_screen[:-1]] == [
        (own["title"], own["contribution"]) for own in parts
    ]
    assert figures(first_screen[-1][2]) == [figures(reader.text("#estimate"))[0].expected]
    colours, categories = reader.colours("contributions"), reader.colours("bars")
    assert len(set(colours.values())) == len(parts) + 1
    assert colours["Inventories"] == categories["Inventories"]

    imports = next(own for own in parts if own["component"] == "imports")
    row = next(cells for cells in reader.follow("Intervals and news").rows("Components") if cells[0] == "Imports")
    fields = ("growth", "growth_lower", "growth_upper", "contribution", "lower", "upper")
    assert figures(" ".join(row if width > 390 else row[1::2])) == [imports[name] for name in fields]

    means = {own["as_of"]: own["mean"] for own in every(reader.api, f"{routes}/estimates", target=DUE)}
    for bars, began in (("Weekly", "2022-04-06"), ("Daily", "2022-04-01")):
        day, *lines = reader.follow(bars).readout("contributions", "Home")
        then = every(reader.api, f"{routes}/contributions", as_of=began)
        assert (day, figures(" ".join(lines))) == (spelt(began), [*(own["contribution"] for own in then), means[began]])
        assert reader.colours("contributions") == colours
    assert len(reader.download()) == len(means) * len(parts)
    svg = ElementTree.fromstring(reader.picture("contributions", "SVG"))
    assert {own["title"] for own in parts} < set(svg.itertext())
    assert reader.picture("contributions", "PNG").startswith(b"\x89PNG")

    news = every(reader.api, f"{routes}/contributions/news", **{"from": "2022-04-21"})
    trade = sum(own["impact"] for own in news if (own["component"], own["series"]) == ("imports", "AITGCBS"))
    cause, impact, *_ = reader.rows("News by component")[0]
    assert (cause, figures(impact)) == ("Advance goods trade balance", [trade])
    assert figures(reader.text("#component-move")) == [means[str(TODAY)] - means["2022-04-20"]]


@LOOKS
def test_the_pools_members_are_the_apis(visit, address, width, scheme):
    reader = visit(address, width=width, scheme=scheme).open().follow("A pool of 3 models")
    *shown, pool = reader.rows("The pool’s members")
    assert [(cells[0].split("\n")[0], *figures(" ".join(cells[1:3]))[:2]) for cells in shown] == [
        (own["member"], 100 * own["weight"], own["mean"]) for own in every(reader.api, f"/v1/models/{POOL}/members")
    ]
    assert pool[:2] == ["The pool", "100%"]


def test_other_measures_a_year_and_a_first_day(visit, address):
    reader = visit(address).open(view="components", measure="year", target="2022Q2")
    parts = every(reader.api, f"/v1/models/{POOL}/contributions", measure="year", target="2022Q2")
    assert [figures(cells[3])[0] for cells in reader.rows("Components")[:-1]] == [own["contribution"] for own in parts]
    assert "not split" in reader.open(view="components", target="2022").text(".empty")
    for query in ({"target": "2022"}, {"as_of": FITTED}):
        for view in ("", "components", "models"):
            reader.open(view=view, **query).check_sound()


def test_what_comes_out_with_gdp_is_given_no_impact(visit, address):
    reader = visit(address).open()
    coming = " ".join(cells[0] for cells in reader.rows("Coming releases"))
    assert "Real GDP" in coming and "Real exports" not in coming
    rows = reader.view("Calendar").rows("Coming releases")
    assert [cells[6] for cells in rows if cells[0].startswith("Real exports")] == ["same day"]


def test_the_first_screen_hands_over_its_briefing(visit, address):
    reader = visit(address).open(measure="year")
    with reader.page.expect_download() as started:
        reader.page.get_by_role("link", name="Briefing").click()
    assert started.value.path().read_bytes() == reader.api.get(f"/v1/models/{POOL}/brief?measure=year").content


def test_without_the_components_data_it_opens_on_us_gdp_and_nothing_is_red(visit, tmp_path):
    with closing(Database.open(f"sqlite:///{tmp_path / 'us.db'}")) as database:
        declare(database, load_configuration("us"), TODAY)
        bring_in(database, [DATA / "us"], LATER)
        run(database, "us-evans", "us-gdp")
        assert not any(version.converged for version in fit_models(database, [POOL], FITTED, today=TODAY))
        with served(app_on(database, day=TODAY)) as own:
            reader = visit(own).open()
            reader.check_nowcast("us-gdp")
            for _ in reader.tour():
                assert reader.page.locator(".bad, .trouble").count() == 0
            assert reader.open(model=POOL).text("h1").endswith("is waiting for data")
            assert reader.page.locator(".bad, .failure").count() == 0
            reader.page.goto("about:blank")
