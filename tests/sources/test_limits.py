import gzip
import tracemalloc
from datetime import date, timedelta

import pytest

from daycast.errors import TooLargeError
from daycast.sources.files import MAX_BYTES, ReadOptions, limits, read_paths, reader
from tests.sources.helpers import read, workbook, zipped

TABLE = "date,A,B\n" + "".join(f"{year},1,2\n" for year in range(1900, 2000))


def test_a_file_that_is_too_large_is_not_opened(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(TooLargeError, match=r"big.csv: .*200,000,000 bytes"):
        list(read_paths([tmp_path], ReadOptions()))


def test_rows_are_counted_before_any_is_parsed():
    with pytest.raises(TooLargeError, match="3,000,000 rows"):
        read("date,X\n2020-01,oops\n" + "2020-01,1\n" * 3_000_000)


@pytest.mark.parametrize(
    "content", ["," * 3_000_000, "date,X\n2020-01,1" + "," * 1_000_000 + "\n"], ids=("first", "second")
)
def test_an_endless_line(content):
    with pytest.raises(TooLargeError, match="a line is longer"):
        read(content)


@pytest.mark.parametrize(
    ("measure", "content"),
    [
        ("bytes once unzipped", zipped({"a.csv": TABLE})),
        ("bytes once unzipped", gzip.compress(TABLE.encode())),
        ("bytes once unzipped", workbook(a=[["date", "X"]])),
        ("zipped files", zipped({f"{n}.csv": "" for n in range(151)})),
        ("rows", zipped({"a.csv": TABLE, "b.csv": TABLE})),
        ("rows", workbook(a=[["date", "X"]] + [[2020, 1]] * 150)),
        ("cells", TABLE),
        ("values", TABLE),
        ("releases", TABLE),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_each_limit_is_named(measure, content, monkeypatch):
    monkeypatch.setitem(limits.LIMITS, measure, 150)
    with pytest.raises(TooLargeError, match=f"limit of 150 {measure}"):
        read(content)


@pytest.mark.parametrize(
    ("measure", "content", "options"),
    [
        ("values", TABLE, {"released_on": date(2020, 1, 1)}),
        ("releases", TABLE, {}),
        ("releases", "date,released_on,value\n" + "".join(f"1700,{year}-01-01,1\n" for year in range(1800, 2000)), {}),
        ("values", workbook(a=[["date", "A", "B"], *([year, 1, 2] for year in range(1900, 2000))]), {}),
        ("values", zipped({"a.csv": TABLE[:500], "b.csv": TABLE[:500]}), {}),
    ],
    ids=lambda value: value if len(value) in (6, 8) else "",
)
def test_a_large_file_is_counted_before_it_is_parsed(measure, content, options, monkeypatch):
    monkeypatch.setattr(reader, "_SURVEYED_BYTES", 10)
    monkeypatch.setattr(reader, "read_table", lambda _: pytest.fail("parsed"))
    monkeypatch.setitem(limits.LIMITS, measure, 150)
    with pytest.raises(TooLargeError, match=f"limit of 150 {measure}"):
        read(content, **options)


def test_a_row_costs_under_300_bytes():
    days = [date(2000, 1, 1) + timedelta(n) for n in range(200)]
    rows = (f"X,{period},{day},{day},{n}.5\n" for period in days for n, day in enumerate(days))
    content = ("series_id,date,realtime_start,realtime_end,value\n" + "".join(rows)).encode()
    tracemalloc.start()
    reading = read(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 300 * sum(len(release.values) for release in reading.releases)
