"""Reading the rows below a frame's headings, one after another."""

import re
from collections.abc import Iterator
from itertools import chain, pairwise

from daycast.errors import InvalidInputError
from daycast.sources.files.axis_across import dates_in
from daycast.sources.files.axis_down import Down, part_letter
from daycast.sources.files.column_names import is_code_label
from daycast.sources.files.context import folded
from daycast.sources.files.frame import Frame
from daycast.sources.files.headings import CODE, DETAIL, FLAG, LINE, PERIOD, UNIT, says
from daycast.sources.files.labels import RANKS, dated_label, ranked_label
from daycast.sources.files.numbers import NumberError, NumberReader, is_missing, is_number
from daycast.sources.files.parts import YearCarrier, part_of_year, year_in
from daycast.sources.files.periods import DateReader
from daycast.sources.files.sample import filled
from daycast.sources.files.spelling import Cell, is_half_year, period_problem, quoted, text_of
from daycast.sources.files.table import Table, is_footer

NONE = -1


class RowReader:
    """Reads rows in order, since a year, a section's title or a group's label holds until the next."""

    def __init__(self, table: Table, frame: Frame) -> None:
        self.table, self.frame = table, frame
        self.dates, self.vintage_dates = DateReader(table), DateReader(table)
        self.numbers = NumberReader(table.context.options)
        self.labels: dict[tuple[str, ...], int] = {}
        self.pieces: dict[str, int] = {}
        """The years, or else the parts of years, that the rows give and the headings complete."""
        self._starts_late = False
        self.words: dict[int, InvalidInputError] = {}
        vintages = [] if frame.vintage is None else frame.cells(frame.vintage)
        self.is_ranked = any(map(ranked_label, vintages)) and not any(map(dated_label, vintages))
        self._carriers = [
            YearCarrier(down.letter, in_order=not frame.periods_repeat or not frame.keys) for down in frame.down
        ]
        self._section, self._above = "", [""] * len(frame.keys)
        self._spellings: dict[tuple[int, str], str] = {}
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

    def _part(self, number: int, cells: list[Cell], at: int) -> list[int] | None:
        """With years across: the row's month or quarter, as its place in `pieces`."""
        text = text_of(cells[at])
        part = part_of_year(part_letter(self.table.header[at]) + text if text.isdecimal() else text)
        if part is None or part.startswith("S"):
            self.table.context.note(f"row {number} is left out: no month or quarter is named")
            return None
        if not self.pieces and part[0] in "MQ" and part[1:] not in ("1", "12"):
            self._starts_late = True
        if self._starts_late and part[1:] == "1" and part not in self.pieces:
            raise self.table.error(number, at, "the rows run from one year into the next: write each period in full")
        return [self.pieces.setdefault(part, len(self.pieces))]

    def _periods(self, number: int, cells: list[Cell]) -> list[int] | None:
        """The row's period in each column of periods, or None to leave the row out."""
        frame, found = self.frame, []
        if frame.part is not None:
            return self._part(number, cells, frame.part)
        for down, carrier in zip(frame.down, self._carriers, strict=True):
            cell = self._spelling(down, carrier, cells)
            if frame.across and frame.across.role == "parts" and (year := year_in(cell)):
                found.append(self.pieces.setdefault(year, len(self.pieces)))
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

    def _is_repeated(self, cells: list[Cell]) -> bool:
        """Whether a row is the same as one above the values."""
        own = [cells[at] for at in filled(cells)]
        return any(own == [top[at] for at in filled(top)] for _, top in self.frame.sample.rows[: self.frame.first])

    def _leave_out(self, number: int, cells: list[Cell], cell: Cell, column: int) -> None:
        first = text_of(cells[filled(cells)[0]])
        if is_half_year(cell):
            return self.table.note_half_year(number)
        if len(filled(cells)) > 1 and (is_code_label(first) or says(first, PERIOD)) and not self._is_repeated(cells):
            self._footer = self._footer or self.table.second_table(number, column)
        elif any(is_number(cells[at]) for at in self.frame.values):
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
            raise self.table.second_table(number, min(again))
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
        has_dates = self.frame.down or self.frame.part is not None or self.frame.vintage is not None
        for position in self._carried:
            if texts[position]:
                break
            texts[position] = self._above[position] if any(texts[position + 1 :]) or has_dates else ""
        for position in self._dotted:
            texts[position] = texts[position].replace(",", ".")
        if self.frame.down or self.frame.vintage is not None:  # A label recurs there, and may be typed differently.
            texts = [self._spellings.setdefault((at, folded(text).rstrip(".")), text) for at, text in enumerate(texts)]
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
        used = {
            *frame.values,
            *frame.keys,
            frame.vintage,
            frame.part,
            *(at for down in frame.down for at in down.columns),
        }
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
