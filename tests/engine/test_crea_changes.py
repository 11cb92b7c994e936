"""What CREA reads, against values worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.stattools import adfuller

from daycast_engine import calendar
from daycast_engine.models.crea.changes import ChangeInput
from daycast_engine.models.crea.stationarity import dickey_fuller
from tests.engine.daily_economy import published, without
from tests.realdata import day

DAYS = np.arange(day("2018-01-01"), day("2021-12-31") + 1)
MONTHS = calendar.periods_between("monthly", DAYS[0], DAYS[-1])
RNG = np.random.default_rng(0)
DATA = {
    "X": published("daily", DAYS, RNG.uniform(50, 150, len(DAYS))),
    "SHARE": published("daily", DAYS, RNG.uniform(1, 2, len(DAYS))),
    "P": published("monthly", MONTHS, 100 + np.arange(len(MONTHS), dtype=float)),
    "Q": published("monthly", MONTHS, RNG.uniform(90, 110, len(MONTHS))),
}
DAILY = ChangeInput("X", "daily", "diff", 365)
WEEKLY = ChangeInput("X", "weekly", "diff", 52, gathered=True)


def read(source, period, on="2022-06-01", data=DATA):
    return source.values(data, np.array([day(period)]), day(on))[0]


def at(period, series="X"):
    return DATA[series].at(np.array([day(period)]), day("2022-06-01"))[0]


def mean(first, last):
    return DATA["X"].value[day(first) - DAYS[0] : day(last) - DAYS[0] + 1].mean()


def test_a_day_is_compared_with_the_same_date_of_the_year_before():
    dates = [calendar.to_date(d) for d in DAYS[365:] if d != day("2020-02-29")]
    periods, earlier = np.array([[calendar.to_day(d), calendar.to_day(d.replace(year=d.year - 1))] for d in dates]).T
    assert np.array_equal(DAILY.base(periods), earlier)
    assert np.isnan(read(DAILY, "2020-02-29"))


def test_a_flows_29_february_is_spread_over_its_year_once_it_is_known():
    flow, share = replace(DAILY, flow=True), at("2020-02-29") / 365
    assert read(flow, "2020-01-15", on="2020-02-20") == at("2020-01-15") - at("2019-01-15")
    assert read(flow, "2020-01-15") == pytest.approx(at("2020-01-15") + share - at("2019-01-15"))
    assert read(flow, "2021-07-15") == pytest.approx(at("2021-07-15") - at("2020-07-15") - share)
    year = DAYS[(day("2020-01-01") <= DAYS) & (day("2020-12-31") >= DAYS)]
    growth = 366 * mean("2020-01-01", "2020-12-31") - 365 * mean("2019-01-01", "2019-12-31")
    assert np.nansum(flow.values(DATA, year, DAYS[-1])) == pytest.approx(growth)
    assert read(DAILY, "2020-01-15") == at("2020-01-15") - at("2019-01-15")


def test_364_days_keep_the_weekday():
    assert read(replace(DAILY, span=364), "2020-03-09") == at("2020-03-09") - at("2019-03-11")
    expected = mean("2020-02-24", "2020-03-01") - mean("2019-02-25", "2019-03-03")
    assert read(WEEKLY, "2020-03-01") == pytest.approx(expected)


def test_a_gathered_period_needs_both_its_ends():
    assert np.isnan(read(WEEKLY, "2020-03-01", on="2020-03-01"))
    assert np.isfinite(read(WEEKLY, "2020-03-01", on="2020-03-02"))
    late = {"X": without(DATA["X"], "2018-01-01", "2019-02-26")}
    assert np.isnan(read(WEEKLY, "2020-03-01", data=late))
    closed, level = {"X": without(DATA["X"], "2020-02-29", "2020-03-01")}, replace(WEEKLY, transform="level")
    assert np.isnan(read(level, "2020-03-01", on="2020-03-02", data=closed))
    assert read(level, "2020-03-01", on="2020-03-03", data=closed) == pytest.approx(mean("2020-02-24", "2020-02-28"))


def test_a_month_is_its_daily_average():
    expected = 100 * np.log(mean("2020-02-01", "2020-02-29") / mean("2019-02-01", "2019-02-28"))
    assert read(ChangeInput("X", "monthly", "log_diff", 12, gathered=True), "2020-02-29") == pytest.approx(expected)


def test_the_deflator_is_a_weighted_mean_of_prices():
    p, q, share = at("2020-05-31", "P"), at("2020-05-31", "Q"), at("2020-05-12", "SHARE")
    fixed, moving = (ChangeInput("X", "daily", "level", deflator={"P": weight, "Q": 1.0}) for weight in (3.0, "SHARE"))
    assert read(fixed, "2020-05-12") == pytest.approx(100 * at("2020-05-12") / (0.75 * p + 0.25 * q))
    assert read(moving, "2020-05-12") == pytest.approx(100 * at("2020-05-12") * (share + 1) / (share * p + q))


def test_a_quarter_is_deflated_by_the_mean_of_its_months():
    data = {**DATA, "X": published("quarterly", np.array([day("2018-03-31")]), [202.0])}
    assert read(ChangeInput("X", "quarterly", "level", deflator={"P": 1.0}), "2018-03-31", data=data) == pytest.approx(
        200
    )


def test_a_price_not_yet_out_rises_as_it_did_over_the_last_year():
    march, real = at("2020-03-31", "P"), ChangeInput("X", "daily", "level", deflator={"P": 1.0})
    price = march * (march / at("2019-03-31", "P")) ** (2 / 12)
    assert read(real, "2020-05-02", on="2020-05-03") == pytest.approx(100 * at("2020-05-02") / price)


@pytest.mark.parametrize("frequency", ["daily", "weekly", "monthly"])
def test_no_reading_moves_before_the_first_affected_day(frequency):
    span = calendar.PER_YEAR[frequency]
    source = ChangeInput("X", frequency, "log_diff", span, frequency != "daily", True, {"P": "SHARE", "Q": 1.0})
    today, rng = day("2022-06-01"), np.random.default_rng(1)
    data = {**DATA, "X": without(DATA["X"], "2020-05-26", "2020-06-05")}
    periods = source.periods(data, today, 0)
    before = source.values(data, periods, today)
    changes = [("X", day("2020-02-29")), ("X", day("2020-06-05"))]
    changes += [(name, int(rng.choice(DATA[name].period[15:]))) for name in source.sources for _ in range(3)]
    for name, period in changes:
        changed = data[name].extended(period, today, 77.0, 1)
        after = source.values({**data, name: changed}, periods, today)
        moved = periods[~np.isclose(before, after, rtol=0, atol=0, equal_nan=True)]
        assert (moved >= source.first_affected(name, period)).all()


@pytest.mark.filterwarnings("ignore:adfuller currently:FutureWarning")
@pytest.mark.parametrize("memory", [0.5, 1.0])
def test_dickey_fuller_equals_statsmodels(memory):
    values = np.zeros(200)
    for t, shock in enumerate(np.random.default_rng(2).normal(size=199)):
        values[t + 1] = memory * values[t] + shock
    ours = dickey_fuller(np.arange(200), values)
    theirs = adfuller(values, maxlag=ours.lags, autolag=None)
    assert_allclose([ours.statistic, ours.critical], [theirs[0], theirs[4]["5%"]], rtol=1e-9)
    assert dickey_fuller(2 * np.arange(200), values) is None
