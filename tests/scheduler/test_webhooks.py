import base64
import hashlib
import hmac
import json
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import pytest

from daycast.errors import DaycastError
from daycast.ingest.releases import post_release
from daycast.modelling.advance import advance
from daycast.records import Release
from daycast.scheduler.deliveries import signature
from daycast.store import tables
from tests.economy import fit, store
from tests.scheduler.helpers import Clock, declare_evans, declare_text, released, rows, runs, scheduler
from tests.sources.loopback import Answer, Loopback

DAY, SECRET = date(2019, 12, 20), "a secret of the receiver"
HOOK = '[webhooks.desk]\nurl = "${DESK_URL}"\nsecret_env = "DESK_SECRET"\nmodels = ["evans"]\nthreshold = 0.05\n'


@pytest.fixture
def receiver(database, tmp_path, monkeypatch):
    declare_evans(database)
    store(database, released(through=DAY))
    fit(database, "evans", DAY - timedelta(1))
    advance(database, "evans", DAY, today=DAY)
    declare_text(database, tmp_path, HOOK)
    with Loopback(lambda _: Answer(status=204)) as server:
        monkeypatch.setenv("DESK_URL", f"{server.url}/private-path")
        monkeypatch.setenv("DESK_SECRET", SECRET)
        yield server


def post_output(database, percent):
    """December's output, as a change from November's."""
    (november,) = [release for release in released(through=DAY) if release.series == "SIM_OUTPUT"][-1].values.values()
    values = {date(2019, 12, 31): november * (1 + percent / 100)}
    post_release(database, Release("SIM_OUTPUT", "monthly", DAY, values), today=DAY, origin="test")


def means(database):
    return {row.target: row.mean for row in rows(database, tables.estimates, tables.estimates.c.as_of == DAY)}


def test_the_signature_is_the_specifications_example():
    secret, body = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw", '{"test": 2432232314}'
    expected = "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE="
    assert signature(secret, "msg_p5jXN8AQM9LWM0D4loKWxJek", 1614265330, body) == expected


def test_a_large_move_is_sent_once_and_signed_and_a_small_one_is_not(database, receiver):
    clock, before = Clock(DAY), means(database)
    post_output(database, 1.5)
    advance(database, "evans", DAY, today=DAY)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda _: scheduler(database, clock).catch_up(), range(3)))
    after, sent = means(database), [json.loads(request.body)["data"] for request in receiver.requests]
    moved = [(target, before[target], after[target]) for target in after if abs(after[target] - before[target]) > 0.05]
    assert [(move["target"], move["previous_mean"], move["mean"]) for move in sent] == moved != []
    headers, body = receiver.requests[0][2:]
    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
    digest = hmac.new(SECRET.encode(), signed, hashlib.sha256).digest()
    assert headers["webhook-signature"] == "v1," + base64.b64encode(digest).decode()
    post_output(database, 1.501)
    scheduler(database, clock).catch_up()
    assert means(database) != after and len(receiver.requests) == len(sent)


def test_retries_outlast_restarts_and_keep_their_ids_and_secrets(database, receiver, monkeypatch):
    clock = Clock(DAY)
    post_output(database, 1.5)
    monkeypatch.delenv("DESK_SECRET")
    scheduler(database, clock).catch_up()
    assert not receiver.requests and "DESK_SECRET is not set" in runs(database, "webhook")[0].message
    monkeypatch.setenv("DESK_SECRET", SECRET)
    ids = [row.message_id for row in rows(database, tables.deliveries)]
    for seconds, status, rounds in ((4, 500, 0), (1, 500, 1), (9, 302, 1), (1, 302, 2), (20, 200, 3), (3600, 200, 3)):
        receiver.answer = lambda _, status=status: Answer(status=status)
        clock.wait(seconds=seconds)
        scheduler(database, clock).catch_up()
        assert [request.headers["webhook-id"] for request in receiver.requests] == ids * rounds
    everything = repr([rows(database, table) for table in (tables.webhooks, tables.deliveries, tables.runs)])
    assert SECRET not in everything and "private-path" not in everything


def test_a_message_is_given_up_after_three_days(database, receiver):
    clock, receiver.answer = Clock(DAY), lambda _: Answer(status=500)
    post_output(database, 1.5)
    scheduler(database, clock).catch_up()
    clock.wait(days=3)
    scheduler(database, clock).catch_up()
    first = rows(database, tables.deliveries)[0]
    assert (first.next_attempt_at, first.error) == (None, "the receiver answered 500; given up after 2 attempts")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("threshold", "treshold", "did you mean 'threshold'"),
        ("0.05", "nan", "webhooks.desk.threshold"),
        ("${DESK_URL}", "desk.example", "starts with https://"),
        ("DESK_SECRET", "whsec_abc", "webhooks.desk.secret_env"),
        ("evans", "evens", "there is no model 'evens'"),
    ],
)
def test_a_faulty_webhook_is_refused_by_name(database, tmp_path, old, new, message):
    with pytest.raises(DaycastError, match=message):
        declare_text(database, tmp_path, HOOK.replace(old, new))
    assert rows(database, tables.webhooks) == []
