"""A database's rows, read with plain SQL and no knowledge of Daycast."""

from sqlalchemy import MetaData, NullPool, Table, create_engine


def stored_rows(url):
    """By table, and then by primary key. Which migration the database stands at is left out."""
    with create_engine(url, poolclass=NullPool).connect() as connection:
        (schema := MetaData()).reflect(connection)
        return {
            name: {
                tuple(str(row[column.name]) for column in table.primary_key): dict(row)
                for row in connection.execute(table.select()).mappings()
            }
            for name, table in schema.tables.items()
            if name != "alembic_version"
        }


def copy_table(name, source_url, target_url):
    with (
        create_engine(source_url, poolclass=NullPool).connect() as source,
        create_engine(target_url, poolclass=NullPool).begin() as target,
    ):
        table = Table(name, MetaData(), autoload_with=source)
        target.execute(table.insert(), [dict(row) for row in source.execute(table.select()).mappings()])
