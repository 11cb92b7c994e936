"""Keys, limits and headers."""

import logging
import re

import pytest
from starlette.exceptions import HTTPException

from daycast.api.rates import RateLimit
from tests.api.helpers import KEY, WRITER, client_on, every, post, refusal

VALUE = {"2019-12": 1.0}


def routes(client):
    """Every method and path of the API, with its parameters filled in."""
    paths = client.app.openapi()["paths"]
    return [
        (method.upper(), re.sub(r"\{.*?\}", "1", path), own) for path in paths for method, own in paths[path].items()
    ]


def writing_routes(client):
    found = [route for route in routes(client) if route[0] != "GET" and not route[1].endswith("/scenario")]
    assert {"/v1/releases", "/v1/imports", "/v1/releases/1/retraction"} <= {path for _, path, _ in found}
    return found


def test_every_writing_route_refuses_a_missing_or_wrong_key(lite):
    with client_on(lite) as client:
        client.app.add_api_route("/v1/forgotten", lambda: None, methods=["PUT"])
        for method, path, operation in writing_routes(client):
            assert operation["security"] == [{"key": []}]
            for sent in (None, "Bearer", "Bearer ", f"Bearer {KEY}x", f"Bearer {KEY[:-1]}", KEY, "Bearer é".encode()):
                reply = client.request(method, path, content="{", headers={"Authorization": sent} if sent else {})
                assert "key" in refusal(reply, 401)
                assert reply.headers["www-authenticate"] == "Bearer"
            refusal(client.request(method, path, auth=("", KEY)), 401)
            assert client.request(method, path, headers=WRITER).status_code in (200, 404, 422)  # no id exists
        assert ("PUT", "/v1/forgotten") in [route[:2] for route in writing_routes(client)]


def test_without_keys_writes_are_refused_with_the_remedy(lite):
    with client_on(lite, api_keys=" , ") as client:
        for method, path, _ in writing_routes(client):
            for headers in ({}, WRITER, {"Authorization": "Bearer "}):
                assert "DAYCAST_API_KEYS" in refusal(client.request(method, path, headers=headers), 403)


def test_a_read_key_closes_all_data_and_does_not_write(lite):
    with client_on(lite, read_keys="one,two") as client:
        for method, path, _ in routes(client):
            if path not in ("/healthz", "/readyz"):
                refusal(client.request(method, path), 401)
        for path in ("/healthz", "/readyz", "/", "/docs", "/openapi.json"):
            assert client.get(path).status_code == 200
        for how in ({"headers": {"Authorization": "bearer two"}}, {"headers": WRITER}, {"auth": ("anyone", "one")}):
            assert client.get("/v1/series", **how).headers["cache-control"] == "private, no-cache"
        refusal(client.get("/v1/series", headers={"Authorization": "Basic !"}), 401)  # though it is in the cache
        assert "Basic" in client.get("/v1/series").headers["www-authenticate"]
        assert client.get("/v1/series", headers={"X-Requested-With": "fetch"}).headers["www-authenticate"] == "Bearer"
        assert "only read" in refusal(post(client, "A", "2020-01-10", VALUE, {"Authorization": "Bearer one"}), 403)


def test_the_record_names_the_key_and_never_holds_it(lite, tmp_path, caplog):
    keys = ["desk:0123456789abcdef0123", "first-secret", "second:secret"]
    with caplog.at_level(logging.DEBUG, "daycast"), client_on(lite, api_keys=",".join(keys)) as client:
        for number, key in enumerate(keys):
            post(client, "A", "2020-01-10", {"2019-12": number}, {"Authorization": f"Bearer {key}"})
        origins = [own["origin"] for own in every(client, "/v1/releases")]
    assert origins[0] == "key:desk" and len(set(origins)) == 3
    assert all(re.fullmatch("key:[0-9a-f]{8}", origin) for origin in origins[1:])
    assert [record.key for record in caplog.records if hasattr(record, "key")] == origins
    written = str([vars(record) for record in caplog.records]).encode()
    written += b"".join(path.read_bytes() for path in tmp_path.glob("daycast.db*") if path.is_file())
    assert b"key:desk" in written and b"secret" not in written and b"0123456789" not in written


def test_rate_limits_count_each_key_and_spare_cached_reads(lite):
    with client_on(lite, api_keys=f"{KEY},other", writes_per_minute=1, costly_reads_per_minute=1) as client:
        assert post(client, "A", "2020-01-10", VALUE).status_code == 201
        reply = post(client, "B", "2020-01-10", VALUE)
        assert "DAYCAST_WRITES_PER_MINUTE" in refusal(reply, 429) and int(reply.headers["retry-after"]) >= 1
        assert post(client, "B", "2020-01-10", VALUE, {"Authorization": "Bearer other"}).status_code == 201
        assert [client.get("/v1/calendar").status_code for _ in range(3)] == [200] * 3
        assert "costly reads" in refusal(client.get("/v1/calendar?to=2021"), 429)
        assert client.get("/v1/series").status_code == 200


def test_an_allowance_comes_back_with_time():
    now = [0.0]
    limit = RateLimit(2, "writes", "X", lambda: now[0])
    limit.take("a"), limit.take("a")
    now[0] = 20.5
    with pytest.raises(HTTPException) as refused:
        limit.take("a")
    assert refused.value.headers == {"Retry-After": "10"}
    now[0] = 30.5
    limit.take("a")


def test_a_large_body_is_refused_whether_or_not_it_declares_its_length(lite):
    headers = {**WRITER, "Content-Type": "application/json"}
    with client_on(lite, max_body_bytes=300_000, max_import_bytes=400_000) as client:
        for path, limit in (("releases", 300_000), ("imports", 400_000), ("models/m/scenario", 250_000)):
            for content in (b" " * (limit + 1), iter([b" " * limit, b" "])):
                assert f"{limit:,} bytes" in refusal(client.post(f"/v1/{path}", content=content, headers=headers), 413)
            refusal(client.post(f"/v1/{path}", content=b" " * limit, headers=headers), 422)


def test_cors_is_off_until_origins_are_named(lite):
    ours, theirs = {"Origin": "https://desk.example"}, {"Origin": "https://other.example"}
    with client_on(lite) as client:
        assert "access-control-allow-origin" not in client.get("/v1/series", headers=ours).headers
    with client_on(lite, cors_origins="https://desk.example/") as client:
        for path in ("/v1/series", "/v1/series", "/v1/missing"):
            assert client.get(path, headers=ours).headers["access-control-allow-origin"] == ours["Origin"]
            assert "access-control-allow-origin" not in client.get(path, headers=theirs).headers
        asked = {
            "Access-Control-Request-Method": "POST",
            "Access-Control-Request-Headers": "authorization,content-type",
        }
        assert client.options("/v1/releases", headers=ours | asked).status_code == 200


def test_every_kind_of_reply_has_security_headers(lite):
    with client_on(lite) as client:
        for path in ("/", "/docs", "/v1/series", "/v1/series", "/v1/missing", "/metrics"):
            headers = client.get(path).headers
            assert (headers["x-content-type-options"], headers["referrer-policy"]) == ("nosniff", "no-referrer")
            assert "default-src" in headers["content-security-policy"] and "x-frame-options" in headers
