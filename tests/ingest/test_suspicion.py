"""What is doubted and what is not, on made-up series and on every real release since 2010."""

from collections import Counter
from contextlib import closing
from datetime import date, timedelta

import numpy as np
import pytest

from benchmarks import holds
from daycast.config.files import Configuration, SeriesConfig
from daycast.ingest.declare import declare
from daycast.ingest.imports import import_readings
from daycast.ingest.periods import shifted
from daycast.ingest.releases import post_release
from daycast.ingest.suspicion import Inspector
from daycast.records import Release
from daycast.sources.files import ReadOptions, read_paths
from daycast.store.database import Database
from daycast.store.holds import holds_of
from tests.realdata import DATA, needs_data

*MONTHS, NEXT = (shifted("monthly", date(2000, 1, 31), k) for k in range(121))


def index(seed):
    """Simulated: it grows by about half a percent a month."""
    steps = np.random.default_rng(seed).normal(0.002, 0.004, len(MONTHS))
    return dict(zip(MONTHS, (1900 * np.exp(steps.cumsum())).tolist(), strict=True))


INDEX, LAST = index(0), MONTHS[-1]
BALANCE = dict(zip(MONTHS, np.random.default_rng(1).normal(0, 8, len(MONTHS)).tolist(), strict=True))


def times(factor, periods):
    return {period: factor * INDEX[period] for period in periods}


@pytest.mark.parametrize(
    ("before", "changes", "use", "reason", "doubted"),
    [
        (INDEX, {NEXT: 1.02 * INDEX[LAST]}, {}, None, None),
        (INDEX, {LAST: 1.001 * INDEX[LAST], NEXT: INDEX[LAST] / 10}, {}, "units", [NEXT]),
        (INDEX, {NEXT: 1.2 * INDEX[LAST]}, {}, "digits", [NEXT]),
        (INDEX, times(10, MONTHS[50:51]), {}, "units", MONTHS[50:51]),
        (INDEX, times(0.95, MONTHS[-3:]), {}, "one base", MONTHS[-3:-2]),
        (INDEX, times(0.95, MONTHS[:60]), {}, "one base", MONTHS[59:60]),
        (INDEX, times(1000, MONTHS), {"logged": True}, None, None),
        (INDEX, index(2), {}, "this series", MONTHS),
        (INDEX | times(10, [LAST]), times(1, [LAST]), {}, None, None),
        (INDEX, dict.fromkeys(MONTHS[-4:]), {}, "withdraws 4", MONTHS[-4:]),
        (INDEX, dict.fromkeys([*MONTHS[:24], LAST]), {}, None, None),
        (INDEX, dict.fromkeys(MONTHS[:60]), {}, "withdraws 60", MONTHS[:60]),
        (INDEX, dict.fromkeys(MONTHS[:60]) | times(0.9, MONTHS[60:]), {}, None, None),
        (dict(list(INDEX.items())[-3:]), {NEXT: 1.5 * INDEX[LAST]}, {"logged": True}, None, None),
        (dict(list(INDEX.items())[-3:]), {NEXT: 10 * INDEX[LAST]}, {"logged": True}, "units", [NEXT]),
        (BALANCE, {NEXT: -40.0}, {}, None, None),
        (BALANCE, {NEXT: 400.0}, {}, "digits", [NEXT]),
        (dict.fromkeys(MONTHS, 0.0), {NEXT: 0.25}, {}, None, None),
    ],
)
def test_a_release_is_judged_against_its_own_series(before, changes, use, reason, doubted):
    doubt = Inspector("monthly", **use).doubt(before, changes)
    assert (doubt is None) if reason is None else (reason in doubt.reason and sorted(doubt.periods) == doubted), doubt


def test_new_units_for_the_whole_history_are_doubted_where_a_model_reads_levels():
    assert Inspector("monthly", in_levels=True).doubt(INDEX, times(1000, MONTHS))


@pytest.mark.parametrize(
    ("first", "second", "days_later", "still_held"),
    [(0.8, 0.81, 30, 0), (0.8, 0.8, 30, 2), (0.8, 0.81, 0, 2), (0.8, 0.7, 30, 2), (0.1, 0.101, 30, 2)],
)
def test_a_held_jump_is_borne_out_only_by_a_slight_revision_on_a_later_day(
    database, first, second, days_later, still_held
):
    day, today = NEXT + timedelta(40), NEXT + timedelta(90)
    declare(database, Configuration({"X": SeriesConfig(frequency="monthly")}, {}, {}, None))
    for on, values in [
        (LAST + timedelta(10), INDEX),
        (day, {NEXT: first * INDEX[LAST]}),
        (day + timedelta(days_later), dict.fromkeys([NEXT, shifted("monthly", NEXT, 1)], second * INDEX[LAST])),
    ]:
        receipt = post_release(database, Release("X", "monthly", on, values, "actual"), today=today, origin="test")
    with database.read() as connection:
        assert (len(holds_of(connection, "X")), receipt.held) == (still_held, bool(still_held))
    assert receipt.flag


@needs_data
@pytest.mark.slow
@pytest.mark.guard
def test_true_releases_pass_and_slips_of_units_do_not(tmp_path):
    tried, held = Counter(), Counter()
    for country in ("us", "de"):
        with closing(Database.open(f"sqlite:///{tmp_path}/posted-{country}.db")) as database:
            own = holds.post_all(database, country, 0.03)
        tried.update(own[0]), held.update(own[1])
        with closing(Database.open(f"sqlite:///{tmp_path}/imported-{country}.db")) as database:
            files = import_readings(
                database, read_paths([DATA / country], ReadOptions()), today=date.today(), origin="t"
            )
        assert [series.held for file in files for series in file.series if series.held] == []
    true = [("true", logged, False) for logged in (True, False)]
    assert 1000 * sum(held[key] for key in true) < sum(tried[key] for key in true)
    for kind in ("x10", "/10", "x1000", "/1000"):
        assert held[kind, True, False] == tried[kind, True, False] > 100
