"""Every block of the manual is run or checked, and every command, flag and link in it exists.

    sh                    run by bash, in order, where the tutorial has been followed (see `manual/reader.py`)
    python                run as one script for each page
    text or json          just after either, what that prints; a line `...` stands for any lines
    toml                  loaded, so it must be a whole declaration, or else lines of a preset
    title="sales.csv"     after the language: saved under that name for the commands that follow
    text                  anywhere else, equations

Any other block fails until `ELSEWHERE` names it. The examples run on simulated and made-up data.
"""

import json
import re
import shlex
import shutil
import tomllib
from contextlib import closing, contextmanager
from importlib.util import find_spec

import pytest
from typer.main import get_command

from daycast.cli import app
from daycast.config.files import PRESETS, load_configuration
from tests.manual import made_up
from tests.manual.pages import BLOCKS, DOCS, PAGES, ROOT, anchors, blocks, command_lines, named, prose
from tests.manual.reader import KEY, Reader
from tests.scheduler.helpers import eventually
from tests.sources import fred_standin
from tests.sources.loopback import Answer, Loopback
from tests.sources.polled_store import PolledStore

ELSEWHERE = {
    "backtest.md#run-on-a-cluster sh": (
        "Dask would listen on its fixed ports",
        "backtest/test_backtest.py::test_processes_and_dask_give_the_same_numbers",
    ),
    "models/inflation.md#accuracy sh": (
        "it needs the real vintages",
        "backtest/test_inflation.py::test_the_record_holds",
    ),
    "models/mariano-murasawa.md#choose-the-orders sh": (
        "its 84 fits take minutes",
        "engine/test_mariano_commands.py::test_select_prints_the_grid_and_the_choices",
    ),
    "operations.md#docker sh": (
        "it needs a Docker engine",
        "operations/test_docker.py::test_the_services_run_as_plain_processes",
    ),
    "recipes.md#excel powerquery": (
        "it needs Excel",
        "test_docs.py::test_excel_and_grafana_are_given_fields_that_exist",
    ),
    "recipes.md#grafana json": ("it needs Grafana", "test_docs.py::test_excel_and_grafana_are_given_fields_that_exist"),
    "settings.md#logs json": ("its values vary", "test_docs.py::test_a_line_of_the_log_has_the_fields_shown"),
    "sources.md#webhooks json": (
        "its values vary",
        "test_docs.py::test_a_webhook_has_the_fields_shown_and_passes_the_check",
    ),
}
"""Blocks that are not run as they stand, by page, heading and language: why not, and the test that stands in."""

PASSED_OVER = {
    "pip": ("it would change the tests' own environment", "operations/test_installation.py::test_the_run_on_real_data"),
    "make": (
        "it would install Daycast, or run these tests again",
        "operations/test_installation.py::test_the_demo_serves_its_page_and_an_estimate",
    ),
}
"""The same for programs that do nothing in a block that is run. Their extras and targets are checked."""

START_EMPTY = ("README.md", "tutorial.md", "sources.md")
"""The pages whose reader has no database yet."""

US_RECORD = ("2022-04-20", "2022-04-28")
"""The days on which a US model that the manual reads has estimates."""

COMMANDS = get_command(app).commands


def each(items, name=str):
    return pytest.mark.parametrize("item", items, ids=name)


def in_ci_only(test):
    return pytest.mark.slow(pytest.mark.guard(test))


def to_run(page):
    return [block for block in blocks(page) if block.name not in ELSEWHERE]


def commands_of(page):
    return "".join(block.code for block in to_run(page) if block.language in ("sh", "python"))


def is_equations(block):
    """Text with an equals sign, unless it is TOML that would so go unloaded."""
    if block.language != "text" or not re.search(" [=≈~] ", block.code):
        return False
    try:
        tomllib.loads(block.code)
    except tomllib.TOMLDecodeError:
        return True
    return False


# Without running anything.


