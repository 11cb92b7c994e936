"""The bridge's choice of indicators, on a simulated workbook with every flaw of a real one."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from daycast_engine.errors import ModelError
from daycast_engine.models.bridge import Predictor, choosing
from daycast_engine.vintages import History
from tests.engine.family_suite import fitted_case
from tests.engine.test_bridge_forms import DATA, FITTED, MONTHS, bridge, estimate, published
from tests.engine.test_bridge_simulated import only
from tests.realdata import day


def workbook():
    rng, hard = np.random.default_rng(1), DATA["HARD0"]
    noise = {
        f"NOISE{k}": published(5, np.cumsum(rng.normal(size=len(MONTHS) // (1 + 2 * (k % 2))))) for k in range(100)
    }
    return {name: history for name, history in DATA.items() if "SALES" not in name and "SLOW" not in name} | {
        **noise,
        "COPY": replace(hard, value=2 * hard.value),
        "SUM": replace(hard, value=hard.value * DATA["HARD1"].value * DATA["HARD2"].value),
        "CONSTANT": published(15, np.zeros(len(MONTHS))),
        "STEP": published(15, 1.0 * (day("2001-01-01") < MONTHS)),
        "SHORT": only(hard, hard.period > day("2008-01-01")),
        "STOPPED": only(hard, hard.period < day("2008-01-01")),
        "NEGATIVE": replace(hard, value=-hard.value),
        "YEARLY": History.of("annual", MONTHS[11::12], MONTHS[11::12] + 60, hard.value[11::12]),
    }


BOOK = workbook()
CANDIDATES = tuple(Predictor(series=name, stock=name == "STOCKS") for name in (*BOOK, "ABSENT") if name != "GDP")
MODEL = bridge("GDP", CANDIDATES, choose=9)


def kept(fit):
    return [signal["series"] for signal in fit.parameters["indicators"]]


@pytest.fixture(scope="module")
def fit():
    return MODEL.fit(BOOK, FITTED)


def test_what_tells_of_the_target_is_chosen_and_the_fit_says_so(fit):
    assert fit.converged
    assert set(kept(fit)) > {"HARD0", "SERVICES", "STOCKS"}  # the target's true parts
    said, names = fit.message.split("; ")[1].split(": ")
    assert said == "chose 9 of 117 indicators, the best first"
    assert sorted(names.split(", ")) == sorted(kept(fit))
    assert not any("NOISE" in name for name in names.split(", ")[:6])
    assert fit.warnings == [
        "passed over as mostly constant: CONSTANT, STEP",
        "passed over as too short: SHORT, NEGATIVE, ABSENT",
        "passed over as discontinued: STOPPED",
        "passed over as annual: YEARLY",
        "passed over as repeating a series that was kept: COPY",
    ]


def test_the_order_is_that_of_ridge_regressions_fitted_one_by_one():
    rng = np.random.default_rng(2)
    columns = rng.uniform(size=(50, 12)) + rng.uniform(size=(50, 1))
    unit = (columns - columns.mean(axis=0)) / columns.std(axis=0) / np.sqrt(50)

    def loss(chosen):
        design = np.vstack([unit[:, 1:][:, chosen], np.sqrt(choosing._PENALTY) * np.eye(len(chosen))])
        return np.linalg.lstsq(design, np.pad(unit[:, 0], (0, len(chosen))))[1][0]

    order = [4]
    while len(order) < 11:
        order.append(min(set(range(11)) - set(order), key=lambda k: loss([*order, k])))
    ranked = choosing._ranked(columns[:, 0], columns[:, 1:], np.arange(11) == 4, np.eye(11, dtype=bool))
    assert list(ranked) == order[1:]


def test_the_fit_is_that_of_the_chosen_series_named_outright(fit):
    named = replace(MODEL, indicators=tuple(one for one in CANDIDATES if one.series in kept(fit)), choose=None)
    assert named.fit(BOOK, FITTED).parameters == fit.parameters


@pytest.mark.slow
def test_keeping_every_usable_series_works_too():
    fit = replace(MODEL, choose=500, factors=2).fit(BOOK, FITTED)
    assert fit.converged
    assert len(kept(fit)) == 109


def test_a_series_with_a_weight_stays_and_a_deflator_comes_along():
    indicators = (
        Predictor(series="NOISE0", weight=0.1, weight_sd=0.1, led_by=("NOISE2",)),
        Predictor(series="SUM", deflator="NOISE4"),
        *(Predictor(series=f"NOISE{k}") for k in (2, 4, 6)),
    )
    hard, prices = BOOK["SUM"], BOOK["NOISE4"]
    data = BOOK | {"SUM": replace(hard, value=hard.value * prices.value)}
    assert kept(bridge("GDP", indicators, choose=1).fit(data, FITTED)) == ["NOISE0", "SUM", "NOISE2", "NOISE4"]


def test_a_component_that_comes_out_with_the_target_tells_nothing_of_it_on_the_eve():
    target, period = BOOK["GDP"], day("2010-03-31")
    twin = replace(target, value=target.value * BOOK["NOISE1"].value ** 0.01)
    model = bridge("GDP", (Predictor(series="TWIN"), Predictor(series="HARD0")), choose=1)
    same_day, day_before = (BOOK | {"TWIN": replace(twin, day=twin.day - lead)} for lead in (0, 1))
    honest, leaked = (fitted_case(model, data, FITTED) for data in (same_day, day_before))
    assert (kept(honest.fit), kept(leaked.fit)) == (["HARD0"], ["TWIN"])
    variances = [estimate(case.tracker(), period + 39, period)[1] for case in (honest, leaked)]
    assert variances[0] > 20 * variances[1]


def test_a_series_whose_last_values_are_excluded_is_not_discontinued():
    """The target has one quarter after the excluded year, and the indicator is slower."""
    model = bridge("GDP", (Predictor(series="SERVICES"),), choose=1, exclude=((date(2009, 1, 1), date(2009, 12, 31)),))
    data = BOOK | {"SERVICES": replace(BOOK["SERVICES"], day=BOOK["SERVICES"].period + 80)}
    assert kept(model.fit(data, day("2010-06-01"))) == ["SERVICES"]


def test_a_list_without_a_usable_series_is_refused_with_the_causes():
    model = bridge("GDP", (Predictor(series="CONSTANT"), Predictor(series="SHORT")), choose=5)
    with pytest.raises(ModelError, match="passed over as mostly constant: CONSTANT; as too short: SHORT"):
        model.fit(BOOK, FITTED)
