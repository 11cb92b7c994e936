"""The OpenAPI document against what the routes really answer, and its page."""

from functools import partial

import jsonschema_rs
import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from daycast.ingest.imports import import_readings
from daycast.sources.files import ReadOptions, read_file
from tests.api.helpers import WRITER, app_on, client_on, served, with_economy
from tests.api.test_parts import books as books
from tests.economy import TODAY
from tests.web.browser import CHROMIUM, chromium

CHECKS = [not_a_server_error, status_code_conformance, content_type_conformance, response_schema_conformance]
REAL_IDS = {"models": ["evans", "bridge"], "series": ["SIM_GDP"], "releases": [50, 550], "imports": [1]}
OF_ACCOUNTS = ("/contributions", "/members")  # the simulated economy has no model that can answer these


def test_schemathesis_finds_no_server_error_and_no_reply_off_the_schema(lite):
    fuzz_every_route(lite, 3)


@pytest.mark.slow
def test_schemathesis_at_length_on_both_databases(database):
    fuzz_every_route(database, 25)


@pytest.mark.slow
def test_schemathesis_on_a_pool_of_components(books):
    of_accounts = partial(any_in, OF_ACCOUNTS)
    assert not fuzz_routes(books, 15, {"models": ["pool"]}, of_accounts)


def any_in(words, text):
    return any(word in text for word in words)


def fuzz_every_route(database, examples):
    file = read_file(b"date,SPARE\n2019-11,1\n2019-12,2\n", "spare.csv", ReadOptions(today=TODAY))
    import_readings(with_economy(database), [file], today=TODAY, origin="test")
    assert all(any_in(OF_ACCOUNTS, label) for label in fuzz_routes(database, examples, REAL_IDS, lambda path: True))


def fuzz_routes(database, examples, real_ids, is_chosen):
    """The reads that never succeeded."""
    with served(app_on(database, costly_reads_per_minute=0)) as address:
        schema = schemathesis.openapi.from_url(f"{address}/openapi.json")
        operations = [own for result in schema.get_all_operations() if is_chosen((own := result.ok()).path)]
        succeeded = set()

        def answer(case):
            if case.path == "/v1/events":
                case.query = {**(case.query or {}), "follow": "false"}
            reply = case.call_and_validate(headers=WRITER, checks=CHECKS)
            if reply.status_code < 300:
                succeeded.add(case.operation.label)

        for operation in operations:
            # Made-up ids would only ever be answered with 404.
            ids = real_ids[operation.path.split("/")[2]] if "{id}" in operation.path else []
            cases = operation.as_strategy() | operation.as_strategy(generation_mode=GenerationMode.NEGATIVE)

            @settings(
                max_examples=examples,
                derandomize=True,
                database=None,
                deadline=None,
                phases=[Phase.generate],
                suppress_health_check=list(HealthCheck),
            )
            @given(cases)
            def fuzz(ids, case):
                answer(case)
                for id in ids:
                    case.path_parameters = {"id": id}
                    answer(case)

            fuzz(ids)
    assert succeeded
    return {operation.label for operation in operations if operation.method == "get"} - succeeded


@pytest.mark.slow
@pytest.mark.skipif(CHROMIUM is None, reason="there is no chromium on PATH")
def test_the_page_runs_in_a_browser_and_asks_no_other_host(lite):
    with served(app_on(lite)) as address, chromium() as browser:
        page, asked, faults = browser.new_page(), [], []
        page.on("request", lambda request: asked.append(request.url))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.goto(f"{address}/docs")
        page.set_default_timeout(120_000)
        page.click("#operations-Series-list_series")
        page.click("button.execute")
        assert '"id": "A"' in page.inner_text(".live-responses-table .highlight-code")
    assert faults == [] and all(url.startswith((address, "data:")) for url in asked)


def test_the_examples_in_the_document_are_valid(lite):
    with client_on(lite) as client:
        components = client.get("/openapi.json").json()["components"]
    shown = {name: own["examples"] for name, own in components["schemas"].items() if "examples" in own}
    assert {"Estimate", "NewsRow", "PostedRelease", "Supposition", "Problem"} <= set(shown)
    for name, (example,) in shown.items():
        jsonschema_rs.validate({"$ref": f"#/components/schemas/{name}", "components": components}, example)
