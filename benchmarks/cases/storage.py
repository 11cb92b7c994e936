"""Imports, and the growth of the database. Each side runs as a command, on a new SQLite file."""

import csv

import numpy as np

from benchmarks.cases.commands import installations, query, timed
from tests.promises.installation import RELEASE
from tests.realdata import DATA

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


def _without_database(installation):
    for file in installation.folder.glob("daycast.db*"):
        if file.is_file():
            file.unlink()


def import_us():
    """The real US vintages, against a script that checks nothing."""
    with installations() as (ours, plain):
        figures = timed(
            "csv, sqlite3",
            _without_database,
            (ours, ["-m", "daycast", "import", DATA / "us"]),
            (plain, ["-c", _PLAIN_IMPORT, DATA / "us"]),
        )
        stored = {(row[0], row[1], row[6]) for row in query(ours, _STORED) if row[6] is not None}
        assert stored == set(query(plain, "SELECT series, since, value FROM vintages"))
    return figures


def import_wide():
    """A simulated table of 250 series by 360 months with no release days, so that each value is a release."""
    with installations() as (ours, release):
        levels = 100 * np.exp(np.random.default_rng(0).normal(0.002, 0.01, (360, 250)).cumsum(axis=0))
        with (path := ours.folder / "simulated.csv").open("w", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(["date", *(f"SIM_{number}" for number in range(250))])
            writer.writerows([f"{1990 + k // 12}-{k % 12 + 1:02}", *row.round(3)] for k, row in enumerate(levels))
        command = ["-m", "daycast", "import", path]
        figures = timed(RELEASE, _without_database, (ours, command), (release, command))
        assert len(stored := query(ours, _STORED)) == levels.size
        assert stored == query(release, _STORED)
    return figures


def growth_us_gdp():
    """What the days of 2019 add to the file: estimates, news, a refit, events and runs."""
    added = []
    with installations() as both:
        for daycast in both:
            daycast.run("init", "--preset", "us")
            daycast.run("import", DATA / "us")
            daycast.run("fit", "us-gdp", "--as-of", "2018-12-31")
            sizes = []
            for day in ("2018-12-31", "2019-12-31"):
                daycast.run("advance", "us-gdp", "--through", day)
                sizes.append((daycast.folder / "daycast.db").stat().st_size)
            added.append((sizes[1] - sizes[0]) / 1e6)
            assert query(daycast, "SELECT count(DISTINCT as_of) FROM estimates") == [(366,)]
    return {"peer": RELEASE, "ours_mb": added[0], "peer_mb": added[1]}
