"""One table, spelt in many ways; and what is refused."""

import random
from datetime import date, datetime

import pytest

from daycast.errors import InvalidInputError
from daycast.sources.files import DeclaredSeries
from tests.sources.helpers import latest, read, workbook, zipped

TABLE = "date,Umsätze,B\n2020-01-01,1234.5,-2.25\n2020-02-01,1234567,\n2020-03-01,987,0.125\n"
EXPECTED = {
    ("Umsätze", "2020-01-31"): 1234.5,
    ("Umsätze", "2020-02-29"): 1234567,
    ("Umsätze", "2020-03-31"): 987,
    ("B", "2020-01-31"): -2.25,
    ("B", "2020-03-31"): 0.125,
}
HEADER, *ROWS = TABLE.splitlines(True)
EUROPEAN = TABLE.replace(",", ";").replace(".", ",")
LONG = "series_id,date,realtime_start,realtime_end,value\n"
VARIANTS = {
    **{name: TABLE.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    **{f"missing {mark}": TABLE.replace(",\n", f",{mark}\n") for mark in (".", "NA", "#N/A", ":", "n/a", " ")},
    "crlf": TABLE.replace("\n", "\r\n"),
    "cr": TABLE.replace("\n", "\r"),
    "tabs": TABLE.replace(",", "\t"),
    "decimal commas": EUROPEAN,
    "sep line": "sep=;\n" + EUROPEAN,
    "thousands points": EUROPEAN.replace("1234567", "1.234.567").replace("1234", "1.234"),
    "thousands spaces": EUROPEAN.replace("1234567", "1\u202f234\u202f567").replace("1234", "1\xa0234"),
    "thousands commas": TABLE.replace("1234567", '"1,234,567"').replace("1234.5", '"1,234.5"'),
    "apostrophes": TABLE.replace("1234567", "1'234'567").replace("1234", "1’234"),
    "minus sign": TABLE.replace("-2.25", "−2.25"),
    "brackets": TABLE.replace("-2.25", "(2.25)"),
    "upper case": TABLE.replace("date", "DATE"),
    "titles": "Sales, 2020\nDate,2024-01-31\nIn francs; adjusted\n\n" + TABLE,
    "unknown heading": "Sales by month\n\n" + TABLE.replace("date", "Zeitpunkt"),
    "no heading": TABLE.replace("date", ""),
    "units": HEADER + ",CHF,%\n" + "".join(ROWS),
    "blank rows": TABLE.replace("\n", "\n\n,,\n"),
    "footnotes": TABLE + "\nSource: FSO, 2020\n1) provisional\n* revised, see above\n",
    "total": TABLE + "Total,5,6\n",
    "newest first": HEADER + "".join(ROWS[::-1]),
    "repeated row": TABLE + ROWS[0],
    "remarks": TABLE.replace("\n", ",final\n").replace("B,final", "B,status"),
    "year and month": TABLE.replace("date", "year,month").replace("2020-0", "2020,").replace("-01,", ","),
    "zip": zipped({"a/t.csv": TABLE, "__MACOSX/a/._t.csv": "x"}),
    "xlsx": workbook(
        notes=[["Read this first"]],
        figures=[
            ["Sales"],
            [],
            [None, "Month", "Umsätze", "B"],
            [None, datetime(2020, 1, 1), 1234.5, -2.25],
            [None, date(2020, 2, 1), "1'234'567", "#N/A"],
            [None, 43891, 987, 0.125],
            ["Source: FSO"],
        ],
    ),
}


@pytest.mark.parametrize("content", VARIANTS.values(), ids=VARIANTS)
def test_the_same_table(content):
    assert latest(read(content)) == EXPECTED


SPELLINGS = {
    ("quarterly", "2020-03-31", "2020-06-30"): [
        *("2020Q1|2020Q2", "2020-Q1|2020-q2", "Q1 2020|Q2 2020", "2020:Q1|2020:Q2", "1Q2020|2Q2020"),
        *("2020-01-01|2020-04-01", "31.03.2020|30.06.2020", "43921|44012", "3/31/2020|6/30/2020"),
    ],
    ("monthly", "2020-01-31", "2020-02-29"): [
        *("2020M01|2020m2", "Jan 2020|FEB 2020", "January 2020|Février 2020", "2020:01|2020:02", "Jan-20|Feb-20"),
        *("31.01.2020|29.02.2020", "01.01.2020|01.02.2020", "2020-01-31|2020-02-29", "43831|43862"),
        *("202001|202002", "01/2020|02/2020", "31 Jan 2020|29-Feb-20", "2020-01-01 00:00:00|2020-02-01T00:00:00Z"),
    ],
    ("annual", "2019-12-31", "2020-12-31"): ["2019|2020", "2019-01-01|2020-01-01"],
    ("weekly", "2020-02-02", "2020-02-09"): ["2020-W05|2020-W06", "2020-02-02|2020-02-09"],
    ("daily", "2020-01-31", "2020-02-01"): ["2020/01/31|20200201", "31/01/2020|01/02/2020", "1/31/20|2/1/20"],
}


@pytest.mark.parametrize(("meant", "cells"), [(key, cells) for key, own in SPELLINGS.items() for cells in own])
def test_spellings_of_periods(meant, cells):
    (release,) = read("period;X\n{};1\n{};2\n".format(*cells.split("|")), released_on=date(2021, 1, 1)).releases
    assert (release.frequency, *map(str, release.values)) == meant


@pytest.mark.parametrize("days", [(31, 28, 31), ("02", "03", "02"), (15, 15, 15)])
def test_business_days_and_mid_months_are_months(days):
    reading = read("date,X\n2020-01-{},1\n2020-02-{},2\n2020-03-{},3\n".format(*days))
    assert [period for _, period in latest(reading)] == ["2020-01-31", "2020-02-29", "2020-03-31"]


def test_day_and_month_are_never_guessed():
    text = "date,X\n01/02/2020,1\n01/03/2020,2\n"
    with pytest.raises(InvalidInputError, match=r"row 2, column 1 \(date\).*--day-first or --no-day-first"):
        read(text)
    months = {("X", "2020-02-29"): 1, ("X", "2020-03-31"): 2}
    assert latest(read(text, day_first=True)) == latest(read(text, known={"X": DeclaredSeries("monthly")})) == months
    assert latest(read(text, day_first=False)) == {("X", "2020-01-02"): 1, ("X", "2020-01-03"): 2}
    years = "date,X\n" + "".join(f"{n % 12 + 1}/1/{2019 + n // 12},{n}\n" for n in range(24))
    assert latest(read(years))["X", "2020-12-31"] == 23


@pytest.mark.parametrize("mark", ",.")
def test_the_decimal_mark_is_never_guessed(mark):
    text = f"date;X\n2020-01;1{mark}001\n"
    with pytest.raises(InvalidInputError, match=r"row 2, column 2 \(X\).*--decimal"):
        read(text)
    other = ",."[mark == ","]
    assert [*latest(read(text, decimal=mark)).values(), *latest(read(text, decimal=other)).values()] == [1.001, 1001]
    assert list(latest(read(text + f"2020-02;2{mark}5\n")).values()) == [1.001, 2.5]
    assert list(latest(read(text + f"2020-02;2{other}5\n")).values()) == [1001, 2.5]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        *((TABLE.replace("987", cell), f"row 4, column 2 .*'{cell}' is not a finite") for cell in ("-inf", "Infinity")),
        *(
            (TABLE.replace("987", cell), "row 4, column 2 .* not a number")
            for cell in ("about 9", "9_87", "#DIV/0!", "0x1F", "1.2.3")
        ),
        (TABLE.replace("987", "1e999"), "row 4, column 2 .*too large"),
        (TABLE.replace("987", '"9,5"'), "row 4, column 2 .*decimal mark"),
        (TABLE.replace("1234.5", "1,234.5"), "row 2, column 4: .*no heading"),
        (TABLE.replace("2020-02-01", "2020-02-30"), r"row 3, column 1 \(date\): '2020-02-30' is no"),
        (TABLE.replace("2020-03-01", "Marhc 2020"), "row 4, column 1"),
        (TABLE.replace("2020-01-01", "2020Q5"), "row 2, column 1"),
        (TABLE.replace("2020-01-01", "1020-01-01"), "row 2, column 1.*outside the years"),
        (TABLE.replace("2020-02-01", ""), "row 3, column 1.*period is missing"),
        (TABLE.replace("2020-02-01", "Total"), "row 3, column 1"),
        (TABLE + "2020-01-01,1,2\n", "row 5, column 2 .*another value for 2020-01, in row 2"),
        (TABLE.replace("987", '"987'), "row 4: a quotation mark"),
        (TABLE.replace(",B", ",Umsätze"), "both name the series"),
        ("date,X\n2020Q1,1\n2020Q2,1\n2020-07,2\n", "row 4, column 1 .*'2020-07' does not fit the quarterly"),
        ("date,X\n2020-01-01,1\n", "--frequency"),
        ("date,X\n13/01/2020,1\n01/14/2020,1\n", "row 3, column 1 .*day first"),
        (LONG + "X,2020-01,2030-01-01,,1\n", "row 2, column 3 .*after today"),
        (LONG + "X,2020-01,2020-02,,1\n", "row 2, column 3 .*no day"),
        (LONG + "X,2020-01,2020-02-05,2020-02-01,1\n", "row 2, column 4 .*ends before it starts"),
        (LONG + ",2020-01,2020-02-05,,1\n", "row 2, column 1 .*series is missing"),
        (LONG + "X,2020-01,2020-02-05,,NaN\n", "row 2, column 5 .*not a finite"),
        (LONG + "X,2020-01,2020-02-05,,1\nX,2020-02,2020-0", "row 3, column 4 .*cut off"),
        (LONG + "X,2020-01,2020-02-05,,1\nX,202", "row 3, column 2"),
        ("date,X_20300101\n2020-01,1\n", "row 1, column 2 .*today"),
        (workbook(a=[["date", "X"], ["2020-01", 1], ["2020-02", True]]), "sheet 'a': row 3, column 2"),
        (zipped({"good.csv": TABLE, "bad.csv": "date,X\n2020-01,x1\n"}), "bad.csv: row 2, column 2"),
        (zipped({"a.csv": TABLE})[:-30], "damaged"),
        (zipped({"a.zip": zipped({"a.csv": TABLE})}), "inside an archive"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "no CSV"),
        (TABLE.replace("Umsätze", "Выручка").encode("cp1251"), "row 1: .*--encoding"),
        (TABLE.encode() + b"Note: \xe9", "row 1: .*--encoding"),
        ("KEY;TIME_PERIOD;OBS_VALUE\nA;2020-01;101,125\n", "row 2, column 3 .*--decimal"),
        ("ACTION,GEO,TIME_PERIOD,OBS_VALUE\nD,CH,,\n", "row 2, column 1 .*deletion"),
        ("<!DOCTYPE html><html>", "web page"),
        ('{"date": 1}', "JSON"),
        ("", "empty"),
        (HEADER, "no data rows"),
        ("a,b\nc,d\n", "no table"),
    ],
    ids=lambda value: value[-24:] if isinstance(value, str) else "bytes",
)
def test_refusals_name_the_place_and_cause(content, words):
    with pytest.raises(InvalidInputError, match=f"table.csv: .*{words}"):
        read(content)


