"""The two ADS presets on the real vintages."""

import numpy as np
import pytest

from benchmarks.replication import ads
from daycast_engine import calendar
from tests.engine.family_suite import (
    Case,
    FamilySuite,
    assert_news_adds_up,
    assert_score_is_exact,
    fitted_case,
    follow,
    preset_model,
)
from tests.realdata import day, needs_data, vintages

pytestmark = needs_data


@pytest.fixture(scope="module")
def case():
    return fitted_case(preset_model("us-ads"), vintages("us"), day("2020-03-15"), 140)


class TestGrowth(FamilySuite):
    @pytest.mark.slow
    def test_deep_revisions_withdrawals_and_double_releases_add_up(self, case):
        super().test_deep_revisions_withdrawals_and_double_releases_add_up(case)

    def test_it_follows_the_published_index(self):
        assert ads.fitted("us-ads", ads.LATEST)[0].converged
        assert ads.published_correlation() >= 0.985

    def test_it_has_four_states_and_an_exact_score(self, case):
        problem, _ = case.model.problem(case.data, day("2001-01-01"))
        assert problem.layout.size == 4
        assert_score_is_exact(problem.objective, np.random.default_rng(0).normal(0, 0.3, len(problem.names)))

    def test_a_published_quarter_is_its_own_estimate(self, case):
        estimates = {e.target: e for e in case.tracker().start(day("2020-07-30")).estimates}
        assert estimates[day("2020-06-30")][1:] == pytest.approx((-32.90, 0.0), abs=0.005)

    def test_a_vintage_that_drops_thirty_years_adds_up(self, case):
        assert_news_adds_up(*follow(case.tracker(), day("2015-08-27"), 1))

    def test_a_series_without_a_vintage_waits(self, case):
        problem, warnings = case.model.problem(case.data, day("2009-01-01"))
        assert warnings == ["W875RX1 has no value yet, and waits for a later fit"]
        assert len(problem.shape.signals) == 5

    def test_2020_is_left_out_of_estimation_with_all_that_rests_on_it(self, case):
        problem, _ = case.model.problem(case.data, ads.LATEST)
        quarters = [calendar.format_period("quarterly", period) for period in problem.columns[0].period]
        assert quarters[quarters.index("2019Q4") + 1] == "2021Q3"


def test_the_levels_model_is_the_papers_size():
    problem, _ = preset_model("us-ads-2007").problem(vintages("us"), ads.PAPER)
    system = problem.system(problem.shape)
    assert (len(system.kinds), len(system.start.mean), len(problem.names)) == (16_397, 95, 42)


@pytest.mark.slow
class TestLevels(FamilySuite):
    @pytest.fixture
    def case(self):
        return Case(preset_model("us-ads-2007"), vintages("us"), ads.PAPER, ads.fitted("us-ads-2007", ads.PAPER)[0], 60)

    def test_it_falls_in_all_six_recessions(self):
        changes = ads.recession_changes()
        assert len(changes) == 6
        assert max(changes.values()) < 0
