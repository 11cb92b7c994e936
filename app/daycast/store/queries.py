"""Small tools for the store's other modules: rows as typed tuples, bulk inserts, and ids."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import chain, islice
from typing import Any, TypeAlias, TypeVar

from sqlalchemy import ColumnElement, Connection, Date, Select, Table, event, func, insert, select, update

from daycast.store.tables import Instant

Query: TypeAlias = Select[*tuple[Any, ...]]
LARGEST_ID = 2**63 - 1
_Key = TypeVar("_Key")
_Row = TypeVar("_Row", bound=tuple[Any, ...])


def select_as(kind: type[_Row], *sources: Any) -> Query:
    """A query for the fields of a named tuple. Each comes from the first table or labelled column that has its name."""
    columns = [column for source in sources for column in (source.c if isinstance(source, Table) else [source])]
    by_name = {column.name: column for column in reversed(columns)}
    return select(*(by_name[field] for field in kind._fields))  # type: ignore[attr-defined]


def matching(query: Query, table: Table, **wanted: object) -> Query:
    """The rows whose columns have these values. None stands for any value."""
    return query.where(*(table.c[name] == value for name, value in wanted.items() if value is not None))


def in_batches(keys: Iterable[_Key]) -> Iterator[list[_Key]]:
    """Few enough at a time for one statement."""
    rest = iter(keys)
    while batch := list(islice(rest, 500)):
        yield batch


def fetch_all(connection: Connection, kind: Callable[..., _Row], query: Query) -> list[_Row]:
    """Every row of a query."""
    return [kind(*row) for row in connection.execute(query)]


def fetch_first(connection: Connection, kind: Callable[..., _Row], query: Query) -> _Row | None:
    """The first row of a query, if it has any."""
    row = connection.execute(query).first()
    return None if row is None else kind(*row)


def stream(connection: Connection, kind: Callable[..., _Row], query: Query) -> Iterator[_Row]:
    """The rows of a long query, fetched as they are used, so that a page costs only what it holds."""
    rows = connection.execute(query.execution_options(yield_per=2000))
    # A cursor left half read would take its snapshot back into the pool with it.
    event.listen(connection, "rollback", lambda _: rows.close())
    return (kind(*row) for row in chain.from_iterable(rows.partitions()))


def upsert(connection: Connection, table: Table, id: str | int, values: Mapping[str, Any]) -> None:
    """Change the row with this id, or add it."""
    if not connection.execute(update(table).where(table.c.id == id).values(dict(values))).rowcount:
        connection.execute(insert(table), {"id": id, **values})


def insert_rows(connection: Connection, table: Table, rows: Sequence[Sequence[Any]]) -> None:
    """Insert rows that list every column in order. It is several times quicker than SQLAlchemy's own way."""
    if not rows:
        return
    dialect, columns = connection.dialect, []
    for column, values in zip(table.columns, zip(*rows, strict=True), strict=True):
        convert = column.type.dialect_impl(dialect).bind_processor(dialect)
        if convert and isinstance(column.type, Date | Instant):
            convert = cache(convert)
        columns.append(map(convert, values) if convert else values)
    names = ", ".join(f'"{column.name}"' for column in table.columns)
    marks = ", ".join(["?" if dialect.paramstyle == "qmark" else "%s"] * len(columns))
    connection.exec_driver_sql(f"INSERT INTO {table.name} ({names}) VALUES ({marks})", list(zip(*columns, strict=True)))


def copy_rows(source: Connection, target: Connection, table: Table, *where: ColumnElement[bool]) -> int:
    """Copy a table's rows from one database to another, and return their number."""
    copied = 0
    for rows in source.execute(select(table).where(*where).execution_options(yield_per=10_000)).partitions():
        insert_rows(target, table, rows)
        copied += len(rows)
    return copied


def next_id(connection: Connection, table: Table) -> int:
    """The first free id of a table, inside a write transaction."""
    return (connection.scalar(select(func.max(table.c.id))) or 0) + 1
