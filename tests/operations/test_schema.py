import subprocess
import sys
from contextlib import ExitStack, closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import inspect, make_url

from daycast.errors import DaycastError, UnavailableError
from daycast.store import schema, tables
from daycast.store.database import Database
from tests.operations.processes import url_of


def test_the_migrations_build_the_tables_that_a_new_database_gets(database, new_url):
    def described(connection):
        found = inspect(connection)
        return {
            name: (
                [(own["name"], str(own["type"]), own["nullable"], own["default"]) for own in found.get_columns(name)],
                found.get_pk_constraint(name),
            )
            for name in found.get_table_names()
        }

    with closing(Database(new_url())) as migrated, migrated.write() as connection, database.read() as new:
        schema.migrate(connection)
        for own in (connection, new):
            context = MigrationContext.configure(own, opts={"compare_type": True})
            assert (compare_metadata(context, tables.metadata), schema.revision_of(own)) == ([], schema.HEAD)
        assert described(connection) == described(new)
    assert ScriptDirectory.from_config(schema.alembic_config()).get_heads() == [schema.HEAD]


def test_processes_that_start_at_once_migrate_once(new_url):
    script = "import sys, alembic.command; from daycast.store.database import Database; print(flush=True); "
    command = [sys.executable, "-c", script + "Database.open(input())"]
    url, pipes = new_url(), {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with ExitStack() as stack:
        racers = [stack.enter_context(subprocess.Popen(command, **pipes)) for _ in range(2)]
        for racer in racers:
            racer.stdout.readline()
        for racer in racers:
            print(url, file=racer.stdin, flush=True)
    assert [racer.returncode for racer in racers] == [0, 0]
    with closing(Database(url)) as database, database.read() as connection:
        assert connection.exec_driver_sql("SELECT version_num FROM alembic_version").all() == [(schema.HEAD,)]


def test_a_database_from_a_newer_release_is_refused_and_left_as_it_is(database):
    with database.write() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(DaycastError, match="schema 9999, from a newer release"):
        Database.open(url_of(database))
    with database.read() as connection:
        assert schema.revision_of(connection) == "9999"


def test_a_role_that_may_not_create_tables_is_told_so(postgres):
    url = make_url(postgres.new_url())
    postgres.execute(f"CREATE ROLE {url.database} LOGIN")
    with pytest.raises(UnavailableError, match="permission denied"):
        Database.open(url.set(username=url.database).render_as_string(hide_password=False))
