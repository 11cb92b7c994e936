"""An empty database, odd names, silence, keys and a server that goes away."""

from contextlib import closing
from dataclasses import replace
from datetime import date
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect

from daycast.config.files import Configuration, SeriesConfig, model_config
from daycast.ingest.declare import declare
from daycast.ingest.releases import post_release
from daycast.modelling.advance import advance
from daycast.records import Release
from daycast.store.database import Database
from tests import economy
from tests.api.helpers import app_on, served
from tests.web.visitor import figures

SCRIPT, FORMULA, IMAGE = "<script>alert(1)</script>", "=1+1", '"><img src=x onerror=alert(2)>'
NAMES = {"SIM_GDP": "SIM_GDP", "SIM_OUTPUT": SCRIPT, "SIM_RETAIL": FORMULA}
LAST_RELEASE = date(2019, 12, 17)


def declare_odd_names(database):
    series = {
        name: SeriesConfig(frequency=economy.SERIES[old], category=IMAGE, units=IMAGE, simulated=True)
        for old, name in NAMES.items()
    }
    reads = {"target": {"series": "SIM_GDP"}, "indicators": [{"series": SCRIPT}, {"series": FORMULA}]}
    model = model_config("odd", {"family": "bridge", "title": IMAGE, "factors": 1, "refit": "never", **reads})
    declare(database, Configuration(series, {"odd": model}, {}, None))


def fill(database):
    known = [own for own in economy.releases() if own.series in NAMES and own.released_on <= LAST_RELEASE]
    economy.store(database, [replace(own, series=NAMES[own.series]) for own in known])
    assert economy.fit(database, "odd").converged
    advance(database, "odd", economy.TODAY, today=economy.TODAY)


@pytest.fixture(scope="module")
def odd(window, tmp_path_factory):
    """A model that is up to date, on series that fell silent 15 weeks ago."""
    with closing(Database.open(f"sqlite:///{tmp_path_factory.mktemp('odd') / 'odd.db'}")) as database:
        declare_odd_names(database)
        fill(database)
        yield database


@pytest.fixture(scope="module")
def address(odd):
    with served(app_on(odd)) as found:
        yield found


@pytest.fixture
def empty(tmp_path, request):
    with (
        closing(Database.open(f"sqlite:///{tmp_path / 'empty.db'}")) as database,
        served(app_on(database, day=getattr(request, "param", economy.TODAY))) as address,
    ):
        yield database, address


@pytest.mark.slow
def test_an_empty_database_shows_each_next_step_as_the_last_one_ends(empty, visit):
    database, address = empty
    visitor = visit(address).open()
    main = visitor.page.locator("main")
    assert "daycast init --preset us" in visitor.text("main")
    visitor.view("Sources").check_sound()
    visitor.view("Nowcast")
    declare_odd_names(database)
    expect(main).to_contain_text("daycast fit odd")
    for view in ("Models", "Series", "Nowcast"):
        visitor.view(view).check_sound()
    fill(database)
    expect(main.locator("#estimate")).to_be_visible()


def test_markup_and_formulas_in_names_stay_text(address, visit):
    visitor = visit(address).open(as_of=LAST_RELEASE)
    assert visitor.text("h1") == f"{IMAGE}, 2019 Q4"
    assert f"{SCRIPT} for November 2019 came in at" in visitor.text("#cause")
    assert visitor.readout("bars", "End")[1] == IMAGE
    picture = ElementTree.fromstring(visitor.picture("bars", "SVG"))
    assert {IMAGE, "Simulated data. Daycast, as of 17\xa0December 2019."} < set(picture.itertext())
    for view in visitor.tour():
        assert visitor.page.locator("body script, main img, #notices img").count() == 0
        if view in ("Nowcast", "News", "Calendar", "What if", "Series", "Diagnostics", "Sources"):
            assert SCRIPT in visitor.text("main"), view
            assert FORMULA in visitor.text("main"), view
    for name in (SCRIPT, FORMULA):
        assert visitor.view("Series").follow(name).text("h1") == f"{name} Simulated"
        assert len(visitor.download()) == int(visitor.page.locator("#vintage").get_attribute("data-drawn"))

    rows = visitor.view("News").follow("All").download()
    assert {row["series"] for row in rows} == {SCRIPT, f"'{FORMULA}", "SIM_GDP"}
    assert min(float(row["impact"]) for row in rows) < 0
    assert SCRIPT in visitor.open(model=SCRIPT).text(".failure")


