"""Someone at the page, and checks of what they see against the API."""

import csv
import io
import re
from datetime import date, timedelta
from importlib.resources import files
from urllib.parse import urlencode

import httpx
import pytest
from playwright.sync_api import expect

from tests.api.helpers import every, got

PATIENCE_MS = 120_000
VIEWS = (
    "Nowcast",
    "News",
    "Components",
    "Index",
    "Models",
    "Calendar",
    "What if",
    "Series",
    "Track record",
    "Diagnostics",
    "Sources",
)
_NUMBER = re.compile(r"[+−]?\d[\d,]*(?:\.\d+)?")
_FOLLOW = """href => {
    const link = document.body.appendChild(Object.assign(document.createElement("a"), { href }));
    link.click();
    link.remove();
}"""
_CELLS = "rows => rows.map(row => [...row.cells].map(cell => cell.innerText.replaceAll('\\u00a0', ' ').trim()))"
_AXE = """async () => {
    const { violations } = await axe.run({ preload: false, resultTypes: ["violations"] });
    const grave = violations.filter(({ impact }) => ["serious", "critical"].includes(impact));
    return grave.flatMap(({ id, nodes }) => nodes.map(node => `${id}: ${node.html} ${node.failureSummary}`));
}"""


def figures(text):
    """The numbers in a text, each equal to whatever rounds to it."""
    found = []
    for written in _NUMBER.findall(text):
        digits = len(written.partition(".")[2])
        found.append(pytest.approx(float(written.replace("−", "-").replace(",", "")), abs=0.5001 * 10**-digits))
    return found


def spelt(day):
    day = date.fromisoformat(str(day))
    return f"{day.day} {day:%B %Y}"