@each(PAGES)
def test_no_block_escapes(item):
    assert not re.search(r"```|~~~|<pre|\n\n(    |\t)", prose(item)), "fence each block, at the line's start"
    for block in to_run(item):
        is_checked = block.language in ("sh", "python", "toml") or block.file or block.is_output
        assert is_checked or is_equations(block), f"nothing checks {block.name}"
        if block.is_output:
            assert block.after.name not in ELSEWHERE, f"{block.name} is the output of a block that is not run"
        if block.file:
            assert block.file in commands_of(item), f"no command reads {block.file}"
            assert block.file in prose(item), f"a title is not displayed, so name {block.file} in a sentence"


def test_what_is_not_run_exists_and_so_does_the_test_that_stands_in():
    for name in ELSEWHERE:
        assert [block.name for block in BLOCKS].count(name) == 1, name
    for _, test in (*ELSEWHERE.values(), *PASSED_OVER.values()):
        path, function = test.split("::")
        assert f"def {function}(" in (ROOT / "tests" / path).read_text(), test


@each(PAGES)
def test_every_command_and_flag_exists(item):
    """In sentences and tables too, and in the blocks that are not run."""
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    flags = {
        name: {flag for own in command.params for flag in (*own.opts, *own.secondary_opts)} | {"--help"}
        for name, command in COMMANDS.items()
    } | {"--help": set(), "--version": set()}
    for line in command_lines(item):
        if words := re.match(r"(?:\w+=\S+ )*daycast (\S+)(.*)", line):
            assert words[1] in flags and set(re.findall(r" (--[\w-]+)", words[2])) <= flags[words[1]], line
        elif flag := re.match(r"--[\w-]+", line):
            known = (*flags.values(), *(block.code.split() for block in blocks(item)))  # or it is another program's
            assert any(flag[0] in own for own in known), line
        elif target := re.match(r"make ([\w-]+)", line):
            assert f"\n{target[1]}:" in (ROOT / "Makefile").read_text(), line
        elif asked := re.match(r"pip install .*\[(.*)\]", line):
            assert set(asked[1].split(",")) <= set(extras), line
        elif module := re.search(r"python -m ([\w.]+)", line):
            assert find_spec(module[1]), line
        for path in re.findall(r"(?<![\w/])tests/[\w/.]+", line):
            assert (ROOT / path).exists(), line


@each([block for block in BLOCKS if block.language == "toml"], lambda block: block.name)
def test_toml_is_a_valid_declaration_or_quotes_a_preset(item, tmp_path):
    if not any(item.code in preset.read_text() for preset in PRESETS.rglob("*.toml")):
        (path := tmp_path / "block.toml").write_text(item.code)
        load_configuration(str(path), made_up.US.series, made_up.US.models)


@each(PAGES)
def test_every_link_leads_somewhere(item):
    for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", prose(item)):
        target = PAGES[item].parent / path if path else PAGES[item]
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_leads_to_every_page():
    assert [page for page in PAGES if page != "README.md" and f"(docs/{page})" not in prose("README.md")] == []


# As a reader would follow it.


def agrees(shown, printed):
    """Whether JSON holds what is shown of it: those fields, and numbers to the decimals given."""
    if isinstance(shown, dict):
        return all(key in printed and agrees(value, printed[key]) for key, value in shown.items())
    if isinstance(shown, list):
        return len(shown) == len(printed) and all(map(agrees, shown, printed))
    if isinstance(shown, float):
        return round(printed, len(repr(shown).partition(".")[2])) == shown
    return shown == printed


def shows(block, printed):
    if block.language == "json":
        return agrees(json.loads(block.code), json.loads(printed))
    parts = re.split(r"^\.\.\.$", block.code, flags=re.MULTILINE)
    return re.search(".*".join(re.escape(" ".join(part.split())) for part in parts), " ".join(printed.split()))


@pytest.mark.parametrize(
    ("language", "shown", "expected"),
    [
        ("json", '{"items": [{"mean": 0.29}]}', True),
        ("json", '{"items": [{"mean": 0.28}]}', False),
        ("json", '{"items": []}', False),
        ("json", '{"rows": null}', False),
        ("text", '{"items":\n...\n"next": null}', True),
        ("text", '"next": null}\n...\n{"items":', False),
    ],
)
def test_shown_output_must_agree_with_what_is_printed(language, shown, expected):
    block = BLOCKS[0]._replace(language=language, code=shown)
    assert bool(shows(block, '{"items": [{"mean": 0.2874, "variance": 0.1}], "next": null}')) is expected


