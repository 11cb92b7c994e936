"""Vintages in every spelling get their day, and never an earlier one."""

from datetime import date

import pytest

from daycast.errors import InvalidInputError
from daycast.sources.files import ReadOptions, read_paths
from tests.sources.helpers import TODAY, changes, read, workbook, zipped


def history(reading):
    """Each change as `period's end@day=value`."""
    assert len({release.series for release in reading.releases}) == 1
    return " ".join(f"{end[2:7]}@{day[2:]}={value}" for (_, end, day), value in changes(reading.releases).items())


def two_vintages(first, second):
    return f"19-09@{first}=1.0 19-09@{second}=1.5 19-12@{second}=2.0"


SPELLINGS = {
    ("19-11-28", "20-03-03"): [
        "2019-11-28|2020-03-03",
        "28.11.2019|03.03.2020",
        "11/28/2019|3/3/2020",
        "28 Nov 2019|3 Mar 2020",
        "20191128|20200303",
    ],
    ("19-11-30", "20-03-31"): [
        "Nov-19|Mar-20",
        "2019M11|2020M3",
        "201911|202003",
        "November 2019|March 2020",
        "Nov-19 [2016 prices]|Mar-20 1st",
        "v2019_11|v2020_03",
    ],
    ("19-11-15", "20-02-15"): ["2019Q4|2020Q1", "Q4 2019|Q1 2020"],
}
SHAPES = [
    "date,{0},{1}\n2019Q3,1,1.5\n2019Q4,,2\n",
    "date,{1},{0}\n2019Q3,1.5,1\n2019Q4,2,\n",
    "{1},date,{0}\n1.5,2019Q3,1\n2,2019Q4,\n",
    "Key,{0},{1}\nBase year,2010,2015\n2019Q3,1,1.5\n2019Q4,,2\n",
    "date,GDP {0},GDP {1}\n2019Q3,1,1.5\n2019Q4,,2\n",
    "Released,{0},{1}\ndate,v1,v2\n2019Q3,1,1.5\n2019Q4,,2\n",
    "Vintage,2019Q3,2019Q4\n{0},1,\n{1},1.5,2\n",
    "geo,edition,2019Q3,2019Q4\nCH,{0},1,\nCH,{1},1.5,2\n",
    "date,Release,value\n2019Q3,{0},1\n2019Q3,{1},1.5\n2019Q4,{1},2\n",
    "date,vintage,gdp,jobs\n2019Q3,{0},1,\n2019Q3,{1},1.5,\n2019Q4,{1},2,\n",
    "FREQ,EDITION,TIME_PERIOD,OBS_VALUE\nQ,{0},2019-Q3,1\nQ,{1},2019-Q3,1.5\nQ,{1},2019-Q4,2\n",
]


@pytest.mark.parametrize("shape", SHAPES, ids=range(len(SHAPES)))
@pytest.mark.parametrize(("days", "cells"), [(days, cells) for days, own in SPELLINGS.items() for cells in own])
def test_vintages_wherever_they_lie(shape, days, cells):
    reading = read(shape.format(*cells.split("|")))
    assert history(reading) == two_vintages(*days)
    assert reading.dated
    assert {(own.day_kind, own.undated) for own in reading.releases} == {
        ("actual" if "28" in days[0] else "assumed", False)
    }


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (
            "date,seen,value\n2019Q3,2019-11-28,1\n2019Q3,2020-03-03,1.5\n2019Q4,2020-03-03,2\n",
            two_vintages("19-11-28", "20-03-03"),
        ),
        (",,2020-03-03\ntime,2019q4,2020q1\n2019Q3,1,1.5\n2019Q4,,2\n", two_vintages("19-12-31", "20-03-03")),
        (
            "Period,2019 Q3,2019 Q4\nFirst estimate,1,2\nNov-19,1,\nMar-20,1.5,2\nLatest,1.5,2\n",
            two_vintages("19-11-30", "20-03-31"),
        ),
        ("year,2019,2020\n2018,1,1.5\n2019,,2\n", "18-12@19-12-31=1.0 18-12@20-12-31=1.5 19-12@20-12-31=2.0"),
        ("date,X_2019Q4\n2019-10,1\n2019-11,2\n", "19-10@19-12-31=1.0 19-11@19-12-31=2.0"),
        ("date,Nov-19 1st,Nov-19 2nd,Dec-19,Jan-20\n2019Q3,1,1.5,1.5,1.5\n", "19-09@19-11-30=1.5"),
        ("date,Nov-19,Mar-20\n2019Q2,1,\n2019Q3,2,2\n", "19-06@19-11-30=1.0 19-09@19-11-30=2.0 19-06@20-03-31=None"),
    ],
)
def test_days_that_must_be_worked_out(content, expected):
    assert history(read(content)) == expected


