"""The US inflation presets on the real vintages of 2016-11 to 2022-10. These guard docs/models/inflation.md."""

from datetime import date

import numpy as np
import pytest

from daycast.backtest import BacktestRequest, backtest, score_table
from daycast_engine import preparation
from daycast_engine.vintages import History
from tests.engine.family_suite import FamilySuite, fitted_case, preset_model
from tests.realdata import day, needs_data, vintages

pytestmark = [needs_data, pytest.mark.slow]

# The snapshots of a series are up to a week late. The other series has the true days of the same report.
SAME_REPORT = {"CPIAUCSL": "CUSR0000SAC", "CPILFESL": "CUSR0000SAC", "PCEPILFE": "PCEPI"}
MOST_RMSE = {"us-cpi": 0.18, "us-core-cpi": 0.195, "us-pce": 0.08, "us-core-pce": 0.095}


@pytest.fixture(scope="module")
def data():
    return {**vintages("us"), **vintages("us-more")}


@pytest.fixture(scope="module", autouse=True)
def _petrol_is_adjusted_once_for_all_models():
    """That is three quarters of a fit's time."""
    estimate, known = preparation.estimate_adjustment, {}

    def remembered(series, history, on, included, **options):
        key = (series, on, np.concatenate(history.as_of(on)).tobytes(), *options.items())
        if key not in known:
            known[key] = estimate(series, history, on, included, **options)
        return known[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(preparation, "estimate_adjustment", remembered)
        yield


def eve(name, data):
    first_fit = date(2016, 10, 3) if name == "us-core-pce" else None  # its target's first vintage
    request = BacktestRequest(first="2016-11", last="2022-10", horizons=(1,), first_fit=first_fit)
    result = backtest(name, preset_model(name), data, request, today=date(2022, 12, 31))
    line = score_table(result)[0]
    assert (line.forecaster, line.targets, result.notes) == (name, 72, [])
    return line


def on_report_days(history, report):
    """The history with each snapshot moved back to the report that came in the week before it."""
    days = np.unique(report.day)
    latest = days[np.maximum(days.searchsorted(history.day, side="right") - 1, 0)]
    moved = np.where((latest <= history.day) & (history.day - latest <= 7), latest, history.day)
    assert (moved != history.day).any()
    return History.of(history.frequency, history.period, moved, history.value)


@pytest.mark.guard
@pytest.mark.parametrize("name", MOST_RMSE)
def test_the_record_holds(name, data):
    assert eve(name, data).rmse <= MOST_RMSE[name]


@pytest.mark.parametrize("name", MOST_RMSE)
def test_no_preset_can_gain_from_a_snapshots_delay(name, data):
    """On the eve of a month's release, no series of the target's own report is ahead of it."""
    model = preset_model(name)
    months, days = data[model.nowcasts].first_releases
    report = {"CPIAUCSL", "CPILFESL", "CUSR0000SAC", "WPSID61", "WPSFD49207"}
    report = report if model.nowcasts in report else {"PCEPI", "PCEPILFE"}
    for series in report & set(model.series):
        for month, released in zip(months[-74:], days[-74:], strict=True):
            assert data[series].periods(released - 1)[-1] < month, series


def test_the_record_holds_on_the_reports_true_days(data):
    true = data | {series: on_report_days(data[series], data[report]) for series, report in SAME_REPORT.items()}
    assert eve("us-cpi", true).rmse <= MOST_RMSE["us-cpi"]


@pytest.fixture(scope="module")
def case(data):
    return fitted_case(preset_model("us-pce"), data, day("2020-01-01"), 60)


class TestSuite(FamilySuite):
    pass
