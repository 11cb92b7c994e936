"""The rows below a frame's headings, read into arrays."""

from array import array
from dataclasses import dataclass
from itertools import chain

import numpy as np

from daycast.sources.files.body_rows import NONE, RowReader
from daycast.sources.files.frame import Frame
from daycast.sources.files.labels import RANKS
from daycast.sources.files.parts import joined, year_in
from daycast.sources.files.periods import DateReader
from daycast.sources.files.table import Table
from daycast_engine.arrays import Floats, Ints


@dataclass
class Body:
    """Every value with its labels. Periods and vintages are indexes from a `DateReader`, or `NONE`.

    rows: each row's number in the sheet, of shape (rows,).
    values, periods, vintages: of shape (rows, columns of values). A value is NaN where missing.
    is_ranked: whether `vintages` holds ranks, such as 0 for a first estimate, in place of indexes.
    labels: each distinct combination of the key columns' texts, and last the title of the row's section.
    label_of_row: each row's place in `labels`.
    slots: equal for rows with the same period and vintage.
    """

    dates: DateReader
    vintage_dates: DateReader
    rows: Ints
    values: Floats
    periods: Ints
    vintages: Ints
    is_ranked: bool
    labels: list[tuple[str, ...]]
    label_of_row: Ints
    slots: Ints


def _axes(reader: RowReader, rows: Ints, values: Floats) -> tuple[Ints, Ints]:
    """Each value's period and vintage."""
    frame, across = reader.frame, reader.frame.across
    labels = [(across.labels[at].time, at) for at in frame.values] if across else []
    held = [not np.isnan(own).all() for own in values.T]
    vintages = rows[:, 2:3]
    if frame.part is not None:
        by_part = [
            [reader.index_across(reader.dates, joined(year_in(year) or year, part), at) for year, at in labels]
            for part in reader.pieces
        ]
        periods = np.array(by_part)[rows[:, 3]]
    elif across and across.role == "periods":
        periods = np.array([[reader.index_across(reader.dates, *label) for label in labels]])
    elif across and across.role == "parts":
        by_year = [
            [reader.index_across(reader.dates, joined(year, part), at) for part, at in labels] for year in reader.pieces
        ]
        periods = np.array(by_year)[rows[:, 3]]
    else:
        serving = np.searchsorted([down.column for down in frame.down], frame.values).clip(1) - 1
        periods = rows[:, 3:4] if len(frame.down) == 1 else rows[:, 3 + serving]
    if across and across.role == "vintages":
        vintages = np.array(
            [
                [
                    reader.index_across(reader.vintage_dates, *label) if own else NONE
                    for label, own in zip(labels, held, strict=True)
                ]
            ]
        )
    elif across and across.role == "ranks":
        vintages = np.array([[RANKS[rank] for rank, _ in labels]])
    return np.broadcast_to(periods, values.shape), np.broadcast_to(vintages, values.shape)


def read_body(table: Table, frame: Frame) -> Body:
    """Read every row. No number is dropped without a note, and text among numbers is an error."""
    reader, width = RowReader(table, frame), len(frame.values)
    flat = array("q", chain.from_iterable(reader.rows()))
    rows = np.frombuffer(flat, dtype=np.int64).reshape(-1, 3 + len(frame.down) + (frame.part is not None))
    values = table.finish_numbers(
        reader.numbers, lambda at: (rows[at // width, 0], frame.values[at % width]), usually_point=False
    ).reshape(-1, width)
    table.check_words(reader.words, frame.values, values)
    periods, vintages = _axes(reader, rows, values)
    if len(frame.down) > 1 and len(lost := np.argwhere((periods == NONE) & ~np.isnan(values))):
        raise table.error(rows[lost[0, 0], 0], frame.values[lost[0, 1]], "this value has no period")
    slots = (rows[:, 2] + 1) * (rows[:, 3].max() + 2) + rows[:, 3] + 1 if rows.shape[1] > 3 else rows[:, 2] + 1
    is_ranked = reader.is_ranked or bool(frame.across and frame.across.role == "ranks")
    dates = reader.dates, reader.vintage_dates
    return Body(*dates, rows[:, 0], values, periods, vintages, is_ranked, list(reader.labels), rows[:, 1], slots)
