"""A clock that tests move, and short ways to declare and to look."""

import time
from datetime import UTC, date, datetime, timedelta
from datetime import time as clock_time

from sqlalchemy import select

from daycast.pipeline.configuration import load_configuration
from daycast.pipeline.declare import declare
from daycast.scheduler import Scheduler
from daycast.settings import Settings
from daycast.store import catalog, tables
from daycast.store.polling import source_health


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
    with database.read() as connection:
        return {source.id: source for source in source_health(connection, clock())}


def eventually(found, seconds=180):
    """The first true result of `found`. The limit only keeps a fault from hanging the run."""
    deadline = time.monotonic() + seconds
    while not (result := found()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result
