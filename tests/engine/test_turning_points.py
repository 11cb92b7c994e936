import csv
from itertools import pairwise

import numpy as np
import pytest

from daycast_engine import calendar
from daycast_engine.turning_points import Turn, bry_boschan, by_month
from tests.realdata import DATA, day, needs_data, vintages

WAVE = np.cos(2 * np.pi * np.arange(200) / 48)


def test_a_wave_turns_at_its_extremes():
    assert bry_boschan(WAVE) == [Turn(at, at % 48 == 0) for at in range(24, 193, 24)]
    assert bry_boschan(WAVE[:197])[-1] == Turn(168, False)  # the last peak is now too near the end


def test_a_strike_is_no_recession():
    trend = np.arange(120.0)
    trend[60:62] -= 30
    assert bry_boschan(trend) == []


@pytest.mark.parametrize("values", [np.empty(0), np.ones(3), np.full(100, 0.1), np.arange(100.0), WAVE[:14]])
def test_a_series_without_cycles_has_no_turns(values):
    assert bry_boschan(values) == []


@pytest.mark.parametrize("seed", range(40))
def test_the_rules_hold_on_random_walks(seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=400).cumsum() + rng.normal(size=400) * (seed % 4)
    turns = bry_boschan(values)
    assert len(turns) > 3 and turns[0].at >= 6 and turns[-1].at < 394
    for one, two in pairwise(turns):
        assert one.peak != two.peak and two.at - one.at >= 5 and (values[one.at] > values[two.at]) == one.peak
    assert all(three.at - one.at >= 15 for one, three in zip(turns, turns[2:], strict=False))
    assert bry_boschan(5 - 3 * values) == [Turn(at, not peak) for at, peak in turns]


def test_days_are_averaged_by_month():
    months, values = by_month(np.arange(day("2020-01-30"), day("2020-02-04")), np.arange(5.0))
    assert (months.tolist(), values.tolist()) == ([day("2020-01-31"), day("2020-02-29")], [0.5, 3.0])


@needs_data
def test_payrolls_turn_near_the_nber_peaks_and_nowhere_else():
    months, values = vintages("us")["PAYEMS"].as_of(day("2019-12-31"))
    with (DATA / "benchmarks" / "nber_chronology.csv").open() as file:
        nber = [day(peak) for peak, _ in list(csv.reader(file))[1:] if "1960" <= peak < "2020"]
    nber.remove(day("1980-01-01"))  # payrolls then fell for four months, one short of a phase
    found = [months[turn.at] for turn in bry_boschan(np.log(values)) if turn.peak]
    assert len(found) == len(nber) == 7
    gaps = np.abs(calendar.ordinal("monthly", np.array(found)) - calendar.ordinal("monthly", np.array(nber)))
    assert np.median(gaps) <= 2 and gaps.max() <= 9