@pytest.mark.slow
def test_a_model_that_hears_nothing_says_so_and_leads_to_its_last_news(address, visit):
    visitor = visit(address).open()
    assert "No new data for 3 months. This model has had no release since 17 December 2019" in visitor.text("#notices")
    assert visitor.view("News").text("main .empty") == "No release that this model reads came out in these 30 days."
    visitor.view("Nowcast").follow("Go to that day").check_nowcast("odd", as_of=LAST_RELEASE)
    assert "No new data" not in visitor.text("#notices")


@pytest.mark.slow
def test_the_keyboard_reaches_the_content_and_keeps_its_place(address, visit):
    visitor = visit(address).open(as_of=LAST_RELEASE)
    page = visitor.page
    for key in ("Tab", "Enter", "Tab"):
        page.keyboard.press(key)
    expect(page.locator("#cause a").first).to_be_focused()
    page.locator("#target-2").focus()
    page.keyboard.press("Enter")
    assert visitor.settle().text("h1").endswith("2020 Q1")
    expect(page.locator("#target-2")).to_be_focused()
    expect(page.locator("#target-2")).to_have_css("outline-style", "solid")

    page.locator("#path-table summary").press("Enter")
    expect(page.locator("#path-table tbody tr").first).to_be_visible()
    assert visitor.rows("The estimate on each day")[0][1] == visitor.text("#estimate").rstrip("%")
    assert visitor.text("#estimate") in page.locator("#path").get_attribute("aria-label")


@pytest.mark.slow
def test_a_server_that_needs_a_key_asks_for_it_and_one_that_stops_leaves_the_figures(odd, visit):
    with served(app_on(odd, read_keys="a-key-to-read")) as address:
        visitor = visit(address, tolerating="status of 401|net::ERR_").open()
        page = visitor.page
        for key, then in (("a wrong one", "That key was not accepted."), ("a-key-to-read", "90% interval")):
            page.get_by_label("API key").fill(key)
            page.keyboard.press("Enter")
            expect(page.locator("main")).to_contain_text(then)
        expect(page.locator("#live")).to_have_text("Connected")
        shown = visitor.settle().text("#estimate")
        assert figures(shown) == [float(visitor.download()[-1]["mean"])]
        assert "a-key-to-read" not in page.url + page.content()
    expect(page.locator("#live")).to_have_text("Not connected")
    assert visitor.text("#estimate") == shown
    assert visitor.view("News").text(".failure") == "The server did not answer."


@pytest.mark.slow
@pytest.mark.parametrize("empty", [date(2020, 5, 15)], indirect=True)
def test_a_held_release_and_an_overdue_target_show_on_the_page(empty, visit):
    database, address = empty
    declare_odd_names(database)
    fill(database)
    visitor = visit(address).open(as_of=LAST_RELEASE)
    assert "Take care" not in visitor.text("#notices")
    slip = Release(SCRIPT, "monthly", LAST_RELEASE, {date(2019, 11, 30): 1e5})
    assert post_release(database, slip, today=economy.TODAY, origin="test").held
    expect(visitor.page.locator("#notices")).to_contain_text(f"of {SCRIPT} ({LAST_RELEASE}) is held and not used")
    assert "Held, and not used" in visitor.view("Sources").text("main")
    advance(database, "odd", date(2020, 5, 15), today=date(2020, 5, 15))
    roles = visit(address).open().page.locator("nav.targets small:first-of-type").all_inner_texts()
    assert roles == ["Overdue", "Due", "Current", "Next"]
