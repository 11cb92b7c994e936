"""What is proposed for simulated series that say nothing of themselves."""

import tomllib
from datetime import date

import numpy as np
import pytest

from daycast.config.files import model_config
from daycast.errors import InvalidInputError
from daycast.proposal.lags import lags_from_edge
from daycast.proposal.model import as_toml, propose
from daycast.proposal.profile import Profile
from daycast.proposal.transforms import transform_of
from daycast.sources.files import Description
from daycast_engine import calendar

NOISE = np.random.default_rng(3).normal(size=300)
WALK, CYCLE = NOISE.cumsum(), np.convolve(NOISE, 0.8 ** np.arange(30))[:300]
AMOUNT = 500 * np.exp(0.002 * np.arange(300) + 0.004 * WALK)
SEASONS = np.resize([0.9, 0.95, 1.1, 1.0, 1.0, 1.02, 0.97, 0.85, 1.05, 1.0, 1.0, 1.2], 300)


def series(name, values, last="2024-12", frequency="monthly", **said):
    end = calendar.parse_period(last, frequency)
    periods = calendar.periods_between(frequency, calendar.shift(frequency, end, 1 - len(values)), end)
    return Profile(Description(name, frequency, **said), periods, values, True)


def named(*all):
    return {one.about.series: one for one in all}


GDP = series("gdp", AMOUNT[::3], "2024Q3", "quarterly")


@pytest.mark.parametrize(
    ("name", "values", "said", "transform"),
    [
        ("output", AMOUNT, {}, "log_diff"),
        ("x", 8 * CYCLE, {}, "level"),
        ("x", 52 + 2 * CYCLE, {}, "level"),
        ("consumer_confidence", 100 + 5 * CYCLE, {}, "level"),
        ("x", 6 + 3 * np.sin(np.arange(300) / 35) + 0.1 * NOISE, {}, "diff"),
        ("trade", np.linspace(-900, 900, 300) + 20 * WALK, {}, "diff"),
        ("x", AMOUNT, {"transform": "difference"}, "diff"),
        ("x", CYCLE, {"transform": "log difference"}, "diff"),
    ],
)
def test_the_transform_suits_the_series(name, values, said, transform):
    assert transform_of(series(name, values, **said)) == transform


def test_lags_follow_the_ragged_edge_and_an_even_edge_says_nothing():
    ragged = named(GDP, *(series(last, AMOUNT, last) for last in ("2024-12", "2024-11", "2024-10", "2019-01")))
    assert lags_from_edge(ragged, "gdp", date(2026, 1, 1)) == {"gdp": 60, "2024-12": 0, "2024-11": 30, "2024-10": 60}
    assert lags_from_edge(named(GDP, series("a", AMOUNT), series("b", AMOUNT)), "gdp", date(2026, 1, 1)) == {}


def test_a_component_is_not_assumed_to_come_out_before_its_total():
    late = GDP._replace(about=GDP.about._replace(lag_days=80))
    found = named(late, series("part", AMOUNT[::3], "2024Q3", "quarterly"))
    assert lags_from_edge(found, "gdp", date(2025, 1, 5)) == {"gdp": 80, "part": 80}


def test_the_file_declares_the_proposal_whatever_the_names():
    names = ['a"b', "c\\d # ]", "Umsätze *", "物価"]
    found = named(GDP, *(series(name, AMOUNT) for name in names), series("raw", AMOUNT * SEASONS), series("s", CYCLE))
    model = model_config("a.b", tomllib.loads(as_toml("a.b", propose(found, "gdp")))["models"]["a.b"], found).model
    assert {one.series: (one.transform, one.seasonal) for one in model.indicators} == {
        **dict.fromkeys(names, ("log_diff", False)),
        **{"raw": ("log_diff", True), "s": ("level", False)},
    }
    assert (model.nowcasts, model.exclude) == ("gdp", ((date(2020, 1, 1), date(2020, 12, 31)),))


@pytest.mark.parametrize(
    ("others", "target", "told"),
    [
        ([], "GDP", "did you mean 'gdp'"),
        ([], "gdp", "no indicator beside gdp"),
        ([series("raw", AMOUNT * SEASONS)], "raw", "not seasonally adjusted"),
        ([series("y", AMOUNT[::12], "2024", "annual")], "y", "is annual"),
    ],
)
def test_what_cannot_be_modelled_is_refused(others, target, told):
    with pytest.raises(InvalidInputError, match=told):
        propose(named(GDP, *others), target)
