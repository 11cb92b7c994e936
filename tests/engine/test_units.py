"""What follows from a unit rests on its flags, whatever its label says."""

from statistics import NormalDist

import numpy as np
import pytest

from daycast_engine import units
from daycast_engine.inputs import Input


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (Input("X", "quarterly", "log_diff"), ("percent, annualised", True, True)),
        (Input("X", "monthly", "log_diff"), ("percent", True, True)),
        (Input("X", "monthly", "log_diff", 12), ("percent, year on year", True, True)),
        (Input("X", "monthly", "diff"), ("change", False, True)),
        (Input("X", "monthly", "log"), ("level", False, False)),
        (Input("X", "monthly", "level"), ("level", False, False)),
    ],
)
def test_each_transform_has_its_label_and_flags(source, expected):
    assert (source.unit.label, source.unit.is_percent, source.unit.is_change) == expected


@pytest.mark.parametrize("unit", [units.ANNUALISED._replace(label="Prozent"), units.CHANGE._replace(label="percent")])
def test_served_intervals_and_odds_are_those_of_the_engines_gaussian(unit):
    belief = NormalDist(0.8, 2.0)
    centre, spread = np.array([belief.mean]), np.array([belief.variance])
    mean, variance = unit.serve(centre).item(), unit.variance(centre, spread).item()
    ends = unit.serve(np.array([belief.inv_cdf(0.05), belief.inv_cdf(0.95)]))
    assert units.interval(mean, variance, unit.is_percent) == pytest.approx(ends)
    assert units.probability_negative(mean, variance, unit.is_percent) == pytest.approx(belief.cdf(0.0))
