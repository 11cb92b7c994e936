"""What each family says beforehand that it cannot take, against what its fit then does, on simulated data."""

from itertools import product

import numpy as np
import pytest
from pydantic import TypeAdapter

from daycast_engine import calendar
from daycast_engine.errors import ModelError
from daycast_engine.models import families_that_take, family
from daycast_engine.vintages import History
from tests.realdata import day

FAMILIES = ["ads", "bridge", "crea", "evans", "mariano_murasawa", "proietti_moauro"]
FREQUENCIES = {frequency[0].upper(): frequency for frequency in calendar.PER_YEAR}  # D, W, M, Q and A
LAST = day("2019-12-31")


def model(name, target, *indicators, **settings):
    tables = [{"series": one} if isinstance(one, str) else one for one in indicators]
    named = {"indicators": tables} | ({"target": {"series": target}} if target else {})
    return TypeAdapter(family(name)).validate_python(named | settings)


def history(frequency, seed):
    periods = calendar.periods_between(frequency, day("2000-01-01"), LAST)[-1500:]
    logs = np.cumsum(np.random.default_rng(seed).normal(0, 0.01, len(periods)))
    return History.of(frequency, periods, periods + 10, np.exp(logs))


@pytest.mark.slow
@pytest.mark.parametrize("name", [*FAMILIES, "inflation"])
def test_a_series_is_named_if_and_only_if_the_fit_refuses_it(name):
    brief = model(name, "Y", "X", max_iterations=1)
    for target, indicator in product(calendar.PER_YEAR, repeat=2):
        frequencies, data = {"Y": target, "X": indicator}, {"Y": history(target, 0), "X": history(indicator, 1)}
        assert (name in families_that_take("Y", ["X"], frequencies)) == (not brief.unsuitable(frequencies))
        if brief.unsuitable(frequencies):
            with pytest.raises(ModelError, match=f"Y is {target}|X is {indicator}"):
                brief.fit(data, LAST)
        else:
            assert not brief.fit(data, LAST).warnings or name == "crea"


def test_every_offending_series_is_named_and_one_of_unknown_frequency_is_not():
    assert model("mariano_murasawa", "M", "Q", "W", "A", "UNKNOWN").unsuitable(FREQUENCIES) == [
        "the target M is monthly, and must be quarterly",
        "the indicator W is weekly, and must be monthly or quarterly",
        "the indicator A is annual, and must be monthly or quarterly",
    ]


@pytest.mark.parametrize(
    ("name", "indicator", "fault"),
    [
        ("ads", {"series": "M", "distributed_lag": 5}, "M is monthly: distributed_lag"),
        ("ads", {"series": "M", "lags_of": "error"}, "M is monthly: distributed_lag"),
        ("crea", {"series": "M", "deflator": {"W": 1.0}}, "W is weekly, and a price index"),
        ("crea", {"series": "M", "deflator": {"UNKNOWN": "A"}}, "A is annual, and as a weight for M must be monthly"),
    ],
)
def test_keys_that_do_not_fit_a_frequency_are_named(name, indicator, fault):
    (found,) = model(name, "Q", indicator).unsuitable(FREQUENCIES)
    assert found.startswith(fault)


def test_a_bridge_that_chooses_passes_an_annual_series_over_unless_it_has_a_weight():
    assert model("bridge", "Q", "M", "A", choose=5).unsuitable(FREQUENCIES) == []
    weighted = {"series": "A", "weight": 0.1, "weight_sd": 0.1}
    for refused in (model("bridge", "Q", "M", "A"), model("bridge", "Q", "M", weighted, choose=5)):
        assert refused.unsuitable(FREQUENCIES) == [
            "the indicator A is annual, and must be daily, weekly, monthly or quarterly"
        ]


@pytest.mark.parametrize(
    ("target", "indicators", "families"),
    [
        ("Q", "M", FAMILIES),
        ("M", "QWD", ["ads", "bridge", "crea", "evans"]),
        ("Q", "MA", ["ads", "crea", "evans"]),
        ("Q", "", ["evans", "mariano_murasawa"]),
        ("M", "MWD", ["ads", "bridge", "crea", "evans", "inflation"]),
        (None, "MD", ["ads", "crea"]),
        ("A", "M", []),
    ],
)
def test_the_families_that_would_do(target, indicators, families):
    assert families_that_take(target, list(indicators), FREQUENCIES) == families
