"""The bridge on a simulated economy whose accounts are known, and on awkward versions of its data."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

from daycast_engine import calendar, evaluation
from daycast_engine.errors import ModelError
from daycast_engine.inputs import Indicator
from daycast_engine.models.bridge import Bridge, Predictor
from daycast_engine.vintages import History
from tests.engine.family_suite import FamilySuite, assert_news_adds_up, fitted_case, follow
from tests.realdata import day

FITTED, MONTHS = day("2010-01-01"), calendar.periods_between("monthly", day("1985-01-01"), day("2029-12-31"))
TRUTH = {"SPENDING": 0.6, "STOCKS": 0.3, "OUTPUT": 0.0}
MODEL = Bridge(
    target=Indicator(series="GDP"),
    factors=1,
    indicators=(
        Predictor(series="SPENDING", weight=0.4, weight_sd=0.15, deflator="PRICES", led_by=("OUTPUT",)),
        Predictor(series="STOCKS", weight=0.15, weight_sd=0.15, stock=True),
        Predictor(series="OUTPUT"),
        Predictor(series="PRICES"),
        Predictor(series="CLAIMS", transform="level"),
    ),
)


def published(frequency, periods, lag, values):
    return History.of(frequency, periods, periods + lag, values)


def simulate(seed=0):
    """GDP is 0.6 of real spending and 0.3 of additions to stocks, written in quarterly logs and not by a tent."""
    rng, count = np.random.default_rng(seed), len(MONTHS)
    cycle = np.convolve(rng.normal(size=count), 0.7 ** np.arange(30))[:count]
    real, stocks, output, prices = (
        np.cumsum(0.2 + load * cycle + rng.normal(0, sd, count))
        for load, sd in ((0.2, 0.4), (0.1, 0.3), (0.4, 0.4), (0, 0.3))
    )
    gdp = 0.6 * real.reshape(-1, 3).mean(axis=1) + 0.3 * np.diff(stocks[2::3], prepend=0)
    gdp += np.cumsum(rng.normal(0.1, 0.1, len(gdp)))
    weeks = calendar.periods_between("weekly", day("1985-01-05"), int(MONTHS[-1]))
    monthly = {"SPENDING": (35, real + prices), "STOCKS": (45, stocks), "OUTPUT": (15, output), "PRICES": (12, prices)}
    return {
        **{name: published("monthly", MONTHS, lag, np.exp(logs / 100)) for name, (lag, logs) in monthly.items()},
        "GDP": published("quarterly", MONTHS[2::3], 29, np.exp(gdp / 100)),
        "CLAIMS": published(
            "weekly", weeks, 5, 300 - 9 * cycle[MONTHS.searchsorted(weeks)] + rng.normal(0, 15, len(weeks))
        ),
    }


DATA = simulate()


@pytest.fixture(scope="module")
def case():
    return fitted_case(MODEL, DATA, FITTED, 60)


class TestSuite(FamilySuite):
    pass


def test_the_weights_of_the_accounts_are_recovered(case):
    found = {one.name: one for one in case.fit.coefficients}
    for series, weight in TRUTH.items():
        assert found[f"weight[{series}]"].value == pytest.approx(weight, abs=0.08)


def later_record(seed):
    """Mean squared error, mean stated variance and coverage of one economy, 1, 60 and 120 days before each release."""
    data = simulate(seed)
    tracker = fitted_case(MODEL, data, FITTED).tracker()
    first = evaluation.first_releases(tracker.dynamics.inputs[-1], data, day("2030-12-31"))
    first, unit, record = first.take(first.period > FITTED + 90), tracker.dynamics.unit, []
    for horizon in (1, 60, 120):
        said = [
            next(one[1:] for one in tracker.start(released - horizon).estimates if one.target == period)
            for period, released in zip(first.period.tolist(), first.day.tolist(), strict=True)
        ]
        mean, variance = np.array(said).T
        scores = evaluation.score(mean, variance, unit.serve(first.value), unit.is_percent)
        record.append((scores.rmse**2, variance.mean(), scores.coverage))
    return np.array(record).T


def test_intervals_cover_and_narrow_over_twenty_later_years():
    """Four economies are pooled, since the 79 quarters of one are too few to judge a horizon by.

    A margin of 1.3 between the RMSEs at 120 and at 60 days cannot hold, because it is about the ratio itself. Over
    seeds 0 to 11 that averages 1.27, with a standard deviation of 0.08, and ranges from 1.09 to 1.38. Seed 0
    is lowest: its later years are calm, with a standard deviation of growth of 1.9 against the usual 2.5. Pooling
    four halves the scatter, so 1.15 is three standard deviations below the mean. The ratio that the model states
    scatters less (1.36 ± 0.03), and keeps the margin of 1.3.
    """
    squared_error, variance, coverage = np.mean([later_record(seed) for seed in range(4)], axis=0)
    rmse, stated = np.sqrt(squared_error), np.sqrt(variance)
    assert ((coverage >= 0.82) & (coverage <= 0.98)).all()
    assert 1.3 * rmse[0] < rmse[1] < rmse[2] / 1.15
    assert 1.3 * stated[0] < stated[1] < stated[2] / 1.3


def only(history, keep):
    return History.of(history.frequency, history.period[keep], history.day[keep], history.value[keep])


def works(data, model=MODEL, days=45):
    case = fitted_case(model, data, FITTED)
    assert case.fit.converged
    path = follow(case.tracker(), FITTED, days)
    for before, after in pairwise(path):
        assert_news_adds_up(before, after)
    assert_allclose(path[-1].estimates, case.tracker().start(FITTED + days).estimates, rtol=0, atol=1e-9)
    return case, path


def close(one, other, within):
    assert_allclose(*(case.tracker().start(FITTED + 20).state.mean for case in (one, other)), atol=within)


def test_a_series_that_starts_ten_years_late(case):
    close(works({**DATA, "SPENDING": only(DATA["SPENDING"], day("1995-01-01") < MONTHS)})[0], case, 0.1)


@pytest.mark.parametrize("month", ["1995-06-30", "2009-10-31"])
def test_a_month_without_any_value(case, month):
    data = {name: only(h, calendar.period_of("monthly", h.period) != day(month)) for name, h in DATA.items()}
    close(works(data)[0], case, 0.5)


def test_a_quarters_last_month_arriving_alone():
    late = np.isin(MONTHS, [day("2009-10-31"), day("2009-11-30")])
    output = DATA["OUTPUT"]
    data = {**DATA, "OUTPUT": History.of("monthly", MONTHS, np.where(late, FITTED + 20, output.day), output.value)}
    model = replace(
        MODEL, indicators=(*MODEL.indicators[:2], Predictor(series="OUTPUT", transform="diff"), *MODEL.indicators[3:])
    )
    _, path = works(data, model)
    alone, rest = ([row for row in path[k].news if row.cause.series == "OUTPUT"] for k in (14, 20))
    assert {row.impact for row in alone} == {0.0}  # a change needs the month before it
    assert {row.cause.period for row in rest if row.impact} == {*MONTHS[late].tolist(), day("2009-12-31")}


def test_the_order_of_the_indicators_does_not_matter(case):
    # EM is a contraction and takes the same steps in either order, so only sums are reordered: the gap is near 1e-13.
    close(fitted_case(replace(MODEL, indicators=MODEL.indicators[::-1]), DATA, FITTED), case, 1e-7)


def test_parameters_stored_without_the_later_fields_give_the_same_estimates(case):
    stored = {key: value for key, value in case.fit.parameters.items() if key not in ("own", "blocks")}
    bare = [{key: x for key, x in one.items() if key != "stock"} for one in (stored["target"], *stored["indicators"])]
    older = case._replace(fit=case.fit._replace(parameters=stored | {"target": bare[0], "indicators": bare[1:]}))
    close(older, case, 0)


def test_one_indicator_is_enough():
    works(DATA, replace(MODEL, indicators=(Predictor(series="OUTPUT"),), factors=2))


def test_a_wild_value_in_the_sample_leaves_the_fit_alone(case):
    spoilt = DATA["SPENDING"].value * np.where(day("2001-05-31") == MONTHS, 10, 1)
    close(works({**DATA, "SPENDING": replace(DATA["SPENDING"], value=spoilt)})[0], case, 0.1)


def test_an_excluded_span_does_not_reach_the_parameters():
    model = replace(MODEL, exclude=((calendar.to_date(day("1990-01-01")), calendar.to_date(day("1991-12-31"))),))
    inside = {name: (h.period > day("1990-03-31")) & (h.period < day("1990-10-01")) for name, h in DATA.items()}
    shaken = {name: replace(h, value=h.value * np.where(inside[name], 0.98, 1)) for name, h in DATA.items()}
    assert model.fit(shaken, FITTED).parameters == model.fit(DATA, FITTED).parameters


def test_a_series_without_data_waits_and_so_does_deflation():
    case, _ = works({name: history for name, history in DATA.items() if name != "PRICES"})
    assert case.fit.warnings == [
        "PRICES has fewer than 36 usable months, and waits for a later fit",
        "SPENDING is not deflated until PRICES joins",
    ]


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"OUTPUT": published("monthly", MONTHS, 15, np.ones(len(MONTHS)))}, "OUTPUT is constant"),
        ({"OUTPUT": DATA["STOCKS"]}, "OUTPUT duplicates STOCKS"),
        ({"GDP": replace(DATA["GDP"], value=DATA["GDP"].value * 0 + 5)}, "GDP is constant"),
        ({"OUTPUT": DATA["GDP"]}, "OUTPUT is quarterly, and as a leader of SPENDING must be monthly"),
        ({"STOCKS": published("annual", MONTHS[11::12], 60, MONTHS[11::12])}, "STOCKS is annual"),
        ({"GDP": DATA["CLAIMS"]}, "the target GDP is weekly"),
        ({"GDP": only(DATA["GDP"], DATA["GDP"].period > day("2008-01-01"))}, "GDP has 6 usable values"),
    ],
)
def test_unusable_data_are_named(changed, message):
    with pytest.raises(ModelError, match=message):
        MODEL.fit({**DATA, **changed}, FITTED)


@pytest.mark.parametrize(
    ("indicators", "message"),
    [
        ([], "at least one"),
        ([{"series": "GDP"}], "GDP is named twice"),
        ([{"series": "A", "weight": 0.1}], "weight and weight_sd together"),
        ([{"series": "A", "weight": 0.1, "weight_sd": -1}], "not negative"),
        ([{"series": "A", "deflator": "B"}], "A refers to B"),
        ([{"series": "A", "deflator": "B"}, {"series": "B", "transform": "diff"}], 'both be "log_diff"'),
        ([{"series": "A", "led_by": ("B",)}, {"series": "B", "led_by": ("A",)}], "in a circle"),
        ([{"series": "A", "blocks": ("",)}], "must be named with letters"),
    ],
)
def test_faulty_settings_are_named(indicators, message):
    with pytest.raises(ModelError, match=message):
        replace(MODEL, indicators=tuple(Predictor(**one) for one in indicators))
