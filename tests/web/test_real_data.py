"""The page on real vintages, which end years before the day on which they are served."""

from contextlib import closing, contextmanager
from datetime import date

import pytest
from playwright.sync_api import expect

from daycast.config.files import load_configuration
from daycast.ingest.declare import declare
from daycast.ingest.imports import import_readings, known_series
from daycast.modelling.advance import advance
from daycast.modelling.fit import fit_models
from daycast.sources.files import ReadOptions, read_paths
from daycast.store.database import Database
from tests.api.helpers import app_on, every, got, post, served
from tests.realdata import DATA, needs_data
from tests.web.visitor import figures, spelt

pytestmark = needs_data
TODAY, FITTED, THROUGH = date(2026, 6, 1), date(2019, 12, 2), date(2019, 12, 18)


@contextmanager
def real(folder, preset, models=None):
    configuration = load_configuration(preset)
    models = models or list(configuration.models)
    with closing(Database.open(f"sqlite:///{folder / 'real.db'}")) as database:
        declare(database, configuration)
        names = {name for model in models for name in configuration.models[model].model.series}
        paths = [path for path in sorted(DATA.glob(f"{preset}*/*.csv")) if path.stem in names]
        readings = read_paths(paths, ReadOptions(today=TODAY, known=known_series(database)))
        import_readings(database, readings, today=TODAY, origin="test")
        assert all(version.converged for version in fit_models(database, models, FITTED, today=TODAY))
        for model in models:
            advance(database, model, THROUGH, today=TODAY)
        with served(app_on(database, day=TODAY)) as address:
            yield database, address


@pytest.fixture(scope="module")
def flagship(window, tmp_path_factory):
    with real(tmp_path_factory.mktemp("us"), "us", ["us-gdp"]) as both:
        yield both


@pytest.mark.slow
def test_the_page_says_that_it_is_stale_and_every_view_still_works(visit, flagship):
    visitor = visit(flagship[1]).open()
    assert visitor.text("#notices").startswith("Out of date. The estimates stop on 18 December 2019, 6 years ago.")
    visitor.check_nowcast("us-gdp")
    assert visitor.text("#credit") == " ".join(got(visitor.api, "/v1/status")["notices"]) != ""
    visitor.page.set_viewport_size({"width": 390, "height": 844})
    for view in visitor.tour():
        assert "Simulated" not in visitor.text("body")
        if view == "Index":
            assert "Downturn, peak to trough (Bry-Boschan)" in visitor.text(".legend")
            shown = [month for cells in visitor.rows("Turning points")[::-1] for month in cells[:2]]
    turns = every(visitor.api, "/v1/models/us-gdp/turning-points")
    assert shown == [spelt(turn["date"]).split(" ", 1)[1] for turn in turns] != []


@pytest.mark.slow
def test_a_past_day_shows_the_jobs_report_of_that_day(visit, flagship):
    visitor = visit(flagship[1]).open()
    visitor.page.get_by_label("As of").fill("2019-12-06")
    expect(visitor.page.locator("#notices")).to_contain_text("on 6 December 2019")
    visitor.settle().check_nowcast("us-gdp", as_of="2019-12-06")
    visitor.open(as_of="2019-12-06", since="2019-12-05")
    # Payrolls rose by 266,000 to 152,252,000 in that day's report.
    assert visitor.text("#cause").startswith("Nonfarm payrolls for November 2019 came in at +0.18% against")
    visitor.follow("Nonfarm payrolls", "#cause")
    assert visitor.readout("vintage", "End")[:3] == ["November 2019", "Value", "152,252"]


@pytest.mark.slow
def test_revisions_are_compared_within_one_vintage(visit, flagship):
    visitor = visit(flagship[1]).open(view="series", series="GDPC1", period="2008Q4")
    visitor.page.get_by_role("button", name="more rows").click()
    rows = visitor.rows("Revisions")
    annual = [100 * ((1 + figures(cells[3])[0].expected / 100) ** 4 - 1) for cells in rows]
    # The advance estimate was a fall of 3.8% at an annual rate, and three base years later it is one of 8.5%.
    assert (annual[-1], annual[0]) == pytest.approx((-3.8, -8.5), abs=0.07)


@pytest.mark.slow
def test_a_scenario_of_two_releases_is_the_apis_and_a_posted_one_appears(visit, flagship):
    database, address = flagship
    visitor = visit(address).open(view="calendar")
    page = visitor.follow("What if: Nonfarm payrolls").page
    page.locator("#way-1").select_option("change")
    page.locator("#value-1").fill("+300")
    page.get_by_role("button", name="Add another release").click()
    page.locator("#series-2").select_option("UNRATE")
    page.locator("#way-2").select_option("value")
    page.locator("#value-2").fill("3.9")
    page.get_by_role("button", name="Work it out").click()
    values = [{"series": "PAYEMS", "change": 300}, {"series": "UNRATE", "value": 3.9}]
    answer = visitor.api.post("/v1/models/us-gdp/scenario", json={"values": values}).json()
    assert figures(visitor.settle().text("#after")) == [answer["estimate"]["mean"]]

    visitor.view("Nowcast")
    assert post(visitor.api, "RSAFS", THROUGH, {"2019-12": 540_000}).status_code == 201
    expect(page.locator("#notices")).to_contain_text("Releases are waiting.")
    advance(database, "us-gdp", THROUGH, today=TODAY)
    expect(page.get_by_role("table", name="News")).to_contain_text("Retail salesDec 2019")
    assert figures(visitor.text("#estimate")) == [got(visitor.api, "/v1/models/us-gdp/latest")["estimates"][1]["mean"]]


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["us", "ch"])
def test_every_preset_model_shows_in_every_view(visit, tmp_path, preset):
    with real(tmp_path, preset) as (_, address):
        visitor = visit(address, width=390)
        for model in every(visitor.api, "/v1/models"):
            visitor.open(model=model["id"]).check_nowcast(model["id"])
            list(visitor.tour())
            for component in got(visitor.api, f"/v1/models/{model['id']}")["components"]:
                visitor.open(view="index", model=model["id"], component=component).check_sound()
        visitor.page.goto("about:blank")
