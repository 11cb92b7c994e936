"""Values published before their period, and weeks whose closing day moves, through to the store."""

from datetime import date

import pytest

from daycast.errors import InvalidInputError
from tests.sources.fred_standin import END, LATEST, FredStandIn, source_of
from tests.sources.helpers import changes, poll
from tests.sources.loopback import Answer, Loopback
from tests.sources.polled_store import PolledStore

# On Friday 28 June the rate is set through Tuesday. On Saturday, Tuesday's is changed.
RATE = [
    ("2024-06-27", "2024-06-27", LATEST, "5.1"),
    ("2024-06-28", "2024-06-28", LATEST, "5.2"),
    ("2024-07-01", "2024-06-28", LATEST, "5.3"),
    ("2024-07-02", "2024-06-28", "2024-06-28", "5.4"),
    ("2024-07-02", "2024-06-29", LATEST, "5.5"),
]
FINAL = {"2024-06-27": 5.1, "2024-06-28": 5.2, "2024-07-01": 5.3, "2024-07-02": 5.5}
PLAIN = "date,X\n" + "".join(f"{day},{value}\n" for day, value in FINAL.items())
LONG = "series_id,date,realtime_start,realtime_end,value\n" + "".join(f"X,{','.join(row)}\n" for row in RATE)
ECB = "KEY,FREQ,TIME_PERIOD,OBS_VALUE,ACTION,VALID_FROM,VALID_TO\n" + "".join(
    f"D.X,D,{day},{value},Replace,{start}T10:00:00+02:00,\n" for day, start, _, value in RATE
)


def follow(store, fred=None, days=(29, 31, 33)):
    """Poll on these days, counted from 1 June. Each value must be there from its own day on, and not before."""
    for day in days:
        today = date.fromordinal(date(2024, 5, 31).toordinal() + day)
        if fred:
            fred.today = today
        assert store.poll(days=(today - store.now.date()).days) == store.poll(hours=1) == {}
        assert store.latest("X") == {period: value for period, value in FINAL.items() if period <= str(today)}
    assert len(store.rows("X")) == len(FINAL)


@pytest.mark.parametrize("days", [(28, 29, 31, 32), (28, 33)])
@pytest.mark.parametrize("vintages", [True, False])
def test_a_rate_that_fred_has_early_arrives_on_its_day(database, vintages, days):
    with FredStandIn({"X": RATE}) as fred:
        fred.no_vintages, fred.frequencies = set() if vintages else {"X"}, {"X": "D"}
        store = PolledStore(database, environ=fred.environ)
        store.declare(fred={"kind": "fred", "url": fred.url, "series": {"X": "X"}, "requests_per_minute": 1e6})
        follow(store, fred, days)
    if vintages:
        assert store.history("X") == {(day, day): value for day, value in FINAL.items()}


@pytest.mark.parametrize(
    ("body", "settings"),
    [
        (ECB, {"kind": "ecb", "series": {"X": "FM.D.X"}}),
        (LONG, {"kind": "csv"}),
        (PLAIN, {"kind": "csv"}),
        (PLAIN, {"kind": "csv", "backdate": True}),
    ],
)
def test_a_rate_that_a_download_has_early_arrives_on_its_day(database, body, settings):
    with Loopback(lambda _: Answer(body.encode())) as service:
        store = PolledStore(database)
        store.declare(rates={"url": service.url, "series": {"X": "X"}, **settings})
        follow(store)
    assert store.history("X")["2024-07-01", "2024-07-01"] == 5.3


@pytest.mark.parametrize("body", [LONG, PLAIN])
def test_a_rate_that_a_watched_file_has_early_arrives_on_its_day(database, tmp_path, body):
    (tmp_path / "rates.csv").write_text(body)
    store = PolledStore(database)
    store.declare(inbox={"kind": "folder", "path": tmp_path, "settle_seconds": 0})
    follow(store)


def test_a_value_that_was_kept_back_is_given_once():
    cursors, days = {}, []
    with FredStandIn({"X": RATE}) as fred, source_of(fred) as source:
        for fred.today in (date(2024, 6, 29), date(2024, 7, 1), date(2024, 7, 1), date(2024, 7, 3), date(2024, 7, 4)):
            days.append([release.released_on.day for release in poll(source, cursors, fred.today)])
    assert days == [[27, 28], [1], [], [2], []]


def weekly(*days):
    return [(day, day, LATEST, str(number)) for number, day in enumerate(days)]


@pytest.mark.parametrize("vintages", [True, False])
def test_a_week_whose_day_moves_keeps_its_place(database, vintages):
    """Fridays, then Thursdays, and a Wednesday before a holiday. The Thursdays come to outnumber the Fridays."""
    rows = weekly("2022-10-28", "2022-11-04", "2022-11-10", "2022-11-17", "2022-11-23", "2022-12-01", "2022-12-08")
    with FredStandIn({"X": rows}, date(2022, 11, 10)) as fred:
        fred.no_vintages = set() if vintages else {"X"}
        store = PolledStore(database, "2022-11-10T20:00", fred.environ)
        store.declare(fred={"kind": "fred", "url": fred.url, "series": {"X": "X"}, "requests_per_minute": 1e6})
        assert store.poll() == {}
        fred.today = END
        assert store.poll(days=60) == {}
    fridays = ["2022-10-28", "2022-11-04", "2022-11-11", "2022-11-18", "2022-11-25", "2022-12-02", "2022-12-09"]
    assert store.latest("X") == {day: number for number, day in enumerate(fridays)}


def test_a_date_that_is_corrected_stays_in_its_week_and_two_values_for_one_week_are_refused():
    rows = [*weekly("2022-11-10", "2022-11-17"), ("2022-11-24", "2022-11-23", "2022-11-24", "6")]
    with FredStandIn({"X": [*rows, ("2022-11-23", "2022-11-25", LATEST, "7")]}) as fred, source_of(fred) as source:
        fred.frequencies["X"] = "W"
        assert changes(poll(source, {}, END))["X", "2022-11-24", "2022-11-25"] == 7
        fred.series["X"] = [*rows, ("2022-11-23", "2022-11-23", LATEST, "7")]
        with pytest.raises(InvalidInputError, match="two values for the weekly period that ends on 2022-11-24"):
            poll(source, {}, END)
