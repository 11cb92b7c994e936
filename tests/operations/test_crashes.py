"""SIGKILL at random moments of import, fit and advance."""

import json
import random
import signal
import subprocess
import sys
from collections import Counter
from contextlib import closing
from datetime import date

import pytest
from sqlalchemy import update

from daycast.modelling.advance import advance
from daycast.modelling.verify import verify
from daycast.sources.files import write_long
from daycast.store import tables
from daycast.store.database import Database
from tests import economy
from tests.economy import FITTED, TODAY, declare_economy, record
from tests.operations.processes import ROOT, values_of
from tests.scheduler.helpers import released, rows, runs

LATE = (date(2019, 12, 10), date(2019, 12, 20))


@pytest.fixture(scope="module")
def command():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-m", "tests.operations.killer"], cwd=ROOT, **pipes) as killer:

        def run(url, arguments, seconds=None):
            print(json.dumps([url, arguments, seconds]), file=killer.stdin, flush=True)
            return json.loads(killer.stdout.readline())

        yield run


@pytest.fixture
def steps(tmp_path):
    """A model's life: data, a fit, days that cross a refit, and late releases that undo the refit and the days."""
    late = released(after=LATE[0], through=LATE[1])
    for name, releases in {"early": [one for one in economy.releases() if one not in late], "late": late}.items():
        with (tmp_path / f"{name}.csv").open("w") as file:
            write_long(releases, file)
    return [
        ["import", str(tmp_path / "early.csv")],
        ["fit", "evans", "--as-of", str(FITTED)],
        ["advance", "evans", "--through", "2020-01-20"],
        ["import", str(tmp_path / "late.csv")],
        ["advance", "evans", "--through", "2020-01-31"],
    ]


@pytest.mark.parametrize("kills", [3, pytest.param(100, marks=pytest.mark.slow)])
def test_a_kill_loses_nothing_and_leaves_nothing_half_done(new_url, command, steps, kills):
    chance, killed, url = random.Random(kills), Counter(), new_url()
    with closing(Database.open(url)) as undisturbed:
        declare_economy(undisturbed)
        outcomes = [(*command(url, step), values_of(undisturbed)) for step in steps]
        expected = record(undisturbed, "evans")
    assert [status for status, _, _ in outcomes] == [0] * len(steps)

    while killed.total() < kills:
        with closing(Database.open(url := new_url())) as database:
            declare_economy(database)
            before = {}
            for step, (_, seconds, after) in zip(steps, outcomes, strict=True):
                for _ in range(1 if kills < 10 else 3):
                    status, _ = command(url, step, chance.uniform(0, seconds))
                    if status != -signal.SIGKILL:
                        break
                    killed[step[0]] += 1
                    assert values_of(database) in (before, after)
                    assert sum(row.size for row in rows(database, tables.releases)) == len(values_of(database))
                    assert verify(database, "evans").faults == []
                else:
                    status, _ = command(url, step)
                assert (status, values_of(database)) == (0, after)
                before = after
            assert command(url, ["verify", "evans"])[0] == 0
            assert record(database, "evans") == pytest.approx(expected, abs=1e-9)
    print(dict(killed))


def test_a_corrupted_checkpoint_is_detected_and_rebuilt(new_database):
    damaged, whole = (economy.run(new_database(), "evans", economy.releases(), LATE[0]) for _ in range(2))
    for day, state in ((row.as_of, bytearray(row.state)) for row in rows(damaged, tables.states)):
        state[len(state) // 2] ^= 1
        with damaged.write() as connection:
            connection.execute(update(tables.states).where(tables.states.c.as_of == day).values(state=bytes(state)))
    assert "checksum" in verify(damaged, "evans").faults[0]
    for database in (damaged, whole):
        advance(database, "evans", LATE[1], today=TODAY)
    assert "rebuilt from the releases" in runs(damaged, "advance")[-1].message
    assert verify(damaged, "evans").faults == []
    assert record(damaged, "evans") == pytest.approx(record(whole, "evans"), abs=1e-9)
