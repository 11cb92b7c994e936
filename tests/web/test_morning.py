"""What an economist reads and does on a morning, on US and German data, at two widths and in both themes."""

import csv
import io
import os
import re
from contextlib import closing
from itertools import product
from xml.etree import ElementTree

import pytest
from PIL import Image
from playwright.sync_api import expect

from daycast.ingest.corrections import retract
from daycast.modelling.advance import advance
from daycast.store.database import Database
from tests.api.helpers import KEY, app_on, every, got, post, served
from tests.realdata import needs_data
from tests.web.countries import COUNTRIES, GDPNOW, TODAY, TWIN, WAITING, build
from tests.web.visitor import Visitor, figures, spelt

pytestmark = [needs_data, pytest.mark.slow]
DUE, GUARDED = "2021Q2", ("us", 390, "dark")
# Every other one of the eight still has each pair of a country, a width and a theme.
SETTINGS = [
    pytest.param(own, id="-".join(map(str, own)), marks=[pytest.mark.guard] if own == GUARDED else [])
    for i, own in enumerate(product(COUNTRIES, (1440, 390), ("light", "dark")))
    if i.bit_count() % 2 == 0 or os.environ.get("DAYCAST_TEST_EVERY_LOOK")
]


@pytest.fixture(scope="module")
def service(window, tmp_path_factory):
    folder = tmp_path_factory.mktemp("countries")
    with closing(Database.open(f"sqlite:///{folder / 'countries.db'}")) as database:
        build(database, folder)
        with served(app_on(database, day=TODAY)) as address:
            yield database, address


@pytest.fixture(scope="module", params=SETTINGS)
def tab(window, service, request):
    name, width, scheme = request.param
    visitor = Visitor(window, service[1], width=width, scheme=scheme)
    visitor.country, visitor.model = COUNTRIES[name], COUNTRIES[name].model
    visitor.routes = f"/v1/models/{visitor.model}"
    yield visitor
    visitor.leave()


@pytest.fixture
def reader(tab):
    yield tab
    assert tab.faults() == []


def test_every_view_is_sound_and_accessible(reader):
    reader.open(model=reader.model, outside="mean")
    for _ in reader.tour():
        reader.check_accessible()


def test_it_opens_on_the_quarter_that_is_due_and_tells_the_week(reader):
    assert reader.open(model=reader.model).check_nowcast(reader.model)["target"] == DUE
    due, *later = reader.page.locator(".targets small:first-of-type").all_inner_texts()
    day = re.fullmatch(r"Due about (\d+)\sJul", due)[1]
    assert (int(day), later) == (pytest.approx(int(reader.country.gdp_due[-2:]), abs=1), ["Current", "Next"])
    reader.page.get_by_label("Since").fill("2021-06-03")
    reader.page.keyboard.press("Enter")
    expect(reader.page.locator("#move")).to_contain_text("since 3 June")
    news = every(reader.settle().api, f"{reader.routes}/news", target=DUE, **{"from": "2021-06-04"})
    reader.check_move(news, "2021-06-03")
    told = re.findall(r"(added|took off) (\d+\.\d\d)", reader.text("#cause"))
    total = sum(float(size) if verb == "added" else -float(size) for verb, size in told)
    assert total == pytest.approx(sum(row["impact"] for row in news), abs=0.005 * (len(told) + 1))
    assert reader.view("News").text(".facts").startswith(f"On {spelt('2021-06-03')}")


def test_published_growth_stands_beside_the_nowcast_in_each_measure(reader):
    rows = reader.open(model=reader.model).rows("Published and estimated")
    assert [cells[0] for cells in rows[2:4]] == ["2021 Q2", "2021 Q1"]
    assert rows[2][2] == reader.text("#estimate")
    assert figures(rows[3][1])[0].expected == pytest.approx(reader.country.first_quarter, abs=0.05)
    level = [row["value"] for row in every(reader.api, f"/v1/series/{reader.country.gdp}/observations")]
    rows = reader.follow("On the year").rows("Published and estimated")
    assert figures(rows[3][1]) == [100 * (level[-1] / level[-5] - 1)]
    year = every(reader.api, f"{reader.routes}/estimates", target="2021", **{"from": str(TODAY)})
    assert figures(reader.text("#year-2021 strong")) == [year[0]["mean"]]