def follow(reader, page, adapted=str):
    """Go through a page from top to bottom, and compare what is printed with what it shows."""
    steps, printed = to_run(page), {}
    script = [block for block in steps if block.language == "python"]
    for block in steps:
        if block.file:
            (reader.folder / block.file).write_text(block.code)
        elif block.language == "sh":
            printed[block] = reader.shell(adapted(block.code))
            if "FRED_API_KEY=" in block.code and "daycast serve" in block.code:
                eventually(lambda: reader.client.get("/v1/series/GDPC1/observations").json().get("items"))
        elif [block] == script[-1:]:
            printed |= dict.fromkeys(script, reader.python("\n".join(own.code for own in script)))
    wrong = [block for block in steps if block.is_output and not shows(block, printed[block.after])]
    assert not wrong, "\n".join(f"{block.name} shows\n{block.code}and not\n{printed[block.after]}" for block in wrong)


@pytest.fixture(scope="module")
def reading(tmp_path_factory):
    """Gives a reader who starts with a copy of a folder."""

    @contextmanager
    def reader_in(original):
        folder = shutil.copytree(original, tmp_path_factory.mktemp("reader"), dirs_exist_ok=True)
        with closing(Reader(folder, fred, PASSED_OVER)) as reader:
            yield reader

    with fred_standin.FredStandIn(made_up.us_series()) as fred:
        yield reader_in


@pytest.fixture(scope="module")
def after_the_tutorial(reading):
    """Its reader's folder, once the release that it posts has been taken in as news."""
    with reading(DOCS / "examples") as reader:
        follow(reader, "tutorial.md")
        (release,) = reader.client.get("/v1/releases", params={"series": "jobs", "from": "2025-12-05"}).json()["items"]
        news = f"/v1/releases/{release['id']}/news"
        eventually(lambda: not reader.client.get(news).json()["pending"])
        assert any(row["impact"] for row in reader.client.get(news).json()["items"])
    return reader.folder


@pytest.fixture(scope="module")
def with_us_data(reading, after_the_tutorial):
    """The same, with the preset `us` on made-up data, and estimates of those of its models that the manual reads."""
    code = "".join(map(commands_of, PAGES))
    read = " ".join(sorted(set(re.findall(r"(?:/models/|model=|daycast (?:show|brief|diagnose) )(us-[\w-]+)", code))))
    with reading(after_the_tutorial) as reader:
        made_up.write_us_series(reader.folder / "us.csv")
        reader.shell("daycast init --preset us; daycast import us.csv")
        reader.shell(f"daycast fit {read} --as-of {US_RECORD[0]}; daycast advance {read} --through {US_RECORD[1]}")
    return reader.folder


@in_ci_only
def test_the_tutorial(after_the_tutorial):
    assert (after_the_tutorial / "my-gdp.toml").exists()


@in_ci_only
@each([page for page in PAGES if commands_of(page) and page != "tutorial.md"])
def test_a_page_runs_and_prints_what_it_shows(item, reading, request):
    def adapted(code):
        code = code.replace("FRED_API_KEY=your-key", f"FRED_API_KEY={fred_standin.KEY}")
        server = r"postgresql://\S+"
        return re.sub(server, lambda _: shlex.quote(request.getfixturevalue("postgres").new_url()), code)

    if item in START_EMPTY:
        start = DOCS / "examples"
    else:
        needs_us = re.search(r"\bus-", commands_of(item))
        start = request.getfixturevalue("with_us_data" if needs_us else "after_the_tutorial")
    with reading(start) as reader:
        made_up.write_workbook(reader.folder / "my-data.xlsx")
        follow(reader, item, adapted)
        if item == "briefing.md":
            assert (reader.folder / "served.html").read_bytes() == (reader.folder / "november.html").read_bytes()


