"""Agencies' real files against readings by pandas, and the made-up ones against their known results."""

import csv
from collections import defaultdict
from datetime import date
from itertools import groupby

import pandas as pd
import pytest

from daycast.errors import InvalidInputError
from daycast.sources.files import ReadOptions, read_paths
from daycast_engine import calendar
from tests.realdata import DATA, needs_data
from tests.sources.helpers import changes, latest

pytestmark = [needs_data, pytest.mark.filterwarnings("ignore:Workbook contains no default style")]
FOLDER, TODAY = DATA / "publishers", date(2026, 1, 1)


def reading_of(name, **options):
    (reading,) = read_paths([FOLDER / name], ReadOptions(today=TODAY, **options))
    return reading


def cells(frame, frequency):
    """(series, period's end) → value, from a frame with a row for each period."""
    ends = [str(pd.Period(period, frequency).end_time.date()) for period in frame.index]
    return {
        (series, end): float(value)
        for series in frame
        for end, value in zip(ends, frame[series], strict=True)
        if pd.notna(value)
    }


def abs_6202021(path):
    return cells(pd.read_excel(path, "Data1", header=9, index_col=0), "Q")


def bea_table(path):
    frame = pd.read_csv(path, skiprows=3, dtype={"GeoFips": str}).dropna(subset="GeoName")
    return cells(frame.set_index("GeoFips").drop(columns="GeoName").T, "Y")


def bls_seriesreport_with_header(path):
    values = pd.read_excel(path, header=10, index_col=0).iloc[:, :12].stack()
    values.index = [f"{month} {year:.0f}" for year, month in values.index]
    return cells(values.to_frame("CUUR0000SA0"), "M")


def destatis_61111_0002(path):
    frame = pd.read_csv(path, sep=";", encoding="cp1252", skiprows=[0, 1, 2, 3, 4, 6], na_values=[".", "...", "-"])[:-3]
    return cells(frame.set_index(frame.iloc[:, 1] + " " + frame.iloc[:, 0]).iloc[:, 2:], "M")


def estat_prc_hpi_q(path):
    frame = pd.read_csv(path, index_col=[0, 1, 2, 3], dtype=str).rename(columns=str.strip)
    frame.index = frame.index.map(".".join)
    return cells(frame.map(lambda text: None if ":" in text else text.split()[0]).T, "Q")


def insee_valeurs_mensuelles(path):
    return cells(pd.read_csv(path, sep=";", skiprows=[0, 2, 3], index_col=0).iloc[:, :1], "M")


def ons_abmi(path):
    frame = pd.read_csv(path, skiprows=1, index_col=0).filter(regex=r"\d Q", axis=0)
    return cells(frame.rename(index=lambda text: text.replace(" ", "")), "Q")


def phil_routput_first_second_third(path):
    frame = pd.read_excel(path, "DATA", header=4, index_col=0).rename(index=lambda text: text.replace(":", ""))
    return cells(frame["Most_Recent"].to_frame("ROUTPUT"), "Q")


def worldbank_api(path):
    frame = pd.read_csv(path, skiprows=4)
    return cells(frame.set_index(frame["Country Code"] + "." + frame["Indicator Code"]).filter(regex=r"^\d").T, "Y")


BY_PANDAS = {
    "abs_6202021.xlsx": abs_6202021,
    "bea_Table.csv": bea_table,
    "bls_SeriesReport_with_header.xlsx": bls_seriesreport_with_header,
    "destatis_61111-0002.csv": destatis_61111_0002,
    "estat_prc_hpi_q.csv": estat_prc_hpi_q,
    "insee_valeurs_mensuelles.csv": insee_valeurs_mensuelles,
    "ons_abmi.csv": ons_abmi,
    "phil_routput_first_second_third.xlsx": phil_routput_first_second_third,
    "worldbank_API_NY.GDP.MKTP.CD.csv": worldbank_api,
}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * name.startswith(("estat", "world"))) for name in BY_PANDAS]
)
def test_a_file_equals_its_reading_by_pandas(name):
    assert latest(reading_of(name, released_on=TODAY)) == BY_PANDAS[name](FOLDER / name)


def test_the_philadelphia_feds_estimates_come_in_order_and_after_their_true_days():
    name, found = "phil_routput_first_second_third.xlsx", defaultdict(list)
    for release in reading_of(name).releases:
        for end, value in release.values.items():
            found[str(pd.Period(end, "Q"))].append((str(release.released_on), value))
    for quarter, row in pd.read_excel(FOLDER / name, "DATA", header=4, index_col=0).iterrows():
        values = (value for _, value in found[quarter.replace(":", "")])
        assert [value for value, _ in groupby(values)] == [value for value, _ in groupby(row.dropna())]
    for _, row in pd.read_csv(DATA / "benchmarks" / "gdp_nowcasts.csv").iterrows():
        assert found[row["quarter"]][0][0] >= row["advance_released_on"]


@pytest.mark.slow
def test_secos_vintages_have_their_true_days():
    expected, found, held = {}, {}, defaultdict(dict)
    for series, sheet in pd.read_excel(FOLDER / "seco_realtime_database.xlsx", None, header=None).items():
        for at in range(1, sheet.shape[1]):
            if values := cells(sheet[11:].set_index(0)[[at]], "Q"):
                day, quarter = sheet.iloc[9, at], pd.Period(sheet.iloc[10, at].upper())
                when = (quarter.end_time.date(), "assumed") if pd.isna(day) else (day.date(), "actual")
                expected[series, *when] = {end: value for (_, end), value in values.items()}
    for release in reading_of("seco_realtime_database.xlsx").releases:
        own = held[release.series]
        own |= {str(end): value for end, value in release.values.items()}
        found[release.series, release.released_on, release.day_kind] = {k: v for k, v in own.items() if v is not None}
    assert found.keys() == expected.keys()
    assert [key for key in found if found[key] != expected[key]] == []


def test_the_made_up_files():
    expected = defaultdict(list)
    with (DATA / "files" / "expected.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            expected[row["file"]].append(row)
    for name, rows in expected.items():
        words = rows[0]["options"].split()
        given = dict(zip(words[::2], words[1::2], strict=True))
        day = given.get("--released-on")
        options = ReadOptions(
            today=TODAY, released_on=day and date.fromisoformat(day), frequency=given.get("--frequency")
        )
        try:
            releases = [own for reading in read_paths([DATA / "files" / name], options) for own in reading.releases]
        except InvalidInputError:
            assert rows[0]["refusal_ok"], name
            continue
        found = [
            (series if rows[0]["series"] != "*" else "*", *rest, v) for (series, *rest), v in changes(releases).items()
        ]
        ends = [str(calendar.to_date(calendar.read_period(row["period"])[1])) for row in rows]
        wanted = [(r["series"], end, r["released_on"], float(r["value"])) for r, end in zip(rows, ends, strict=True)]
        assert sorted(found) == sorted(wanted), name
