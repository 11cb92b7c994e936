"""Writes a small database of the present format, with a simulated economy and a model of every family.

Run `python -m tests.operations.make_fixture` when a release brings a new format, and keep the older files as they are.
"""

import sqlite3
from contextlib import closing
from datetime import UTC, date, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from daycast.config.files import load_configuration
from daycast.ingest.corrections import retract
from daycast.ingest.declare import declare
from daycast.ingest.imports import import_readings
from daycast.ingest.naming import remove_series
from daycast.ingest.releases import post_release
from daycast.modelling.advance import advance
from daycast.modelling.fit import fit_models
from daycast.records import Release
from daycast.scheduler.polls import PollContext, poll
from daycast.scheduler.webhooks import queue_moves
from daycast.sources.files import ReadOptions, read_file
from daycast.store import retention, schema, tables
from daycast.store.database import Database
from daycast.store.polling import SourceRow
from tests.economy import store
from tests.scheduler.helpers import Clock, economy_at_fred, released, rows

FIXTURES = Path(__file__).parent / "fixtures"
FITTED, THROUGH = date(2019, 11, 12), date(2019, 11, 19)


def fill(database):
    configuration, clock = load_configuration(str(FIXTURES / "declared.toml")), Clock(THROUGH)
    declare(database, configuration)
    store(database, [release for release in released(through=THROUGH) if release.series != "SIM_JOBS"])
    with economy_at_fred(THROUGH) as fred:
        poller = PollContext(
            "maker", clock, lambda _: THROUGH, lambda _: None, fred.environ | {"FIXTURE_URL": fred.url}
        )
        poll(database, SourceRow(*rows(database, tables.sources)[0]), poller)
    (mistake,) = store(database, [Release("SIM_OUTPUT", "monthly", THROUGH, {date(2019, 10, 31): 1e6})])
    retract(database, mistake.id, by="test", reason="a simulated slip of units")
    post_release(
        database, Release("SIM_RETAIL", "monthly", THROUGH, {date(2019, 10, 31): 1e6}), today=THROUGH, origin="test"
    )
    file = read_file(b"date,SIM_SPARE\n2019-09,1\n2019-10,2\n", "spare.csv", ReadOptions(today=THROUGH))
    import_readings(database, [file], today=THROUGH, origin="test")
    remove_series(database, "SIM_SPARE", by="test")
    for version in fit_models(database, list(configuration.models), FITTED, today=THROUGH):
        assert version.converged, (version.model, version.message)
    for day in (FITTED, THROUGH):
        for name in configuration.models:
            advance(database, name, day, today=day)
        queue_moves(database, day, clock())
    with database.write() as connection:
        for expire in (retention.expire_events, retention.expire_runs):
            assert expire(connection, datetime.now(UTC), 2) == 2


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        with closing(Database.open(f"sqlite:///{folder}/full.db")) as database:
            fill(database)
        (file := FIXTURES / f"format-{schema.HEAD}.sqlite").unlink(missing_ok=True)
        with closing(sqlite3.connect(f"{folder}/full.db")) as connection:
            connection.execute("VACUUM INTO ?", [str(file)])