def test_an_imported_nowcast_is_a_line_with_no_later_update(reader):
    reader.open(model=reader.model).page.get_by_label("Beside").select_option("mean")
    with GDPNOW.open() as file:
        said = [row for row in csv.DictReader(file) if row["target"] == DUE and row["as_of"] <= str(TODAY)]
    *_, label, value = reader.settle().readout("path", "End")
    assert (label, figures(value)) == ("mean", [float(said[-1]["mean"])])
    assert "mean" not in reader.readout("path", "Home")
    assert "own measure" in reader.follow("On the year").text("#outside-note")
    assert "mean" not in reader.colours("path")


def test_a_chart_is_saved_with_its_title_key_and_every_point(reader):
    reader.open(model=reader.model)
    svg = ElementTree.fromstring(reader.picture("path", "SVG"))
    assert {reader.text("h1"), "Estimate", "90% interval"} < {text.replace("\xa0", " ") for text in svg.itertext()}
    line = max((own.get("d") for own in svg.findall(".//{*}path[@stroke]")), key=len)
    heights = [float(y) for y in re.findall(r"[ML]\S+ ([\d.]+)", line)][::2]
    means = [row["mean"] for row in every(reader.api, f"{reader.routes}/estimates", target=DUE)]
    low, high = min(means), max(means)
    drawn = [high - (high - low) * (y - min(heights)) / (max(heights) - min(heights)) for y in heights]
    assert drawn == pytest.approx(means, abs=1e-3)
    png = Image.open(io.BytesIO(reader.picture("bars", "PNG"))).convert("RGB")
    painted = {f"rgb{colour}" for _, colour in png.getcolors(2**24)}
    assert png.width == 1920
    assert set(reader.colours("bars").values()) < painted


def test_a_category_keeps_its_colour(reader):
    now = reader.open(model=reader.model).colours("bars")
    then = reader.open(model=reader.model, as_of="2021-01-20", target="2021Q1").colours("bars")
    assert 3 <= len(then) < len(now) == len(set(now.values()))
    assert then.items() < now.items()


def test_the_track_record_keeps_2020_apart_and_has_a_benchmark(reader):
    reader.open(model=reader.model, view="track-record")
    assert [cells[0] for cells in reader.rows("Period by period")] == ["2021 Q1"]
    assert [cells[0] for cells in reader.rows("Excluded periods")] == ["2020 Q4"]
    eve = [row for row in every(reader.api, f"{reader.routes}/track-record") if row["horizon_days"] == 1]
    for table, row in zip(("Errors in excluded spans", "Errors by horizon"), eve, strict=True):
        errors = [abs(row[name] - row["actual"]) for name in ("mean", "benchmark")]
        assert figures(" ".join(reader.rows(table)[0][:4])) == [1, 1, *errors]


def test_a_release_due_after_gdp_has_no_impact_on_its_quarter(reader):
    def impacts(target):
        reader.open(model=reader.model, view="calendar", target=target)
        return [cells[6] for cells in reader.rows("Coming releases")]

    days = sorted(row["likely_date"] for row in every(reader.api, "/v1/calendar", model=reader.model))
    shown = impacts(DUE)
    assert {text for text, day in zip(shown, days, strict=True) if day > "2021-07-30"} == {"too late"}
    assert "too late" not in [text for text, day in zip(shown, days, strict=True) if day <= reader.country.gdp_due]
    assert "too late" not in impacts("2021Q3")


def test_the_series_list_is_searched_and_has_sensible_decimals(reader):
    reader.open(model=reader.model, view="series")
    values = [cells[3] for cells in reader.rows("Series") if "." in cells[3]]
    assert max(len(re.sub(r"\D", "", value).lstrip("0")) for value in values) == 5
    search = reader.page.get_by_label("Search")
    search.fill(reader.country.search)
    (found,) = reader.rows("Series")
    assert reader.country.indicator in found[0]
    assert "q=" in reader.page.url
    search.fill("<none>")
    assert reader.text("main .empty") == "No series matches “<none>”."


