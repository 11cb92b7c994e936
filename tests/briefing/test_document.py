"""The briefing from the route and the command, and in a browser with no network."""

import re
import subprocess
import sys
from collections import Counter
from contextlib import closing, contextmanager
from datetime import date

import pytest

from daycast.briefing import as_html, gather
from daycast.config.files import Configuration, SeriesConfig, model_config
from daycast.ingest.declare import declare
from daycast.modelling.advance import advance
from daycast.store.database import Database
from tests import economy
from tests.api.helpers import app_on, client_on, every, got, refusal, served
from tests.operations.processes import environment, url_of
from tests.realdata import DATA, needs_data
from tests.web.browser import CHROMIUM, chromium

MARKUP = '</title></style><script>alert(1)</script>{{ 7 * 7 }}"><img src=x>'
DAY = date(2020, 1, 20)
needs_chromium = pytest.mark.skipif(CHROMIUM is None, reason="there is no chromium on PATH")


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """The simulated economy, with markup wherever a user can write."""
    with closing(Database.open(f"sqlite:///{tmp_path_factory.mktemp('store')}/daycast.db")) as database:
        economy.run(database, "bridge", economy.releases())
        series = {
            name: SeriesConfig(frequency=own, title=MARKUP, category=MARKUP) for name, own in economy.SERIES.items()
        }
        model = model_config("bridge", economy.MODELS["bridge"] | {"title": MARKUP})
        declare(database, Configuration(series, {"bridge": model}, {}, None), economy.TODAY)
        yield database


@contextmanager
def reading(*, offline=True):
    """A browser's page. It must log no error, and ask for nothing but the files that it is sent to."""
    with chromium() as browser:
        page, faults = browser.new_context(offline=offline).new_page(), []
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda own: own.is_navigation_request() or own.url[:5] == "data:" or faults.append(own.url))
        yield page
        assert faults == []


def sheets(page):
    return [len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) for paper in ("A4", "Letter")]


def cells(page, table):
    rows = page.locator(f"#{table} tbody tr").all()
    return [
        [own.replace("−", "-").replace("\xa0", " ") for own in row.locator("th, td").all_inner_texts()] for row in rows
    ]


def test_the_route_gives_one_file_in_which_users_text_stays_text(store):
    with client_on(store) as client:
        reply = client.get("/v1/models/bridge/brief", params={"as_of": DAY})
        assert "no estimate of 2031Q1" in refusal(client.get("/v1/models/bridge/brief?target=2031Q1"), 422)
        assert "daycast fit evans" in refusal(client.get("/v1/models/evans/brief"), 409)
    assert reply.headers["content-type"] == "text/html; charset=utf-8"
    (policy,) = reply.headers.get_list("content-security-policy")
    assert policy.startswith("default-src 'none'; style-src") and "script" not in policy
    assert "&lt;script&gt;" in reply.text and "{{ 7 * 7 }}" in reply.text and "Simulated data" in reply.text
    assert not re.search(r"<script|<img|https?:", reply.text)


@pytest.mark.slow
def test_the_command_needs_no_extra_and_overwrites_nothing_else(store, tmp_path):
    code = "import sys; sys.modules.update(matplotlib=None, pandas=None); from daycast.cli import main; main()"

    def brief(out):
        command = [sys.executable, "-c", code, "brief", "bridge", f"--as-of={DAY}", "--target=2020", f"--out={out}"]
        return subprocess.run(command, env=environment(url_of(store)), cwd=tmp_path, capture_output=True, text=True)

    assert "end its name in .html" in brief("daycast.db").stderr
    assert brief("a.html").returncode == 0 and [path.name for path in tmp_path.iterdir()] == ["a.html"]
    with client_on(store) as client:
        assert (tmp_path / "a.html").read_bytes() == client.get(
            f"/v1/models/bridge/brief?as_of={DAY}&target=2020"
        ).content


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "words"),
    [
        ({"family": "ads", "indicators": ["SIM_JOBS", "SIM_OUTPUT"]}, "The index over two years"),
        ({"family": "bridge", "target": "SIM_OUTPUT", "indicators": ["SIM_JOBS"], "factors": 1}, "for January 2020"),
    ],
    ids=["index", "monthly"],
)
def test_other_kinds_of_model_on_every_day_from_their_first(store, model, words):
    name = f"other-{model['family']}"
    declare(store, Configuration({}, {name: model_config(name, model)}, {}, None), economy.TODAY)
    assert economy.fit(store, name, date(2019, 12, 28)).converged
    advance(store, name, DAY, today=economy.TODAY)
    days = [date(2019, 12, 28), *(date(2020, 1, day) for day in range(1, 21))]
    pages = [as_html(gather(store, name, today=economy.TODAY, as_of=day)) for day in days]
    assert "the first day" in pages[0] and words in pages[-1]
    assert ("hance of a fall" in pages[-1]) == ("target" in model)


@pytest.mark.slow
@needs_chromium
def test_the_served_page_has_its_styles_and_fits_a_phone(store):
    with served(app_on(store)) as address, reading(offline=False) as page:
        page.set_viewport_size({"width": 390, "height": 800})
        page.goto(f"{address}/v1/models/bridge/brief?as_of={DAY}")
        assert page.inner_text("h1") == MARKUP
        assert page.evaluate("getComputedStyle(document.querySelector('h1')).fontSize") == "28px"
        assert page.evaluate("document.documentElement.scrollWidth") <= 390


