"""The backtest against the service's own record, on the simulated economy."""

from dataclasses import astuple, replace
from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_allclose

from daycast.backtest import BacktestRequest, Forecaster, backtest, backtest_stored, score_table
from daycast.backtest.outside import OutsideNowcast
from daycast.backtest.replay import fit_days
from daycast.config.files import model_config
from daycast.errors import InvalidInputError, NotReadyError
from daycast.modelling.advance import advance
from daycast.modelling.executor import executor
from daycast.reports.track_record import track_record
from daycast_engine import calendar
from daycast_engine.vintages import History
from tests import economy
from tests.economy import TODAY
from tests.engine.family_suite import distorted_after
from tests.engine.measure_checks import from_levels, vintage
from tests.realdata import day

BRIDGE = model_config("bridge", economy.MODELS["bridge"]).model
RECENT = BacktestRequest(first="2018Q3", last="2019Q4")


@pytest.fixture
def data(imported):
    with imported.read() as connection:
        return imported.histories.load(connection, economy.SERIES)


def run(data, request=RECENT, model=BRIDGE, **options):
    return backtest("bridge", model, data, request, today=TODAY, **options)


@pytest.mark.parametrize(
    ("model", "settings", "first_fit"),
    [
        ("bridge", {}, None),
        ("bridge", {"refit": "never"}, date(2019, 8, 5)),
        ("evans", {"refit": "quarterly", "warm_start": True}, None),
    ],
)
def test_a_backtest_equals_what_the_service_stored(database, model, settings, first_fit):
    economy.declare_economy(database, **settings)
    economy.store(database, economy.releases())
    request = BacktestRequest(first="2019Q4", horizons=(1, 30, 60, 90) if model == "evans" else (1, 30, 60, 90, 120))
    result = backtest_stored(database, model, replace(request, first_fit=first_fit), today=TODAY)
    with pytest.raises(NotReadyError):
        track_record(database, model)

    economy.fit(database, model, first_fit or date(2019, 10 if model == "evans" else 1, 1))
    advance(database, model, date(2020, 2, 5), today=TODAY)
    stored = {
        (row.target, row.as_of, row.horizon_days): (row.mean, row.variance, row.actual)
        for row in track_record(database, model).items
    }
    assert len(result.rows[model]) == len(request.horizons)
    for period, on, horizon, _, *figures in result.rows[model]:
        key = calendar.format_period("quarterly", period), calendar.to_date(on), horizon
        assert_allclose(figures, stored[key], rtol=0, atol=1e-9)


def test_the_track_record_knows_only_the_releases_so_far(database):
    economy.run(database, "bridge", economy.releases(), date(2020, 2, 5))
    record = track_record(database, "bridge")
    assert [(row.target, row.horizon_days) for row in record.items] == [("2019Q4", days) for days in (60, 30, 1)]
    eve, levels = record.items[-1], [r for r in economy.releases() if r.series == "SIM_GDP"]
    released = min(r.released_on for r in levels if date(2019, 12, 31) in r.values)
    known = {period: value for r in levels if r.released_on <= released for period, value in r.values.items()}
    assert eve.actual == pytest.approx(100 * ((known[date(2019, 12, 31)] / known[date(2019, 9, 30)]) ** 4 - 1))
    assert (released - eve.as_of).days == 1
    error = eve.mean - eve.actual
    assert astuple(record.summary[0])[:5] == pytest.approx((1, 1, abs(error), abs(error), error))
    assert track_record(database, "bridge", released) == record
    earlier = track_record(database, "bridge", eve.as_of)
    assert (earlier.items, earlier.summary) == ([], [])


def test_no_forecast_sees_a_later_release(data):
    cut = day("2019-05-15")
    ours, theirs = (run(one).rows for one in (data, distorted_after(data, cut)))
    assert list(ours) == ["bridge", "AR(1)", "rolling mean"]
    for name in ours:
        early = [[row[:6] for row in rows[name] if row.day <= cut] for rows in (ours, theirs)]
        assert early[0] == early[1] != []
        assert ours[name][-1].mean != theirs[name][-1].mean


@pytest.mark.slow
@pytest.mark.guard
def test_processes_and_dask_give_the_same_numbers(data, cluster):
    with executor() as local, executor(cluster) as dask:
        assert run(data, map=local).rows == run(data, map=dask).rows == run(data).rows


def test_fits_open_with_the_scheduled_one_before():
    first, last = day("2018-05-20"), day("2020-01-01")
    assert fit_days(BRIDGE, first, last) == [day("2018-01-01"), day("2019-01-01"), last]
    assert fit_days(BRIDGE, last, last) == [last]
    assert fit_days(replace(BRIDGE, refit="never"), first, last) == [first]


def test_failed_fits_are_named_and_their_days_left_out(data):
    result = run(data, BacktestRequest(first="2011Q2", last="2012Q4"))
    assert "the fit as of 2011-01-01 did not come into force" in result.notes[-2]
    assert min(row.day for row in result.rows["bridge"]) >= day("2012-01-01")
    with pytest.raises(InvalidInputError, match=r"no fit converged.*max_iterations"):
        run(data, model=replace(BRIDGE, max_iterations=1))


def test_the_latest_release_changes_only_the_outcomes(data):
    first, latest = (run(data, replace(RECENT, against=which)).rows["bridge"] for which in ("first", "latest"))
    assert [row[:6] for row in first] == [row[:6] for row in latest]
    levels = data["SIM_GDP"].as_of(calendar.to_day(TODAY))[1]
    assert latest[-1].actual == pytest.approx(100 * ((levels[-1] / levels[-2]) ** 4 - 1))
    assert latest[-1].actual != first[-1].actual


