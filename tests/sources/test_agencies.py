"""Made-up numbers in the layouts of agencies and vendors: what is read, what is noted and what is refused."""

from collections import defaultdict
from datetime import date

import numpy as np
import pytest

from daycast.errors import InvalidInputError
from daycast.sources.files import DeclaredSeries, closing_days, grouped_notes
from daycast_engine import calendar
from tests.sources.helpers import TODAY, latest, read, workbook, zipped


def summary(reading):
    """Each series as `period=value`, in one line."""
    frequencies, found = {release.series: release.frequency for release in reading.releases}, defaultdict(list)
    for (series, end), value in sorted(latest(reading).items()):
        period = calendar.format_period(frequencies[series], calendar.to_day(date.fromisoformat(end)))
        found[series].append(f"{period}={value:g}")
    return {series: " ".join(values) for series, values in found.items()}


def lines(text):
    return text.replace(" | ", "\n") + "\n"


MONTHS = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
CASES = {
    "BEA, years over quarters": (
        'Table 1. Output | [Billions] | Line,,2019,2020,2020 | Line,,Q4,Q1,Q2 | 1,  Product,"1,001.5",2,3 | '
        "2,Goods,4,5,--- | ,Addenda:,,, | 3,Goods,7,8,9 | Legend",
        {
            "Product": "2019Q4=1001.5 2020Q1=2 2020Q2=3",
            "Goods.Addenda:": "2019Q4=7 2020Q1=8 2020Q2=9",
            "Goods": "2019Q4=4 2020Q1=5",
        },
    ),
    "BEA, a code printed twice": (
        "Line,,,2020Q1,2020Q2 | 1,Product,A1RC,1,2 | 2,Goods,A2RC,.....,4 | 3,Product,A1RC,1,2",
        {"A1RC": "2020Q1=1 2020Q2=2", "A2RC": "2020Q2=4"},
    ),
    "BEA, regions": (
        'GeoFIPS,GeoName,Region,LineCode,Description,Unit,2020:Q1,2020:Q2 |  "01000",North,5,1,All,Dollars,1,(D) | '
        ' "01000",North,5,2,Farms,Dollars,3,4 | "Note: see the footnotes."',
        {"01000.1": "2020Q1=1", "01000.2": "2020Q1=3 2020Q2=4"},
    ),
    "BEA, one year": ("GeoFips,GeoName,2022 | 10180,North,1 | 10420,South,2", {"10180": "2022=1", "10420": "2022=2"}),
    "BLS, a flat file": (
        "series_id   \tyear\tperiod\t  value\tfootnote_codes | CU1  \t2019\tM11\t 1.5\t | CU1  \t2019\tM12\t 2\tP | "
        "CU1  \t2019\tM13\t 9\t | CU2  \t2019\tS01\t 9\t | EC1\t2019\tQ04\t3\t",
        {"CU1": "2019-11=1.5 2019-12=2", "EC1": "2019Q4=3"},
    ),
    "BLS, one series in columns": (
        "Series Id:,LN1 | Series title:,Jobs | Year,Period,Value | 2020,M01,1(R) | 2020,M02,2(P)",
        {"LN1": "2020-01=1 2020-02=2"},
    ),
    "BLS, quarters": ("Year,Qtr1,Qtr2,Qtr3,Qtr4,Annual | 2020,1,2,,,9", {"table": "2020Q1=1 2020Q2=2"}),
    "BLS, series down": (
        "Series ID,Nov 2019,Dec 2019,Annual 2019,Jan 2020 | A1,1,2,9,3",
        {"A1": "2019-11=1 2019-12=2 2020-01=3"},
    ),
    "Census, sections": (
        "Sales | NAICS Code,Kind of Business,, | ,,Jan. 2020,Feb. 2020(p),TOTAL | ,NOT ADJUSTED | ,All,1,2,3 | "
        "441,Cars,3,(S),3 | ,ADJUSTED | ,All,5,6 | 441,Cars,7,8",
        {
            "All.NOT ADJUSTED": "2020-01=1 2020-02=2",
            "441.NOT ADJUSTED": "2020-01=3",
            "All.ADJUSTED": "2020-01=5 2020-02=6",
            "441.ADJUSTED": "2020-01=7 2020-02=8",
        },
    ),
    "Census, months under their year": (
        "Period,Exports,Imports | 2019 | November,1,2 | December (R),3,4 | 2020 | January,5,6",
        {"Exports": "2019-11=1 2019-12=3 2020-01=5", "Imports": "2019-11=2 2019-12=4 2020-01=6"},
    ),
    "Census, named months": (
        f"year,CTY_CODE,CTYNAME,I{MONTHS.upper().replace(',', ',I')},IYR | 2020,0001,A,1,2{',' * 11}3 | "
        f"2020,0002,B,4,5{',' * 11}9",
        {"0001.I": "2020-01=1 2020-02=2", "0002.I": "2020-01=4 2020-02=5"},
    ),
    "years by months, with a key": (
        "state,year,Jan,Feb | AA,2020,1,2 | BB,2020,3,4",
        {"AA": "2020-01=1 2020-02=2", "BB": "2020-01=3 2020-02=4"},
    ),
    "months down and years across": (
        "Month,2019,2020 | Jan,1,3 | Feb,2, | Total,3,3",
        {"table": "2019-01=1 2019-02=2 2020-01=3"},
    ),
    "quarters down, with a key": (
        "Region,Quarter,2019,2020 | North,1,1,3 | ,2,2, | South,1,4,",
        {"North": "2019Q1=1 2019Q2=2 2020Q1=3", "South": "2019Q1=4"},
    ),
    "money is no month": ("year,M1,M2,M3 | 2020,1,2,3", {"M1": "2020=1", "M2": "2020=2", "M3": "2020=3"}),
    "values that look like years": (
        "date,A,B | 2020-01,2019,2020 | 2020-02,2020,2021",
        {"A": "2020-01=2019 2020-02=2020", "B": "2020-01=2020 2020-02=2021"},
    ),
    "codes that look like years": (
        "date,2010,2020 | 2020-01,1,2 | 2020-02,3,4",
        {"2010": "2020-01=1 2020-02=3", "2020": "2020-01=2 2020-02=4"},
    ),
    "Destatis, the year once": (
        ";;Index | 2019;November;1,5 | ;Dezember;2 | 2020;Januar;3",
        {"Index": "2019-11=1.5 2019-12=2 2020-01=3"},
    ),
    "Destatis, across": (
        "Tabelle;;;; | ;;2019;;2020 | ;;3. Quartal;4. Quartal;1. Quartal | WZ08-C;Industrie;1,5;2;3 | "
        "WZ08-F;Bau;4;x;... | ______",
        {"WZ08-C": "2019Q3=1.5 2019Q4=2 2020Q1=3", "WZ08-F": "2019Q3=4"},
    ),
    "Destatis, groups of rows": (
        ";;2019;2020 | Original;Index;1;2 | ;Change;3;4 | Adjusted;Index;5;6",
        {"Original.Index": "2019=1 2020=2", "Original.Change": "2019=3 2020=4", "Adjusted.Index": "2019=5 2020=6"},
    ),
    "Destatis, flat": (
        "statistics_code;time_code;time;1_variable_code;1_variable_attribute_code;1_variable_attribute_label;value;"
        "value_unit;value_variable_code;value_q | 611;JAHR;2020;MONAT;MONAT02;Februar;2,5;%;P1;e | "
        "611;JAHR;2020;MONAT;MONAT01;Januar;1;%;P1;p | 611;JAHR;2020;MONAT;MONAT01;Januar;7;%;P2;e",
        {"611.P1": "2020-01=1 2020-02=2.5", "611.P2": "2020-01=7"},
    ),
    "Bundesbank, with no flags": (
        '"",BB.A,BB.B | "",Sales,Orders | unit,Euro,Euro | last update,2021-06-15 08:12:01,2021-06-16 08:12:01 | '
        '2020-01,1,. | 2020-02,2,3 | "",Comment: revised',
        {"BB.A": "2020-01=1 2020-02=2", "BB.B": "2020-02=3"},
    ),
    "Eurostat, newest first": (
        "unit,geo\\time\t2020M02 \t2020M01  | PC,10180\t2 ep\t: c | PC,10420\t4 \t3 b",
        {"PC.10180": "2020-02=2", "PC.10420": "2020-01=3 2020-02=4"},
    ),
    "Eurostat, a workbook": (
        workbook(
            Structure=[
                ["Dimension", "Position", "Label"],
                ["Time", "2020-Q1", "2020-Q1"],
                ["Time", "2020-Q2", "2020-Q2"],
            ],
            Sheet1=[
                ["Last updated:", "15/06/2021 23:00"],
                ["Time frequency", None, "Quarterly"],
                ["TIME", "2020-Q1", None, "2020-Q2", None],
                ["GEO (Labels)"],
                ["Aland", 1, "p", 2, "e"],
                ["Bland", ":", None, 4],
                ["Special value"],
                [":", "not available"],
            ],
        ),
        {"Aland": "2020Q1=1 2020Q2=2", "Bland": "2020Q2=4"},
    ),
    "INSEE, across": (
        "Libellé;idBank;Dernière mise à jour;Période;2020-T1;2020-T2 | Ventes;001;15/06/2021 08:45;;1.5;2 | "
        "Codes;;;;A;P | Stocks;002;16/06/2021 08:45;;3;4 | Codes;;;;A;A",
        {"001": "2020Q1=1.5 2020Q2=2", "002": "2020Q1=3 2020Q2=4"},
    ),
    "ONS, a data set": (
        "Title,Sales,Stocks | CDID,AB12,CD34 | PreUnit,, | Release Date,23-12-2020,22-12-2020 | Important Notes,, | "
        "2018,9,1 | 2019,9,2 | 2019 Q3,9, | 2019 Q4,9, | 2019 NOV,1, | 2019 DEC,2,",
        {"AB12": "2019-11=1 2019-12=2", "CD34": "2018=1 2019=2"},
    ),
    "OECD, an old download": (
        "LOCATION,Country,SUBJECT,Subject,FREQUENCY,Frequency,TIME,Time,Unit Code,Value,Flag Codes | "
        "AAA,Aland,LI,Lead,M,Monthly,2020-01,Jan-2020,IDX,1, | AAA,Aland,LI,Lead,M,Monthly,2020-02,Feb-2020,IDX,2,E",
        {"AAA.LI.M.IDX": "2020-01=1 2020-02=2"},
    ),
    "OECD, countries and frequencies": (
        "LOCATION,INDICATOR,FREQUENCY,TIME,Value,Flag Codes | AAA,GDP,A,2020,9, | AAA,GDP,Q,2020-Q1,1, | "
        "AAA,GDP,Q,2020-Q2,2,P | BBB,GDP,Q,2020-Q1,3,",
        {"AAA.GDP.A": "2020=9", "AAA.GDP.Q": "2020Q1=1 2020Q2=2", "BBB.GDP.Q": "2020Q1=3"},
    ),
    "IMF, the outlook": (
        "ISO\tWEO Subject Code\tCountry\tSubject Notes\tScale\t2023\t2024\t2025\tEstimates Start After | "
        "AAA\tNGDP\tAland\tSince, 2019, in full\tBillions\t1,234.5\tn/a\t9\t2023 | | Source: made up",
        {"AAA.NGDP": "2023=1234.5"},
    ),
    "IMF, financial statistics": (
        "Country Name,Country Code,Indicator Code,Attribute,2020,2020Q1,2020M1,2020M2,Base Year | "
        "Aland,111,IP,Value,9,9,1,2,2010=100 | Aland,111,IP,Status,,,K,K,",
        {"111.IP": "2020-01=1 2020-02=2"},
    ),
    "World Bank, DataBank": (
        zipped(
            {
                "Data.csv": lines(
                    "Series Name,Series Code,Country Code,2019 [YR2019],2020 [YR2020] | Output,X.O,AAA,1,.. | ,,,, | "
                    "Last Updated: 06/15/2021,,,,"
                ),
                "Metadata.csv": lines("Code,Region | AAA,North"),
            }
        ),
        {"X.O.AAA": "2019=1"},
    ),
    "Statistics Canada": (
        "REF_DATE,GEO,UOM,VECTOR,COORDINATE,VALUE,STATUS,DECIMALS | 2020-01,North,Dollars,v1,1.1,1,,1 | "
        "2020-01,South,Dollars,v2,2.1,3,E,1 | 2020-02,North,Dollars,v1,1.1,2,,1 | 2020-02,South,Dollars,v2,2.1,4,,1",
        {"North.Dollars.v1": "2020-01=1 2020-02=2", "South.Dollars.v2": "2020-01=3 2020-02=4"},
    ),
    "Reserve Bank of Australia": (
        "G1 PRICES | Title,Prices,Wages | Units,Index,Index | Publication date,29-Jan-2021,24-Feb-2021 | "
        "Series ID,GP,GW | 31/03/2020,1,2 | 30/06/2020,3,",
        {"GP": "2020Q1=1 2020Q2=3", "GW": "2020Q1=2"},
    ),
    "Haver, with no dates": (
        "20194 *Q,A@ZZ,B@ZZ | .DESC,Sales,Jobs | .T1,Q1-1990,Q1-1995 | .AGG,Sum,Average | 20194,1,2 | 20201,3,#N/A",
        {"A@ZZ": "2019Q4=1 2020Q1=3", "B@ZZ": "2019Q4=2"},
    ),
    "Bloomberg, fields under tickers": (
        "Start Date,1/1/2020 | End Date, | ,A Index,B Index | ,Last Price,Last Price | Dates,PX_LAST,PX_LAST | "
        "1/31/2020,1,#N/A N/A | 2/29/2020,2,3",
        {"A Index": "2020-01=1 2020-02=2", "B Index": "2020-02=3"},
    ),
    "Bloomberg, tickers over dates": (
        "A Index,,,B Index, | Date,PX_LAST,,Date,PX_LAST | 2020-01-31,1,,2020-03-31,4 | 2020-02-29,2,,2020-06-30,5 | "
        "2020-03-31,3,,,",
        {"A Index": "2020-01=1 2020-02=2 2020-03=3", "B Index": "2020Q1=4 2020Q2=5"},
    ),
    "pairs, of which the first is shorter": (
        "date1,A,date2,B | 2020-01,1,2019-01,3 | ,,2019-02,4",
        {"A": "2020-01=1", "B": "2019-01=3 2019-02=4"},
    ),
    "Datastream": (
        'Start,2020-01-01 | Frequency,Q | Name,SALES,#ERROR | Code,ZZS...G,ZZX | Q1 2020,1,"$$ER: E100,INVALID CODE" | '
        "Q2 2020,2,NA",
        {"ZZS...G": "2020Q1=1 2020Q2=2"},
    ),
    "a panel": (
        "country,year,gdp,jobs | Aland,2019,1,2 | Aland,2020,3,4 | Bland,2019,5,",
        {"Aland.gdp": "2019=1 2020=3", "Aland.jobs": "2019=2 2020=4", "Bland.gdp": "2019=5"},
    ),
    "a panel with numbers for codes": (
        "date,fips,jobs | 2020-01,1001,1 | 2020-01,1003,2",
        {"1001.jobs": "2020-01=1", "1003.jobs": "2020-01=2"},
    ),
    "labels among the periods": ("2020,Code,2019,Name | 2,A,1,North", {"A": "2019=1 2020=2"}),
    "a label typed again": (
        "geo,date,X | Zü,2020-01,1 | B,2020-01,3 | ZÜ.,2020-02,2",
        {"Zü.X": "2020-01=1 2020-02=2", "B.X": "2020-01=3"},
    ),
    "units under the header": (
        "geo,date,X,Y | -,-,CHF,USD | A,2020-01,1, | B,2020-01,,3",
        {"A.X": "2020-01=1", "B.Y": "2020-01=3"},
    ),
    "one country": ("country,date,gdp | CH,2020Q1,1 | CH,2020Q2,2", {"gdp": "2020Q1=1 2020Q2=2"}),
    "headings that span": (
        "Month,Total,Region, | ,,North,South | Jan 2020,3,1,2",
        {"Total": "2020-01=3", "Region.North": "2020-01=1", "Region.South": "2020-01=2"},
    ),
    "measures under years": (
        ",2019,,2020, | Region,Level,Change,Level,Change | North,1,2,3,4",
        {"North.Level": "2019=1 2020=3", "North.Change": "2019=2 2020=4"},
    ),
    "a flag does not split a series": (
        "geo,date,value,status | A,2020-01,1,final | A,2020-02,2,early | B,2020-01,3,final",
        {"A": "2020-01=1 2020-02=2", "B": "2020-01=3"},
    ),
    "year, month and day": ("year,month,day,X | 2020,1,2,1 | 2020,1,3,2", {"X": "2020-01-02=1 2020-01-03=2"}),
    "year and week": ("year,week,X | 2020,1,1 | 2020,2,2", {"X": "2020-01-05=1 2020-01-12=2"}),
    "October as 2020.1": ("Date,X | 2020.09,1 | 2020.1,2 | 2020.11,3", {"X": "2020-09=1 2020-10=2 2020-11=3"}),
    "decimal months": ("t,X | 2020,1 | 2020.083,2 | 2020.167,3", {"X": "2020-01=1 2020-02=2 2020-03=3"}),
    "Stata's quarters": ("t;X | 2019.4;1 | 2020.1;2", {"X": "2019Q4=1 2020Q1=2"}),
    "other languages": (
        "fecha;X | enero de 2020;1 | fevereiro 2020;2 | mrt 2020;3 | kwiecień 2020;4 | maj 2020;5",
        {"X": "2020-01=1 2020-02=2 2020-03=3 2020-04=4 2020-05=5"},
    ),
    "quarters in words": (
        "t;X | 1er trimestre 2020;1 | 2. Quartal 2020;2 | 2020 III;3 | 2020K4;4",
        {"X": "2020Q1=1 2020Q2=2 2020Q3=3 2020Q4=4"},
    ),
}


