"""News in compressed blocks, and the totals of the runs that have left the run log."""

import json
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

Id = sa.BigInteger().with_variant(sa.Integer, "sqlite")
_PACKED = ("position", "target", "kind", "period", "actual", "expected", "unit", "weight", "impact", "note")
_DAYS_AT_ONCE = 20


def _columns() -> list[sa.Column[Any]]:
    return [
        sa.Column("model", sa.Text, nullable=False),
        sa.Column("as_of", sa.Date, nullable=False),
        sa.Column("position", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("release_id", Id),
        sa.Column("series", sa.Text),
        sa.Column("targets", sa.Text, nullable=False),
        sa.Column("packed", sa.LargeBinary, nullable=False),
    ]


def upgrade() -> None:
    op.create_table(
        "expired_runs",
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("subject", sa.Text, primary_key=True),
        sa.Column("ok", sa.Boolean, primary_key=True),
        sa.Column("runs", Id, nullable=False),
        sa.Column("seconds", sa.Double, nullable=False),
    )
    # The blocks wait in a table without keys, since the old table holds the names of the new one's.
    connection, waiting = op.get_bind(), op.create_table("news_being_packed", *_columns())
    old = sa.Table("news", sa.MetaData(), autoload_with=connection, resolve_fks=False)
    for model in connection.scalars(sa.select(old.c.model).distinct()).all():
        own = old.c.model == model
        days = connection.scalars(sa.select(old.c.as_of).where(own).distinct().order_by(old.c.as_of)).all()
        for some in (days[first : first + _DAYS_AT_ONCE] for first in range(0, len(days), _DAYS_AT_ONCE)):
            query = sa.select(old.c.as_of, old.c.release_id, old.c.series, *(old.c[name] for name in _PACKED))
            chosen = own & old.c.as_of.between(some[0], some[-1])
            query = query.where(chosen).order_by(old.c.as_of, old.c.position)
            connection.execute(sa.insert(waiting), list(_blocks(model, connection.execute(query).all())))
            if connection.dialect.name == "sqlite":  # dropping a full table would hold all of its pages in memory
                connection.execute(sa.delete(old).where(chosen))
    op.drop_table("news")
    keys = sa.PrimaryKeyConstraint("model", "as_of", "position"), sa.ForeignKeyConstraint(["model"], ["models.id"])
    news = op.create_table("news", *_columns(), *keys)
    connection.execute(sa.insert(news).from_select(waiting.c.keys(), sa.select(waiting)))
    op.drop_table("news_being_packed")
    op.create_index("news_by_release", "news", ["release_id"])


def _blocks(model: str, rows: Sequence[Sequence[Any]]) -> Iterator[dict[str, Any]]:
    """It repeats `store.news_blocks.pack` as that stood at this revision, so that it never changes."""
    groups = defaultdict(list)
    for as_of, release, series, *rest in rows:
        groups[as_of, release, series].append(rest)
    for (as_of, release, series), own in groups.items():
        columns = list(zip(*own, strict=True))
        yield {
            "model": model,
            "as_of": as_of,
            "position": columns[0][0],
            "release_id": release,
            "series": series,
            "targets": f" {' '.join(sorted(set(columns[1])))} ",
            "packed": zlib.compress(json.dumps(columns, separators=(",", ":")).encode()),
        }
