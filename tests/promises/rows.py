"""A database's rows, read with plain SQL and no knowledge of Daycast."""

import json
import zlib

from sqlalchemy import MetaData, NullPool, Table, create_engine


def stored_rows(url):
    """By table, and then by primary key. Which migration the database stands at is left out."""
    with create_engine(url, poolclass=NullPool).connect() as connection:
        (schema := MetaData()).reflect(connection)
        return {
            name: {
                tuple(str(row[column.name]) for column in table.primary_key): dict(row)
                for stored in connection.execute(table.select()).mappings()
                for row in (_news_rows(stored) if name == "news" and "packed" in stored else [stored])
            }
            for name, table in schema.tables.items()
            if name != "alembic_version"
        }


def _news_rows(block):
    """A block of news as the rows that the release stored."""
    packed = ("position", "target", "kind", "period", "actual", "expected", "unit", "weight", "impact", "note")
    shared = {name: block[name] for name in ("model", "as_of", "release_id", "series")}
    columns = json.loads(zlib.decompress(block["packed"]))
    return [shared | dict(zip(packed, row, strict=True)) for row in zip(*columns, strict=True)]


def copy_table(name, source_url, target_url):
    with (
        create_engine(source_url, poolclass=NullPool).connect() as source,
        create_engine(target_url, poolclass=NullPool).begin() as target,
    ):
        table = Table(name, MetaData(), autoload_with=source)
        target.execute(table.insert(), [dict(row) for row in source.execute(table.select()).mappings()])
