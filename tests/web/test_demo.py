"""The page on the demo, with a scheduler running."""

from contextlib import closing
from datetime import date

import pytest
from playwright.sync_api import expect

from daycast.demo import build_demo
from daycast.store.database import Database
from tests.api.helpers import app_on, every, got, post, served
from tests.web.visitor import figures, spelt

TODAY, MODEL, TARGET = date(2024, 1, 20), "demo-evans", "2023Q4"
OF_MODEL = f"/v1/models/{MODEL}"


@pytest.fixture(scope="module")
def demo(window, tmp_path_factory):
    with closing(Database.open(f"sqlite:///{tmp_path_factory.mktemp('demo') / 'demo.db'}")) as database:
        build_demo(database, TODAY)
        with served(app_on(database, scheduler=True, day=TODAY)) as address:
            yield address


def titles(visitor):
    return {own["id"]: own["title"] for own in every(visitor.api, "/v1/series")}


def test_every_view_shows_the_numbers_of_the_api(visit, demo):
    visitor = visit(demo).open()
    api, title = visitor.api, titles(visitor)
    assert visitor.text("#notices").startswith("Simulated data.")
    now = visitor.check_nowcast(MODEL)
    assert (visitor.text("#chance"), now["probability_negative"] < 0.005) == ("<1%", True)
    path = every(api, f"{OF_MODEL}/estimates", target=TARGET)
    assert [float(row["mean"]) for row in visitor.download()] == [row["mean"] for row in path]

    current = got(api, f"{OF_MODEL}/latest")["estimates"][1]
    assert figures(visitor.open(target="2024Q1").text("#chance")) == [100 * current["probability_negative"]]

    visitor.open(view="news").follow("Each value")
    news = every(api, f"{OF_MODEL}/news", target=TARGET, **{"from": "2023-12-22"})
    news.sort(key=lambda row: (row["as_of"], abs(row["impact"])), reverse=True)
    columns = ("actual", "expected", "weight", "impact")
    assert [(cells[0].split("\n")[0], figures(" ".join(cells[1:]))) for cells in visitor.rows("News")] == [
        (title.get(row["series"], "New parameters"), [row[name] for name in columns if row[name] is not None])
        for row in news
    ]

    visitor.view("Index")
    index = every(api, f"{OF_MODEL}/index")
    expect(visitor.page.locator("#index")).to_have_attribute("data-drawn", str(len(index)))
    day, kind, mean, *_ = visitor.readout("index", "End", "ArrowLeft")
    assert (day, kind, figures(mean)) == (spelt(index[-2]["date"]), "Forecast", [index[-2]["mean"]])

    visitor.view("Models")
    estimates = [got(api, f"/v1/models/{own['id']}/latest")["estimates"][0] for own in every(api, "/v1/models")]
    shown = [figures(" ".join(cells[2:4])) for cells in visitor.rows("Models")]
    assert sorted(shown, key=lambda own: own[0].expected) == sorted(
        [e["mean"], e["lower"], e["upper"]] for e in estimates
    )

    visitor.view("Calendar")
    coming = [row for row in every(api, "/v1/calendar", model=MODEL) if row["expected"] is not None]
    shown = [cells for cells in visitor.rows("Coming releases") if cells[3] != "–"]
    assert [figures(" ".join(cells[2:6])) for cells in shown] == [
        [row["previous"], row["expected"], row["standard_deviation"], row["expected_reading"]] for row in coming
    ]

    visitor.view("Series").follow("Real GDP")
    period = every(api, "/v1/series/SIM_GDP/observations")[-3]["period"]
    prints = every(api, "/v1/series/SIM_GDP/revisions", period=period)
    assert [figures(cells[1])[0] for cells in visitor.rows("Revisions")] == [row["value"] for row in prints[::-1]]

    visitor.view("Track record")
    assert [figures(" ".join(cells[:6])) for cells in visitor.rows("Errors by horizon")] == [
        [row[name] for name in ("horizon_days", "targets", "rmse", "benchmark_rmse", "mae", "bias")]
        for row in got(api, f"{OF_MODEL}/track-record")["samples"]
    ]

    visitor.view("Diagnostics")
    shown, parameters = visitor.rows("Parameters"), got(api, f"{OF_MODEL}/diagnostics")["parameters"]
    assert len(shown) >= 20
    assert [(cells[0], *figures(cells[1])) for cells in shown] == [
        (row["name"], row["value"]) for row in parameters[: len(shown)]
    ]


@pytest.mark.slow
def test_every_view_fits_a_phone_in_the_dark(visit, demo):
    visitor = visit(demo, width=390, scheme="dark").open()
    expect(visitor.page.locator("html")).to_have_attribute("data-theme", "dark")
    for _ in visitor.tour():
        assert "Simulated data." in visitor.text("#notices")
    visitor.page.get_by_role("button", name="Switch to the light theme").click()
    visitor.open(view="series", series="SIM_CLAIMS").page.reload()
    visitor.settle().check_sound()
    expect(visitor.page.locator("html")).to_have_attribute("data-theme", "light")
    visitor.page.get_by_role("button", name="Switch to the dark theme").click()  # the system's own again


