"""A table of first and second estimates, which gives one period several releases without days."""

from datetime import date

from daycast.ingest.imports import import_readings
from daycast.sources.files import ReadOptions, read_file
from daycast.store import releases

TODAY = date(2024, 1, 1)


def test_an_appended_period_keeps_its_first_estimate_on_its_first_day(database):
    rows = ["date,First,Second", "2020Q1,1.0,1.1", "2020Q2,2.0,2.1", "2021Q2,3.0,3.1"]
    for table in (rows[:-1], rows):
        reading = read_file("\n".join(table).encode(), "gdp.csv", ReadOptions(today=TODAY, series="gdp"))
        import_readings(database, [reading], today=TODAY, origin="test")
    with database.read() as connection:
        stored = sorted(releases.values(connection, "gdp"), key=lambda row: (row.period_end, row.released_on))
    assert [row.value for row in stored] == [1.0, 1.1, 2.0, 2.1, 3.0, 3.1]
