"""An import reads and checks with no lock, and ends as if it had begun after whatever was written meanwhile."""

import re
from contextlib import closing
from datetime import date

import pytest

from daycast.config.files import Configuration, model_config
from daycast.errors import InvalidInputError, UnavailableError
from daycast.ingest import corrections, ledger, naming, spool
from daycast.ingest.declare import declare
from daycast.ingest.imports import import_readings
from daycast.ingest.releases import post_release
from daycast.records import Release
from daycast.sources.files import ReadOptions, read_file
from daycast.store import catalog, tables
from daycast.store.database import Database
from tests.operations.test_crashes import contents
from tests.scheduler.helpers import rows

TODAY, DECEMBER = date(2020, 3, 31), date(2019, 12, 31)
HISTORY = "".join(f"2019-{month:02},{100 + month},{month % 3 + 50}\n" for month in range(1, 12))
DATED = "series_id,date,realtime_start,value\nA,2019-11,2020-01-20,111\nA,2019-12,2020-01-20,112\n"
UNDATED = f"date,A,NEW\n{HISTORY}2019-12,112,-1\n"


def file(text, name="file.csv"):
    return read_file(text.encode(), name, ReadOptions(today=TODAY, lag_days=10, frequency="monthly"))


def bring(database, readings, **how):
    return import_readings(database, readings, today=TODAY, origin="test", **how)


def post(database, day, value, series="A", frequency="monthly"):
    return post_release(database, Release(series, frequency, day, {DECEMBER: value}), today=TODAY, origin="other")


def with_history(database):
    """Eleven months of A and B, and release 23: a slip of units in A, which is held."""
    bring(database, [file(f"date,A,B\n{HISTORY}")])
    assert post(database, date(2020, 1, 5), 112_000.0)[1:5:3] == (23, True)
    return database


def put_model(database, series, **dates):
    table = {"family": "evans", "target": {"series": "GDP"}, "indicators": [{"series": series}]}
    config = model_config("reader", table)
    with database.write() as connection:
        catalog.put_series(connection, "GDP", {"frequency": "quarterly"})
        catalog.put_series(connection, series, {"frequency": "monthly"})
    declare(database, Configuration({}, {"reader": config}, {}, None), TODAY)
    with database.write() as connection:
        catalog.put_model(connection, catalog.get_model(connection, "reader")._replace(**dates))


def swap(database):
    naming.rename_series(database, "A", "C", by="other")
    naming.rename_series(database, "B", "A", by="other")


MEANWHILE = {
    "an earlier release": lambda database: post(database, date(2020, 1, 8), 112.0),
    "a later release": lambda database: post(database, date(2020, 2, 1), 112.5),
    "another series": lambda database: post(database, date(2020, 1, 8), 51.0, "B"),
    "a retraction": lambda database: corrections.retract(database, 11, by="other", reason="wrong"),
    "a confirmation": lambda database: corrections.confirm(database, 23, by="other", today=TODAY),
    "an undo": lambda database: corrections.undo(database, 1, by="other"),
    "the same files": lambda database: bring(database, [file(DATED), file(UNDATED)]),
    "a removal": lambda database: naming.remove_series(database, "A", by="other"),
    "a swap of names": swap,
    "an advance": lambda database: put_model(database, "A", advanced_through=date(2020, 2, 1)),
}


def record(database):
    """Every row, but for the clock's readings, which the log of an undo spells out."""
    return re.sub(r"\d\d:\d\d UTC", "", repr(contents(database)))


def then(readings, act):
    yield from readings
    act()


def end_alike(beside, after, text, act):
    reports = [bring(with_history(beside), then([file(text)], lambda: act(beside)))]
    act(with_history(after))
    reports.append(bring(after, [file(text)]))
    assert (reports[0], record(beside)) == (reports[1], record(after))


@pytest.mark.slow
@pytest.mark.parametrize("text", [DATED, UNDATED], ids=["dated", "undated"])
@pytest.mark.parametrize("change", MEANWHILE)
def test_whatever_is_written_meanwhile_counts_as_earlier(new_database, change, text):
    end_alike(new_database(), new_database(), text, MEANWHILE[change])


def test_a_release_posted_meanwhile_counts_as_earlier(new_database):
    end_alike(new_database(), new_database(), DATED, MEANWHILE["an earlier release"])


def test_a_model_declared_meanwhile_still_refuses_what_it_cannot_read(database):
    with pytest.raises(InvalidInputError, match=r"file\.csv: NEW for 2019-12 is -1, and must be positive"):
        bring(database, then([file(UNDATED)], lambda: put_model(database, "NEW")))
    assert rows(database, tables.releases) == []


def test_a_dry_run_and_a_refusal_need_no_lock_and_the_dry_run_tells_the_truth(database, monkeypatch):
    with_history(database)
    files = [file(DATED), file(UNDATED), file("date,B\n2019-12,51000\n")]
    monkeypatch.setattr("daycast.store.database._WAIT_SECONDS", 0.1)
    before = record(database)
    with closing(Database(database.url.render_as_string(hide_password=False))) as other, database.write():
        tried = bring(other, files, dry_run=True)
        with pytest.raises(InvalidInputError, match=r"last\.csv: A for 2019-12 is too large"):
            bring(other, [*files, file("date,A\n2019-12,1e200\n", "last.csv")])
        with pytest.raises(UnavailableError):
            bring(other, files)
    assert record(database) == before
    done = bring(database, files)
    assert done[2].series[0].held
    assert [own.model_copy(update={"dry_run": False, "import_id": 2}) for own in tried] == done


def test_nothing_is_worked_out_again_under_the_lock(database, monkeypatch):
    with_history(database)
    (report,) = bring(database, then([file(UNDATED)], lambda: monkeypatch.delattr(ledger, "replay")))
    assert [series.added for series in report.series] == [1, 12]


def test_files_that_wait_on_disk_are_stored_alike(new_database, monkeypatch):
    files = [file(DATED), file(UNDATED), file("date,B\n2019-12,51000\n"), file("date,C\n2019-12,1\n")]
    report = bring(in_memory := with_history(new_database()), files)
    monkeypatch.setattr(spool, "_BYTES_IN_MEMORY", 1000)
    assert bring(on_disk := with_history(new_database()), files) == report
    assert record(on_disk) == record(in_memory)
