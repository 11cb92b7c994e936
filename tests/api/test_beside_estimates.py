"""What is served beside the estimates: published figures, benchmarks, and releases that come too late."""

from datetime import date, timedelta

import numpy as np
from pytest import approx

from daycast.config.files import Configuration, SeriesConfig
from daycast.ingest.declare import declare
from daycast.records import Release
from daycast_engine import calendar
from tests import economy
from tests.api.helpers import client_on, every, got, refusal

SPAN = (date(2015, 1, 1), date(2019, 12, 31))


def levels(client, as_of):
    return {row["period"]: row["value"] for row in every(client, "/v1/series/SIM_GDP/observations", as_of=as_of)}


def test_published_growth_is_that_of_one_days_vintage_in_each_measure(reader):
    for as_of in ("2020-01-10", "2020-03-31"):
        periods, values = zip(*levels(reader, as_of).items(), strict=True)
        level = np.array(values)
        for measure, lag, power in ((None, 1, 4), ("period", 1, 1), ("year", 4, 1)):
            query = {"as_of": as_of, "from": periods[-5]} | ({"measure": measure} if measure else {})
            rows = every(reader, "/v1/models/bridge/published", **query)
            assert [row["target"] for row in rows] == list(periods[-5:])
            assert [row["value"] for row in rows] == approx(100 * ((level[lag:] / level[:-lag]) ** power - 1)[-5:])
    assert every(reader, "/v1/models/bridge/published", as_of="2020-01-10")[-1]["target"] == "2019Q3"
    assert "no model" in refusal(reader.get("/v1/models/none/published"), 404)


def test_the_benchmark_is_the_mean_of_ten_years_as_known_on_the_day(reader):
    record = got(reader, "/v1/models/bridge/track-record")
    for row in record["items"]:
        growth = np.diff(np.log(list(levels(reader, row["as_of"]).values())))[-40:]
        assert row["benchmark"] == approx(100 * np.expm1(4 * growth.mean()))
    eve = next(row for row in record["items"] if row["horizon_days"] == 1)
    error = approx(abs(eve["benchmark"] - eve["actual"]))
    assert record["samples"][0] == {**record["summary"][0], "excluded": False, "benchmark_rmse": error}


def test_a_release_is_too_late_only_for_a_quarter_that_is_published_before_it(reader):
    def late(target, as_of):
        rows = every(reader, "/v1/calendar", model="bridge", target=target, as_of=as_of)
        due = next(row["date"] for row in rows if (row["series"], row["kind"]) == ("SIM_GDP", "release"))
        return [row["after_target"] for row in rows], [row["date"] > due for row in rows]

    marked, after_gdp = late("2019Q4", "2020-01-25")
    assert marked == after_gdp
    assert set(marked) == {True, False}
    assert not any(late("2020Q1", "2020-01-25")[0])
    assert not any(late("2019Q4", "2020-03-01")[0])  # it is out, and what moves it now is a revision


def test_the_likely_day_follows_a_new_timetable_and_the_usual_one_stays(lite):
    declare(lite, Configuration({"Q": SeriesConfig(frequency="quarterly")}, {}, {}, None))
    ends = [calendar.to_date(end) for end in calendar.periods_between("quarterly", *map(calendar.to_day, SPAN))]
    lags = [45] * (len(ends) - 3) + [30] * 3
    economy.store(
        lite, [Release("Q", "quarterly", end + timedelta(lag), {end: 1.0}) for end, lag in zip(ends, lags, strict=True)]
    )
    with client_on(lite) as client:
        series, (coming,) = got(client, "/v1/series/Q"), every(client, "/v1/calendar")
        assert (series["next_release"], series["likely_release"]) == ("2020-05-15", "2020-04-30")
        assert (coming["date"], coming["likely_date"], series["in_use"]) == ("2020-05-15", "2020-04-30", False)
        before = got(client, "/v1/series/Q", as_of="2019-11-15")  # two early releases are no new timetable
        assert before["next_release"] == before["likely_release"] == "2020-02-14"
