"""The New York Fed's example spec as a bridge, on the two vintages that are shipped with it."""

import numpy as np
import pytest

from tests.engine.family_suite import FamilySuite, fitted_case, follow
from tests.realdata import day, needs_data
from tests.workbooks import new_york_fed

pytestmark = needs_data


@pytest.fixture(scope="module")
def case():
    return fitted_case(*new_york_fed(), day("2016-12-19"), 21)


@pytest.mark.slow  # the simulated economy has it by default
class TestSuite(FamilySuite):
    pass


def test_every_series_and_block_of_the_spec_takes_part(case):
    fitted = case.tracker().dynamics.fitted
    assert case.fit.converged
    assert len(fitted.indicators) == 24
    assert [signal.series for signal in fitted.indicators if signal.frequency == "quarterly"] == ["ULCNFB"]
    assert fitted.blocks == ["labor", "real", "soft"]
    labour = {one.name for one in case.fit.coefficients if one.name.startswith("loading_labor")}
    assert labour == {f"loading_labor[{name}]" for name in ("PAYEMS", "JTSJOL", "UNRATE", "ULCNFB")}


def test_the_second_vintage_is_news_and_the_nowcast_is_near_the_first_print(case):
    today = follow(case.tracker(), case.day, 4)[-1]
    assert {row.cause.series for row in today.news if row.cause.kind == "release"} >= {"DGORDER", "PCEC96"}
    nowcast = next(one for one in today.estimates if one.target == day("2016-12-31"))
    assert abs(nowcast.mean - 1.87) < np.sqrt(nowcast.variance) < 2.0  # the advance release of 2016Q4
