import csv
import io
import random
import re
from datetime import date, timedelta

import pytest

from daycast.records import Release
from daycast.sources.files import Description, ReadOptions, read_paths, write_long
from tests.realdata import DATA, needs_data
from tests.sources.helpers import TODAY, changes, read

PERIODS = {
    "daily": [date(2020, 1, 1), date(2020, 2, 1), date(2020, 3, 1)],
    "weekly": [date(2020, 1, 4), date(2020, 1, 11), date(2020, 1, 25)],
    "monthly": [date(2019, 6, 30), date(2019, 9, 30), date(2019, 12, 31)],
    "quarterly": [date(2018, 12, 31), date(2019, 12, 31)],
    "annual": [date(2019, 12, 31)],
}


def exported(releases, descriptions=()):
    out = io.StringIO()
    write_long(releases, out, descriptions)
    return out.getvalue()


def formulas_in(content):
    cells = [cell for row in csv.reader(io.StringIO(content, newline="")) for cell in row]
    return [cell for cell in cells if re.match(r"[\s\x00-\x1f\u200b]*[=+@-]", cell)]


@pytest.mark.parametrize("seed", range(40))
def test_any_history_comes_back_as_it_was(seed):
    chance, releases = random.Random(seed), []
    for frequency, periods in PERIODS.items():
        day = TODAY - timedelta(12)
        for _ in range(chance.randint(1, 6)):
            day += timedelta(chance.randint(0, 2))
            values = {
                period: chance.choice([None, 1.234, -5e-324, 1e22, chance.random()])
                for period in chance.sample(periods, chance.randint(1, len(periods)))
            }
            releases.append(Release(frequency.upper(), frequency, day, values, chance.choice(["actual", "assumed"])))
    expected = sorted(releases, key=lambda release: (release.released_on, release.series))
    assert list(read(exported(releases)).releases) == expected


def test_a_complete_release_exports_its_withdrawals():
    first, second, _ = PERIODS["daily"]
    releases = [Release("X", "daily", second, {first: 1.0}), Release("X", "daily", TODAY, {second: 2.0}, complete=True)]
    assert changes(read(exported(releases)).releases) == changes(releases)


@pytest.mark.parametrize(
    "text",
    [
        *("=1+1", "@SUM(A1)", "-2+3", "+x", "'=1", "'tis", "''tis", 'a "b", c\nd'),
        *(" =2+2", "\t=1", "\n@x", "\xa0 +1", "\x01-1", "\u200b=1", " '=1", "' =1", " indented"),
    ],
)
def test_formulas_stay_text_and_come_back(text):
    about = Description(text, "annual", text, text, text)
    content = exported([Release(text, "annual", TODAY, {date(2019, 12, 31): 1.0})], [about])
    assert not formulas_in(content)
    assert read(content).descriptions == (about,)


def test_a_carriage_return_opens_no_new_row():
    releases = [Release("X", "annual", TODAY, {date(2019, 12, 31): 1.0})]
    content = exported(releases, [Description("X", "annual", "a\r=1+1")])
    assert not formulas_in(content)
    assert read(content).descriptions[0].title == "a\n=1+1"


@pytest.mark.parametrize(
    ("written", "title"),
    [("'=1+1", "=1+1"), ("''tis", "'tis"), ("''=1", "'=1"), ("'' =1", "' =1"), ("'\tx", "\tx"), (" =2+2", "=2+2")],
)
def test_titles_as_the_first_release_exported_them(written, title):
    content = (
        "series_id,date,realtime_start,realtime_end,value,frequency,day_kind,sequence,title,units,category\n"
        f"X,2019-01-01,2020-01-30,9999-12-31,-1,annual,actual,1,{written},,\n"
    )
    assert read(content).descriptions == (Description("X", "annual", title),)


@needs_data
def test_the_first_five_columns_are_alfreds():
    path = DATA / "us" / "GDPC1.csv"
    (reading,) = read_paths([path], ReadOptions())
    assert [line.split(",")[:5] for line in exported(reading.releases).splitlines()] == [
        line.split(",") for line in path.read_text().splitlines()
    ]