def test_successive_estimates_are_not_trusted_as_vintages():
    wide = read("Last updated: 2021-01-15\nDate,First,Second,Most_Recent\n2019:Q4,1,2,3\n")
    assert history(wide) == "19-12@20-02-29=1.0 19-12@20-03-31=2.0 19-12@21-01-15=3.0"
    assert (wide.dated, [release.undated for release in wide.releases]) == (False, [True, True, False])
    listed = read("date,release,value\n2019Q4,first,1\n2019Q4,second,2\n", lag_days=30)
    assert history(listed) == "19-12@20-01-30=1.0 19-12@20-05-01=2.0"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("date,Nov-19,Jan 2030\n2019Q3,1,2\n", "column 3.*after today"),
        ("date,01/02/2020,01/03/2020\n2019Q3,1,2\n", "--day-first"),
        ("date,edition,value\n2019Q3,2019-11,1\n2019Q3,2019-12,1\n2019Q3,soon,2\n", "row 4, column 2.*no vintage"),
        ("date,edition,value\n2019,Spring 2020,1\n2019,Autumn 2020,2\n", "row 2, column 2.*no vintage"),
        ("date,Spring 2020,Autumn 2020\n2019,1,2\n", "a season"),
        ("date,release,value\n2019Q3,1,1\n2019Q3,2,2\n", "row 2, column 2.*no vintage"),
        (",2019Q3,2019Q4\n2019Q3,1,2\n2019Q4,3,4\n", "which are the vintages"),
    ],
)
def test_doubtful_vintages_are_refused(content, words):
    with pytest.raises(InvalidInputError, match=words):
        read(content)


def test_sheets_of_vintages_name_their_series():
    rows = [["date", date(2019, 11, 28), date(2020, 3, 3)], ["2019Q2", 1, 1], ["2019Q3", 1, 2]]
    assert {release.series for release in read(workbook(gdp=rows, jobs=rows), "all.xlsx").releases} == {"gdp", "jobs"}


@pytest.mark.parametrize(
    ("names", "days", "dated"),
    [
        (("gdp-2019-11-28.csv", "gdp-2020-03-03.csv"), ("19-11-28", "20-03-03"), True),
        (("20191128/gdp.csv", "20200303/gdp.csv"), ("19-11-28", "20-03-03"), True),
        (("gdp_28-11-2019.csv", "gdp_03-03-2020.csv"), ("19-11-28", "20-03-03"), True),
        (("gdpNov2019.csv", "gdpMar2020.csv"), ("19-11-30", "20-03-31"), True),
        (("gdp_2019Q4.csv", "gdp_2020Q1.csv"), ("19-12-31", "20-03-31"), True),
        (("gdp_2019Q3.csv", "gdp_2019Q4.csv"), ("19-11-29", "20-02-29"), False),
    ],
)
def test_vintages_in_the_names_of_files(names, days, dated, tmp_path):
    files = dict(zip(names, ["date,value\n2019Q3,1\n", "date,value\n2019Q3,1.5\n2019Q4,2\n"], strict=True))
    packed = read(zipped(files), "all.zip")
    assert (history(packed), packed.dated, packed.releases[0].series) == (two_vintages(*days), dated, "gdp")
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    readings = list(read_paths([tmp_path / name for name in names], ReadOptions(today=TODAY)))
    assert tuple(release for reading in readings for release in reading.releases) == packed.releases
    assert all(own.undated != dated and reading.dated == dated for reading in readings for own in reading.releases)
