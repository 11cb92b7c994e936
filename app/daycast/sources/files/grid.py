"""The body of a table with a row per period, as a matrix of numbers."""

from array import array
from typing import NamedTuple

import numpy as np

from daycast.errors import InvalidInputError
from daycast.sources.files.headings import PERIOD_HEADINGS, heading
from daycast.sources.files.numbers import NumberError, NumberReader
from daycast.sources.files.periods import DateReader
from daycast.sources.files.table import Table
from daycast_engine.arrays import Floats, Ints


def value_columns(table: Table) -> list[int]:
    """The columns that have a heading, and not that of a period or of pandas' row numbers."""
    return [
        at
        for at, name in enumerate(table.header)
        if at != table.period
        and name
        and heading(name) not in PERIOD_HEADINGS
        and not (at == 0 and name == "Unnamed: 0")
    ]


class Grid(NamedTuple):
    """Some of a table's columns, read.

    dates: the reader of the period cells, on which `resolve_days` has yet to be called.
    columns: the columns' places in the table.
    rows, spellings: each row's number in the sheet and its period's index in `dates`, of shape (rows,).
    values: of shape (rows, len(columns)), NaN where missing.
    """

    dates: DateReader
    columns: list[int]
    rows: Ints
    spellings: Ints
    values: Floats


def read_grid(table: Table, columns: list[int], *, usually_point: bool) -> Grid:
    """Read `columns`. One that holds only text is skipped with a note, but text among numbers is an error."""
    dates, numbers = DateReader(table), NumberReader(table.context.options)
    rows, spellings = array("q"), array("q")
    words: dict[int, InvalidInputError] = {}
    for number, cells in table.rows(dates.accepts, columns):
        rows.append(number)
        spellings.append(dates.index(cells[table.period], number, table.period))
        for at in columns:
            try:
                numbers.add(cells[at])
            except NumberError as error:
                if not error.is_text:
                    raise table.error(number, at, error) from None
                if at not in words:
                    words[at] = table.error(number, at, error)
                numbers.add("")
    width = len(columns)
    values = table.finish_numbers(
        numbers, lambda at: (rows[at // width], columns[at % width]), usually_point=usually_point
    )
    values = values.reshape(-1, width)
    table.check_words(words, columns, values)
    return Grid(dates, columns, np.array(rows), np.array(spellings), values)
