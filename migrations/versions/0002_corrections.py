"""Holds, imports that can be undone, settings that apply from a day on, and the revision behind each result."""

from datetime import timedelta

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

Id = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def _mark(name: str) -> sa.Column[bool]:
    return sa.Column(name, sa.Boolean, nullable=False, server_default=sa.false())


def upgrade() -> None:
    op.add_column("series", _mark("dropped"))
    op.add_column("releases", sa.Column("import_id", Id))
    op.add_column("releases", _mark("held"))
    op.add_column("releases", _mark("barred"))
    op.add_column("releases", sa.Column("confirmed_at", sa.DateTime))
    op.add_column("releases", sa.Column("confirmed_by", sa.Text))
    op.create_index("releases_by_import", "releases", ["import_id"])
    op.add_column("models", sa.Column("settings_since", sa.Date))
    op.add_column("parameter_versions", _mark("is_percent"))
    for table in ("parameter_versions", "filter_states", "estimates"):
        op.add_column(table, sa.Column("family_revision", sa.Integer, nullable=False, server_default="1"))
    op.create_table(
        "holds",
        sa.Column("release_id", Id, sa.ForeignKey("releases.id"), primary_key=True, autoincrement=False),
        sa.Column("said", sa.JSON, nullable=False),
        sa.Column("doubted", sa.JSON, nullable=False),
    )
    imports = op.create_table(
        "imports",
        sa.Column("id", Id, primary_key=True, autoincrement=False),
        sa.Column("origin", sa.Text, nullable=False),
        sa.Column("files", sa.JSON, nullable=False),
        sa.Column("fingerprints", sa.JSON, nullable=False),
        sa.Column("imported_at", sa.DateTime, nullable=False),
        sa.Column("undone_at", sa.DateTime),
        sa.Column("undone_by", sa.Text),
    )
    op.create_table("spent_ids", sa.Column("id", sa.Text, primary_key=True), sa.Column("last", Id, nullable=False))

    op.execute("UPDATE parameter_versions SET is_percent = true WHERE unit LIKE 'percent%'")
    op.execute("UPDATE releases SET barred = true WHERE retracted_at IS NOT NULL")
    connection, stored = op.get_bind(), sa.MetaData()
    stored.reflect(connection, only=["runs", "releases", "models", "parameter_versions"])
    _find_imports(connection, stored.tables["runs"], stored.tables["releases"], imports)
    _date_changed_settings(connection, stored.tables["models"], stored.tables["parameter_versions"])


def _find_imports(connection: sa.Connection, runs: sa.Table, releases: sa.Table, imports: sa.Table) -> None:
    """An import held the write lock, so its releases are those of its origin that arrived while it ran."""
    logged = connection.execute(sa.select(runs).where(runs.c.kind == "import").order_by(runs.c.id)).all()
    for id, run in enumerate(logged, start=1):
        during = releases.c.received_at.between(run.started_at, run.started_at + timedelta(seconds=run.seconds))
        own = sa.update(releases).where(releases.c.origin == run.subject, during, releases.c.import_id.is_(None))
        connection.execute(own.values(import_id=id))
        row = {"id": id, "origin": run.subject, "files": [], "fingerprints": [], "imported_at": run.started_at}
        connection.execute(sa.insert(imports), row)


def _date_changed_settings(connection: sa.Connection, models: sa.Table, versions: sa.Table) -> None:
    """Settings that some stored fit did not have must not reach back into the stored days."""
    for model in connection.execute(sa.select(models).where(models.c.advanced_through.is_not(None))).all():
        used = connection.scalars(sa.select(versions.c.settings).where(versions.c.model == model.id))
        if any(settings != model.settings for settings in used.all()):
            since = model.advanced_through + timedelta(1)
            connection.execute(sa.update(models).where(models.c.id == model.id).values(settings_since=since))
