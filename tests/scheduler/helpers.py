"""A clock that tests move, and short ways to declare and to look."""

import time
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta
from datetime import time as clock_time
from unittest.mock import patch

from sqlalchemy import select

from daycast.config.files import load_configuration
from daycast.config.settings import Settings
from daycast.ingest.declare import declare
from daycast.reports.operations import sources
from daycast.scheduler import Scheduler
from daycast.store import catalog, tables
from daycast_engine import calendar
from tests import economy
from tests.sources.fred_standin import LATEST, FredStandIn


class Clock:
    def __init__(self, day):
        self.go_to(day)

    def __call__(self):
        return self.now

    def go_to(self, day):
        self.now = datetime.combine(day, clock_time(20), UTC) if type(day) is date else day

    def wait(self, **span):
        self.now += timedelta(**span)


def scheduler(database, clock):
    return Scheduler(database, Settings(timezone="UTC"), clock=clock)


def declare_evans(database, **settings):
    """The simulated economy with one model, so that the scheduler finds no other to fit."""
    with patch.dict(economy.MODELS, {"evans": economy.MODELS["evans"]}, clear=True):
        economy.declare_economy(database, **settings)


def declare_text(database, folder, text):
    (folder / "declared.toml").write_text(text)
    return declare(database, load_configuration(str(folder / "declared.toml")))


def rows(database, table, *where):
    with database.read() as connection:
        return connection.execute(select(table).where(*where).order_by(*table.primary_key)).all()


def runs(database, kind):
    return rows(database, tables.runs, tables.runs.c.kind == kind)


def model(database, name):
    with database.read() as connection:
        return catalog.get_model(connection, name)


def health(database, clock):
    return {source.id: source for source in sources(database, clock()).items}


def eventually(found, seconds=180):
    """The first true result of `found`. The limit only keeps a fault from hanging the run."""
    deadline = time.monotonic() + seconds
    while not (result := found()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


@contextmanager
def running(database, clock):
    started = scheduler(database, clock)
    started.start()
    try:
        yield started
    finally:
        started.stop()


def fred_source(fred, monkeypatch, names, **settings):
    """Points the environment at a stand-in, and gives the table that declares it."""
    for name, value in fred.environ.items():
        monkeypatch.setenv(name, value)
    lines = [f"{key} = {value}" for key, value in {"requests_per_minute": 1e6, "attempts": 1, **settings}.items()]
    series = ", ".join(f'{name} = "{name}"' for name in names)
    return "\n".join(["[sources.fred]", 'kind = "fred"', f'url = "{fred.url}"', f"series = {{ {series} }}", *lines, ""])


def economy_at_fred(today):
    """A stand-in that serves the simulated economy."""
    series = {name: [] for name in economy.SERIES}
    for release in economy.releases():
        for period, value in release.values.items():
            first = calendar.to_date(calendar.first_day(release.frequency, calendar.to_day(period)))
            series[release.series].append((str(first), str(release.released_on), LATEST, repr(value)))
    return FredStandIn(series, today)


def released(*, after=date.min, through):
    return [release for release in economy.releases() if after < release.released_on <= through]