def test_diagnostics_advise_on_the_tests_that_fail_and_no_others(reader):
    advice = reader.open(model=reader.model, view="diagnostics").text(".remedies")
    rows = got(reader.api, f"{reader.routes}/diagnostics")["innovations"]
    for name, test in (("Not normal", "bowman_shenton"), ("Uneven variance", "heteroscedasticity")):
        failed = sum(row[test]["p_value"] < 0.05 for row in rows)
        assert (name in advice) == bool(failed)
        assert failed <= 4 or f"{name}\n{failed} of {len(rows)} series" in advice


def test_two_models_with_one_title_are_told_apart(reader):
    assert f"German GDP growth ({TWIN})" in reader.open(model=TWIN, view="news").text(".title")
    assert list(reader.view("Models").colours("paths")) == [f"German GDP growth ({id})" for id in (TWIN, "de-gdp")]
    menu = reader.page.locator("#model option").all_inner_texts()
    assert len(set(menu)) == len(menu)


def test_a_model_that_waits_for_data_is_passed_over_and_shows_nothing_red(reader):
    assert every(reader.api, "/v1/models")[0]["id"] == WAITING
    assert reader.open(view="track-record").rows("Period by period")
    assert reader.open(model=WAITING).text("h1").endswith("is waiting for data")
    assert "ICSA" in reader.text("main")
    red = reader.page.locator(".bad, .failure")
    assert red.count() == 0
    assert "Waiting for data" in reader.view("Sources").text("main")
    assert red.count() == 0


def test_a_slow_panel_leaves_the_rest_of_the_page_unfaded(reader):
    page, held = reader.open(model=reader.model).page, []
    page.route("**/v1/calendar?*", lambda route: held.append(route))
    page.locator("#target-1").click()
    expect(page.locator("h1")).to_contain_text("2021 Q3")
    expect(page.locator("section:has(h2:text('Coming up')) .loading")).to_be_visible()
    expect(page.locator(".headline")).to_have_css("opacity", "1")
    held.pop().continue_()
    page.unroute_all()
    assert reader.settle().rows("Coming releases")


def test_the_holder_of_a_key_confirms_or_retracts_a_held_release(reader, service):
    page, asked = reader.open(model=reader.model, view="track-record").page, []
    page.on("request", lambda request: asked.append(request.url))
    series = got(reader.api, f"/v1/series/{reader.country.indicator}")

    def held(factor):
        receipt = post(reader.api, series["id"], TODAY, {series["next_period"]: factor * series["last_value"]}).json()
        assert receipt["held"]
        return receipt["id"]

    first = held(1000)
    reader.follow("Confirm or retract").page.get_by_label(f"Retract release {first}").click()
    expect(page.locator("dialog")).to_contain_text(f"{1000 * series['last_value']:,.0f}")
    page.get_by_label("Reason").fill("in <units>")
    page.get_by_label("API key").fill("a wrong one")
    page.keyboard.press("Enter")
    expect(page.locator("dialog .failure")).to_have_text("The API key is not valid")
    assert reader.faults(tolerating="status of 401") == []
    assert got(reader.api, f"/v1/releases/{first}")["held"]
    reader.check_accessible()
    page.get_by_label("API key").fill(KEY)
    page.keyboard.press("Enter")
    expect(page.get_by_role("table", name="Held releases")).to_have_count(0)
    assert got(reader.api, f"/v1/releases/{first}")["retraction_reason"] == "in <units>"

    second = held(100)
    page.get_by_label(f"Confirm release {second}").click()
    page.get_by_role("button", name="Confirm", exact=True).click()  # the key is not asked for again
    expect(page.get_by_role("table", name="Held releases")).to_have_count(0)
    assert got(reader.api, f"/v1/releases/{second}")["confirmed_at"]
    assert KEY not in " ".join([*asked, page.url, page.content()])
    retract(service[0], second, by="test", reason="so that the next reader finds what this one did")
    advance(service[0], reader.model, TODAY, today=TODAY)
