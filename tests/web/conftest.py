import os

import pytest
from playwright.sync_api import expect

from tests.web.browser import CHROMIUM, chromium
from tests.web.visitor import PATIENCE_MS, Visitor


@pytest.fixture(scope="module", autouse=True)
def browser():
    """One for each module, since Playwright's event loop would get in the way of other tests."""
    if CHROMIUM is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no chromium on PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with chromium() as started:
        yield started


@pytest.fixture
def visit(browser):
    """Makes visitors. Whatever they do, the page may log no error, open no dialog and ask nothing of another host."""
    visitors = []

    def make(address, **options):
        visitors.append(Visitor(browser, address, **options))
        return visitors[-1]

    yield make
    faults = [fault for visitor in visitors for fault in visitor.leave()]
    assert faults == []
