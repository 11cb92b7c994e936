import logging
import traceback
from datetime import date, timedelta

import pytest
from pydantic import ValidationError

from daycast.errors import InvalidInputError, NotReadyError, UnavailableError
from daycast.sources.files import DeclaredSeries, ReadOptions, read_paths
from daycast.sources.remote import open_source
from tests.realdata import DATA, needs_data
from tests.sources.fred_standin import END, FAULTS, KEY, LATEST, FredStandIn, source_of
from tests.sources.helpers import changes, config, poll

SMALL = [
    ("2020-01-01", "2020-02-07", "2020-03-05", "1.5"),
    ("2020-01-01", "2020-03-06", LATEST, "1.6"),
    ("2020-02-01", "2020-03-06", "2020-04-02", "2"),
    ("2020-03-01", "2020-04-03", LATEST, "3"),
]
SMALL_CHANGES = {
    ("X", "2020-01-31", "2020-02-07"): 1.5,
    ("X", "2020-01-31", "2020-03-06"): 1.6,
    ("X", "2020-02-29", "2020-03-06"): 2,
    ("X", "2020-02-29", "2020-04-03"): None,
    ("X", "2020-03-31", "2020-04-03"): 3,
}


def from_files(names):
    readings = read_paths([DATA / "us" / f"{name}.csv" for name in names], ReadOptions(today=END))
    return changes(release for reading in readings for release in reading.releases)


@needs_data
@pytest.mark.slow
def test_the_whole_history_equals_the_files():
    names = [path.stem for path in (DATA / "us").glob("*.csv")]
    with FredStandIn.of_folder(DATA / "us", page=4000) as fred, source_of(fred, names) as source:
        releases = poll(source, {}, END)
    assert changes(releases) == from_files(names)
    assert {release.series for release in releases if release.day_kind == "assumed"} == {"TERM"}


@needs_data
def test_increments_with_downtime_equal_the_files_and_repeat_nothing():
    names, cursors, releases = ["GDPC1", "UNRATE", "TERM"], {}, []
    days = [date(1992, 1, 1) + timedelta(n) for n in (0, 1, 27, 28, 29, 1477, 1478, 1479, 2857, 2858, 9000)]
    with FredStandIn.of_folder(DATA / "us", names) as fred, source_of(fred, names) as source:
        for fred.today in (*days, END, END):
            releases += poll(source, cursors, fred.today)
    assert changes(releases) == from_files(names)
    assert len({(release.series, release.released_on) for release in releases}) == len(releases)


def many_vintages():
    """2,500 days, each with a new value and a revision of the day before's; and what they change."""
    days = [(date(2000, 1, 1) + timedelta(n)).isoformat() for n in range(2502)]
    rows, expected = [], {}
    for n in range(2500):
        rows.append((days[n], days[n + 1], days[n + 1] if n < 2499 else LATEST, str(n)))
        expected["X", days[n], days[n + 1]] = n
        if n < 2499:
            rows.append((days[n], days[n + 2], LATEST, f"{n}.5"))
            expected["X", days[n], days[n + 2]] = n + 0.5
    return rows, expected


@pytest.mark.parametrize("cap", [2000, 300])
def test_2500_vintages_through_every_fault(cap):
    rows, expected = many_vintages()
    with FredStandIn({"X": rows}, page=900, cap=cap) as fred, source_of(fred, timeout_seconds=2) as source:
        fred.faults = [step for fault in FAULTS for step in (fault, None)]
        releases = poll(source, {}, END)
        assert not fred.faults
    assert changes(releases) == expected
    assert sum(len(release.values) for release in releases) == len(expected)


def test_a_release_between_two_pages_comes_whole():
    with FredStandIn({"X": SMALL}, date(2020, 2, 7), page=2) as fred, source_of(fred) as source:
        fred.series["X"] = [*SMALL, *((f"2019-{m}-01", "2020-02-07", LATEST, "9") for m in (10, 11, 12))]
        fred.faults = [None, None, None, lambda: setattr(fred, "today", END)]
        found = changes(poll(source, {}, END))
    assert {key: value for key, value in found.items() if key[1] > "2020"} == SMALL_CHANGES


def test_a_second_update_on_one_day_is_seen_even_after_downtime():
    cursors = {}
    with FredStandIn({"X": SMALL}, date(2020, 3, 6)) as fred, source_of(fred) as source:
        poll(source, cursors, fred.today)
        fred.series["X"] = [("2020-01-01", "2020-02-07", LATEST, "1.5"), *SMALL[2:]]
        fred.today = END
        amended, later = poll(source, cursors, END)
    assert (amended.released_on, amended.complete) == (date(2020, 3, 6), True)
    assert amended.values == {date(2020, 1, 31): 1.5, date(2020, 2, 29): 2}
    assert later.released_on == date(2020, 4, 3)


def test_nothing_after_today_is_taken_and_none_of_it_is_lost():
    cursors = {}
    with FredStandIn({"X": SMALL}) as fred, source_of(fred) as source:
        early = poll(source, cursors, date(2020, 3, 5))
        assert [release.released_on for release in early] == [date(2020, 2, 7)]
        assert changes(early + poll(source, cursors, END)) == SMALL_CHANGES


def test_a_series_without_vintages_is_released_when_it_changes():
    cursors = {}
    with FredStandIn({"X": SMALL}, date(2020, 3, 10)) as fred, source_of(fred) as source:
        fred.no_vintages.add("X")
        (first,) = poll(source, cursors, fred.today)
        assert poll(source, cursors, date(2020, 3, 11)) == []
        fred.today = date(2020, 4, 9)
        (second,) = poll(source, cursors, fred.today)
    assert (first.released_on, second.released_on, second.complete) == (date(2020, 3, 10), fred.today, True)
    assert second.values == {date(2020, 1, 31): 1.6, date(2020, 3, 31): 3}


