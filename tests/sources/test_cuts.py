"""Replies that are cut short, with status 200 and a matching length, followed through to the store."""

import functools
import ssl
from datetime import date
from typing import NamedTuple

import pytest

from daycast.sources.remote.snapshots import digest
from daycast.store import polling
from tests.sources.loopback import Answer, Loopback
from tests.sources.polled_store import PolledStore

JAN, FEB, MAR, APR = "2024-01-31", "2024-02-29", "2024-03-31", "2024-04-30"
OLD_VALUES = {JAN: 2652000.11, FEB: 27.5, MAR: 310.0}
NEW_VALUES = {JAN: 2652000.11, FEB: 28.25, MAR: 310.0, APR: 415.75}
OLD_HISTORY = {
    (JAN, "2024-02-05"): 2652000.11,
    (JAN, "2024-03-05"): 2653000.5,
    (FEB, "2024-03-05"): 27.5,
    (FEB, "2024-04-05"): None,
    (MAR, "2024-04-05"): 310.0,
}
NEW_HISTORY = {**OLD_HISTORY, (MAR, "2024-05-06"): 311.25, (APR, "2024-05-06"): 415.75}


class Case(NamedTuple):
    """A source's settings, its file before and after a release, and the true history where the file has one."""

    settings: dict
    old: str
    new: str
    history: dict | None = None


def stamp(day, time="10:00"):
    return f"2024-{day}T{time}:00+01:00"


def ecb(march):
    """As the ECB orders it: by period, with the deletions last. January is loaded twice on 5 March."""
    return (
        "KEY,TIME_PERIOD,OBS_VALUE,ACTION,VALID_FROM,VALID_TO\r\n"
        f"M.X,2024-01,2652000.11,Replace,{stamp('02-05')},{stamp('03-05')}\r\n"
        f"M.X,2024-01,2653000,Replace,{stamp('03-05')},\r\n"
        f"M.X,2024-01,2653000.5,Replace,{stamp('03-05', '15:00')},\r\n"
        f"M.X,2024-02,27.5,Replace,{stamp('03-05')},\r\n"
        f"{march}"
        f"M.X,2024-02,,Delete,,{stamp('04-05')}\r\n"
    )


def alfred(march):
    return (
        "series_id,date,realtime_start,realtime_end,value\n"
        "X,2024-01,2024-02-05,2024-03-04,2652000.11\nX,2024-01,2024-03-05,9999-12-31,2653000.5\n"
        f"X,2024-02,2024-03-05,2024-04-04,27.5\n{march}"
    )


def table(header, row, values, end="\n"):
    return "\n".join([header, *(row.format(period[:7], value) for period, value in values.items())]) + end


def snapshots(settings, header, row, order=dict, end="\n"):
    return Case(settings, *(table(header, row, order(values), end) for values in (OLD_VALUES, NEW_VALUES)))


SDMX, CSV = {"kind": "sdmx", "key": "F/M.X"}, {"kind": "csv", "key": "X"}
CASES = {
    "SDMX history": Case(
        {**SDMX, "history": True},
        ecb(f"M.X,2024-03,310,Replace,{stamp('04-05')},\r\n"),
        ecb(
            f"M.X,2024-03,310,Replace,{stamp('04-05')},{stamp('05-06')}\r\n"
            f"M.X,2024-03,311.25,Replace,{stamp('05-06')},\r\nM.X,2024-04,415.75,Replace,{stamp('05-06')},\r\n"
        ),
        NEW_HISTORY,
    ),
    "CSV history": Case(
        CSV,
        alfred("X,2024-03,2024-04-05,9999-12-31,310\n"),
        alfred(
            "X,2024-03,2024-04-05,2024-05-05,310\n"
            "X,2024-03,2024-05-06,9999-12-31,311.25\nX,2024-04,2024-05-06,9999-12-31,415.75\n"
        ),
        NEW_HISTORY,
    ),
    "SDMX snapshot": snapshots(SDMX, "KEY,TIME_PERIOD,OBS_VALUE", "M.X,{},{}"),
    "SDMX with flags": snapshots(SDMX, "KEY,TIME_PERIOD,OBS_VALUE,OBS_STATUS", "M.X,{},{},A"),
    "CSV": snapshots(CSV, "date,X", "{},{}"),
    "CSV newest first": snapshots(CSV, "date,X,Y", "{},{},7", lambda values: dict(reversed(values.items()))),
    "CSV with no final line end": snapshots(CSV, "date,Y,X", "{},7,{}", end=""),
    "CSV backdated": snapshots({**CSV, "backdate": True, "lag_days": 10}, "date,X", "{},{}"),
}


