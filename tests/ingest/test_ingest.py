"""The vintage store, on both databases."""

import io
import math
import random
from datetime import date, timedelta

import pytest
from sqlalchemy import func, select

from daycast.errors import InvalidInputError, NotFoundError
from daycast.ingest.corrections import retract
from daycast.ingest.imports import import_readings
from daycast.records import Release
from daycast.reports.exports import export_series
from daycast.sources.files import ReadOptions, read_file
from daycast.store import tables
from daycast_engine import calendar
from tests.economy import TODAY, declare_economy, store

OCT, NOV, DEC = date(2019, 10, 31), date(2019, 11, 30), date(2019, 12, 31)
MONTHS = [calendar.to_date(day) for day in calendar.periods_between("monthly", 17900, 18261)]


@pytest.fixture
def database(database):
    declare_economy(database)
    return database


def jobs(day, values, **more):
    return Release("SIM_JOBS", "monthly", date(2020, 1, 1) + timedelta(day), values, **more)


def as_of(database, day):
    with database.read() as connection:
        history = database.histories.load(connection, ["SIM_JOBS"]).get("SIM_JOBS")
    periods, values = history.as_of(calendar.to_day(date(2020, 1, 1)) + day) if history else ((), ())
    return dict(zip(map(calendar.to_date, periods), values, strict=True))


def count(database, table):
    with database.read() as connection:
        return connection.scalar(select(func.count()).select_from(table))


def test_a_release_holds_only_what_is_new_changed_or_withdrawn(database):
    store(database, [jobs(0, {OCT: 1.0, NOV: 2.0})])
    (receipt,) = store(database, [jobs(5, {OCT: 1.0, NOV: 2.5, DEC: 3.0})])
    store(database, [jobs(9, {OCT: None})])
    assert receipt.changed == 2
    assert [as_of(database, day) for day in (-1, 4, 5, 9)] == [
        {},
        {OCT: 1.0, NOV: 2.0},
        {OCT: 1.0, NOV: 2.5, DEC: 3.0},
        {NOV: 2.5, DEC: 3.0},
    ]
    with database.read() as connection:
        assert sorted(connection.scalars(select(tables.observations.c.lag_days))) == [6, 32, 37, 62, 71]


def test_two_releases_of_one_day_are_kept_the_later_wins_and_their_files_repeats_change_nothing(database):
    first, second = jobs(3, {DEC: 1.0}), jobs(3, {DEC: 2.0})
    ids = [store(database, [release])[0].id for release in (first, second, first, second)]
    assert ids == [1, 2, 1, 2]
    assert as_of(database, 3) == {DEC: 2.0}
    assert count(database, tables.observations) == 2


@pytest.mark.parametrize("seed", range(6))
def test_any_order_of_arrival_and_retraction_gives_the_vintages_that_were_said(database, seed):
    rng = random.Random(seed)
    said = [
        jobs(day, {m: rng.choice([1.0, 2.0, None]) for m in rng.sample(MONTHS[:4], 3)}, complete=rng.random() < 0.3)
        for day in range(10)
    ]
    ids = {release.released_on: store(database, [release])[0].id for release in rng.sample(said, len(said))}
    gone = rng.sample(said, 2)
    for release in gone:
        retract(database, ids[release.released_on], by="test", reason="")
    vintage = {}
    for day, release in enumerate(said):
        if release not in gone:
            vintage = {**({} if release.complete else vintage), **release.values}
        assert as_of(database, day) == {month: value for month, value in vintage.items() if value is not None}


@pytest.mark.parametrize(
    ("release", "cause"),
    [
        (jobs(3, {NOV: 1.0, DEC: math.nan}), "SIM_JOBS for 2019-12 is NaN"),
        (jobs(3, {DEC: -math.inf}), "2019-12 is infinite"),
        (jobs(3, {DEC: 0.0}), "must be positive because bridge takes its log"),
        (jobs(3, {date(2019, 12, 15): 1.0}), "does not fit the series' monthly frequency"),
        (jobs(3, {date(2020, 2, 29): 1.0}), "had not begun"),
        (jobs(200, {DEC: 1.0}), "is in the future"),
        (Release("SIM_JOBS", "quarterly", TODAY, {DEC: 1.0}), "has a monthly frequency"),
        (Release("SIM_JOB", "monthly", TODAY, {DEC: 1.0}), "did you mean 'SIM_JOBS'"),
    ],
)
def test_a_bad_release_is_refused_by_name_and_nothing_is_stored(database, release, cause):
    with pytest.raises((InvalidInputError, NotFoundError), match=cause):
        store(database, [Release("SIM_RETAIL", "monthly", TODAY, {DEC: 1.0}), release])
    assert count(database, tables.releases) == count(database, tables.observations) == 0


def test_a_slip_of_units_in_true_vintages_is_flagged_and_used_and_a_rebasing_is_not(database):
    history = {month: 150_000.0 + k for k, month in enumerate(MONTHS[:-1])}
    rebased = {month: value / 1000 for month, value in history.items()}
    receipts = store(database, [jobs(0, history), jobs(1, {DEC: 150.0}), jobs(2, rebased)])
    assert [receipt.flag is not None for receipt in receipts] == [False, True, False]
    assert as_of(database, 1)[DEC] == 150.0


def test_an_export_imports_back_without_loss(database, new_database):
    arriving = [jobs(0, {OCT: 0.1 + 0.2, NOV: 2.0}, day_kind="assumed"), jobs(4, {NOV: 3.0}), jobs(4, {NOV: 4.0})]
    store(database, [*arriving, jobs(6, {OCT: None})])
    copy, texts = new_database(), [io.StringIO(), io.StringIO()]
    export_series(database, None, texts[0])
    reading = read_file(texts[0].getvalue().encode(), "export.csv", ReadOptions(today=TODAY))
    import_readings(copy, [reading], today=TODAY, origin="test")
    export_series(copy, None, texts[1])
    assert texts[0].getvalue() == texts[1].getvalue()
    assert [as_of(copy, day) for day in range(8)] == [as_of(database, day) for day in range(8)]
    assert count(copy, tables.releases) == 4
