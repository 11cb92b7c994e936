"""SIGKILL at random moments of every command that writes."""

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

from daycast.ingest.releases import post_release
from daycast.modelling.advance import advance
from daycast.modelling.verify import verify
from daycast.records import Release
from daycast.sources.files import write_long
from daycast.store import tables
from daycast.store.database import Database
from tests import economy
from tests.economy import FITTED, TODAY, declare_economy, record
from tests.operations.processes import ROOT, url_of, values_of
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


def contents(database):
    """Every row, without the clock's readings."""
    timed = {
        column for table in tables.metadata.sorted_tables for column in table.c if type(column.type) is tables.Instant
    }
    timed.add(tables.runs.c.seconds)
    return {
        table.name: [
            [value is None if column in timed else value for column, value in zip(table.c, row, strict=True)]
            for row in rows(database, table)
        ]
        for table in tables.metadata.sorted_tables
    }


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
            before, verified = {}, None
            for step, (_, seconds, after) in zip(steps, outcomes, strict=True):
                for _ in range(1 if kills < 10 else 3):
                    status, _ = command(url, step, chance.uniform(0, seconds))
                    if status != -signal.SIGKILL:
                        break
                    killed[step[0]] += 1
                    if (left := contents(database)) == verified:  # most kills come before the first commit
                        continue
                    verified, values = left, values_of(database)
                    assert values in (before, after)
                    assert sum(row.size for row in rows(database, tables.releases)) == len(values)
                    assert verify(database, "evans").faults == []
                else:
                    status, _ = command(url, step)
                assert (status, values_of(database)) == (0, after)
                before = after
            assert command(url, ["verify", "evans"])[0] == 0
            assert record(database, "evans") == pytest.approx(expected, abs=1e-9)
    print(dict(killed))


CORRECTIONS = [
    ["confirm", "HELD"],
    ["retract", "20"],
    ["undo"],
    ["redate", "SPARE", "--lag-days", "9"],
    ["rebuild", "evans"],
    ["rename", "series", "SIM_JOBS", "JOBS"],
    ["rename", "model", "evans", "other"],
    ["remove", "series", "SPARE"],
    ["remove", "model", "other"],
]


@pytest.mark.parametrize(
    "tries", [pytest.param(1, marks=[pytest.mark.slow, pytest.mark.guard]), pytest.param(12, marks=pytest.mark.slow)]
)
def test_a_correction_that_is_killed_is_done_whole_or_not_at_all(new_url, command, tries, tmp_path):
    chance, killed = random.Random(tries), Counter()
    (tmp_path / "spare.csv").write_text("date,SPARE\n" + "".join(f"{year}-01,{year}\n" for year in range(1900, 2020)))
    with (tmp_path / "late.csv").open("w") as file:
        write_long(late := released(after=LATE[0], through=LATE[1]), file)
    with closing(Database.open(new_url())) as undisturbed, closing(Database.open(new_url())) as database:
        for own in (undisturbed, database):
            economy.run(own, "evans", [one for one in economy.releases() if one not in late], LATE[0])
            held = post_release(own, Release("SIM_JOBS", "monthly", TODAY, {TODAY: 1.0}), today=TODAY, origin="test").id
            for name in ("spare.csv", "late.csv"):
                assert command(url_of(own), ["import", str(tmp_path / name)])[0] == 0
        for step in ([word.replace("HELD", str(held)) for word in words] for words in CORRECTIONS):
            if step[0] == "rebuild":  # it begins by marking what earlier steps left to replay, as any advance does
                for own in (undisturbed, database):
                    advance(own, "evans", LATE[0], today=TODAY)
            before = contents(database)
            status, seconds = command(url_of(undisturbed), step)
            assert (status, (after := contents(undisturbed)) != before) == (0, True), step
            for _ in range(tries):
                killed[step[0]] += command(url_of(database), step, chance.uniform(0, seconds))[0] == -signal.SIGKILL
                if (now := contents(database)) != before:
                    assert now == after, step
                    break
            else:
                assert (command(url_of(database), step)[0], contents(database)) == (0, after), step
    assert killed.total()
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