class Service(Loopback):
    """Sends `body`. With `cut`, a request whose path starts with /N gets only the first N bytes."""

    def __init__(self):
        super().__init__(self._answer)
        self.body, self.cut = "", False

    def _answer(self, request):
        return Answer(self.body.encode()[: int(request.path.split("/")[1]) if self.cut else None])


@pytest.fixture
def service(monkeypatch):
    # Loading the certificates anew would take most of each poll's time.
    monkeypatch.setattr(ssl, "create_default_context", functools.cache(ssl.create_default_context))
    with Service() as started:
        yield started


def declared(database, service, case, cuts, **more):
    """A store with a source and a series for each place to cut."""
    store, settings = PolledStore(database), {**case.settings, "attempts": 1, **more}
    key = settings.pop("key")
    store.declare(**{f"s{n}": {**settings, "url": f"{service.url}/{n}", "series": {f"X{n}": key}} for n in cuts})
    return store


def places(body, step):
    """Every `step`th byte, and every line end."""
    return [n for n in range(len(body)) if n % step == step // 2 or body[n - 1] == "\n"]


@pytest.mark.parametrize("new_url", ["sqlite"], indirect=True)
@pytest.mark.parametrize(
    ("name", "before", "step"),
    [
        ("SDMX history", None, 150),
        ("CSV backdated", None, 30),
        ("CSV with no final line end", "old", 30),
        *(pytest.param(name, before, 1, marks=pytest.mark.slow) for name in CASES for before in (None, "old", "new")),
    ],
)
def test_a_reply_cut_at_any_byte_leaves_no_wrong_value_or_withdrawal(new_database, service, name, before, step):
    """The cut copy is served for 20 minutes: at the first poll, with a new release, or with nothing new."""
    cuts = places(CASES[name].new, step)
    for first in range(0, len(cuts), 30):  # each poll looks through all of a store's sources
        follow_cuts(new_database(), service, CASES[name], before, cuts[first : first + 30])


def follow_cuts(database, service, case, before, cuts):
    store, service.cut = declared(database, service, case, cuts), False
    if before:
        service.body = getattr(case, before)
        assert store.poll() == store.poll(hours=1) == {}
    held = {n: store.rows(f"X{n}") for n in cuts}

    service.body, service.cut = case.new, True
    store.poll(days=1)
    store.poll(minutes=20)
    published = {*OLD_VALUES.items(), *NEW_VALUES.items()}
    for n in cuts:
        added = [row for row in store.rows(f"X{n}") if row not in held[n]]
        if before == "new" or (case.settings["kind"] == "sdmx" and not {"\r", "\n"} & set(case.new[n - 1 : n + 1])):
            assert added == [], n
        elif case.history:
            true = {*case.history.items(), ((JAN, "2024-03-05"), 2653000.0)}
            assert all(value is None or ((period, day), value) in true for period, day, value in added), n
        else:
            assert all((period, value) in published for period, _, value in added), n

    service.cut = False
    if not case.new.endswith("\n"):
        store.poll(hours=1)
    assert store.poll(hours=1) == {}
    for n in cuts:
        if case.history:
            assert store.history(f"X{n}") == case.history, n
        else:
            assert store.latest(f"X{n}") == NEW_VALUES, n
            assert all((period, value) in published for period, _, value in store.rows(f"X{n}")), n
        if "backdate" in case.settings and not before:
            days = [day for _, day in store.history(f"X{n}")]
            assert days == ["2024-02-10", "2024-03-10", "2024-04-10", "2024-05-10"], n


@pytest.mark.parametrize("name", ["SDMX history", pytest.param("CSV history", marks=pytest.mark.slow), "CSV"])
def test_a_cut_copy_that_outlasts_the_wait_is_put_right_by_the_next_whole_one(database, service, name):
    case = CASES[name]
    cuts = places(case.new, 10_000)
    store, service.body = declared(database, service, case, cuts), case.new
    store.poll()
    service.cut = True
    store.poll(days=1)
    store.poll(hours=2)
    service.cut = False
    assert store.poll(hours=2) == {}
    for n in cuts:
        assert store.history(f"X{n}") == case.history if case.history else store.latest(f"X{n}") == NEW_VALUES, n


def test_a_snapshot_that_returns_to_what_it_was_that_morning_is_the_last_word(database, service):
    store = declared(database, service, CASES["CSV"], [0], confirm_minutes=0)
    for service.body in (CASES["CSV"].new, CASES["CSV"].old, CASES["CSV"].new):
        store.poll(hours=1)
    assert store.latest("X0") == NEW_VALUES


def test_a_true_withdrawal_of_the_last_period_is_reported_and_then_believed(database, service):
    store, service.body = declared(database, service, CASES["CSV"], [0]), "date,X\n2024-01,1\n2024-02,2\n"
    store.poll()
    service.body = "date,X\n2024-01,1\n"
    assert "lacks 1 of the periods" in store.poll(hours=1)["s0"]
    assert store.poll(minutes=50) and store.latest("X0") == {JAN: 1, FEB: 2}
    assert not store.poll(minutes=10) and store.latest("X0") == {JAN: 1}


@pytest.mark.parametrize(
    ("body", "settings", "left"),
    [("date,X\n2024-02,2\n", {}, {FEB: 2}), ("date,X\n2024-01,3", {"confirm_minutes": 0}, {JAN: 3})],
)
def test_nothing_waits_if_the_reply_has_its_old_end_or_the_user_trusts_it(database, service, body, settings, left):
    store, service.body = declared(database, service, CASES["CSV"], [0], **settings), "date,X\n2024-01,1\n2024-02,2\n"
    store.poll()
    service.body = body
    assert not store.poll(hours=1) and store.latest("X0") == left


def test_a_row_that_the_publisher_takes_out_of_a_history_is_withdrawn(database, service):
    case = CASES["CSV history"]
    store, service.body = declared(database, service, case, [0]), case.old
    store.poll()
    service.body = case.old.replace("X,2024-01,2024-03-05,9999-12-31,2653000.5\n", "")
    assert not store.poll(hours=1) and store.latest("X0") == {MAR: 310}


def test_a_history_that_an_earlier_release_stored_cut_is_mended(database, service):
    """Its cursor knew only the last day read and that day's vintage."""
    case = CASES["CSV history"]
    store = declared(database, service, case, [0], confirm_minutes=0)
    service.body = case.new[: case.new.index("311.25") + 2]
    store.poll()
    assert store.latest("X0")[MAR] == 31
    vintage = {date.fromisoformat(period): value for period, value in store.latest("X0").items()}
    cursor = {"key": "X", "size": "2", "digest": digest(vintage), "through": "2024-05-06"}
    with database.write() as connection:
        polling.put_feed(connection, polling.FeedRow("s0", "X0", cursor))
    store, service.body = declared(database, service, case, [0]), case.new
    store.poll()
    assert not store.poll(hours=1) and store.history("X0") == case.history