@pytest.mark.parametrize(("content", "expected"), CASES.values(), ids=CASES)
def test_layouts(content, expected):
    assert summary(read(lines(content) if isinstance(content, str) else content, released_on=TODAY)) == expected


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Year,Nov,Dec,Jan | 2020,1,2,3", "from one year into the next"),
        ("Month,2019,2020 | Nov,1,2 | Dec,1,2 | Jan,1,2", "from one year into the next"),
        ("Year,X | 2019,1 | Year,Y | 2020,3", "row 3.*second table"),
        ("Series Id:,A | Year,Jan,Feb | 2019,1,2 | Series Id:,B | Year,Jan,Feb | 2020,3,4", "row 4.*second table"),
        ("Year,First,Second,Third,Fourth | 2020,1,2,3,4", "quarters or releases"),
        (";;X | 2019;November;1 | ;December;2 | ;January;3", "row 4.*'January'"),
        (",,2020, | ,Q1,Q2,Q3 | A,1,2,3", "'Q1'"),
        ("Name,2010-11,2011-12 | A,1,2", "no table"),
        ("Name,2018,2019 | A,1,2 | Name,2020,2021 | A,3,4", "row 3.*second table"),
        ("Name,2018,2019 | A,1,2 | A,3,4", "row 3, column 2.*another value"),
        ("Name,2018,2019 | A,1,two", "row 2, column 3"),
        ("Name,2018,2019 | A,1,234.5,2", "row 2, column 4.*no heading"),
        ("Date,A,Date,B | 2020-01,1,2020-01,2 | 2020-02,1,,3", "row 3, column 4.*no period"),
        ("date,X | 2020,1 | 2020.5,2", "several periods"),
        ("date,X | 2020-S1,1 | 2020-S2,2", "half-years"),
        *((f"date,X | 2020-01,1 | 2020-02,1.5{end}", "flag or a multiple") for end in ("M", "B", " bn", " k")),
    ],
)
def test_refusals(content, words):
    with pytest.raises(InvalidInputError, match=words):
        read(lines(content))


