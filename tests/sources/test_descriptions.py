"""What a workbook says of its own series."""

from collections import Counter

from tests.realdata import DATA, needs_data
from tests.sources.helpers import read


def described(path):
    return {about.series: about for about in read((DATA / path).read_bytes(), path).descriptions}


@needs_data
def test_the_new_york_feds_blocks_and_transforms():
    about = described("formats/Spec_US_example.xls")
    assert about["PAYEMS"][5:] == ("difference", None, None, ("Global", "Labor"), True)
    assert about["A261RX1Q020SBEA"][5:] == ("annualised percent change", None, None, ("Global", "Real"), False)


@needs_data
def test_the_euro_areas_info_sheet():
    about = described("ea/EAdata.xlsx")
    assert Counter(own.frequency for own in about.values()) == {"monthly": 47, "quarterly": 71}
    assert [about[name][4:7] for name in ("GDP_EA", "PPICOG_EA", "IRT3M_EACC", "ICONFIX_EA", "UNETOT_EA")] == [
        ("Real", "log difference", True),
        ("Nominal", "log difference", True),
        ("Financial", "difference", None),
        ("Confidence", "level", True),
        ("Real", "difference", True),
    ]


def test_the_codes_of_fred_md_and_fred_qd():
    for codes in ("Transform:,6,2\n", "factors,1,0\ntransform,6,2\n"):
        reading = read(f"sasdate,A,B\n{codes}3/1/1959,1,2\n6/1/1959,3,4\n", "2020-01.csv")
        assert [about.transform for about in reading.descriptions] == ["second log difference", "difference"]


def test_a_stated_lag_and_a_raw_series():
    (about,) = read("SeriesID,SeriesName,Frequency,SA,lag_days\nA,Sales,m,NSA,45\n").descriptions
    assert (about.title, about.seasonally_adjusted, about.lag_days) == ("Sales", False, 45)