def test_a_difference_skips_holidays_and_dates_a_revision_when_seen():
    def leg(*values):
        return [
            (day, day, LATEST, v) for day, v in zip(("2020-01-02", "2020-01-03", "2020-01-06"), values, strict=True)
        ]

    legs, cursors = {"DGS10": leg("1.88", "1.80", "."), "DTB3": leg("1.51", "1.49", "1.5")}, {}
    with FredStandIn(legs, date(2020, 1, 8)) as fred, source_of(fred, ["TERM"]) as source:
        assert changes(poll(source, cursors, fred.today)) == {
            ("TERM", "2020-01-02", "2020-01-03"): 0.37,
            ("TERM", "2020-01-03", "2020-01-06"): 0.31,
        }
        legs["DGS10"] = leg("1.89", "1.80", ".")
        assert changes(poll(source, cursors, fred.today)) == {("TERM", "2020-01-02", "2020-01-08"): 0.38}


def test_coming_days_are_asked_for_once_a_day_and_may_fail():
    with FredStandIn({"X": SMALL}, date(2020, 3, 1)) as fred, source_of(fred) as source:
        fred.faults = [None, None, None, "500"]
        blind = source.fetch("X", {}, fred.today)
        assert (len(blind.releases), blind.coming) == (1, ())
        cursor = source.fetch("X", blind.cursor, fred.today).cursor
        fred.requests.clear()
        assert source.fetch("X", cursor, fred.today).coming == (date(2020, 3, 6), date(2020, 4, 3))
        assert len(fred.requests) == 2


def test_it_paces_itself_honours_retry_after_and_backs_off():
    pauses = []
    with FredStandIn({"X": SMALL}) as fred:
        with source_of(fred, sleep=pauses.append, requests_per_minute=1) as source:
            poll(source, {}, END)
        assert len(pauses) == len(fred.requests) - 1 and min(pauses) > 30
        pauses.clear()
        fred.faults = ["429", "500", "500", "500"]
        with source_of(fred, sleep=pauses.append, requests_per_minute=1e6) as source:
            assert changes(poll(source, {}, END)) == SMALL_CHANGES
    bounds = [(7.5, 8), (1, 2), (2, 4), (4, 8)]
    assert all(low < p < high for p, (low, high) in zip([p for p in pauses if p > 0.1], bounds, strict=True))


def test_a_failing_series_leaves_the_next_alone():
    with FredStandIn({"X": SMALL, "S": SMALL}) as fred:
        fred.frequencies["S"] = "SA"
        with source_of(fred, ["NONE", "S", "X"]) as source:
            with pytest.raises(InvalidInputError, match="series does not exist"):
                source.fetch("NONE", {}, END)
            assert len(fred.requests) == 1
            with pytest.raises(InvalidInputError, match="frequency 'SA'"):
                source.fetch("S", {}, END)
            assert changes(source.fetch("X", {}, END).releases) == SMALL_CHANGES
        with (
            source_of(fred, known={"X": DeclaredSeries("quarterly")}) as source,
            pytest.raises(InvalidInputError, match="monthly at FRED, but X was declared quarterly"),
        ):
            source.fetch("X", {}, END)


def test_an_outage_costs_later_series_one_attempt_each():
    with FredStandIn({"X": SMALL}) as fred, source_of(fred, timeout_seconds=0.05, attempts=3) as source:
        fred.faults = ["hang"] * 9
        with pytest.raises(UnavailableError, match=r"did not answer in 0.05 s \(3 attempts\)"):
            source.fetch("X", {}, END)
        with pytest.raises(UnavailableError, match=r"did not answer in 0.05 s$"):
            source.fetch("X", {}, END)


@pytest.mark.parametrize("fault", [*FAULTS, "wrong key"])
def test_the_key_stays_out_of_errors_tracebacks_logs_and_cursors(fault, caplog):
    caplog.set_level(logging.DEBUG)
    key = KEY[::-1] if fault == "wrong key" else KEY
    settings = {"attempts": 1, "timeout_seconds": 0.1 if fault == "hang" else 30, "environ": {"FRED_API_KEY": key}}
    with FredStandIn({"X": SMALL}) as fred:
        with source_of(fred) as source:
            cursor = source.fetch("X", {}, END).cursor
        fred.faults = [fault]
        with source_of(fred, **settings) as source, pytest.raises((UnavailableError, InvalidInputError)) as caught:
            source.fetch("X", cursor, END)
        assert fred.requests[-1].query["api_key"] == key
    error = caught.value
    below = traceback.TracebackException(type(error), error, caught.tb.tb_next, capture_locals=fault != "wrong key")
    assert key not in "".join(below.format()) + caplog.text + repr(cursor)


def test_settings_are_checked():
    table = {"kind": "fred", "url": "http://127.0.0.1:9", "series": {"X": "X"}}
    with pytest.raises(NotReadyError, match="set FRED_API_KEY"):
        open_source(config(**table), environ={})
    with pytest.raises(InvalidInputError, match="DAYCAST_FRED_URL"):
        open_source(config(**table), environ={"FRED_API_KEY": KEY, "DAYCAST_FRED_URL": "fred"})
    for wrong in (
        {"api_key": KEY},
        {"timezone": "Mars"},
        {"series": {"X": "A + B"}},
        {"poll_minutes": 0},
        {"url": "file:///x"},
    ):
        with pytest.raises(ValidationError):
            config(**table | wrong)
