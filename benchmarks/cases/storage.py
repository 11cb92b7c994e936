"""Imports, and the growth of the database. Each side runs as its user would run it: as a command, on a new SQLite file.

Times are the processor time of the whole process, with its start, and the best of three alternating turns.
"""

import csv
import os
import resource
import sqlite3
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from tests.operations.processes import ROOT
from tests.promises.installation import RELEASE, Installation, extract_release
from tests.realdata import DATA

_TURNS = 3
_PLAIN_IMPORT = """
import csv, pathlib, sqlite3, sys
with sqlite3.connect("daycast.db") as database:
    database.execute("CREATE TABLE vintages (series TEXT, period TEXT, since TEXT, until TEXT, value REAL)")
    database.execute("CREATE INDEX by_series ON vintages (series, period, since)")
    for path in sorted(pathlib.Path(sys.argv[1]).glob("*.csv")):
        with path.open(newline="") as file:
            rows = (
                (row["series_id"], row["date"], row["realtime_start"], row["realtime_end"], float(row["value"]))
                for row in csv.DictReader(file)
            )
            database.executemany("INSERT INTO vintages VALUES (?, ?, ?, ?, ?)", rows)
"""
_STORED = (
    "SELECT r.series, released_on, day_kind, digest, flag, period_end, value "
    "FROM observations JOIN releases r ON r.id = release_id ORDER BY r.id, period_end"
)


class _Live(Installation):
    """On the real clock. Loading what stops it would add to both sides' time, and flatter the slower."""

    @property
    def environment(self):
        return super().environment | {"PYTHONPATH": os.pathsep.join(str(self.tree / own) for own in ("app", "engine"))}


@contextmanager
def _installations():
    """This checkout and the release, each with a folder of its own."""
    with TemporaryDirectory() as scratch:
        tree, ours, theirs = (Path(scratch, name) for name in ("release", "ours", "theirs"))
        for folder in (tree, ours, theirs):
            folder.mkdir()
        extract_release(tree)
        yield _Live(ROOT, ours).checked(), _Live(tree, theirs).checked()


def _query(installation, sql):
    with closing(sqlite3.connect(installation.folder / "daycast.db")) as database:
        return database.execute(sql).fetchall()


def _seconds(installation, arguments):
    for file in installation.folder.glob("daycast.db*"):
        if file.is_file():
            file.unlink()
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    installation.python(*arguments)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def _timed(peer, *sides):
    turns = [[_seconds(*side) for side in sides] for _ in range(_TURNS)]
    ours, theirs = map(min, zip(*turns, strict=True))
    return {"peer": peer, "ours_s": ours, "peer_s": theirs}


def import_us():
    """The real US vintages, against a script that checks nothing."""
    with _installations() as (ours, plain):
        figures = _timed(
            "csv, sqlite3",
            (ours, ["-m", "daycast", "import", DATA / "us"]),
            (plain, ["-c", _PLAIN_IMPORT, DATA / "us"]),
        )
        stored = {(row[0], row[1], row[6]) for row in _query(ours, _STORED) if row[6] is not None}
        assert stored == set(_query(plain, "SELECT series, since, value FROM vintages"))
    return figures


def import_wide():
    """A simulated table of 250 series by 360 months with no release days, so that each value is a release."""
    with _installations() as (ours, release):
        levels = 100 * np.exp(np.random.default_rng(0).normal(0.002, 0.01, (360, 250)).cumsum(axis=0))
        with (path := ours.folder / "simulated.csv").open("w", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(["date", *(f"SIM_{number}" for number in range(250))])
            writer.writerows([f"{1990 + k // 12}-{k % 12 + 1:02}", *row.round(3)] for k, row in enumerate(levels))
        command = ["-m", "daycast", "import", path]
        figures = _timed(RELEASE, (ours, command), (release, command))
        assert len(stored := _query(ours, _STORED)) == levels.size
        assert stored == _query(release, _STORED)
    return figures


def growth_us_gdp():
    """What the days of 2019 add to the file: estimates, news, a refit, events and runs."""
    added = []
    with _installations() as both:
        for daycast in both:
            daycast.run("init", "--preset", "us")
            daycast.run("import", DATA / "us")
            daycast.run("fit", "us-gdp", "--as-of", "2018-12-31")
            sizes = []
            for day in ("2018-12-31", "2019-12-31"):
                daycast.run("advance", "us-gdp", "--through", day)
                sizes.append((daycast.folder / "daycast.db").stat().st_size)
            added.append((sizes[1] - sizes[0]) / 1e6)
            assert _query(daycast, "SELECT count(DISTINCT as_of) FROM estimates") == [(366,)]
    return {"peer": RELEASE, "ours_mb": added[0], "peer_mb": added[1]}
