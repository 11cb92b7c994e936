"""The rows below a frame's headings, read into arrays."""

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np

from daycast.errors import InvalidInputError
from daycast.sources.files.axis_across import dates_in
from daycast.sources.files.axis_down import Down
from daycast.sources.files.frame import Frame
from daycast.sources.files.headings import CODE, DETAIL, FLAG, LINE, UNIT, says
from daycast.sources.files.labels import RANKS, dated_label, ranked_label
from daycast.sources.files.numbers import NumberError, NumberReader, is_missing, is_number
from daycast.sources.files.parts import YearCarrier, joined, year_in
from daycast.sources.files.periods import DateReader
from daycast.sources.files.sample import filled
from daycast.sources.files.spelling import Cell, is_half_year, period_problem, quoted, text_of
from daycast.sources.files.table import Table, is_footer
from daycast_engine.arrays import Floats, Ints

NONE = -1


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


class _Reader:
    """Reads rows in order, since a year, a section's title or a group's label holds until the next."""

    def __init__(self, table: Table, frame: Frame) -> None:
        self.table, self.frame = table, frame
        self.dates, self.vintage_dates = DateReader(table), DateReader(table)
        self.numbers = NumberReader(table.context.options)
        self.labels: dict[tuple[str, ...], int] = {}
        self.years: dict[str, int] = {}
        self.words: dict[int, InvalidInputError] = {}
        vintages = [] if frame.vintage is None else frame.cells(frame.vintage)
        self.is_ranked = any(map(ranked_label, vintages)) and not any(map(dated_label, vintages))
        self._carriers = [
            YearCarrier(down.letter, in_order=not frame.periods_repeat or not frame.keys) for down in frame.down
        ]
        self._section, self._above = "", [""] * len(frame.keys)
        self._footer: InvalidInputError | None = None
        self._carried = [position for position, at in enumerate(frame.keys) if self._labels_groups(at)]
        self._dotted = [position for position, at in enumerate(frame.keys) if "\\" in table.header[at]]

    def _labels_groups(self, column: int) -> bool:
        """Whether a blank in a key column means the label above it."""
        frame, is_own = self.frame, says(self.table.header[column], CODE, DETAIL, FLAG, LINE, UNIT)
        return (
            not (frame.listed or is_own) and column < frame.values[0] and frame.sample.cell(frame.first, column) != ""
        )

    def _spelling(self, down: Down, carrier: YearCarrier, cells: list[Cell]) -> Cell:
        if down.part is None:
            return cells[down.column]
        period = carrier.period("" if down.part == down.column else cells[down.column], cells[down.part])
        if down.day is not None and (month := re.fullmatch(r"([0-9]{4})-M([0-9]+)", text_of(period))):
            return f"{month[1]}-{month[2]}-{text_of(cells[down.day])}"
        return period

    def _periods(self, number: int, cells: list[Cell]) -> list[int] | None:
        """The row's period in each column of periods, or None to leave the row out."""
        frame, found = self.frame, []
        for down, carrier in zip(frame.down, self._carriers, strict=True):
            cell = self._spelling(down, carrier, cells)
            if frame.across and frame.across.role == "parts" and (year := year_in(cell)):
                found.append(self.years.setdefault(year, len(self.years)))
            elif self.dates.accepts(cell) and not (frame.across and frame.across.role == "parts"):
                found.append(self.dates.index(cell, number, down.column))
            elif len(frame.down) > 1 and is_missing(cell):
                found.append(NONE)
            else:
                self._leave_out(number, cells, cell, down.column)
                return None
        if self._footer:
            raise self._footer
        return found

    def _leave_out(self, number: int, cells: list[Cell], cell: Cell, column: int) -> None:
        first = text_of(cells[filled(cells)[0]])
        if is_half_year(cell):
            return self.table.note_half_year(number)
        if any(is_number(cells[at]) for at in self.frame.values):
            problem = (
                f"{quoted(cell)} {period_problem(cell) or 'is no year'}" if text_of(cell) else "the period is missing"
            )
            self._footer = self._footer or self.table.error(number, column, problem)
            if not is_footer(first) and not is_footer(text_of(cell)):
                raise self._footer
        self.table.context.note(f"row {number} is skipped, as it has no period: {quoted(first)}")

    def _vintage(self, number: int, cells: list[Cell]) -> int | None:
        """The row's vintage, or None to leave the row out."""
        if (at := self.frame.vintage) is None:
            return NONE
        if self.is_ranked and (rank := ranked_label(cells[at])):
            return RANKS[rank.time]
        label = dated_label(cells[at])
        if self.is_ranked or not self.vintage_dates.accepts(cell := label.time if label else cells[at]):
            if not any(is_number(cells[column]) for column in self.frame.values):
                return None
            if self.frame.down or re.search("[0-9]{2}", text_of(cells[at])) or not text_of(cells[at]):
                raise self.table.error(number, at, f"{quoted(cells[at])} is no vintage: write it as 2019-12-31")
            self.table.context.note(f"row {number} is left out: no vintage is named")
            return None
        return self.vintage_dates.index(cell, number, at)

    def _heads_again(self, number: int, cells: list[Cell], own: list[Cell]) -> bool:
        """Whether a row repeats the periods across. One with other periods would start a second table."""
        assert self.frame.across
        heading = self.frame.sample.rows[self.frame.across.rows[0]][1]
        again, held = dates_in(cells, self.frame.values[0]), [cell for cell in own if not is_missing(cell)]
        if len(again) > 1 and all(cells[at] == self.frame.sample.cell(self.frame.across.rows[0], at) for at in again):
            return True
        years = [int(year) for cell in held if (year := year_in(cell))]
        is_run = len(years) == len(held) and {abs(b - a) for a, b in pairwise(years)} <= {0, 1} and len(set(years)) > 1
        stubs = slice(self.frame.values[0])
        like_heading = cells[stubs] == heading[stubs] or not filled(cells[stubs])
        if again and (not is_number(held[0]) or (is_run and like_heading)):
            raise self.table.error(number, min(again), "a second table starts here: give each a sheet of its own")
        return False

    def _is_data(self, number: int, cells: list[Cell]) -> bool:
        """With periods across: whether a row holds values. One with only a label opens a section."""
        own = [cells[at] for at in self.frame.values]
        first = next((cell for cell in own if not is_missing(cell)), None)
        if first is None:
            texts = [text_of(cells[at]) for at in filled(cells)]
            if len(texts) == 1:
                self._section = texts[0][:80]
            return len(texts) > 1
        if dated_label(first) and self._heads_again(number, cells, own):
            return False
        if not any(map(is_number, own)):
            self.table.context.note(f"row {number} is left out: there is only text")
            return False
        return True

    def _label(self, cells: list[Cell]) -> int:
        texts = [" ".join(text_of(cells[at]).split()).strip('"') for at in self.frame.keys]
        for position in self._carried:
            if texts[position]:
                break
            texts[position] = self._above[position] if any(texts[position + 1 :]) or self.frame.down else ""
        for position in self._dotted:
            texts[position] = texts[position].replace(",", ".")
        self._above = texts
        return self.labels.setdefault((*texts, self._section), len(self.labels))

    def _add_values(self, number: int, cells: list[Cell]) -> None:
        for at in self.frame.values:
            try:
                self.numbers.add(cells[at])
            except NumberError as error:
                if not error.is_text or not self.frame.down:
                    raise self.table.error(number, at, error) from None
                self.words.setdefault(at, self.table.error(number, at, error))
                self.numbers.add("")

    def rows(self) -> Iterator[tuple[int, ...]]:
        """For each row of data: its number, label, vintage and periods. Its values go to `numbers`."""
        frame, table, width = self.frame, self.table, len(self.table.header)
        used = {*frame.values, *frame.keys, frame.vintage, *(at for down in frame.down for at in down.columns)}
        unused = [at for at in range(width) if at not in used]
        for number, cells in chain(frame.sample.rows[frame.first :], table.sheet.rows):
            if not any(cell != "" and text_of(cell) for cell in cells):
                continue
            count, cells = len(cells), cells + [""] * (width - len(cells))
            table.context.budget.spend("cells", len(cells) - count)
            if not frame.down and not self._is_data(number, cells):
                continue
            if (periods := self._periods(number, cells)) is None or (vintage := self._vintage(number, cells)) is None:
                continue
            if count <= frame.values[-1] and table.sheet.separator and len(filled(cells)) > 1:
                table.note_short_row(number, count, needs_value=frame.listed)
            for at in chain(unused, range(width, count)):
                if not is_missing(cells[at]):
                    self._skip(number, at, cells[at])
            self._add_values(number, cells)
            yield number, self._label(cells), vintage, *periods

    def _skip(self, number: int, at: int, cell: Cell) -> None:
        is_headed = at < len(self.table.header) and self.table.header[at]
        if at > self.frame.values[0] and not is_headed and is_number(cell):
            raise self.table.error(number, at, f"{quoted(cell)} stands in a column that has no heading")
        self.table.note_skipped(at)

    def index_across(self, dates: DateReader, cell: str, at: int) -> int:
        """The index of a period or vintage in a column's heading."""
        assert self.frame.across
        if is_half_year(cell):
            self.table.context.note(f"column {at + 1} ({self.table.header[at]}) is skipped: half-years are not stored")
            return NONE
        return dates.index(cell, self.frame.sample.rows[self.frame.across.rows[-1]][0], at)


