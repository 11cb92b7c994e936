"""Small tools for the store's other modules: rows as typed tuples, bulk inserts, and ids."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, lru_cache
from itertools import chain, islice
from typing import Any, TypeAlias, TypeVar

from sqlalchemy import (
    JSON,
    Boolean,
    ColumnElement,
    Connection,
    Date,
    Dialect,
    Select,
    Table,
    Update,
    bindparam,
    event,
    func,
    insert,
    select,
    update,
)

from daycast.store.tables import Instant

Query: TypeAlias = Select[*tuple[Any, ...]]
LARGEST_ID = 2**63 - 1
_ROWS_IN_A_STATEMENT = 24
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


def fetch_all(connection: Connection, kind: Callable[..., _Row], query: Query, **bound: object) -> list[_Row]:
    """Every row of a query. One that runs for every model or request is built once, and given its values as `bound`."""
    return [kind(*row) for row in connection.execute(query, bound).all()]


def fetch_first(connection: Connection, kind: Callable[..., _Row], query: Query, **bound: object) -> _Row | None:
    """The first row of a query, if it has any."""
    row = connection.execute(query, bound).first()
    return None if row is None else kind(*row)


def stream(connection: Connection, kind: Callable[..., _Row], query: Query) -> Iterator[_Row]:
    """The rows of a long query, fetched as they are used, so that a page costs only what it holds."""
    rows = connection.execute(query.execution_options(yield_per=2000))
    # A cursor left half read would take its snapshot back into the pool with it.
    event.listen(connection, "rollback", lambda _: rows.close())
    return (kind(*row) for row in chain.from_iterable(rows.partitions()))


@cache
def _changing(table: Table) -> Update:
    """Building a statement takes several times as long as running it, so those that imports repeat are kept."""
    return update(table).where(table.c.id == bindparam("changed_id"))


inserting = cache(insert)
"""A table's insert statement, kept for the same reason."""


def upsert(connection: Connection, table: Table, id: str | int, values: Mapping[str, Any]) -> None:
    """Change the row with this id, or add it."""
    if not connection.execute(_changing(table), {**values, "changed_id": id}).rowcount:
        connection.execute(inserting(table), {"id": id, **values})


@lru_cache(maxsize=16)
def _converters(dialect: Dialect, table: Table) -> list[Callable[[Any], Any] | None]:
    """What turns each column's values into the driver's. Days and moments recur, and are converted once."""
    found: list[Callable[[Any], Any] | None] = []
    for column in table.columns:
        convert = column.type.dialect_impl(dialect).bind_processor(dialect)
        recurs = isinstance(column.type, Date | Instant | Boolean)
        found.append(lru_cache(maxsize=2**13)(convert) if convert and recurs else convert)
    return found


def insert_rows(connection: Connection, table: Table, rows: Sequence[Sequence[Any]]) -> None:
    """Insert rows that list every column in order. It is several times quicker than SQLAlchemy's own way.

    The drivers spend more on each statement and on each None than the database does on a row. So one statement takes
    many rows, and a column that is empty in all of them is left to its NULL.
    """
    if not rows:
        return
    dialect, names, columns = connection.dialect, [], []
    for column, convert, values in zip(
        table.columns, _converters(dialect, table), zip(*rows, strict=True), strict=True
    ):
        if values[0] is None and values.count(None) == len(values) and not isinstance(column.type, JSON):
            continue
        names.append(f'"{column.name}"')
        columns.append(map(convert, values) if convert else values)
    flat, width = tuple(chain.from_iterable(zip(*columns, strict=True))), len(names)
    head = f"INSERT INTO {table.name} ({', '.join(names)}) VALUES "
    marks = f"({', '.join(['?' if dialect.paramstyle == 'qmark' else '%s'] * width)})"
    done = 0
    for count in (_ROWS_IN_A_STATEMENT, 1):
        starts = range(done, len(flat) - count * width + 1, count * width)
        if groups := [flat[start : start + count * width] for start in starts]:
            connection.exec_driver_sql(head + ", ".join([marks] * count), groups)
            done += len(groups) * count * width


def copy_rows(source: Connection, target: Connection, table: Table, *where: ColumnElement[bool]) -> int:
    """Copy a table's rows from one database to another, and return their number."""
    copied = 0
    for rows in source.execute(select(table).where(*where).execution_options(yield_per=10_000)).partitions():
        insert_rows(target, table, rows)
        copied += len(rows)
    return copied


@cache
def _highest_id(table: Table) -> Query:
    return select(func.max(table.c.id))


def next_id(connection: Connection, table: Table) -> int:
    """The first free id of a table, inside a write transaction."""
    return (connection.scalar(_highest_id(table)) or 0) + 1
