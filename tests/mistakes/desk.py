"""An operator at work, with nothing but the command line and the API."""

import sys
from collections.abc import Callable
from datetime import date
from functools import cache
from typing import NamedTuple

import pytest
from fastapi.testclient import TestClient

from daycast.api import create_app
from daycast.cli import main
from daycast.config.files import PRESETS
from daycast.config.settings import Settings
from daycast.ingest.periods import label
from daycast.sources.files import ReadOptions, read_paths
from tests import economy
from tests.api.helpers import KEY, every, got, post
from tests.operations.processes import url_of
from tests.realdata import DATA

FITTED, DECEMBER = date(2019, 9, 20), date(2019, 12, 29)


class Economy(NamedTuple):
    model: str
    gdp: str
    spending: str
    toml: str
    releases: Callable


@cache
def _us_releases():
    files = read_paths([DATA / "us"], ReadOptions())
    return [
        release for file in files if file.releases[0].frequency in ("monthly", "quarterly") for release in file.releases
    ]


SIMULATED = Economy(
    "m",
    "SIM_GDP",
    "SIM_JOBS",
    """[models.m]
family = "bridge"
factors = 1
target = { series = "SIM_GDP" }
indicators = [{ series = "SIM_JOBS" }, { series = "SIM_OUTPUT" }, { series = "SIM_RETAIL" }]
""",
    economy.releases,
)
REAL = Economy("us-gdp", "GDPC1", "DPCERA3M086SBEA", (PRESETS / "us" / "gdp.toml").read_text(), _us_releases)


class Desk:
    def __init__(self, database, economy, folder, monkeypatch, capsys):
        self.database, self.economy, self.model, self.folder = database, economy, economy.model, folder
        self._monkeypatch, self._capsys, self.today = monkeypatch, capsys, date.min
        self.client = TestClient(create_app(Settings(database_url=url_of(database), api_keys=KEY), scheduler=False))

    def __enter__(self):
        self.client.__enter__()
        return self

    def __exit__(self, *error):
        self.client.__exit__(*error)

    def begin(self, day=DECEMBER, fitted=FITTED, toml=None):
        frequencies = {release.series: release.frequency for release in self.economy.releases()}
        series = "".join(f'[series.{name}]\nfrequency = "{own}"\n' for name, own in frequencies.items())
        self.today = day
        self.declare(series + (toml or self.economy.toml))
        economy.store(self.database, [own for own in self.economy.releases() if own.released_on <= day])
        self.run("fit", self.model, "--as-of", fitted)
        self.advance()
        return self

    def run(self, *arguments, status=0, url=None):
        """All that a command printed."""
        self._monkeypatch.setenv("DAYCAST_DATABASE_URL", url or url_of(self.database))
        self._monkeypatch.setattr(Settings, "today", lambda *_: self.today)
        self._monkeypatch.setattr(sys, "argv", ["daycast", *map(str, arguments)])
        self._capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main()
        printed = "".join(self._capsys.readouterr())
        assert ended.value.code == status, printed
        return printed

    def declare(self, text):
        (self.folder / "declared.toml").write_text(text)
        return self.run("init", "--preset", self.folder / "declared.toml")

    def advance(self):
        return self.run("advance", self.model)

    def go_to(self, day, *, without=()):
        """Let the days pass, with their true releases."""
        coming = (own for own in self.economy.releases() if self.today < own.released_on <= day)
        economy.store(self.database, [own for own in coming if own.series not in without])
        self.today = day
        return self.advance()

    def post(self, series, values, day=None, **more):
        reply = post(self.client, series, day or self.today, values, **more)
        assert reply.is_success, reply.text
        return reply.json()

    def file(self, series, values, name="download.csv"):
        """A table with no release days."""
        (self.folder / name).write_text(f"date,{series}\n" + "".join(f"{p},{v!r}\n" for p, v in values.items()))
        return self.folder / name

    def vintage(self, series, **query):
        return {row["period"]: row["value"] for row in every(self.client, f"/v1/series/{series}/observations", **query)}

    def next_value(self, series):
        """The period that a series publishes next, with its value and day."""
        known = self.vintage(series)
        for release in (own for own in self.economy.releases() if own.series == series):
            period = label(release.frequency, newest := max(release.values))
            if release.released_on > self.today and period not in known:
                return period, release.values[newest], release.released_on

    def latest(self):
        return got(self.client, f"/v1/models/{self.model}/latest")

    def estimates(self, through=date.max):
        rows = every(self.client, f"/v1/models/{self.model}/estimates")
        return {(r["as_of"], r["target"]): (r["mean"], r["variance"]) for r in rows if r["as_of"] <= str(through)}

    def runs(self, **query):
        return every(self.client, "/v1/runs", **query)

    def verify(self):
        assert "verified" in self.run("verify", self.model)
