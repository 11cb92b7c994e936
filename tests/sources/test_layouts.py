"""Which layout reads a table."""

import sys
from itertools import permutations

import pytest

from daycast.errors import InvalidInputError
from daycast.sources.files import ReadOptions, layouts, recognition
from daycast.sources.files.context import FileContext
from daycast.sources.files.layout import Evidence, Layout
from daycast.sources.files.recognition import all_layouts, recognise
from daycast.sources.files.sheets import Sheet
from daycast.sources.files.table import Table
from tests.sources.helpers import TODAY, read


def table_of(header):
    """A table that also has the New York Fed's file and sheet names, so that several layouts claim it."""
    context = FileContext("2016-12-16.xls", ReadOptions(today=TODAY))
    return Table(Sheet(iter(()), title="data"), 1, header.split(","), 0, iter([(2, ["2016-01", "1"])]), context)


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("date,A,B", "New York Fed vintage"),
        ("date,A,X_20200130", "New York Fed vintage"),
        ("sasdate,A,B", "FRED-MD"),
        ("sasdate,X_20200130,X65Q4,A", "vintage columns"),
        ("sasdate,A,B,X_20201339", "vintage columns"),
        ("sasdate,X_20200130,X_20200228,value", "long"),
        ("date,A,vintage", "long"),
        ("date,OBS_VALUE", "long"),
        ("TIME_PERIOD,OBS_VALUE,frequency", "SDMX-CSV"),
        ("TIME_PERIOD,OBS_VALUE,value,value", "SDMX-CSV"),
        ("SeriesID,Frequency,OBS_VALUE", "list of series"),
    ],
)
def test_the_most_specific_layout_wins_in_any_order(header, name):
    table = table_of(header)
    claimants = [layout for layout in all_layouts() if layout.fit(table)]
    assert len(claimants) > 1
    assert {recognise(table, order).name for order in permutations(claimants)} == {name}
    assert (len(list(table.below)), table.context.notes) == (1, {})


@pytest.mark.parametrize("step", [1, -1])
def test_a_tie_is_refused(monkeypatch, step):
    rival = Layout("rival", lambda _: Evidence.PERIOD_HEADING, pytest.fail)
    monkeypatch.setattr(recognition, "all_layouts", lambda: (*all_layouts(), rival)[::step])
    with pytest.raises(InvalidInputError, match="fits the layouts 'FRED-MD' and 'rival' equally well"):
        read("sasdate,A\n2020-01,1\n")
    assert read("date,series,value\n2020-01,A,1\n").format == "long"


def test_a_new_layout_is_one_module(monkeypatch, tmp_path):
    (tmp_path / "almanac.py").write_text(
        "from daycast.sources.files.layout import Evidence, Layout\n"
        "from daycast.sources.files.series_columns import read_series_columns\n"
        "LAYOUT = Layout(\n"
        "    'almanac',\n"
        "    lambda table: Evidence.SIGNATURE if table.has('harvest') else None,\n"
        "    lambda table: read_series_columns(table, {1: 'WHEAT'}, 'almanac'),\n"
        ")\n"
    )
    content = "year,harvest\n2020,1\n"
    assert read(content).format == "table"
    monkeypatch.setattr(layouts, "__path__", [*layouts.__path__, str(tmp_path)])
    monkeypatch.setattr(recognition, "all_layouts", all_layouts.__wrapped__)
    reading = read(content)
    del sys.modules[f"{layouts.__name__}.almanac"]
    assert (reading.format, reading.releases[0].series) == ("almanac", "WHEAT")
