"""Clients and servers for the tests of the API."""

import socket
import threading
import time
from contextlib import contextmanager
from datetime import date

import uvicorn
from fastapi.testclient import TestClient

from daycast.api import create_app
from daycast.config.files import Configuration, SeriesConfig
from daycast.config.settings import Settings
from daycast.ingest.declare import declare
from daycast.modelling.advance import advance
from tests import economy

KEY = "a-key-for-the-tests"
WRITER = {"Authorization": f"Bearer {KEY}"}
MODELS = tuple(economy.MODELS)
QUIET_DAY = date(2020, 3, 8)  # a Sunday, on which nothing is released


class Dated(Settings):
    """Settings under which it is always `day`."""

    day: date = economy.TODAY

    def today(self, now=None):
        return self.day


def app_on(database, *, scheduler=False, **settings):
    url = database.url.render_as_string(hide_password=False)
    return create_app(Dated(**{"database_url": url, "api_keys": KEY, **settings}), scheduler=scheduler)


def client_on(database, **settings):
    return TestClient(app_on(database, **settings))


def with_economy(database, through=economy.TODAY):
    """Both models, fitted and advanced on what was released by `through`."""
    economy.declare_economy(database)
    economy.store(database, [release for release in economy.releases() if release.released_on <= through])
    for model in MODELS:
        assert economy.fit(database, model).converged
    catch_up(database, through)
    return database


def catch_up(database, through=economy.TODAY):
    for model in MODELS:
        advance(database, model, through, today=economy.TODAY)


def with_series(database, *names, frequency="monthly"):
    declare(database, Configuration({name: SeriesConfig(frequency=frequency) for name in names}, {}, {}, None))
    return database


def got(client, path, **query):
    reply = client.get(path, params=query or None)
    assert reply.status_code == 200, reply.text
    return reply.json()


def every(client, path, **query):
    """The items of all pages."""
    page = got(client, path, **query)
    items = page["items"]
    while page["next"]:
        page = got(client, page["next"])
        items += page["items"]
    return items


def post(client, series, released_on, values, headers=WRITER, **more):
    observations = [{"period": period, "value": value} for period, value in values.items()]
    body = {"series": series, "released_on": str(released_on), "observations": observations, **more}
    return client.post("/v1/releases", json=body, headers=headers)


def refusal(reply, status):
    """The detail of a reply that must be a problem document with this status."""
    assert (reply.status_code, reply.headers["content-type"]) == (status, "application/problem+json"), reply.text
    assert reply.json()["status"] == status
    assert reply.json()["request_id"] == reply.headers["x-request-id"]
    return reply.json()["detail"]


def eventually(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


@contextmanager
def served(app):
    """The address of a real server on loopback, for what a test client cannot do: streams."""
    with socket.create_server(("127.0.0.1", 0)) as listening:
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, timeout_graceful_shutdown=5))
        thread = threading.Thread(target=server.run, args=([listening],))
        thread.start()
        try:
            eventually(lambda: server.started)
            yield f"http://127.0.0.1:{listening.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()