@in_ci_only
def test_excel_and_grafana_are_given_fields_that_exist(reading, after_the_tutorial):
    with reading(after_the_tutorial) as reader:
        query = reader.here(named("recipes.md#excel powerquery"))
        header = reader.client.get(re.search('"(http.*?)"', query)[1]).text.splitlines()[0].lstrip("\ufeff").split(",")
        assert {"as_of", "mean"} <= set(re.findall(r'\{"(\w+)", type', query)) <= set(header)
        panel = json.loads(reader.here(named("recipes.md#grafana json")))
        row = reader.client.get(panel["url"]).json()[panel["root_selector"]][0]
        assert [type(row[column["selector"]]) for column in panel["columns"]] == [str, float, float, float]


def post_retail_sales(reader):
    release = {"series": "retail", "released_on": "2025-12-10", "observations": [{"period": "2025-11", "value": 123.5}]}
    reader.client.post("/v1/releases", json=release, headers={"Authorization": f"Bearer {KEY}"}).raise_for_status()


@in_ci_only
def test_a_line_of_the_log_has_the_fields_shown(reading, after_the_tutorial):
    with reading(after_the_tutorial) as reader:
        reader.shell(f"DAYCAST_API_KEYS={KEY} daycast serve --no-scheduler")
        post_retail_sales(reader)
        line = eventually(lambda: re.search(r'.*"POST".*\n', reader.server_log()))[0]
    assert list(json.loads(line)) == list(json.loads(named("settings.md#logs json")))


@in_ci_only
def test_a_webhook_has_the_fields_shown_and_passes_the_check(reading, after_the_tutorial):
    with reading(after_the_tutorial) as reader, Loopback(lambda _: Answer(status=204)) as desk:
        hook = named("sources.md#webhooks toml").replace("https://desk.example", desk.url)
        (reader.folder / "hook.toml").write_text(hook)
        reader.shell(f"daycast init --preset hook.toml; DESK_SECRET=secret DAYCAST_API_KEYS={KEY} daycast serve")
        post_retail_sales(reader)
        _, _, headers, body = eventually(lambda: desk.requests)[0]
    sent, shown, page = json.loads(body), json.loads(named("sources.md#webhooks json")), {}
    assert (sent.keys(), sent["data"].keys()) == (shown.keys(), shown["data"].keys())
    exec(named("sources.md#check-the-signature python"), page)
    assert page["is_genuine"]("secret", headers, body)
    assert not page["is_genuine"]("secret", headers, body + b" ")


_SDMX = "KEY,TIME_PERIOD,OBS_VALUE,ACTION,VALID_FROM,VALID_TO\n" + "".join(
    f"M.X,{row},Replace,2024-05-02T10:00:00+02:00,\n" for row in ("2024-01,1", "2024-02,2")
)
_TABLE = "date,gdp\n2023Q4,1\n2024Q1,2\n"


@in_ci_only
@each([block for block in BLOCKS if block.language == "toml" and "[sources." in block.code], lambda block: block.name)
def test_a_source_brings_in_its_series_from_a_stand_in(item, database, tmp_path):
    days = ("2024-01-01", "2024-01-02", "2024-01-03")
    rates = [(day, "2024-01-04", fred_standin.LATEST, "4.0") for day in days]
    fred = fred_standin.FredStandIn({"GDPC1": made_up.us_series()["GDPC1"], "DGS10": rates, "DTB3": rates})
    fred.today = fred.today.replace(year=2024, month=6, day=28)
    with fred, Loopback(lambda asked: Answer((_TABLE if ".csv" in asked.path else _SDMX).encode())) as agency:
        store = PolledStore(database, environ=fred.environ | {"OFFICE_TOKEN": "token", "no_proxy": "*"})
        (tmp_path / "gdp.csv").write_text(_TABLE)
        tables = tomllib.loads(item.code)["sources"]
        for table in tables.values():
            if table["kind"] == "folder":
                table |= {"path": tmp_path, "settle_seconds": 0}
            else:
                own = fred.url if table["kind"] == "fred" else agency.url
                table["url"] = re.sub(r"^https://[^/]+", own, table.get("url", own))
        store.declare(**tables)
        assert store.poll() == {}
    assert all(store.rows(series) for table in tables.values() for series in table.get("series", ["gdp"]))
