"""The code of the tutorial, the recipes and the library's page, run as it is printed; and every link in the docs."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.operations.processes import ROOT, client_of, free_port, started, wait_until_ready
from tests.scheduler.helpers import eventually

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *DOCS.rglob("*.md")]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (DOCS / page).read_text(), re.DOTALL | re.MULTILINE)


class Reader:
    """Someone in a folder of their own, with a server on a free port in place of 8000."""

    def __init__(self, folder):
        self.folder, self.port = shutil.copytree(DOCS / "examples", folder, dirs_exist_ok=True), free_port()
        self.client = client_of(self.port)
        outside = {name: value for name, value in os.environ.items() if not name.startswith(("DAYCAST_", "FRED_"))}
        self.env = outside | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}", "no_proxy": "*"}

    def here(self, code):
        return code.replace("localhost:8000", f"127.0.0.1:{self.port}")

    def run(self, code, program=("bash", "-ec")):
        done = subprocess.run(
            [*program, self.here(code)], cwd=self.folder, env=self.env, capture_output=True, text=True
        )
        assert done.returncode == 0, f"{code}\n{done.stdout}\n{done.stderr}"
        return done.stdout


@pytest.fixture(scope="module")
def reader(tmp_path_factory):
    """At the end of the tutorial, with its server running."""
    reader = Reader(tmp_path_factory.mktemp("tutorial"))
    new, *before, serve, post = blocks("tutorial.md", "sh")
    reader.run(new)
    with (reader.folder / "my-gdp.toml").open("a") as file:
        file.write(blocks("tutorial.md", "toml")[0])
    reader.printed = "".join(map(reader.run, before))
    command = ["bash", "-c", f"exec env {serve.strip()} --port {reader.port}"]
    with started(command, reader.env, cwd=reader.folder) as server, reader.client:
        wait_until_ready(server, reader.client)
        reader.news = f"/v1/releases/{json.loads(reader.run(post))['id']}/news"
        eventually(lambda: not reader.client.get(reader.news).json()["pending"], 120)
        eventually(lambda: reader.client.get("/v1/models/my-gdp/latest").json()["as_of"] > "2026-05", 120)
        yield reader


def test_the_tutorial_prints_what_it_says_and_its_release_is_news(reader):
    assert " ".join(blocks("tutorial.md", "text")[1].split()) in " ".join(reader.printed.split())
    assert any(row["impact"] for row in reader.client.get(reader.news).json()["items"])


def test_the_curl_and_pandas_recipes(reader):
    printed = "".join(map(reader.run, blocks("recipes.md", "sh")))
    assert '"baseline"' in printed
    assert json.loads((reader.folder / "latest.json").read_text())["model"] == "my-gdp"
    assert "retail" in reader.run(blocks("recipes.md", "python")[0], (sys.executable, "-c"))


def test_the_excel_and_grafana_recipes_name_fields_that_exist(reader):
    query = reader.here(blocks("recipes.md", "powerquery")[0])
    header = reader.client.get(re.search('"(http.*?)"', query)[1]).text.splitlines()[0].lstrip("\ufeff").split(",")
    assert {"as_of", "mean"} <= set(re.findall(r'\{"(\w+)", type', query)) <= set(header)
    panel = json.loads(reader.here(blocks("recipes.md", "json")[0]))
    row = reader.client.get(panel["url"]).json()[panel["root_selector"]][0]
    assert [type(row[column["selector"]]) for column in panel["columns"]] == [str, float, float, float]


def test_the_briefing_page(reader):
    for code in blocks("briefing.md", "sh"):
        reader.run(code)
    assert (reader.folder / "served.html").read_bytes() == (reader.folder / "november.html").read_bytes()


def test_the_library_page(reader):
    assert "2025Q4" in reader.run("\n".join(blocks("library.md", "python")), (sys.executable, "-c"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
