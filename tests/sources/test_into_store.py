"""Sources, the ingest and a real database together."""

from contextlib import closing

import pytest
from sqlalchemy import select

from daycast.errors import InvalidInputError
from daycast.ingest.imports import import_readings, take_in
from daycast.ingest.writing import Intake
from daycast.sources.files import ReadOptions, read_paths
from daycast.store import tables
from daycast.store.database import Database
from tests.realdata import DATA, needs_data
from tests.sources.fred_standin import END, FAULTS, FredStandIn, source_of
from tests.sources.helpers import TODAY


def store(folder, name):
    return closing(Database.open(f"sqlite:///{folder / name}.db"))


def contents(database):
    value = tables.observations.c
    query = select(value.series, value.period_end, tables.releases.c.released_on, value.value, value.lag_days)
    with database.read() as connection:
        return sorted(connection.execute(query.join(tables.releases)), key=lambda row: row[:3])


def import_paths(database, paths):
    return import_readings(database, read_paths(paths, ReadOptions(today=TODAY)), today=TODAY, origin="test")


@needs_data
@pytest.mark.parametrize("pattern", ["GDPC1.csv", pytest.param("*.csv", marks=pytest.mark.slow)])
def test_a_store_fed_from_fred_through_faults_equals_one_fed_from_files(tmp_path, pattern):
    paths, cursors = sorted((DATA / "us").glob(pattern)), {}
    names = [path.stem for path in paths]
    with (
        store(tmp_path, "files") as filed,
        store(tmp_path, "fred") as polled,
        FredStandIn.of_folder(DATA / "us", names, page=500) as fred,
        source_of(fred, names, timeout_seconds=2) as source,
    ):
        import_paths(filed, paths)
        fred.faults = [step for fault in FAULTS for step in (None, fault)]
        for fred.today in (END.replace(year=2019), END):
            for feed in source.feeds():
                fetched = source.fetch(feed, cursors.get(feed, {}), fred.today)
                with polled.write() as connection:
                    take_in(connection, fetched.releases, fetched.descriptions, Intake(fred.today, "fred"))
                cursors[feed] = fetched.cursor
        assert not fred.faults
        assert contents(polled) == contents(filed) != []


@needs_data
@pytest.mark.slow
def test_every_published_file_imports(tmp_path):
    with store(tmp_path, "all") as database:
        report = import_paths(database, [DATA / "formats"])
    assert [len(file.series) for file in report] == [29, 29, 128, 1, 1, 0, 1]


def test_a_bad_file_stores_nothing(tmp_path):
    (tmp_path / "a.csv").write_text("date,A\n2020-01,1\n")
    (tmp_path / "b.csv").write_text("date,B\n2020-01,1\n2020-02,1x\n")
    with store(tmp_path, "bad") as database:
        with pytest.raises(InvalidInputError, match=r"b\.csv: row 3, column 2"):
            import_paths(database, [tmp_path])
        assert contents(database) == []