def test_the_table_pairs_each_forecaster_with_the_model_and_sets_excluded_spans_apart(data):
    quarters = calendar.periods_between("quarterly", day("2018-07-01"), day("2019-12-31")).tolist()
    undated = Forecaster("undated", "quarterly", {q: [OutsideNowcast(None, 2.0, np.nan)] for q in quarters[1:]})
    dated = Forecaster(
        "AR(1)",
        "quarterly",
        {q: [OutsideNowcast(q + 25, 7.0, 1.0), OutsideNowcast(q - 40, 5.0, 1.0)] for q in quarters},
    )
    model = replace(BRIDGE, exclude=((date(2019, 10, 1), date(2019, 12, 31)),))
    result = run(data, replace(RECENT, outside=[undated, dated]), model)
    assert {(row.horizon, row.mean) for row in result.rows["AR(1) (outside)"]} <= {(1, 7), (1, 5), (30, 5), (60, 5)}
    assert {row.horizon for row in result.rows["AR(1) (outside)"]} == {1, 30, 60}

    lines = [line for line in score_table(result) if line.forecaster == "undated"]
    assert [(line.sample, line.horizon_days, line.targets) for line in lines] == [
        ("included", 1, 4),
        ("excluded", 1, 1),
    ]
    mean, actual = np.array([(row.mean, row.actual) for row in result.rows["bridge"] if row.horizon == 1])[1:5].T
    rmse = [np.sqrt(np.mean((said - actual) ** 2)) for said in (2.0, mean)]
    assert [lines[0].rmse, lines[0].model_rmse] == pytest.approx(rmse)
    assert np.sign(lines[0].dm_statistic) == np.sign(rmse[1] - rmse[0])


def test_evans_variance_falls_over_the_reporting_lag_and_vanishes_at_the_third_release(data):
    request, model = replace(RECENT, first="2019Q1", horizons=(1,)), model_config("e", economy.MODELS["evans"]).model
    plain, result = (run(data, replace(request, reporting_lag=asked), model) for asked in (False, True))
    assert_allclose(plain.rows["bridge"], result.rows["bridge"], rtol=0, atol=1e-9)
    days, _, mean, lower, upper = np.array(result.lag.variances).T
    assert days.tolist() == list(range(1, len(days) + 1))
    assert ((lower <= mean) & (mean <= upper)).all()
    assert mean[0] > mean[20] > 1.5 * mean[40] > 3 * mean[-1]

    history, gaps = data["SIM_GDP"], []
    for period in calendar.periods_between("quarterly", day("2019-01-01"), day("2019-12-31")):
        on = history.day[history.period == period][[0, 2]]
        ratios = history.at(np.full(2, period), on) / history.at(
            np.full(2, calendar.shift("quarterly", int(period), -1)), on
        )
        gaps.append(100 * (ratios[0] ** 4 - ratios[1] ** 4))
    errors = {error[:2]: error[2:] for error in result.lag.errors}
    expected = (4, np.mean(gaps), np.mean(np.square(gaps)))
    assert errors["day of the first release", "the release itself"] == pytest.approx(expected)
    assert len(errors) == 7


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        (BacktestRequest(first="2019Q4", last="2019Q1"), "before they begin"),
        (BacktestRequest(first="2031Q1"), "has them from 2008Q[0-9] to 2019Q4"),
        (replace(RECENT, first_fit=date(2020, 3, 1)), "after the last day"),
        (replace(RECENT, horizons=(400,)), "one period ahead at most"),
        (replace(RECENT, outside=[Forecaster("x", "monthly", {})]), "x has monthly targets"),
    ],
)
def test_requests_that_cannot_be_met(data, asked, message):
    with pytest.raises(InvalidInputError, match=message):
        run(data, asked)


def test_a_target_without_data_or_without_vintages(data):
    with pytest.raises(NotReadyError, match="daycast import"):
        run({})
    periods, levels = data["SIM_GDP"].as_of(calendar.to_day(TODAY))
    with pytest.raises(NotReadyError, match="single vintage"):
        run({**data, "SIM_GDP": History.of("quarterly", periods, calendar.to_day(TODAY), levels)})


@pytest.mark.parametrize("measure", ["period", "year"])
def test_a_measure_scores_the_model_and_its_baselines_against_that_figure(data, measure):
    request = replace(RECENT, horizons=(1,))
    plain, measured = run(data, request), run(data, replace(request, measure=measure))
    assert measured.rows == run(data, request, replace(BRIDGE, measure=measure)).rows
    for name, rows in measured.rows.items():
        for row, annualised in zip(rows, plain.rows[name], strict=True):
            assert row.actual == pytest.approx(
                from_levels(measure, vintage(data["SIM_GDP"], row.day + 1), "quarterly", row.period)
            )
            levels = vintage(data["SIM_GDP"], row.day)
            levels[row.period] = levels[max(levels)] * (1 + annualised.mean / 100) ** 0.25
            assert row.mean == pytest.approx(from_levels(measure, levels, "quarterly", row.period))
            assert row.variance == pytest.approx(annualised.variance / 16, rel=0.15)


def test_the_reporting_lag_is_not_judged_in_a_measure(data):
    with pytest.raises(InvalidInputError, match="model's own unit"):
        run(data, replace(RECENT, measure="year", reporting_lag=True))
