"""Publishers' files, checked against readings that use none of the product's code."""

import csv
import gzip
import io
import re
import zipfile
from datetime import date, datetime, timedelta

import numpy as np
import openpyxl
import pytest
import xlrd

from daycast.errors import InvalidInputError
from daycast.sources.files import DeclaredSeries, ReadOptions, read_paths
from daycast_engine.calendar import to_date
from tests.realdata import DATA, needs_data, vintages
from tests.sources.helpers import TODAY, changes, latest, read, workbook, zipped

LONG = "series_id,date,realtime_start,realtime_end,value\n"


def published(name):
    return read((DATA / "formats" / name).read_bytes(), name)


def rows_of(name, delimiter=","):
    with (DATA / "formats" / name).open() as file:
        return list(csv.reader(file, delimiter=delimiter))


def month_end(year, month):
    return date(year + month // 12, month % 12 + 1, 1) - timedelta(1)


def vintages_of(reading):
    held, found = {}, {}
    for release in reading.releases:
        held = {period: v for period, v in {**held, **release.values}.items() if v is not None}
        found[release.released_on] = held
    return found


@needs_data
@pytest.mark.parametrize("country", [pytest.param("us", marks=pytest.mark.slow), "ch"])
def test_long_files(country):
    readings = list(read_paths([DATA / country], ReadOptions(today=TODAY)))
    assert len(readings) == len(vintages(country))
    for reading, (series, history) in zip(readings, vintages(country).items(), strict=True):
        assert {release.frequency for release in reading.releases} == {history.frequency}
        assert changes(reading.releases) == {
            (series, str(to_date(period)), str(to_date(day))): None if np.isnan(value) else value
            for period, day, value in zip(history.period, history.day, history.value, strict=True)
        }


@needs_data
def test_alfred_vintages():
    name = "GDPC1_2_Vintages_Starting_1991_12_04.txt"
    header, *rows = rows_of(name, "\t")
    assert vintages_of(published(name)) == {
        date.fromisoformat(header[at][-8:]): {
            month_end(int(row[0][:4]), int(row[0][5:7]) + 2): float(row[at]) for row in rows if row[at].strip(".")
        }
        for at in range(1, len(header))
    }


@needs_data
def test_fred_download():
    assert changes(published("ICSA.csv").releases) == {
        ("ICSA", day, str(date.fromisoformat(day) + timedelta(5))): float(value)
        for day, value in rows_of("ICSA.csv")[1:]
    }


@needs_data
def test_fred_md():
    header, _, *rows = rows_of("2019-12.csv")
    assert changes(published("2019-12.csv").releases) == {
        (name, str(month_end(int(row[0][-4:]), int(row[0].split("/")[0]))), "2019-12-31"): float(cell)
        for row in rows
        for name, cell in zip(header[1:], row[1:], strict=True)
        if cell
    }


@needs_data
def test_philadelphia_fed():
    header, *rows = openpyxl.load_workbook(DATA / "formats" / "cpiQvMd.xlsx", read_only=True).active.values
    expected = {
        date(int(name[3:5]) + (1900 if name[3:5] > "60" else 2000), 3 * int(name[-1]) - 1, 15): {
            month_end(*map(int, row[0].split(":"))): row[at] for row in rows if row[at] != "#N/A"
        }
        for at, name in enumerate(header[1:], 1)
    }
    reading = published("cpiQvMd.xlsx")
    assert vintages_of(reading) == {day: values for day, values in expected.items() if values}
    assert {(release.series, release.day_kind) for release in reading.releases} == {("CPI", "assumed")}


@needs_data
@pytest.mark.parametrize("day", ["2016-12-16", "2016-12-23"])
def test_new_york_fed(day):
    sheet = xlrd.open_workbook(DATA / "formats" / f"{day}.xls").sheet_by_index(0)
    header, *rows = map(sheet.row_values, range(sheet.nrows))
    reading = published(f"{day}.xls")
    assert changes(reading.releases) == {
        (name, str(month_end(*xlrd.xldate_as_tuple(row[0], 0)[:2])), day): cell
        for row in rows
        for name, cell in zip(header[1:], row[1:], strict=True)
        if cell != ""
    }
    described = published("Spec_US_example.xls").descriptions
    assert {r.series: r.frequency for r in reading.releases} == {d.series: d.frequency for d in described}
    assert described[0][:5] == ("PAYEMS", "monthly", "Payroll Employment", "Thousands of Persons", "Labor")


def test_a_row_with_no_successor_is_withdrawn_the_next_day():
    rows = "X,2020-01,2020-02-07,2020-03-05,1\nX,2020-01,2020-05-01,9999-12-31,2\nX,2020-02,2020-03-06,,3\n"
    assert changes(read(LONG + rows).releases) == {
        ("X", "2020-01-31", "2020-02-07"): 1,
        ("X", "2020-01-31", "2020-03-06"): None,
        ("X", "2020-01-31", "2020-05-01"): 2,
        ("X", "2020-02-29", "2020-03-06"): 3,
    }


def test_the_end_of_a_download_is_no_withdrawal():
    reading = read(LONG + "X,2020-01,2020-03-06,2020-03-06,1\nX,2020-02,2020-03-06,2020-03-06,2\n")
    assert list(latest(reading).values()) == [1, 2]


def test_alfreds_zip_and_workbook_by_real_time_period():
    rows = [["period_start_date", "GNP", "realtime_start_date", "realtime_end_date"]]
    rows += [
        ["2020-01-01", 1, "2020-04-29", "2020-05-27"],
        ["2020-01-01", 2, "2020-05-28", ""],
        ["2020-04-01", 3, "2020-07-30", "."],
    ]
    text = "\n".join(",".join(map(str, row)) for row in rows)
    for content in (
        zipped({"README.txt": "Series ID: GNP", "obs._by_real-time_period.csv": text}),
        workbook(README=[["File Created:", datetime(2020, 1, 1)]], Obs=rows),
        gzip.compress(text.encode()),
    ):
        assert changes(read(content, "download").releases) == {
            ("GNP", "2020-03-31", "2020-04-29"): 1,
            ("GNP", "2020-03-31", "2020-05-28"): 2,
            ("GNP", "2020-06-30", "2020-07-30"): 3,
        }


def test_a_blank_is_unchanged_where_alfred_lists_only_revisions():
    reading = read("observation_date,X_20200207,X_20200306\n2019-12-01,1,\n2020-01-01,2,2.5\n2020-02-01,,3\n")
    assert list(latest(reading).values()) == [1, 2.5, 3]


def test_monthly_vintages_from_1964():
    reading = read("DATE,EMPLOY64M12,EMPLOY65M1\n1964:10,1,1\n1964:11,2,2\n1964:12,#N/A,3\n")
    assert [str(release.released_on) for release in reading.releases] == ["1964-12-31", "1965-01-31"]


def test_fred_qd_dates_quarters_by_their_last_month():
    reading = read("sasdate,A,B\nfactors,0,1\ntransform,5,5\n3/1/1959,1,2\n6/1/1959,3,4\n", "2020-01.csv")
    assert {release.frequency for release in reading.releases} == {"quarterly"}
    assert latest(reading)["B", "1959-06-30"] == 4


def test_sdmx_2_with_labels_and_a_deletion():
    text = "STRUCTURE[|];STRUCTURE_ID;ACTION;FREQ: Frequency;GEO: Area;TIME_PERIOD: Time;OBS_VALUE: Value\n"
    rows = [("I", "2020-W05", "1.125"), ("I", "2020-W06", "NaN"), ("D", "2020-W07", "")]
    text += "".join(f"dataflow;A:B(1.0);{a};W: Weekly;CH: Swiss;{p};{v}\n" for a, p, v in rows)
    (release,) = read(text, released_on=TODAY).releases
    assert (release.series, release.values) == ("W.CH", {date(2020, 2, 2): 1.125, date(2020, 2, 16): None})


def test_release_days_come_from_the_option_the_declared_lag_or_the_default_but_never_the_future():
    def days(**options):
        releases = read("date,X\n2024-04,1\n2024-05,2\n2024-06,3\n", **options).releases
        return [(str(release.released_on)[5:], release.day_kind) for release in releases]

    assert days(released_on=date(2024, 6, 5)) == [("06-05", "actual")]
    assert days() == [("05-30", "assumed"), ("06-30", "assumed")]
    assert [day for day, _ in days(known={"X": DeclaredSeries("monthly", 3)})] == ["05-03", "06-03", "06-30"]
    assert [day for day, _ in days(known={"X": DeclaredSeries("monthly", 3)}, lag_days=-10)] == [
        "04-20",
        "05-21",
        "06-20",
    ]


def test_series_are_named_picked_and_matched_to_declared_ones():
    def ids(text, name="sales.csv", **options):
        return [release.series for release in read(text, name, **options).releases]

    assert ids("date,value\n2020-01,1") == ["sales"]
    assert ids("2020-01,1") == ["sales"]
    assert ids("date,A\n2020-01,1", series="B") == ["B"]
    assert ids("date,A,B\n2020-01,1,2", series="B") == ["B"]
    assert ids("date,gdp\n2020-01,1", known={"GDP": DeclaredSeries("monthly")}) == ["GDP"]
    assert ids("series,period,value\nA,2020Q1,1\nB,2020Q1,2") == ["A", "B"]
    assert ids("series,period,value\nGé,2020Q1,1\nGE\u0301,2020Q2,2", released_on=TODAY) == ["Gé"]
    assert ids("date,X 20200207,X 20200306\n2020-01,1,2") == ["X", "X"]
    assert ids("OBS_VALUE,TIME_PERIOD,geo,freq\n1,2020-01,DE,M") == ["M.DE"]
    with pytest.raises(InvalidInputError, match="--series"):
        ids("date,value\n2020-01,1", "upload")
    with pytest.raises(InvalidInputError, match="no series is called C: it holds A, B"):
        ids("date,A,B\n2020-01,1,2", series="C")


def test_over_a_folder_series_picks_and_does_not_rename(tmp_path):
    for name in "AB":
        (tmp_path / f"{name}.csv").write_text(f"date,{name}\n2020-01,{ord(name)}\n")
    readings = read_paths([tmp_path], ReadOptions(series="B"))
    assert [latest(reading) for reading in readings] == [{}, {("B", "2020-01-31"): 66}]
    with pytest.raises(InvalidInputError, match="none of the files"):
        list(read_paths([tmp_path], ReadOptions(series="C")))
    with pytest.raises(InvalidInputError, match="no such file"):
        list(read_paths([tmp_path / "typo"], ReadOptions()))


def test_sheets_that_disagree_must_be_chosen_between():
    content = workbook(levels=[["date", "X"], ["2020-01", 100]], growth=[["date", "X"], ["2020-01", 0.5]])
    with pytest.raises(InvalidInputError, match=r"'levels' and sheet 'growth' disagree about X.*--sheet"):
        read(content)
    assert latest(read(content, sheet="Growth")) == {("X", "2020-01-31"): 0.5}


def test_a_malformed_timestamp_in_a_workbook_does_no_harm():
    archive = zipfile.ZipFile(io.BytesIO(workbook(a=[["date", "X"], ["2020-01", 1]])))
    parts = {name: archive.read(name) for name in archive.namelist()}
    parts["docProps/core.xml"] = re.sub(rb"T\d\d:", b"T 9:", parts["docProps/core.xml"])
    assert latest(read(zipped(parts))) == {("X", "2020-01-31"): 1}


def test_the_century_of_a_vintage_comes_from_its_values():
    table = "DATE,X24Q1,X24M3\n{0}:Q3,1,1\n{0}:Q4,2,3\n"
    for year in (1923, 2023):
        days = [str(release.released_on) for release in read(table.format(year)).releases]
        assert days == [f"{year + 1}-02-15", f"{year + 1}-03-31"]
    with pytest.raises(InvalidInputError, match=r"column 2 \(X24Q1\): the vintage of 2024-02 is after today"):
        read(table.format(2023), today=date(2023, 12, 31))


@pytest.mark.parametrize("retyped", ["zü", "ZU\u0308", "Ｚü", "ZÜ."])
def test_a_retyped_sdmx_code_names_the_same_series(retyped):
    reading = read(f"DATAFLOW,FREQ,GEO,TIME_PERIOD,OBS_VALUE\nF,M,ZÜ,2020-01,1\nF,M,{retyped},2020-02,2\n")
    assert latest(reading) == {("M.ZÜ", "2020-01-31"): 1, ("M.ZÜ", "2020-02-29"): 2}
