"""Bringing a database up to this release's schema."""

from pathlib import Path
from typing import TYPE_CHECKING

from sqlalchemy import Connection, inspect, text

from daycast.errors import DaycastError
from daycast.store import tables

if TYPE_CHECKING:
    from alembic.config import Config

HEAD = "0003"
"""The newest migration. Knowing it here spares an up-to-date database the import of Alembic."""


def alembic_config(connection: Connection | None = None) -> "Config":
    """Alembic's settings. The migrations lie inside an installed package, and beside `app` in a checkout."""
    from alembic.config import Config

    package = Path(__file__).resolve().parents[1]
    folder = package / "migrations" if (package / "migrations").is_dir() else package.parents[1] / "migrations"
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config


def revision_of(connection: Connection) -> str | None:
    """The migration that a database stands at; None if it is empty."""
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.scalar(text("SELECT version_num FROM alembic_version"))


def has_tables(connection: Connection) -> bool:
    """Whether a database holds any table, of Daycast's or not."""
    return bool(inspect(connection).get_table_names())


def create(connection: Connection) -> None:
    """Give an empty database what the migrations would, in a tenth of the time that loading and running them takes."""
    tables.metadata.create_all(connection, checkfirst=False)
    key = "CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)"
    connection.execute(text(f"CREATE TABLE alembic_version (version_num VARCHAR(32) NOT NULL, {key})"))
    connection.execute(text("INSERT INTO alembic_version VALUES (:head)"), {"head": HEAD})


def migrate(connection: Connection) -> None:
    """Run the migrations that a database lacks, inside a write transaction."""
    from alembic import command
    from alembic.script import ScriptDirectory

    known = {script.revision for script in ScriptDirectory.from_config(alembic_config()).walk_revisions()}
    if (found := revision_of(connection)) not in {None, *known}:
        raise DaycastError(
            f"the database has schema {found}, from a newer release of Daycast; this one knows schemas "
            f"up to {HEAD}. Nothing was changed: upgrade Daycast"
        )
    command.upgrade(alembic_config(connection), "head")
