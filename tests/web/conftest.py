import os

import pytest
from playwright.sync_api import expect

from tests.web.browser import CHROMIUM, chromium
from tests.web.visitor import PATIENCE_MS, Visitor


@pytest.fixture(scope="module")
def window():
    """One for each module, since Playwright's event loop would get in the way of other tests.

    It is far from UTC, where a day must still be the same day.
    """
    if CHROMIUM is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no chromium on PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with chromium() as browser:
        context = browser.new_context(timezone_id="Pacific/Honolulu")
        context.new_page()  # a window closes with its last tab, and is costly to open
        yield context


@pytest.fixture
def visit(window):
    """Makes visitors. Whatever they do, the page may log no error, open no dialog and ask nothing of another host."""
    visitors = []

    def make(address, **options):
        visitors.append(Visitor(window, address, **options))
        return visitors[-1]

    yield make
    faults = [fault for visitor in visitors for fault in visitor.leave()]
    assert faults == []