@pytest.mark.slow
@pytest.mark.guard
@needs_chromium
@needs_data
def test_the_briefing_of_27_april_2022_opens_offline_on_two_pages_with_the_apis_figures(daycast, tmp_path):
    daycast("init", "--preset", "us")
    daycast("import", DATA / "us", DATA / "us-more")
    daycast("fit", "us-nowcast", "--as-of", "2022-04-01")
    daycast("advance", "us-nowcast", "--through", "2022-04-28")
    daycast("brief", "us-nowcast", "--as-of", "2022-04-27", "--out", "brief.html")
    asked = {"as_of": "2022-04-27", "target": "2022Q1"}
    with closing(Database.open("sqlite:///daycast.db")) as database, client_on(database, day=date(2022, 5, 1)) as api:
        latest = got(api, "/v1/models/us-nowcast/latest", as_of="2022-04-27")["estimates"]
        week = {"from": "2022-04-21", "by": "series", "daily": False}
        moves = every(api, "/v1/models/us-nowcast/news/totals", **asked, **week)
        categories = every(api, "/v1/models/us-nowcast/news/totals", **asked, daily=False)
        due = every(api, "/v1/calendar", model="us-nowcast", **asked)
        parts = every(api, "/v1/models/us-nowcast/contributions", **asked)
        titles = {own["id"]: own["title"] for own in every(api, "/v1/series")}
        facts = gather(database, "us-nowcast", today=date(2022, 5, 1), as_of=date(2022, 4, 27))

    with reading() as page:
        page.goto((tmp_path / "brief.html").as_uri())
        assert page.inner_text("#headline") == f"{latest[0]['mean']:.2f}%"
        assert "6.89%, for 2021\xa0Q4" in page.inner_text("#standing")  # the BEA's third estimate was 6.9
        assert cells(page, "targets") == [
            [
                *(own["target"].replace("Q", " Q"), f"{own['mean']:.2f}"),
                *(f"{own['lower']:z.2f} to {own['upper']:z.2f}", f"{own['probability_negative']:.0%}"),
            ]
            for own in latest
        ]
        assert [row[:3] for row in cells(page, "contributions")] == [
            *(
                [own["title"], "" if own["growth"] is None else f"{own['growth']:.1f}%", f"{own['contribution']:+.2f}"]
                for own in parts
            ),
            ["Estimate", "", f"{latest[0]['mean']:+.2f}"],
        ]
        drag = min(parts, key=lambda own: own["contribution"])
        assert f"largest drag is from {drag['title']} (−{-drag['contribution']:.2f})" in page.inner_text("#standing")
        impacts = {titles[own["group"]]: own["impact"] for own in moves}
        impacts["Change in the estimate"] = sum(impacts.values())
        shown = {row[0].split(" (")[0]: float(row[6]) for row in cells(page, "week") if row[0] != "All other news"}
        assert len(shown) > 2 and shown == {name: round(impacts[name], 2) for name in shown}
        largest = titles[max(moves, key=lambda own: abs(own["impact"]))["group"]]
        assert page.locator("#story li").first.inner_text().startswith(largest)
        assert f"by {abs(shown['Change in the estimate']):.2f}" in page.inner_text(".lead")
        totals = {(own["group"], round(own["impact"], 2)) for own in categories}
        assert {(name, float(size)) for name, size, _ in cells(page, "since")[:7]} <= totals
        reaches = {titles[own["series"]]: own["one_sigma_impact"] for own in due if own["kind"] == "release"}
        coming = {row[1].removesuffix(" (annualised)"): row[4] for row in cells(page, "coming") if row[4] != "–"}
        assert len(coming) > 2 and coming == {name: f"±{abs(reaches[name]):.2f}" for name in coming}
        assert not {titles["PCECC96"], titles["CBIC1"]} & {*coming}  # which come out with GDP
        assert sheets(page) == [2, 2]

        (tmp_path / "longest.html").write_text(as_html(at_its_longest(facts)), encoding="utf-8")
        page.goto((tmp_path / "longest.html").as_uri())
        assert (page.locator("#story li").count(), len(cells(page, "week")), sheets(page)) == (5, 8, [2, 2])


def at_its_longest(facts):
    """With long titles and warnings, many components, and a week in which every series mattered."""
    words = "Seasonally Adjusted Manufacturing Output " * 20
    top = facts.top._replace(
        model=facts.top.model.model_copy(update={"title": words, "id": "m" * 100}),
        latest=facts.top.latest.model_copy(update={"warnings": [words] * 5}),
    )
    rows = Counter((own.series, own.kind) for own in facts.news)
    news = [
        own.model_copy(update={"as_of": facts.day, "impact": -11 / rows[own.series, own.kind]}) for own in facts.news
    ]
    parts = [own.model_copy(update={"title": words}) for own in facts.parts * 2]
    return facts._replace(top=top, parts=parts, titles=dict.fromkeys(facts.titles, words), news=news)
