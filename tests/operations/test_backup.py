import sqlite3
from contextlib import closing
from datetime import timedelta

import pytest
from typer.testing import CliRunner

from daycast.cli import app
from daycast.errors import DaycastError, InvalidInputError
from daycast.modelling.advance import advance
from daycast.modelling.verify import verify
from daycast.store import tables
from daycast.store.backup import back_up, restore_from
from daycast.store.database import Database
from tests import economy
from tests.economy import FITTED, TODAY
from tests.scheduler.helpers import declare_text, released, rows

DAY = FITTED + timedelta(20)


def everything(database):
    """Rows in Python's order, since the two databases sort text differently."""
    return {table.name: sorted(map(repr, rows(database, table))) for table in tables.metadata.sorted_tables}


@pytest.fixture
def source(tmp_path):
    with closing(Database.open(f"sqlite:///{tmp_path / 'live.db'}")) as database:
        declare_text(database, tmp_path, '[sources.inbox]\nkind = "folder"\npath = "inbox"')
        yield economy.run(database, "evans", released(through=DAY), DAY)


def test_a_store_goes_to_postgresql_and_back_unchanged_and_carries_on(source, postgres, tmp_path):
    there, back, file = postgres.new_url(), f"sqlite:///{tmp_path / 'back.db'}", tmp_path / "a backup?.db"
    for url, *arguments in ((there, "restore", source.url.database), (there, "backup", file), (back, "restore", file)):
        result = CliRunner().invoke(app, list(map(str, arguments)), env={"DAYCAST_DATABASE_URL": url})
        assert f"{len(released(through=DAY))} releases and 2 models" in result.stdout, result.exception
    assert [path.name for path in tmp_path.glob("*backup*")] == [file.name]
    for url in (there, back):
        with closing(Database.open(url)) as copy:
            assert everything(copy) == everything(source)
            economy.store(copy, released(after=DAY, through=TODAY))
            advance(copy, "evans", DAY + timedelta(20), today=TODAY)
            assert verify(copy, "evans")[::3] == (41, [])


def test_a_backup_is_of_one_moment(database, new_database, tmp_path):
    economy.declare_economy(database)
    economy.store(database, released(through=DAY))
    before, later = everything(database), released(after=DAY, through=TODAY)
    back_up(database, tmp_path / "b.db", lambda table: table == "observations" and economy.store(database, later))
    restore_from(copy := new_database(), tmp_path / "b.db")
    assert everything(copy) == before != everything(database)


def test_what_exists_is_never_harmed(source, tmp_path):
    back_up(source, file := tmp_path / "b.db")
    before, content = everything(source), file.read_bytes()
    with pytest.raises(InvalidInputError, match="not empty"):
        restore_from(source, file)
    for name, message in (("live.db", "in use"), ("", "no ordinary file"), ("nowhere/b.db", "cannot write")):
        with pytest.raises(InvalidInputError, match=message):
            back_up(source, tmp_path / name)
    with pytest.raises(ZeroDivisionError):
        back_up(source, file, lambda table: table == "observations" and 1 / 0)
    assert (everything(source), file.read_bytes()) == (before, content)


def test_a_file_that_cannot_be_restored_leaves_the_database_empty(source, database, tmp_path):
    back_up(source, file := tmp_path / "b.db")
    whole = file.read_bytes()
    with pytest.raises(ZeroDivisionError):
        restore_from(database, file, lambda table: table == "observations" and 1 / 0)
    with closing(sqlite3.connect(file)) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(DaycastError, match="newer release"):
        restore_from(database, file)
    for content in (b"", b"date,value\n" * 99, whole[: len(whole) // 2], whole[:-9000] + bytes(9000)):
        file.write_bytes(content)
        with pytest.raises(InvalidInputError, match="cannot be read as a Daycast backup"):
            restore_from(database, file)
    assert not any(everything(database).values())