@pytest.mark.slow
def test_the_date_control_shows_a_past_day_and_keeps_it_in_the_address(visit, demo):
    visitor = visit(demo).open()
    page = visitor.page
    page.get_by_label("As of").fill("2023-05-17")
    expect(page.locator("#notices")).to_contain_text("As it stood on 17 May 2023")
    assert visitor.settle().check_nowcast(MODEL, as_of="2023-05-17")["target"] == "2023Q2"

    page.get_by_label("The day before").click()
    page.get_by_label("Model", exact=True).select_option("demo-bridge")
    assert page.url == f"{demo}/?as_of=2023-05-16&model=demo-bridge"
    visitor.settle().check_nowcast("demo-bridge", as_of="2023-05-16")

    visitor.view("Series").follow("Employment")
    assert visitor.readout("vintage", "End")[0] == "April 2023"
    visitor.view("Track record")
    assert visitor.rows("Period by period")[0][0] == "2023 Q1"

    page.get_by_role("button", name="Latest").click()
    assert visitor.settle().rows("Period by period")[0][0] == "2023 Q3"
    page.go_back()
    expect(page.get_by_label("As of")).to_have_value("2023-05-16")

    assert visitor.open(as_of="2021-12-31").text("h1") == "No estimate on 31 December 2021"
    visitor.page.locator("main a").click()
    assert visitor.settle().text("#move") == "No news yet"


@pytest.mark.slow
def test_dragging_across_the_index_zooms_it(visit, demo):
    visitor = visit(demo).open(view="index", component="growth")
    chart, mouse = visitor.page.locator("#index"), visitor.page.mouse
    whole, box = int(chart.get_attribute("data-drawn")), chart.locator(".u-over").bounding_box()
    mouse.move(box["x"] + 0.5 * box["width"], box["y"] + 50)
    expect(chart.locator(".readout")).to_contain_text("2012")
    mouse.down()
    mouse.move(box["x"] + 0.75 * box["width"], box["y"] + 50, steps=3)
    mouse.up()
    visitor.settle()
    assert int(chart.get_attribute("data-drawn")) == len(visitor.download()) == pytest.approx(whole / 4, rel=0.02)


def test_a_posted_release_appears_without_a_reload_and_is_what_the_form_foretold(visit, demo):
    reader, asker = visit(demo).open(), visit(demo).open(view="what-if")
    reader.page.evaluate("window.neverReloaded = true")
    before, form = reader.check_nowcast(MODEL), asker.page
    jobs = got(reader.api, "/v1/series/SIM_JOBS")

    form.locator("#series-1").select_option(label="Employment")
    expect(form.locator("#period-1")).to_have_value(jobs["next_period"])
    form.locator("#way-1").select_option("change")
    form.locator("#value-1").fill("−1,5")
    form.keyboard.press("Enter")
    expect(form.get_by_role("alert")).to_contain_text("Enter a plain number")
    form.locator("#value-1").fill("−40")
    form.keyboard.press("Enter")
    foretold = asker.settle().text("#after")
    assert figures(asker.text("#before")) == [before["mean"]] != figures(foretold)
    expect(form.locator("#value-1")).to_be_focused()
    assert got(reader.api, "/v1/series/SIM_JOBS") == jobs
    form.locator("#value-1").fill("half typed")

    assert post(reader.api, "SIM_JOBS", TODAY, {jobs["next_period"]: jobs["last_value"] - 40}).status_code == 201
    expect(reader.page.locator("#estimate")).to_have_text(foretold)
    expect(reader.page.locator("#notices .notice")).to_have_count(1)  # no model is waiting any longer
    assert reader.rows("News")[0][0].startswith("Employment\nJan 2024")
    assert "20 Jan" in reader.text(".asides")
    assert reader.page.evaluate("window.neverReloaded")
    assert figures(foretold) == [got(reader.api, f"{OF_MODEL}/latest")["estimates"][0]["mean"]]

    expect(form.locator("#before")).to_have_text(foretold)
    expect(form.locator("#value-1")).to_have_value("half typed")
    expect(form.locator("#value-1")).to_be_focused()


@pytest.mark.slow
def test_a_wrong_address_or_scenario_names_its_fault(visit, demo):
    visitor = visit(demo, tolerating="status of 422")
    for query, words in (
        ({"model": "nope"}, "There is no model “nope”"),
        ({"view": "nope"}, "There is no view “nope”"),
        ({"as_of": "2023-02-30"}, "“2023-02-30” is no day"),
        ({"view": "series", "series": "nope"}, "There is no series “nope”"),
        ({"view": "what-if", "series.1": "SIM_JOBS", "period.1": "2031-01", "value.1": "5"}, "SIM_JOBS for 2031-01"),
    ):
        assert words in visitor.open(**query).text(".failure")


@pytest.mark.slow
def test_the_measure_and_a_years_average_hold_from_view_to_view(visit, demo):
    visitor = visit(demo).open().follow("On the year")
    now = got(visitor.api, f"{OF_MODEL}/latest", measure="year")["estimates"][0]
    assert figures(visitor.text("#estimate")) == [now["mean"]]
    for view in ("News", "Models", "Calendar", "What if", "Track record", "Nowcast"):
        visitor.view(view).check_sound()
        assert visitor.text('[aria-label="Measure"] [aria-current]') == "On the year"

    visitor.page.locator("#year-2024").click()
    year = every(visitor.settle().api, f"{OF_MODEL}/estimates", target="2024")[-1]
    assert figures(visitor.text("#estimate")) == figures(visitor.text("#year-2024 strong")) == [year["mean"]]
    for view in ("News", "Models", "Calendar", "What if"):
        visitor.view(view).check_sound()
        assert visitor.text('[aria-label="Target"] [aria-current]') == "2024"
