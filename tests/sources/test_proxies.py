"""The proxy variables, with a service and two proxies that are all on loopback."""

import os
from contextlib import closing

import httpx
import pytest

from daycast.errors import InvalidInputError
from daycast.sources.remote import open_source
from tests.sources.helpers import TODAY, config, poll
from tests.sources.loopback import Answer, Loopback


@pytest.fixture(scope="module")
def servers():
    """Each answers with its own number, so a stored value tells which way the request went."""

    def server(number):
        return Loopback(lambda _: Answer(f"date,A\n2024-01,{number}\n".encode()))

    with server(0) as service, server(1) as one, server(2) as two:
        yield {"service": service.url, "port": service.url.rpartition(":")[2], "one": one.url, "two": two.url}


@pytest.fixture(autouse=True)
def _no_outside_proxies(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


def opened(url):
    return closing(open_source(config(kind="csv", url=url, series={"A": "A"}, attempts=1)))


@pytest.mark.parametrize(
    ("variables", "way"),
    [
        ({"ALL_PROXY": "{one}"}, 1),
        ({"all_proxy": "{one}", "HTTP_PROXY": "{two}"}, 2),
        ({"HTTPS_PROXY": "{one}"}, 0),
        ({"ALL_PROXY": "{one}", "NO_PROXY": "localhost, 127.0.0.1"}, 0),
        ({"ALL_PROXY": "{one}", "NO_PROXY": "localhost,*"}, 0),
        ({"HTTP_PROXY": "{one}", "NO_PROXY": "127.0.0.1:{port}"}, 0),
        ({"HTTP_PROXY": "{one}", "NO_PROXY": "127.0.0.1:1"}, 1),
        ({"HTTP_PROXY": "{one}", "NO_PROXY": "http://127.0.0.1"}, 0),
        ({"ALL_PROXY": "socks5://127.0.0.1:{port}", "NO_PROXY": "127.0.0.1"}, 0),
    ],
)
def test_a_request_goes_the_way_that_httpx_sends_it(servers, monkeypatch, variables, way):
    for name, value in variables.items():
        monkeypatch.setenv(name, value.format(**servers))
    with opened(servers["service"]) as source:
        assert list(poll(source, {}, TODAY)[0].values.values()) == [way]
    assert httpx.get(servers["service"]).text.endswith(f",{way}\n")


def test_a_proxy_that_cannot_be_used_is_named_without_its_password(servers, monkeypatch):
    monkeypatch.setenv("ALL_PROXY", servers["one"].replace("http://", "ftp://me:hush@"))
    with pytest.raises(InvalidInputError, match="ALL_PROXY") as refusal:
        opened(servers["service"])
    assert "hush" not in str(refusal.value)
