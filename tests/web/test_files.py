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
    unsafe = re.compile(r"innerHTML|outerHTML|insertAdjacentHTML|document\.write|https?://(?!www.w3.org/2000/svg)")
    assert scripts
    assert [path.name for path in scripts if unsafe.search(path.read_text(encoding="utf-8"))] == []


def test_the_page_preloads_just_the_modules_that_it_starts_with():
    needed, unread = set(), [STATIC / "js" / "main.js"]
    while unread:
        path = unread.pop()
        names = re.findall(r'^import [^;]* from "(.+)";', path.read_text(encoding="utf-8"), re.MULTILINE)
        unread += {(path.parent / name).resolve() for name in names} - needed
        needed.update(unread)
    page = (STATIC / "index.html").read_text(encoding="utf-8")
    assert {(STATIC / name).resolve() for name in re.findall('modulepreload" href="static/(.+)"', page)} == needed
