"""The components family, on simulated accounts and on real ones."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from daycast.errors import InvalidInputError
from daycast_engine import calendar, kalman
from daycast_engine.contributions import Splitter, served
from daycast_engine.errors import ModelError
from daycast_engine.models.components.dynamics import ComponentDynamics
from daycast_engine.models.components.law import published_law
from daycast_engine.models.components.regression import regress
from daycast_engine.tracking import Tracker
from daycast_engine.vintages import History
from tests.engine.family_suite import FamilySuite, fitted_case, preset_model
from tests.engine.simulated_accounts import COMPONENTS, FITTED, STOCKED, accounts, built
from tests.realdata import day, needs_data, us_with_more, vintages

QUARTER, EVE = day("2019-03-31"), day("2019-04-28")


@pytest.fixture(scope="module")
def case():
    return fitted_case(built(COMPONENTS), accounts(), FITTED, 40)


class TestSuite(FamilySuite):
    pass


@needs_data
@pytest.mark.slow
class TestSuiteOnThePreset(FamilySuite):
    @pytest.fixture(scope="class")
    @classmethod
    def case(cls):
        return fitted_case(preset_model("us-components"), us_with_more(), day("2019-01-01"), 60)


def split(case, on, data=None):
    return Splitter(case.tracker().dynamics, data or case.data, QUARTER).on(on)


@pytest.mark.parametrize("on", [day("2018-12-20"), day("2019-02-20"), EVE])
def test_the_parts_equal_dense_conditioning_on_the_equations_as_written(case, on):
    """Every quantity is written out as a sum of all shocks since mid-2015, with no running sums and no filter."""
    fitted = replace(case.tracker().dynamics.fitted, origin=day("2015-07-01"))
    dynamics, law = ComponentDynamics(fitted), published_law(fitted.panel)
    months = calendar.periods_between("monthly", fitted.origin, day("2019-06-30"))
    signals, size, count = fitted.panel.signals, len(law.matrix), len(fitted.components)
    quarters = len(months) // 3
    blocks = [kalman.lyapunov(*law), *[law.noise] * len(months), *[np.array(fitted.errors)] * (quarters + 1)]
    spread = block_diag(*blocks)
    shocks = np.eye(len(spread))
    misses = shocks[size * (len(months) + 1) :].reshape(quarters + 1, count, -1)
    state, x = shocks[:size], []
    for t in range(len(months)):
        state = law.matrix @ state + shocks[size * (t + 1) : size * (t + 2)]
        x.append(state[: len(signals)])
    raw = np.pad(np.array(x) * np.array([s.scale for s in signals])[:, None], ((9, 0), (0, 0), (0, 0)))
    real = np.stack([raw[:, k] - (0 if p is None else raw[:, p]) for k, p in enumerate(fitted.panel.deflators)], axis=1)

    y = [misses[0]]
    for q in range(quarters):
        y.append(misses[q + 1] + np.array([[one.own] for one in fitted.components]) * y[-1])
        for k, one in enumerate(fitted.components):
            for term in one.terms:
                weights, end = np.array([3, 3, 3] if term.stock else [1, 2, 3, 2, 1]) / 3, 12 + 3 * (q - term.lag)
                y[-1][k] += term.weight * weights @ real[end - len(weights) : end, term.indicator]
    signed, shares = np.array([(one.signed, one.share) for one in fitted.components]).T
    means = np.array([one.intercept / (1 - one.own) for one in fitted.components])
    parts, offsets = shares[:, None] * (y[1:] - signed[:, None] * y[:-1]), shares * means * (1 - signed)

    (early,), (sold, bought) = fitted.early, signals[2:]
    readings, rows = dynamics.readings(case.data, on, fitted.origin - 1), []
    for position, t in zip(readings.input, months.searchsorted(readings.period), strict=True):
        if position < 4:
            rows.append((raw[9 + t, position], signals[position].mean, 0.0))
        elif position == 4:
            rows.append((early.shares @ raw[9 + t, 2:], np.dot(early.shares, [sold.mean, bought.mean]), early.noise))
        elif position < 9:
            rows.append((y[1 + t // 3][position - 5], means[position - 5], 0.0))
        else:
            rows.append((parts[t // 3].sum(axis=0), offsets.sum(), 0.0))
    design, centre, noise = map(np.array, zip(*rows, strict=True))
    wanted = parts[months.searchsorted(QUARTER) // 3]
    gain = np.linalg.solve(design @ spread @ design.T + np.diag(noise), design @ spread @ wanted.T).T

    found = Splitter(dynamics, case.data, QUARTER).on(on)
    assert_allclose(found.mean, offsets + gain @ (readings.value - centre), atol=1e-8)
    assert_allclose(found.covariance, wanted @ spread @ (wanted - gain @ design).T, atol=1e-8)


def test_the_fit_finds_the_accounting(case):
    found = {own.name: own for own in case.fit.coefficients}
    truths = {"spending,SIM_SALES": 1.0, "imports,SIM_BOUGHT": 1.0, "inventories,SIM_BOUGHT": 0.2 * STOCKED}
    for name, truth in truths.items():
        _, value, error = found[f"weight[{name}]"]
        assert abs(value - truth) < 3 * error < 0.35 * truth, name
    errors = np.array(case.fit.parameters["errors"])
    assert errors[1, 3] / np.sqrt(errors[1, 1] * errors[3, 3]) > 0.4  # what imports miss is in inventories


def test_a_surprise_in_imports_is_partly_undone_in_inventories(case):
    tracker = case.tracker({**case.data, "SIM_BALANCE": case.data["SIM_BALANCE"].until(FITTED)})
    released = day("2019-01-31") + 36
    impacts = Splitter(tracker.dynamics, tracker.data, QUARTER).on(released, explain=True).impacts
    _, inventories, _, imports, _ = impacts["SIM_BOUGHT", day("2019-01-31")]
    assert -0.8 < inventories / imports < -0.3


def test_an_early_report_stands_in_until_the_later_one_comes(case):
    without = {**case.data, "SIM_BALANCE": case.data["SIM_BALANCE"].until(FITTED - 400)}
    net = np.array([0, 0, 1, 1, 0])
    ours, theirs = (
        net @ Splitter(ComponentDynamics(case.tracker().dynamics.fitted), data, QUARTER).on(EVE).covariance @ net
        for data in (case.data, without)
    )
    assert ours < 0.75 * theirs
    later = day("2019-03-31") + 36  # by then the report's own month is out, and it tells nothing more
    means = [Tracker(case.tracker().dynamics, data).start(later).state.mean for data in (case.data, without)]
    assert_allclose(*means, atol=1e-9)


def test_a_published_quarter_has_the_published_growth_and_contributions(case):
    unit, estimate = case.tracker().unit, case.tracker().start(EVE + 1).estimates[-3]
    found = {one.part.name: one for one in served(split(case, EVE + 1), unit, estimate.mean)}
    level = {name: history.as_of(EVE + 1)[1][-2:] for name, history in case.data.items()}
    assert sum(one.contribution for one in found.values()) == pytest.approx(estimate.mean, abs=1e-12)
    for name, series, sign in (("spending", "SIM_C", 1), ("inventories", "SIM_INV", 1), ("imports", "SIM_M", -1)):
        before, now = level[series]
        assert found[name].contribution == pytest.approx(400 * sign * (now - before) / level["SIM_GDP"][0], abs=0.1)
        growth = None if name == "inventories" else pytest.approx(100 * ((now / before) ** 4 - 1), abs=1e-8)
        assert (found[name].growth, found[name].variance) == (growth, pytest.approx(0, abs=1e-9))


def test_a_new_base_year_moves_nothing(case):
    data = dict(case.data)
    for name in ("SIM_GDP", "SIM_C", "SIM_INV", "SIM_X", "SIM_M"):
        periods, values = data[name].as_of(EVE - 5)
        data[name] = data[name].until(EVE - 5).extended(periods, EVE - 4, 1.3 * values, 1)
    assert_allclose(split(case, EVE, data).mean, split(case, EVE).mean, atol=1e-9)


def test_the_regression_is_generalised_least_squares_when_priors_are_loose():
    rng, count = np.random.default_rng(0), 2000
    design, truth = np.zeros((count, 2, 2)), np.array([[1.0, -0.95], [-0.95, 1.0]])
    design[:, 0, 0], design[:, 1, 1] = rng.normal(size=(2, count))
    filling = np.tile(np.diag([0.5, 0.0]), (count, 1, 1))
    y = design @ [2.0, -1.0] + rng.multivariate_normal([0, 0], truth + filling[0], count)
    found = regress(y, design, filling, np.zeros(count, np.int64), np.zeros(2), np.full(2, 100.0), 0.0)
    exact = np.linalg.inv(np.einsum("qia,ij,qjb->ab", design, np.linalg.inv(truth + filling[0]), design))
    assert_allclose(found.weight_errors, np.sqrt(exact.diagonal()), rtol=0.15)
    assert_allclose(found.weights, [2.0, -1.0], atol=3 * found.weight_errors.max())
    assert_allclose(found.errors, truth, atol=0.2)


def changed(name, /, **keys):
    parts = [{**one, **keys} if one["name"] == name else one for one in COMPONENTS["components"]]
    return {"components": [{key: value for key, value in one.items() if value is not None} for one in parts]}


@pytest.mark.parametrize(
    "slip",
    [changed("imports", subtracted=False), changed("exports", share=0.2), {"components": COMPONENTS["components"][:1]}],
)
def test_components_that_do_not_add_up_are_refused(slip):
    with pytest.raises(ModelError, match="do not add up to SIM_GDP"):
        built(COMPONENTS, **slip).fit(accounts(), FITTED)


def test_an_early_report_in_other_units_is_named_and_left_out():
    history = accounts()["SIM_BALANCE"]
    for times in (1000, 0.001, -1):
        data = {**accounts(), "SIM_BALANCE": History.of("monthly", history.period, history.day, history.value * times)}
        fit = built(COMPONENTS).fit(data, FITTED)
        assert not fit.parameters["early"]
        assert any("SIM_BALANCE is not used" in own and "units" in own for own in fit.warnings)


@pytest.mark.parametrize(
    ("slip", "said"),
    [
        (changed("imports", share=None), "give either its share"),
        (changed("imports", share=-20), "subtracted = true"),
        (changed("imports", name=None), "name: it is missing"),
        (changed("imports", series="SIM_X"), "SIM_X is named twice"),
        (changed("imports", terms=[{"series": "X", "weight": 1, "weight_sd": 1}]), "X, which is not among"),
        ({"early": [{"series": "E", "adds": ["SIM_C"]}]}, "must be an indicator"),
        ({"components": [{"name": "a"}, {"name": "b"}, *COMPONENTS["components"]]}, "only one component"),
    ],
)
def test_faulty_settings_are_named(slip, said):
    with pytest.raises(InvalidInputError, match=said):
        built(COMPONENTS, **slip)


@needs_data
def test_germany_with_a_remainder_and_components_that_follow_the_flash():
    def terms(*weights):
        return [{"series": series, "weight": weight, "weight_sd": weight / 2} for series, weight in weights]

    table = {
        "family": "components",
        "target": "DE_GDP",
        "indicators": ["DE_PRODUCTION", "DE_RETAIL", "DE_ORDERS", "DE_CONSTRUCTION"],
        "components": [
            {"name": "consumption", "series": "DE_CONSUMPTION", "share": 53, "terms": terms(("DE_RETAIL", 0.3))},
            {"name": "exports", "series": "DE_EXPORTS", "share": 46, "terms": terms(("DE_PRODUCTION", 0.8))},
            {"name": "imports", "series": "DE_IMPORTS", "share": 40, "subtracted": True},
            {"name": "the_rest", "terms": terms(("DE_CONSTRUCTION", 0.05), ("DE_PRODUCTION", 0.1))},
        ],
    }
    german = fitted_case(built(table), vintages("de"), FITTED)
    eve, flash, full = (split(german, day(own)) for own in ("2019-05-14", "2019-05-16", "2019-05-31"))
    assert eve.covariance.sum() < eve.covariance.trace() / 4  # the errors mostly cancel
    assert flash.covariance.sum() == pytest.approx(0, abs=1e-9)
    assert (flash.covariance.diagonal() > 1e-3).all()
    assert_allclose(full.covariance, 0, atol=1e-9)
