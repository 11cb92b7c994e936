"""Every release must open the databases of those before it, and get the stored numbers from the stored releases."""

import shutil
import sqlite3
from contextlib import closing
from datetime import timedelta

import pytest

from daycast.ingest.corrections import undo
from daycast.modelling.verify import verify
from daycast.store import schema, tables
from daycast.store.backup import restore_from
from tests.economy import store
from tests.operations.make_fixture import FITTED, FIXTURES, THROUGH
from tests.scheduler.helpers import Clock, health, released, rows, scheduler


def test_the_present_format_has_a_fixture():
    assert (FIXTURES / f"format-{schema.HEAD}.sqlite").stat().st_size < 500_000


@pytest.mark.parametrize("file", sorted(FIXTURES.glob("*.sqlite")), ids=lambda file: file.stem)
def test_a_stored_database_opens_whole_verifies_and_carries_on(database, file):
    restore_from(database, file)
    with closing(sqlite3.connect(f"{file.as_uri()}?immutable=1", uri=True)) as stored:
        had = {name for (name,) in stored.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
    assert {table.name for table in tables.metadata.sorted_tables if not rows(database, table)} & had == {"workers"}
    names, later = [model.id for model in rows(database, tables.models)], THROUGH + timedelta(18)
    assert len(names) >= 6
    for name in names:
        verdict = verify(database, name)
        assert (name, verdict.days, verdict.faults) == (name, (THROUGH - FITTED).days + 1, [])
    store(database, released(after=THROUGH, through=later))
    scheduler(database, clock := Clock(later)).catch_up()
    assert health(database, clock)["fred"].state == "not configured"
    assert all(message.attempts == 1 for message in rows(database, tables.deliveries))
    for model in rows(database, tables.models):
        assert (model.settled_through, verify(database, model.id).faults) == (later, [])


def test_a_database_of_the_first_format_can_undo_its_imports_and_keeps_its_past(database, tmp_path):
    """As if its releases had come by one import, and its schedule had then been changed."""
    shutil.copy(FIXTURES / "format-0001.sqlite", old := tmp_path / "old.db")
    with closing(sqlite3.connect(old)) as stored, stored:
        begun = "SELECT min(received_at) FROM releases WHERE origin = 'test'"
        stored.execute(f"INSERT INTO runs VALUES (999, 'import', 'test', 1, '', NULL, NULL, ({begun}), 3600)")
        stored.execute("UPDATE models SET settings = json_set(settings, '$.refit', 'monthly') WHERE id = 'bridge'")
    restore_from(database, old)
    since = {model.id: model.settings_since for model in rows(database, tables.models)}
    assert (since["bridge"], since["evans"]) == (THROUGH + timedelta(1), None)
    assert [release.barred for release in rows(database, tables.releases) if release.retracted_at] == [True]
    assert "of SIM_GDP, SIM_OUTPUT and SIM_RETAIL" in undo(database, None, by="test").summary
    assert {release.series for release in rows(database, tables.releases) if not release.retracted_at} == {"SIM_JOBS"}