def test_the_frequency_of_a_mixed_file_can_be_chosen():
    text = lines(CASES["ONS, a data set"][0])
    assert summary(read(text, frequency="quarterly")) == {"AB12": "2019Q3=9 2019Q4=9"}
    assert summary(read(text, known={"AB12": DeclaredSeries("annual")}))["AB12"] == "2018=9 2019=9"
    assert any("annual: they are left out, as not monthly; --frequency" in note for note in read(text).notes)


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("date,week,X | 2020-01,1,1", "column 2 (week) is skipped"),
        ("series,date,value,error | A,2020-01,1,0.5", "column 4 (error) is skipped"),
        ("Name,Weight,2019,2020,Change | A,0.5,1,2,1.5", "columns 2 (Weight), 5 (Change) are skipped"),
        ("date,X | 2024,1 | 2025,2", "X has periods that had not begun when released: they are left out"),
    ],
)
def test_what_is_left_out_is_noted(content, note):
    assert note in read(lines(content)).notes


def test_a_caller_can_keep_projections():
    assert summary(read("date,X\n2024,1\n2025,2\n", keep_early=True)) == {"X": "2024=1 2025=2"}


def test_a_week_whose_day_moves_closes_on_its_usual_day():
    days = ["2003-12-19", "2003-12-26", "2003-12-31", "2004-01-08", "2004-01-15", "2004-01-22"]
    reading = read("date,X\n" + "".join(f"{day},{n}\n" for n, day in enumerate(days)))
    assert summary(reading) == {"X": "2003-12-18=0 2003-12-25=1 2004-01-01=2 2004-01-08=3 2004-01-15=4 2004-01-22=5"}
    assert "X is dated on several weekdays: each week closes on the nearest Thursday" in reading.notes
    assert closing_days(np.array([0, 6]), weekday=4).tolist() == [1, 8]  # day 0 is a Thursday


def test_notes_are_grouped_within_and_across_files():
    many = read("date," + ",".join("ABCDEFG") + "\n2020-01" + ",1" * 7, released_on=TODAY).notes
    assert many == ("A, B, C, D, E and 2 more are taken to be monthly; --frequency overrides that",)
    one = read("date;H\n2020-01;1,5", released_on=TODAY).notes
    assert grouped_notes([("a.csv", one), ("b.csv", many), ("c.csv", many)]) == [
        "a.csv: the decimal mark is the comma",
        "a.csv, b.csv and 1 more: H, A, B, C, D and others are taken to be monthly; --frequency overrides that",
    ]
