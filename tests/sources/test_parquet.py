import io
import sys
from contextlib import closing
from datetime import date
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from daycast.errors import InvalidInputError, TooLargeError
from daycast.ingest.imports import import_readings
from daycast.reports.exports import export_parquet, export_series
from daycast.store.database import Database
from tests.sources.helpers import TODAY, latest, read, zipped

MONTHS = {("A", "2020-01-31"): 0.1, ("A", "2020-03-31"): 3}
DAYS = [date(2020, 1, 1), date(2020, 2, 1), date(2020, 3, 1)]


def file_of(**columns):
    parquet.write_table(pa.table(columns), out := io.BytesIO())
    return out.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        file_of(date=DAYS, A=[0.1, None, 3]),
        file_of(date=["2020-01", "2020-02", "2020-03"], A=pa.array([0.1, float("nan"), 3], pa.float32())),
        file_of(series=["A"] * 3, date=DAYS, value=[Decimal("0.1"), None, Decimal(3)]),
        pd.DataFrame({"A": [0.1, None, 3]}, pd.date_range("2020-01", periods=3, freq="MS")).to_parquet(),
        pd.DataFrame({"A": [0.1, None, 3]}, pd.date_range("2020", periods=3, freq="MS", tz="Asia/Tokyo")).to_parquet(),
        pd.DataFrame({"A": [0.1, None, 3]}, pd.period_range("2020-01", periods=3, freq="M", name="t")).to_parquet(),
        pd.DataFrame({"date": DAYS, "A": [0.1, None, 3]}, [4, 9, 7]).to_parquet(),
        zipped({"a.parquet": file_of(date=DAYS, A=[0.1, None, 3])}),
    ],
    ids=["dates", "singles", "decimals", "time index", "zoned index", "period index", "row numbers", "zipped"],
)
def test_a_table_reads_the_same_however_its_columns_are_typed(content):
    assert latest(read(content, "a.parquet", frequency="monthly")) == MONTHS


@pytest.mark.parametrize(("frequency", "end"), [("Q", "1969-03-31"), ("Y", "1969-12-31"), ("D", "1969-02-03")])
def test_periods_from_pandas_are_not_read_as_numbers(frequency, end):
    frame = pd.DataFrame({"A": [1.0, 2.0]}, pd.period_range("1969-02-03", periods=2, freq=frequency))
    assert latest(read(frame.to_parquet(), "a.parquet"))["A", end] == 1


def test_an_export_has_typed_columns_and_imports_back_without_loss(tmp_path):
    long = (
        "series_id,date,realtime_start,realtime_end,value,title\n"
        "'=1+1,2020-01,2020-02-05,2020-03-04,0.30000000000000004,''=guarded\n"
        "'=1+1,2020-02,2020-03-05,9999-12-31,-1e-300,\n007,2020Q1,2020-04-30,9999-12-31,5,Zürich\n"
    )
    content, exports = long.encode(), []
    for name in ("first", "second"):
        with closing(Database.open(f"sqlite:///{tmp_path / name}.db")) as database:
            import_readings(database, [read(content)], today=TODAY, origin="test")
            export_series(database, None, text := io.StringIO())
            rows = export_parquet(database, None, out := io.BytesIO())
        content = out.getvalue()
        exports.append(text.getvalue())
    assert rows == 3 and exports[0] == exports[1]
    columns = parquet.read_table(io.BytesIO(content)).to_pydict()
    assert columns["series_id"] == ["007", "=1+1", "=1+1"] and columns["value"] == [5, 0.1 + 0.2, -1e-300]
    assert columns["realtime_end"] == [date.max, date(2020, 3, 4), date.max]


@pytest.mark.parametrize(
    ("columns", "limit"),
    [
        (lambda: {"date": pa.nulls(3_000_001)}, "rows"),
        (lambda: {f"c{at}": pa.nulls(1_000_000) for at in range(41)}, "cells"),
        (lambda: {"date": ["x" * 1_000_001]}, "characters"),
        (lambda: {"date": pa.DictionaryArray.from_arrays([0] * 2000, ["x" * 900_000])}, "once unzipped"),
    ],
)
def test_a_small_file_that_stands_for_too_much_is_refused(columns, limit):
    with pytest.raises(TooLargeError, match=limit):
        read(file_of(**columns()), "a.parquet")


def test_faults_are_named(monkeypatch):
    whole = file_of(date=DAYS, A=[1, 2, 3])
    with pytest.raises(InvalidInputError, match="damaged or cut off"):
        read(whole[:-9], "a.parquet")
    with pytest.raises(InvalidInputError, match="'A' holds lists"):
        read(file_of(date=DAYS, A=[[1], [2], [3]]), "a.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InvalidInputError, match="`parquet` extra"):
        read(whole, "a.parquet")