@pytest.mark.parametrize(
    ("frequency", "cells"),
    [
        ("quarterly", ["2020-01-01", "2020-02-01"]),
        ("quarterly", ["2020Q1", "2020-06"]),
        ("monthly", ["2020-01", "2020Q2"]),
        ("monthly", ["2020-01-01", "2020-02-12"]),
        ("weekly", ["2020-01-04", "2020-01-11", "2020-01-10"]),
        ("daily", ["2020-01-04", "2020-02"]),
    ],
)
def test_a_period_must_fit_the_declared_frequency(frequency, cells):
    words = f"row {len(cells) + 1}, column 1 .*'{cells[-1]}' does not fit the {frequency} frequency of X"
    with pytest.raises(InvalidInputError, match=words):
        read("date,X\n" + "".join(f"{cell},1\n" for cell in cells), known={"X": DeclaredSeries(frequency)})


@pytest.mark.parametrize(
    "options",
    [
        {"encoding": "klingon"},
        {"encoding": "zip"},
        {"decimal": ";"},
        {"lag_days": 10**9},
        {"released_on": date(2030, 1, 1)},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(InvalidInputError, match="--" + next(iter(options)).replace("_", "-")):
        read(TABLE, **options)


def test_damaged_files_are_read_or_refused_but_never_crash():
    chance, refused = random.Random(1), 0
    samples = [content.encode() if isinstance(content, str) else content for content in VARIANTS.values()]
    samples += [
        (LONG + "X,2020-01,2020-02-07,2020-03-05,1\nX,2020-01,2020-03-06,,2\n").encode(),
        b"DATE,X_20200207,X_20200306\n2019-12,1,1\n2020-01,,2\n",
        b"KEY,TIME_PERIOD,OBS_VALUE,ACTION,VALID_FROM,VALID_TO\nA,2020-01,1,R,2020-02-01T10:00Z,\n",
    ] * 8
    for _ in range(1000):
        content = bytearray(chance.choice(samples))
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(content) + 1)
            content[at : at + chance.choice((0, 1, 1, 9))] = chance.choices(b',;\n"019-.Q \xff', k=chance.randint(0, 2))
        try:
            read(bytes(content))
        except InvalidInputError:
            refused += 1
    assert 100 < refused < 900
