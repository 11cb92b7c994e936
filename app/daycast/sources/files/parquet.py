"""Parquet files: one as a sheet of cells, and the long file as one. Both need the `parquet` extra."""

import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from daycast.errors import DaycastError, InvalidInputError, TooLargeError
from daycast.sources.files.context import FileContext
from daycast.sources.files.limits import MAX_LINE
from daycast.sources.files.sheets import Sheet
from daycast.sources.files.spelling import Cell, Row
from daycast.spreadsheets import guarded, unguarded

PARQUET = b"PAR1\x15"
"""The bytes with which a Parquet file begins. The fifth sets it apart from text under the heading PAR1."""

_CELLS_AT_ONCE = 200_000


def check_installed() -> None:
    """Raise if the extra is missing."""
    try:
        import pyarrow.parquet  # noqa: F401
    except ImportError:
        raise InvalidInputError("Parquet needs pyarrow: install daycast with the `parquet` extra") from None


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except DaycastError:
        raise
    except Exception as error:  # pyarrow reports damage with many kinds of error.
        raise InvalidInputError(f"the Parquet file is damaged or cut off ({str(error)[:100]})") from None


def _cell(value: object) -> Cell:
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, int | float | Decimal) and not isinstance(value, bool):
        return float(value) if value == value else ""
    text = "" if value is None else value.decode() if isinstance(value, bytes) else str(value)
    if len(text) > MAX_LINE:
        raise TooLargeError(f"a cell is longer than the limit of {MAX_LINE:,} characters")
    # Layouts take an apostrophe that guards a formula off again, and Parquet's text has no such guards.
    return text if unguarded(text) == text else guarded(text)


def _cells(column: Any, context: FileContext) -> list[Cell]:
    import pyarrow as pa

    if pa.types.is_dictionary(column.type):
        # Text is stored once and then repeated by number, so a small file can stand for a vast table.
        used = column.indices.dictionary_encode()
        words = _cells(column.dictionary.take(used.dictionary), context)
        cells = ["" if at is None else words[at] for at in used.indices.to_pylist()]
        context.budget.spend("bytes once unzipped", sum(len(cell) for cell in cells if isinstance(cell, str)))
        return cells
    if pa.types.is_float32(column.type):  # by way of its shortest spelling, so that 0.1 stays 0.1
        column = column.cast(pa.string()).cast(pa.float64())
    if pa.types.is_timestamp(column.type):
        column = column.cast(pa.timestamp("us", column.type.tz), safe=False)
    return [_cell(value) for value in column.to_pylist()]


def _period_frequency(field: Any) -> str | None:
    """The frequency of a column of pandas' periods, which are stored as counts from 1970."""
    tags = field.metadata or {}
    if tags.get(b"ARROW:extension:name") == b"pandas.period":
        return json.loads(tags[b"ARROW:extension:metadata"])["freq"]
    return field.type.freq if getattr(field.type, "extension_name", None) == "pandas.period" else None


def _periods(column: Any, frequency: str, name: str) -> list[Cell]:
    def spelt(count: int) -> str:
        if frequency == "D":
            return date.fromordinal(date(1970, 1, 1).toordinal() + count).isoformat()
        if frequency == "M":
            return f"{1970 + count // 12}-{count % 12 + 1:02}"
        if frequency == "Q-DEC":
            return f"{1970 + count // 4}Q{count % 4 + 1}"
        if frequency in ("Y-DEC", "A-DEC"):
            return str(1970 + count)
        raise InvalidInputError(f"the column {name!r} holds pandas periods of the kind {frequency}: save it as dates")

    return ["" if count is None else spelt(count) for count in getattr(column, "storage", column).to_pylist()]


def _columns(schema: Any) -> dict[int, str]:
    """The positions to read and their headings, in order. pandas stores its index last, and shows it first."""
    import pyarrow as pa

    index = [name for name in (schema.pandas_metadata or {}).get("index_columns", []) if isinstance(name, str)]
    headings = {}
    for at, field in sorted(enumerate(schema), key=lambda column: column[1].name not in index):
        if pa.types.is_nested(field.type):
            raise InvalidInputError(f"the column {field.name!r} holds lists or records: flatten it, or leave it out")
        if not field.name.startswith("__index_level_"):
            headings[at] = field.name
        elif pa.types.is_temporal(field.type) or _period_frequency(field):
            headings[at] = "date"
        elif not pa.types.is_integer(field.type):  # whole numbers there only count the rows
            headings[at] = ""
    return headings


def parquet_sheet(content: bytes, context: FileContext) -> Sheet:
    """The column names as a first row, and then the data. What the file says of its size is checked first."""
    check_installed()
    import pyarrow as pa
    from pyarrow.parquet import ParquetFile

    with _reading():
        about = ParquetFile(pa.BufferReader(content)).metadata
        groups = [about.row_group(at) for at in range(about.num_row_groups)]
        count = sum(group.num_rows for group in groups)
        context.budget.spend("rows", count)
        context.budget.spend("cells", count * about.num_columns)
        context.budget.spend("bytes once unzipped", sum(group.total_byte_size for group in groups))
        file = ParquetFile(pa.BufferReader(content), metadata=about, read_dictionary=range(about.num_columns))
        schema = file.schema_arrow
        headings = _columns(schema)

    def cells(batch: Any, at: int) -> list[Cell]:
        frequency = _period_frequency(schema.field(at))
        return _periods(batch[at], frequency, headings[at]) if frequency else _cells(batch[at], context)

    def rows() -> Iterator[Row]:
        yield 1, list(headings.values())
        number = 1
        with _reading():
            for batch in file.iter_batches(_CELLS_AT_ONCE // max(about.num_columns, 1) + 1, use_threads=False):
                for row in zip(*(cells(batch, at) for at in headings), strict=True):
                    number += 1
                    yield number, list(row)

    return Sheet(rows())


def long_as_parquet(text: str) -> bytes:
    """What `write_long` wrote, with the same columns: days as dates, values as doubles, and empty cells as nulls."""
    check_installed()
    import pyarrow as pa
    from pyarrow import csv, parquet

    kinds = {"value": pa.float64(), "sequence": pa.int32()}
    kinds |= dict.fromkeys(("date", "realtime_start", "realtime_end"), pa.date32())
    kinds = {name: kinds.get(name, pa.string()) for name in text.partition("\n")[0].split(",")}
    table = csv.read_csv(
        pa.BufferReader(text.encode()),
        parse_options=csv.ParseOptions(newlines_in_values=True),
        convert_options=csv.ConvertOptions(column_types=kinds, null_values=[""], strings_can_be_null=True),
    )
    for at, (name, kind) in enumerate(kinds.items()):
        if kind == pa.string():
            table = table.set_column(
                at, name, pa.array([cell and unguarded(cell) for cell in table[at].to_pylist()], kind)
            )
    out = io.BytesIO()
    parquet.write_table(table, out)
    return out.getvalue()
