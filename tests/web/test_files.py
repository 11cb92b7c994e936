"""What holds of the page's files, with no browser."""

import re
from pathlib import Path

from fastapi import FastAPI
from fastapi.testclient import TestClient

from daycast import web

STATIC = Path(web.__file__).parent / "static"


def test_the_page_and_all_that_it_names_are_served_under_a_strict_policy():
    web.mount(app := FastAPI())
    client = TestClient(app)
    page = client.get("/")
    assert page.headers["content-security-policy"].startswith(
        "default-src 'none'; script-src 'self'; style-src 'self';"
    )
    named = re.findall(r'(?:src|href)="(static/[^"]+)"', page.text)
    assert "static/js/main.js" in named
    for path in named:
        reply = client.get(path)
        assert (reply.status_code, reply.headers["cache-control"]) == (200, "no-cache")
        assert client.get(path, headers={"If-None-Match": reply.headers["etag"]}).status_code == 304


def test_no_script_writes_markup_or_names_another_host():
    scripts = list((STATIC / "js").rglob("*.js"))
    unsafe = re.compile(r"innerHTML|outerHTML|insertAdjacentHTML|document\.write|https?://")
    assert scripts
    assert [path.name for path in scripts if unsafe.search(path.read_text(encoding="utf-8"))] == []