def _axes(reader: _Reader, rows: Ints, values: Floats) -> tuple[Ints, Ints]:
    """Each value's period and vintage."""
    frame, across = reader.frame, reader.frame.across
    labels = [(across.labels[at].time, at) for at in frame.values] if across else []
    held = [not np.isnan(own).all() for own in values.T]
    vintages = rows[:, 2:3]
    if across and across.role == "periods":
        periods = np.array([[reader.index_across(reader.dates, *label) for label in labels]])
    elif across and across.role == "parts":
        by_year = [
            [reader.index_across(reader.dates, joined(year, part), at) for part, at in labels] for year in reader.years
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
    reader, width = _Reader(table, frame), len(frame.values)
    flat = array("q", chain.from_iterable(reader.rows()))
    rows = np.frombuffer(flat, dtype=np.int64).reshape(-1, 3 + len(frame.down))
    values = table.finish_numbers(
        reader.numbers, lambda at: (rows[at // width, 0], frame.values[at % width]), usually_point=False
    ).reshape(-1, width)
    table.check_words(reader.words, frame.values, values)
    periods, vintages = _axes(reader, rows, values)
    if len(frame.down) > 1 and len(lost := np.argwhere((periods == NONE) & ~np.isnan(values))):
        raise table.error(rows[lost[0, 0], 0], frame.values[lost[0, 1]], "this value has no period")
    slots = (rows[:, 2] + 1) * (rows[:, 3].max() + 2) + rows[:, 3] + 1 if frame.down else rows[:, 2] + 1
    is_ranked = reader.is_ranked or bool(frame.across and frame.across.role == "ranks")
    dates = reader.dates, reader.vintage_dates
    return Body(*dates, rows[:, 0], values, periods, vintages, is_ranked, list(reader.labels), rows[:, 1], slots)