class Visitor:
    """A tab and a client of the same server."""

    def __init__(self, window, address, *, tolerating=None, width=1440, scheme="light"):
        self.address, self._tolerating, self._faults = address, tolerating, []
        self.api = httpx.Client(base_url=address, timeout=PATIENCE_MS / 1000, trust_env=False)
        self.page = page = window.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.emulate_media(color_scheme=scheme, reduced_motion="reduce")
        page.set_default_timeout(PATIENCE_MS)
        page.on("console", lambda line: line.type in ("error", "warning") and self._faults.append(line.text))
        page.on("pageerror", lambda error: self._faults.append(error.stack))
        page.on("dialog", lambda dialog: (self._faults.append(f"dialog: {dialog.message}"), dialog.dismiss()))
        page.on("request", lambda request: self._asked(request.url))

    def _asked(self, url):
        if not url.removeprefix("blob:").startswith(f"{self.address}/"):
            self._faults.append(f"a request to {url}")

    def faults(self, tolerating=None):
        """What has gone wrong since this was last asked."""
        found, self._faults = self._faults, []
        patterns = list(filter(None, (self._tolerating, tolerating)))
        return [fault for fault in found if not any(re.search(pattern, fault) for pattern in patterns)]

    def leave(self):
        self.page.close()
        self.api.close()
        return self.faults()

    def open(self, **query):
        """Load the page, or once it is loaded follow a link to this address."""
        address = f"{self.address}/?{urlencode(query)}"
        if self.page.url.startswith(self.address):
            self.page.evaluate(_FOLLOW, address)
        else:
            self.page.goto(address)
        return self.settle()

    def settle(self):
        """Wait until the view is whole and its charts are drawn."""
        expect(self.page.locator("main")).to_have_attribute("aria-busy", "false")
        expect(self.page.locator(".plot:not([data-drawn])")).to_have_count(0)
        return self

    def follow(self, name, within="body"):
        self.page.locator(within).get_by_role("link", name=name, exact=True).first.click()
        return self.settle()

    def view(self, name):
        return self.follow(name, "#views")

    def text(self, selector):
        return self.page.locator(selector).inner_text().replace("\xa0", " ")

    def rows(self, table):
        """The cells of a table's rows, without those that head a group."""
        return self.page.locator(f'table[aria-label="{table}"] tbody tr:not(.group)').evaluate_all(_CELLS)

    def readout(self, chart, *keys):
        """What a chart reads out after these keys, line by line."""
        self.page.locator(f"#{chart}").focus()
        for key in keys:
            self.page.keyboard.press(key)
        return self.text(f"#{chart} .readout").split("\n")

    def download(self, position=0):
        with self.page.expect_download() as started:
            self.page.locator("a.csv").nth(position).click()
        return list(csv.DictReader(io.StringIO(started.value.path().read_text(encoding="utf-8-sig"))))

    def picture(self, chart, kind):
        """The bytes of a chart saved as PNG or SVG."""
        with self.page.expect_download() as started:
            self.page.locator(f"#{chart}-{kind}").click()
        assert started.value.suggested_filename.endswith(f".{kind.lower()}")
        return started.value.path().read_bytes()

    def colours(self, chart):
        """A chart's legend, as the colour of each label."""
        entries = "all => all.map(one => [one.innerText, getComputedStyle(one.firstChild).backgroundColor])"
        return dict(self.page.locator(f".legend:has(+ #{chart}) li").evaluate_all(entries))

    def check_accessible(self):
        """axe-core may find nothing serious. It is put into the page from here, and no server has it."""
        if not self.page.evaluate("'axe' in window"):
            self.page.evaluate((files("axe_playwright_python") / "axe.min.js").read_text(encoding="utf-8"))
        assert self.page.evaluate(_AXE) == [], self.page.url

    def tour(self):
        """Go through the views. Each must show, with no hole where a value belongs, and fit the window."""
        for name in VIEWS:
            self.view(name)
            assert self.page.title().startswith(name)
            self.check_sound()
            yield name

    def check_sound(self):
        where = self.page.url
        assert self.page.locator(".failure").all_inner_texts() == [], where
        assert not re.search(r"\b(undefined|null|NaN|Infinity)\b|\[object", self.text("main")), where
        too_wide = "all => all.filter(one => one.scrollWidth > one.clientWidth + 1).map(one => one.innerText)"
        assert self.page.locator("html, .table").evaluate_all(too_wide) == [], where

    def check_nowcast(self, model, **query):
        """The first screen must be the API's estimate of the target in focus, with the week's move."""
        latest = got(self.api, f"/v1/models/{model}/latest", **query)
        now = next(own for own in latest["estimates"] if own["target"] == latest["focus"])
        span = {"target": now["target"], "to": latest["as_of"]}
        assert figures(self.text("#estimate")) == [now["mean"]]
        assert figures(self.text("#interval strong")) == [now["lower"], now["upper"]]
        assert figures(" ".join(self.page.locator(".targets strong").all_inner_texts())) == [
            own["mean"] for own in latest["estimates"]
        ]

        path = every(self.api, f"/v1/models/{model}/estimates", **span)
        for key, row in (("Home", path[0]), ("End", path[-1])):
            day, _, mean, _, interval = self.readout("path", key)
            assert (day, figures(f"{mean} {interval}")) == (
                spelt(row["as_of"]),
                [row["mean"], row["lower"], row["upper"]],
            )

        news = every(self.api, f"/v1/models/{model}/news", **span)
        week_ago = str(date.fromisoformat(latest["as_of"]) - timedelta(7))
        self.check_move(news, max(week_ago, path[0]["as_of"]))
        net = sum(row["impact"] for row in news if row["as_of"] == news[-1]["as_of"])
        assert figures(self.readout("bars", "End")[-1]) == [net]
        return now

    def check_move(self, news, since):
        """The page takes the move from the path; here it is the sum of the news."""
        impacts = [row["impact"] for row in news if row["as_of"] > since and abs(row["impact"]) > 1e-12]
        words, move = self.text("#move strong"), sum(impacts)
        assert self.text("#move").endswith(spelt(since))
        if abs(move) < 0.005:
            assert words == ("Little changed" if impacts else "Unchanged")
        else:
            assert (words.split()[0], figures(words)) == ("Up" if move > 0 else "Down", [abs(move)])
