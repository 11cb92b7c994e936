import math
import pickle
from itertools import permutations, product

import pytest

from daycast.modelling.executor import executor
from daycast_engine.errors import ModelError
from daycast_engine.models import families_with_order_search
from daycast_engine.models.mariano_murasawa import MarianoMurasawa
from daycast_engine.models.mariano_murasawa.selection import GRID, GridSearch, Orders, fit_grid
from daycast_engine.models.proietti_moauro import FAMILY as WITHOUT_A_SEARCH
from tests.engine.monthly_data import AUTHORS_DAY, FIT_DAY, authors_data, authors_model, on_gdp, simulated
from tests.realdata import needs_data


def assert_no_larger_model_is_worse(found):
    pairs = [(one, other) for one, other in permutations(found, 2) if one.orders.nests(other.orders)]
    assert len(pairs) > len(found)
    assert [(one.orders, other.orders) for one, other in pairs if not one.fit.loglike >= other.fit.loglike] == []


def pickling_map(function, tasks):
    return [pickle.loads(pickle.dumps(function))(task) for task in pickle.loads(pickle.dumps(tasks))]


@needs_data
@pytest.mark.slow
def test_a_corner_of_the_grid_on_the_authors_data():
    grid = [Orders(0, 1, 0), Orders(0, 2, 0), *map(Orders._make, product((1, 2), (0, 1), (0, 1)))]
    found = {each.orders: each for each in fit_grid(authors_model(), authors_data(), AUTHORS_DAY, grid, pickling_map)}
    assert sorted(found) == sorted(grid)
    assert all(each.fit.converged for each in found.values())
    assert_no_larger_model_is_worse(found.values())
    assert min(found.values(), key=lambda each: each.sbic).orders == (2, 1, 1)  # as in the paper
    assert found[2, 1, 1].parameters == 3 * 2 + 4 + 3 + 5 + 5
    assert found[0, 1, 0].aic == pytest.approx((1269.560 + 40) / 503, abs=1e-5)
    assert found[0, 1, 0].sbic == pytest.approx((1269.560 + 20 * math.log(503)) / 503, abs=1e-5)
    usual = authors_model(form="var", order=2).fit(authors_data(), AUTHORS_DAY)
    assert found[0, 2, 0].inherited == (found[0, 2, 0].fit.loglike > usual.loglike + 0.01)


@pytest.mark.slow
@needs_data
def test_the_whole_grid_of_the_paper():
    with executor() as map:
        found = list(fit_grid(authors_model(), authors_data(), AUTHORS_DAY, GRID, map))
    assert len(found) == len(GRID) == 84
    assert_no_larger_model_is_worse(found)


def test_a_model_too_large_for_the_data_gets_a_row_that_says_so():
    grid = [Orders(1, 1, 0), Orders(2, 1, 0)]
    small, large = fit_grid(on_gdp(MarianoMurasawa, ("jobs",)), simulated(), FIT_DAY, grid)
    assert small.fit.converged
    assert not large.fit.converged
    assert "the number of indicators, 1" in large.fit.message


def test_the_search_describes_its_candidates_in_terms_of_no_family():
    search = GridSearch(on_gdp(MarianoMurasawa, ("jobs",)), [Orders(2, 1, 0), Orders(1, 0, 0), Orders(0, 2, 0)])
    var, small, large = sorted(search.candidates(simulated(), FIT_DAY), key=lambda each: each.position)
    assert (var.cells, var.toml) == (["var", "", "2", ""], 'form = "var", order = 2')
    assert small.toml == 'form = "factor", factors = 1, order = 0, error_order = 0'
    assert small.failure is None and small.aic < small.sbic
    assert "the number of indicators, 1" in large.failure


def test_only_a_family_with_a_grid_offers_a_search():
    assert on_gdp(MarianoMurasawa).order_search().count == len(GRID)
    assert on_gdp(WITHOUT_A_SEARCH).order_search() is None
    assert families_with_order_search() == ["mariano_murasawa"]


def test_data_that_no_model_can_use_are_refused():
    with pytest.raises(ModelError, match="the target gdp has 0 usable values"):
        next(fit_grid(on_gdp(MarianoMurasawa), {}, FIT_DAY))
