"""A real store that is fed by the scheduler's own polls, from a service on loopback."""

import os
from datetime import UTC, datetime, timedelta

from daycast.config.files import Configuration
from daycast.ingest.declare import declare
from daycast.scheduler.polls import PollContext, poll
from daycast.store import polling, releases
from tests.sources.helpers import config


class PolledStore:
    """`now` is the clock, which sleeping moves on. Every source must be given an address on loopback."""

    def __init__(self, database, now="2024-06-28T12:00", environ=os.environ):
        self.database, self.now = database, datetime.fromisoformat(now).replace(tzinfo=UTC)
        self._context = PollContext("test", lambda: self.now, datetime.date, self._sleep, environ)

    def _sleep(self, seconds):
        self.wait(seconds=seconds)

    def wait(self, **span):
        self.now += timedelta(**span)

    def declare(self, **tables):
        assert all(table["kind"] == "folder" or "//127.0.0.1:" in table["url"] for table in tables.values())
        declare(self.database, Configuration({}, {}, {name: config(**table) for name, table in tables.items()}, None))

    def sources(self):
        with self.database.read() as connection:
            return {row.id: row for row in polling.all_sources(connection)}

    def poll(self, **after):
        """Wait, poll the sources that are then due, and give their errors."""
        self.wait(**after)
        for source in self.sources().values():
            poll(self.database, source, self._context)
        return {name: row.error for name, row in self.sources().items() if row.error}

    def rows(self, series):
        """Every stored (period, day, value), the later word last."""
        with self.database.read() as connection:
            return [(str(r.period_end), str(r.released_on), r.value) for r in releases.values(connection, series)]

    def history(self, series):
        """(period, day) → value or None, wherever a day's vintage differs from that of the day before."""
        found, held = {}, {}
        for (period, day), value in {row[:2]: row[2] for row in self.rows(series)}.items():
            if held.get(period) != value:
                held[period] = found[period, day] = value
        return found

    def latest(self, series):
        last = {period: value for period, _, value in self.rows(series)}
        return {period: value for period, value in last.items() if value is not None}
