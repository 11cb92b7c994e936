"""The bridge with quarterly indicators, a monthly target, blocks and own lags, on a simulated economy."""

from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np
import pytest
from scipy.signal import lfilter

from daycast_engine import calendar
from daycast_engine.errors import ModelError
from daycast_engine.inputs import Indicator
from daycast_engine.models.bridge import Bridge, Predictor
from daycast_engine.models.bridge.dynamics import BridgeDynamics
from daycast_engine.tracking import Tracker
from daycast_engine.vintages import History
from tests.engine.family_suite import FamilySuite, fitted_case
from tests.realdata import day

FITTED, MONTHS = day("2010-01-01"), calendar.periods_between("monthly", day("1980-01-01"), day("2039-12-31"))


def published(lag, logs):
    frequency, periods = ("monthly", MONTHS) if len(logs) == len(MONTHS) else ("quarterly", MONTHS[2::3])
    return History.of(frequency, periods, periods + lag, np.exp(logs / 100))


def simulate():
    """Targets written in log levels, and not by a tent. The quarterly series come out before them."""
    rng, count = np.random.default_rng(0), len(MONTHS)
    cycle, mood = lfilter([1], [1, -0.6], rng.normal(size=(2, count)))
    logs = {f"HARD{k}": np.cumsum(0.1 + 0.4 * cycle + rng.normal(0, 0.5, count)) for k in range(3)}
    logs |= {f"SOFT{k}": np.cumsum(0.3 * cycle + 0.5 * mood + rng.normal(0, 0.4, count)) for k in range(3)}
    services, stocks = (np.cumsum(0.2 + 0.2 * cycle + rng.normal(0, 0.5, count)) for _ in range(2))
    services, stocks, hard = (
        services.reshape(-1, 3).mean(axis=1),
        stocks[2::3],
        logs["HARD0"].reshape(-1, 3).mean(axis=1),
    )
    noise, monthly_noise = (np.cumsum(rng.normal(0.1, 0.15, size)) for size in (count // 3, count))
    return {name: published(15, own) for name, own in logs.items()} | {
        "SERVICES": published(20, services),
        "STOCKS": published(25, stocks),
        "GDP": published(40, 0.3 * hard + 0.5 * services + 0.3 * np.diff(stocks, prepend=0) + noise),
        "SLOW_GDP": published(40, lfilter([1], [1, -0.5], 0.3 * hard + noise)),
        "SALES": published(40, 0.6 * logs["HARD0"] + monthly_noise),
        "SLOW_SALES": published(40, lfilter([1], [1, -0.4, 0.2], 0.6 * logs["HARD0"] + monthly_noise)),
    }


DATA = simulate()
MONTHLY = tuple(Predictor(series=name) for name in DATA if name[:4] in ("HARD", "SOFT"))
BLOCKED = tuple(replace(one, blocks=("soft",) if "SOFT" in one.series else ()) for one in MONTHLY)
QUARTERLY = (Predictor(series="SERVICES", led_by=("HARD1",)), Predictor(series="STOCKS", stock=True))


def bridge(target, indicators, **settings):
    return Bridge(target=Indicator(series=target), indicators=indicators, factors=1, order=1, **settings)


FORMS = {
    "quarterly indicators": bridge("GDP", MONTHLY + QUARTERLY),
    "monthly target": bridge("SALES", MONTHLY, start=date(1998, 1, 1)),
    "blocks": bridge("GDP", BLOCKED),
    "own lag": bridge("SLOW_GDP", MONTHLY, lags=1),
    "chosen": bridge("GDP", MONTHLY + QUARTERLY, choose=4),
    "all at once": bridge("SLOW_SALES", BLOCKED + QUARTERLY, lags=2, choose=7, start=date(1998, 1, 1)),
}


@cache
def fitted(form):
    return fitted_case(FORMS[form], DATA, FITTED, 45)


@pytest.fixture(params=[*(pytest.param(form, marks=pytest.mark.slow) for form in list(FORMS)[:-1]), "all at once"])
def case(request):
    return fitted(request.param)


class TestSuite(FamilySuite):
    pass


def estimate(tracker, on, period):
    """In log points, with its variance."""
    state = tracker.start(on).state
    place = state.targets.tolist().index(period)
    return state.mean[place], state.variance[place]


@pytest.mark.parametrize(
    ("form", "truth"),
    [
        ("quarterly indicators", {"weight[HARD0]": 0.3, "weight[SERVICES]": 0.5, "weight[STOCKS]": 0.3}),
        ("monthly target", {"weight[HARD0]": 0.6, "weight[HARD1]": 0.0}),
        ("own lag", {"weight[HARD0]": 0.3, "lag1": 0.5}),
        ("all at once", {"weight[HARD0]": 0.6, "lag1": 0.4, "lag2": -0.2}),
    ],
)
def test_the_true_weights_are_within_three_standard_errors(form, truth):
    found = {one.name: one for one in fitted(form).fit.coefficients}
    for name, value in truth.items():
        assert abs(found[name].value - value) < 3 * found[name].standard_error < 0.5


@pytest.mark.parametrize("form", ["quarterly indicators", "monthly target", "own lag", "all at once"])
@pytest.mark.parametrize("before", [1, pytest.param(50, marks=pytest.mark.slow)])
def test_later_errors_are_centred_and_of_the_stated_size(form, before):
    """Over 60 periods the mean of standardised errors scatters by 0.13 and their root mean square by 0.09."""
    tracker = fitted(form).tracker()
    source = tracker.dynamics.inputs[-1]
    periods = calendar.periods_between(source.frequency, FITTED + 100, int(MONTHS[-1]))[:60]
    mean, variance = np.array([estimate(tracker, period + 40 - before, period) for period in periods.tolist()]).T
    errors = (mean - source.values(DATA, periods, int(MONTHS[-1]))) / np.sqrt(variance)
    assert abs(errors.mean()) < 0.4
    assert 0.65 < np.sqrt((errors**2).mean()) < 1.35


def test_a_published_period_is_the_published_figure(case):
    period, tracker = day("2009-12-31"), case.tracker()
    figure = tracker.dynamics.inputs[-1].values(DATA, np.array([period]), period + 40)[0]
    assert estimate(tracker, period + 40, period) == pytest.approx((figure, 0.0), abs=1e-9)


def test_with_everything_released_the_estimate_is_the_equation_in_published_figures():
    model = bridge("GDP", MONTHLY + QUARTERLY, lags=2, drift=0.0)
    case, quarters = fitted_case(model, DATA, FITTED), MONTHS[2::3].searchsorted(day("2010-06-30"))
    tracker, found = case.tracker(), {one.name: one.value for one in case.fit.coefficients}
    expected = found["intercept"]
    for signal in tracker.dynamics.fitted.indicators:
        logs, months = 100 * np.log(DATA[signal.series].value), 3 if signal.frequency == "monthly" else 1
        growth = np.diff(logs.reshape(-1, months).mean(axis=1), prepend=0)
        term = growth[quarters] - (growth[quarters - 1] if signal.series == "STOCKS" else months * signal.mean)
        expected += found[f"weight[{signal.series}]"] * term
    growth = np.diff(100 * np.log(DATA["GDP"].value), prepend=0)
    expected += sum(found[f"lag{k}"] * (growth[quarters - k] - found["intercept"]) for k in (1, 2))
    said = estimate(tracker, day("2010-08-01"), day("2010-06-30"))
    assert said == pytest.approx((expected, found["var_residual"]), abs=1e-9)


def test_filtering_the_whole_sample_moves_no_estimate(case):
    short = case.tracker()
    whole = Tracker(BridgeDynamics(short.dynamics.fitted, whole_sample=True), DATA)
    assert short.start(FITTED).state.mean == pytest.approx(whole.start(FITTED).state.mean, abs=1e-6)


def test_a_block_has_a_factor_of_its_own():
    case = fitted("blocks")
    assert list(case.tracker().dynamics.components) == ["growth", "factor1", "factor_soft"]
    loadings = {one.name: one.value for one in case.fit.coefficients if one.name.startswith("loading_")}
    assert list(loadings) == [f"loading_soft[SOFT{k}]" for k in range(3)]
    # A block's share of its series' variance is 0.39 / 0.69, so the true loading is 0.75.
    assert list(loadings.values()) == pytest.approx([0.75] * 3, abs=0.1)


def test_an_equation_with_leaders_keeps_out_of_other_blocks():
    led = replace(BLOCKED[0], led_by=("SOFT0",))
    equation = bridge("GDP", (led, *BLOCKED[1:])).fit(DATA, FITTED).parameters["equations"][0]
    assert equation["now"][1] == equation["before"][1] == 0.0 != equation["now"][2]


def test_a_block_that_cannot_carry_a_factor_is_named():
    lone = tuple(replace(one, blocks=("lone",)) for one in (MONTHLY[0], QUARTERLY[1]))
    pair = tuple(replace(one, blocks=("a", "b")) for one in MONTHLY[1:3])
    assert bridge("GDP", lone + pair).fit(DATA, FITTED).warnings == [
        "the block b has no factor, since 3 monthly series cannot carry more",
        "the block lone has fewer than two monthly series in this fit, and so no factor",
    ]


def test_quarterly_indicators_alone_need_no_factor():
    case = fitted_case(bridge("GDP", (Predictor(series="SERVICES"), QUARTERLY[1])), DATA, FITTED, 45)
    assert case.fit.converged
    assert list(case.tracker().dynamics.components) == ["growth"]
    TestSuite().test_stepping_from_stored_state_equals_batch_and_news_adds_up(case)


def test_an_excluded_span_does_not_reach_the_parameters_through_a_lag():
    model = replace(FORMS["own lag"], exclude=((date(1990, 1, 1), date(1990, 12, 31)),))
    target = DATA["SLOW_GDP"]
    shaken = replace(target, value=target.value * np.where(target.period == day("1990-09-30"), 0.9, 1))
    assert model.fit({**DATA, "SLOW_GDP": shaken}, FITTED).parameters == model.fit(DATA, FITTED).parameters


@pytest.mark.parametrize("settings", [{"lags": -1}, {"lags": 13}, {"choose": 0}])
def test_faulty_settings_are_named(settings):
    with pytest.raises(ModelError, match=f"{next(iter(settings))} must be"):
        bridge("GDP", MONTHLY, **settings)
