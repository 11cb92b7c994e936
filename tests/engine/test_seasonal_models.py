"""Models with `seasonal = true`, from the engine to the stored record."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from daycast.backtest import BacktestRequest, backtest, score_table
from daycast.config.families import build_model
from daycast.config.files import Configuration, model_config
from daycast.ingest.declare import declare
from daycast.ingest.naming import rename_series
from daycast.modelling.advance import advance
from daycast.modelling.verify import verify
from daycast_engine import outlook
from daycast_engine.errors import ModelError
from daycast_engine.vintages import History
from tests import economy
from tests.engine.family_suite import FamilySuite, fitted_case, needs_x13, preset_model, with_seasons
from tests.engine.test_bridge_simulated import DATA, FITTED
from tests.realdata import day, needs_data, vintages

pytestmark = needs_x13

RAW = {**DATA, "OUTPUT": with_seasons(DATA["OUTPUT"])}


def bridge(target=None, **output):
    indicators = [{"series": "SPENDING"}, {"series": "PRICES"}, {"series": "OUTPUT", **output}]
    return build_model("bridge", {"target": target or {"series": "GDP"}, "indicators": indicators, "factors": 1})


@pytest.fixture(scope="module")
def case():
    return fitted_case(bridge(seasonal=True), RAW, FITTED, 60)


class TestSuite(FamilySuite):
    pass


def test_the_next_value_is_expected_in_raw_units_even_fifteen_years_on(case):
    tracker, errors = case.tracker(), []
    for today in (FITTED + 50, FITTED + 140, FITTED + 5500, FITTED + 5560):
        before = tracker.start(today)
        expected = outlook.expect(tracker, before.state, "OUTPUT")
        errors.append((RAW["OUTPUT"].at(np.array([expected.period]), today + 99)[0] - expected.level) / expected.level)
        supposed = outlook.what_if(tracker, today, {"OUTPUT": {expected.period: expected.level + 1e-4}})
        for old, new in zip(before.estimates, supposed.estimates, strict=True):
            assert new.mean - old.mean == pytest.approx(expected.weights[old.target] * 1e-4, rel=1e-3, abs=1e-9)
    assert np.abs(errors).max() < 0.015  # the pattern is ±20%


def test_a_pattern_that_is_not_declared_is_warned_of(case):
    assert not case.fit.warnings
    (warning,) = bridge().fit(RAW, FITTED).warnings
    assert warning == "OUTPUT looks as if it is not seasonally adjusted: if so, give it seasonal = true"
    (warning,) = bridge().fit({**DATA, "GDP": with_seasons(DATA["GDP"])}, FITTED).warnings
    assert warning == "GDP looks as if it is not seasonally adjusted: a target must come adjusted"


@needs_data
@pytest.mark.slow
def test_crea_needs_adjustment_only_for_changes_over_less_than_a_year():
    yearly, today = preset_model("ch-crea"), day("2020-01-01")
    quarterly = replace(yearly, variant="monthly", months=3)
    warned = [
        {warning.split()[0] for warning in model.fit(vintages("ch"), today).warnings if "seasonal" in warning}
        for model in (yearly, quarterly)
    ]
    assert warned == [set(), {"CH_CARDS", "CH_ELECTRICITY", "CH_EMPLOYMENT", "CH_UNEMPLOYED"}]

    declared = tuple(replace(one, seasonal=one.series in warned[1]) for one in yearly.indicators)
    fit = replace(quarterly, indicators=declared).fit(vintages("ch"), day("2022-06-01"))
    assert fit.converged
    (warning,) = (warning for warning in fit.warnings if "seasonal" in warning)
    assert warning.startswith("CH_CARDS needs 3 usable years")  # it begins in 2018, and 2020 is excluded
    with pytest.raises(ModelError, match="CH_ELECTRICITY is read as a change over a year"):
        replace(yearly, indicators=declared)


def test_a_short_series_is_left_out_and_a_seasonal_target_refused():
    late = RAW["OUTPUT"].period > FITTED - 700
    short = History.of("monthly", RAW["OUTPUT"].period[late], RAW["OUTPUT"].day[late], RAW["OUTPUT"].value[late])
    case = fitted_case(bridge(seasonal=True), {**RAW, "OUTPUT": short}, FITTED)
    assert case.fit.warnings[0] == "OUTPUT needs 3 usable years to be seasonally adjusted, and is left out"
    assert "OUTPUT" not in [source.series for source in case.tracker().dynamics.inputs]
    with pytest.raises((ModelError, ValueError), match="the target GDP cannot have seasonal = true"):
        bridge({"series": "GDP", "seasonal": True})


def test_the_stored_record_verifies_across_a_refit_and_a_renaming(database):
    def raw(release):
        values = {end: value * (1.2 if end.month == 12 else 1.0) for end, value in release.values.items()}
        return replace(release, values=values) if release.series == "SIM_RETAIL" else release

    economy.declare_economy(database)
    indicators = [{**one, "seasonal": one["series"] == "SIM_RETAIL"} for one in economy.READS["indicators"]]
    config = model_config("bridge", {**economy.MODELS["bridge"], "indicators": indicators})
    declare(database, Configuration({}, {"bridge": config}, {}, None))
    economy.store(database, [*map(raw, economy.releases())])
    assert economy.fit(database, "bridge").parameters["preparation"]["seasonal"][0]["series"] == "SIM_RETAIL"
    advance(database, "bridge", economy.TODAY, today=economy.TODAY)
    assert not verify(database, "bridge").faults
    rename_series(database, "SIM_RETAIL", "SHOPS", by="test")
    assert not verify(database, "bridge").faults


@needs_data
@pytest.mark.slow
@pytest.mark.guard
def test_a_made_up_pattern_in_german_production_costs_little_once_it_is_declared():
    """With the pattern in the total alone, the bridge turns to its parts, so it is then put in those as well."""
    clean, total = vintages("de"), {"DE_PRODUCTION"}
    parts = total | {"DE_MANUFACTURING", "DE_CAPITAL_GOODS", "DE_CONSUMER_GOODS", "DE_ENERGY", "DE_CONSTRUCTION"}

    def eve_rmse(raw, seasonal):
        data = {**clean, **{name: with_seasons(clean[name]) for name in raw}}
        indicators = [
            {"series": name, "transform": "level" if "SURVEY" in name else "log_diff", "seasonal": name in seasonal}
            for name, history in data.items()
            if history.frequency == "monthly"
        ]
        model = build_model("bridge", {"target": {"series": "DE_GDP"}, "indicators": indicators})
        request = BacktestRequest(first="2010Q1", last="2019Q4", horizons=(1,))
        lines = score_table(backtest("de", model, data, request, today=date(2022, 12, 31)))
        return next(line.rmse for line in lines if line.forecaster == "de")

    limit = 1.1 * eve_rmse((), ())
    assert eve_rmse(total, total) < limit
    assert eve_rmse(parts, parts) < limit < eve_rmse(parts, ())
