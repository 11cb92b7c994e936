"""How long the dashboard takes to draw: `python -m benchmarks.page`.

It serves the `us` preset on the real vintages, and times two things up to the frame after their chart is drawn:
opening the page on the default model in a browser that has none of its files, and the click on "Index" for sixty
years of days.
Each round asks for a new day, so the server works the replies out afresh, and then for the same day again.
"""

import argparse
import math
import os
import re
import statistics
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from datetime import date, timedelta
from typing import NamedTuple

import httpx

from benchmarks.server import command, daycast_server, environment
from tests.realdata import DATA
from tests.web.browser import CHROMIUM, chromium

NOWCAST, INDEX, LAST_DAY, LIMIT = "us-nowcast", "us-ads", date(2020, 1, 29), 1.0
PATH_BEGINS = date(2019, 7, 1)  # the first day on which the quarter that is due was estimated
_OPEN = """window.drawn = new Promise((resolve) => {
    new MutationObserver((_, observer) => {
        if (!["path", "bars"].every((id) => document.getElementById(id)?.dataset.drawn)) return;
        observer.disconnect();
        requestAnimationFrame(() => setTimeout(() => resolve(performance.now())));
    }).observe(document, { subtree: true, attributeFilter: ["data-drawn"] });
})"""
_CLICK = """() => new Promise((resolve) => {
    const began = performance.now();
    new MutationObserver((_, observer) => {
        const points = document.getElementById("index")?.dataset.drawn;
        if (!points) return;
        observer.disconnect();
        const replies = performance.getEntriesByType("resource").filter(({ name }) => name.includes("/v1/models/"));
        const arrived = Math.max(...replies.map((reply) => reply.responseEnd));
        const done = () => resolve([Number(points), performance.now() - began, performance.now() - arrived]);
        requestAnimationFrame(() => setTimeout(done));
    }).observe(document.body, { subtree: true, attributeFilter: ["data-drawn"] });
    [...document.querySelectorAll("#views a")].find((link) => link.text === "Index").click();
})"""


@contextmanager
def _server(first_day):
    with tempfile.TemporaryDirectory() as folder:
        url = f"sqlite:///{folder}/page.db"
        for step in (
            ["init", "--preset", "us"],
            ["import", DATA / "us", DATA / "us-more"],
            ["fit", NOWCAST, "--as-of", str(PATH_BEGINS)],
            ["fit", INDEX, "--as-of", str(first_day)],
            *(["advance", model, "--through", str(LAST_DAY)] for model in (NOWCAST, INDEX)),
        ):
            subprocess.run([*command(), *step], check=True, env=environment(url), stdout=subprocess.DEVNULL)
        with daycast_server(url, "--no-scheduler") as server:
            yield str(server.client.base_url)


class Timing(NamedTuple):
    """Seconds, but for `points`. CPU time is the fairer figure on a busy machine."""

    points: int
    whole: float  # from the click
    drawing: float  # from the last reply
    server_cpu: float
    browser_cpu: float  # of the page's main thread


def _cpu(address, tools):
    server = re.search(r"^process_cpu_seconds_total (.+)", httpx.get(f"{address}/metrics", trust_env=False).text, re.M)
    browser = {metric["name"]: metric["value"] for metric in tools.send("Performance.getMetrics")["metrics"]}
    return float(server[1]) if server else math.nan, browser["TaskDuration"]


class Opening(NamedTuple):
    """Seconds. The CPU times are for the whole view, with the panels that follow its first drawing."""

    first: float  # to the headline and its two charts
    whole: float
    server_cpu: float
    browser_cpu: float


def _open(browser, address, day):
    with browser.new_context(viewport={"width": 1440, "height": 900}) as window:
        page = window.new_page()
        page.goto(f"{address}/healthz")  # so that starting the tab's process is not timed
        page.add_init_script(_OPEN)
        tools = window.new_cdp_session(page)
        tools.send("Performance.enable", {"timeDomain": "threadTicks"})
        server_before, _ = _cpu(address, tools)
        page.goto(f"{address}/?as_of={day}", wait_until="commit")
        first = page.evaluate("window.drawn")
        page.wait_for_selector("main[aria-busy=false]", timeout=0)
        whole, (server, main_thread) = page.evaluate("performance.now()"), _cpu(address, tools)
    return Opening(first / 1000, whole / 1000, server - server_before, main_thread)


def _draw(window, address, day):
    with window.new_page() as page:
        page.goto(f"{address}/?model={INDEX}&as_of={day}")
        page.wait_for_selector("main[aria-busy=false]", timeout=0)
        tools = window.new_cdp_session(page)
        tools.send("Network.clearBrowserCache")
        tools.send("Performance.enable", {"timeDomain": "threadTicks"})
        before = _cpu(address, tools)
        points, whole, drawing = page.evaluate(_CLICK)
        used = (then - first for first, then in zip(before, _cpu(address, tools), strict=True))
    return Timing(points, whole / 1000, drawing / 1000, *used)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=7, choices=range(1, 30), metavar="N")
    rounds = parser.parse_args().rounds
    if CHROMIUM is None or not DATA.is_dir():
        sys.exit("this needs chromium on PATH, and the real data in the folder that DAYCAST_TEST_DATA names")

    days = [LAST_DAY - timedelta(back) for back in range(rounds + 1)]
    with _server(days[-1]) as address, chromium() as browser:
        window = browser.new_context(viewport={"width": 1440, "height": 900})
        window.new_page()  # keeps the window open
        _open(browser, address, days[-1])  # loads the compiled filter
        _draw(window, address, days.pop())
        opened = [(_open(browser, address, day), _open(browser, address, day)) for day in days]
        timed = [(_draw(window, address, day), _draw(window, address, day)) for day in days]
    fresh, again = zip(*timed, strict=True)

    load = f"; load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores" if hasattr(os, "getloadavg") else ""
    print(f"{fresh[0].points:,} daily points ({fresh[0].points / 365.25:.1f} years), {rounds} rounds{load}")
    print(f"{'seconds':<44}{'best':>6}{'median':>8}{'worst':>7}")
    first_view = [new.first for new, _ in opened]
    for label, times in (
        ("first view, worked out afresh", first_view),
        ("first view, replies in the server's cache", [cached.first for _, cached in opened]),
        ("first view's last panel, worked out afresh", [new.whole for new, _ in opened]),
        ("CPU of the server, for all panels", [new.server_cpu for new, _ in opened]),
        ("CPU of the main thread, for all panels", [new.browser_cpu for new, _ in opened]),
        ("click to chart, index smoothed afresh", [own.whole for own in fresh]),
        ("click to chart, reply in the server's cache", [own.whole for own in again]),
        ("last reply to chart, the browser's share", [own.drawing for own in (*fresh, *again)]),
        ("CPU of the server, smoothed afresh", [own.server_cpu for own in fresh]),
        ("CPU of the page's main thread", [own.browser_cpu for own in (*fresh, *again)]),
    ):
        print(f"{label:<44}{min(times):6.2f}{statistics.median(times):8.2f}{max(times):7.2f}")
    met = max(map(statistics.median, (first_view, [own.whole for own in fresh]))) < LIMIT
    print(f"The target, medians under {LIMIT:.0f} s when worked out afresh, is {'met' if met else 'missed'}.")
    sys.exit(not met)


if __name__ == "__main__":
    main()
