"""A table: its header, and its data rows among titles and footnotes."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from daycast.errors import InvalidInputError
from daycast.sources.files.context import FileContext
from daycast.sources.files.frame import Frame
from daycast.sources.files.headings import heading
from daycast.sources.files.numbers import NumberReader, is_missing, is_number
from daycast.sources.files.sample import filled
from daycast.sources.files.sheets import Sheet
from daycast.sources.files.spelling import Cell, Row, is_half_year, period_problem, quoted, text_of
from daycast_engine.arrays import Floats

_LABELS = re.compile(r"(transform|factors)\W*", re.IGNORECASE)
_FOOTERS = re.compile(
    r"(grand )?(total|sum|summe|average|mean|source|quelle|note|footnote)s?\b|[*†©#]|\(?[0-9a-z]\) ",
    re.IGNORECASE,
)


def is_footer(text: str) -> bool:
    """Whether a row that starts with this text is a total, a source or a footnote."""
    return bool(_FOOTERS.match(text)) or len(text.split()) > 3


@dataclass
class Table:
    """A header and the rows below it, which can be read only once.

    `header_row` is the header's number in the sheet, or 0 if it has none. `period` is the column that labels the
    rows: their periods, or a specification's series ids. Columns count from 0 here, and from 1 in messages.

    `frame` is what the cells themselves show of the table's shape. A table that is not `is_headed` has only that.
    `joins_years` says that `below` has each row's year joined to its month or quarter.
    """

    sheet: Sheet
    header_row: int
    header: list[str]
    period: int
    below: Iterator[Row]
    context: FileContext
    frame: Frame | None = None
    is_headed: bool = True
    joins_years: bool = False
    has_rows_above: bool = False

    @property
    def period_heading(self) -> str:
        """The heading of the column of periods, in the form that `heading` gives."""
        return heading(self.header[self.period])

    def has(self, *headings: str) -> bool:
        """Whether any column has one of these headings. Unlike `column`, it never raises."""
        return any(heading(cell) in headings for cell in self.header)

    def refuse_repeated(self, *headings: str) -> None:
        """Raise if two columns share one of these headings."""
        for name in headings:
            self.column(name)

    def column(self, *headings: str) -> int | None:
        """The column with the first of these headings that the table has. That heading must not repeat."""
        own = [heading(cell) for cell in self.header]
        for name in headings:
            if own.count(name) > 1:
                raise self.error(self.header_row, own.index(name, own.index(name) + 1), "this heading repeats")
            if name in own:
                return own.index(name)
        return None

    def error(self, row: int, column: int, message: object) -> InvalidInputError:
        """An error that names its cell."""
        name = f" ({self.header[column][:60]})" if column < len(self.header) and self.header[column] else ""
        return InvalidInputError(f"row {row}, column {column + 1}{name}: {message}")

    def rows(self, is_dated: Callable[[Cell], bool], values: Sequence[int]) -> Iterator[Row]:
        """The data rows, as wide as the header. No row with numbers in `values` is silently skipped."""
        width, started = len(self.header), False
        unnamed = [at for at in range(self.period + 1, width) if not self.header[at]]
        footer: InvalidInputError | None = None
        for number, cells in self.below:
            count = len(cells)
            if count < width:
                if not filled(cells):
                    continue
                self.context.budget.spend("cells", width - count)
                cells.extend([""] * (width - count))
            if not is_dated(cells[self.period]):
                if self._holds_data(number, cells, values, started):
                    footer = footer or self._undated(number, cells)
                elif started and self._heads_other_series(cells, values):
                    footer = footer or self.second_table(number, self.period)
                continue
            if footer:
                raise footer
            if count > width or unnamed:
                for at in chain(unnamed, range(width, count)):
                    if not is_missing(cells[at]):
                        self._beyond_header(number, at, cells[at])
            if count <= values[-1] and self.sheet.separator:
                self.note_short_row(number, count, needs_value=len(values) == 1 and width > 2)
            started = True
            yield number, cells
        if not started:
            cause = ": half-years are not stored" if any("half-years" in note for note in self.context.notes) else ""
            raise InvalidInputError(f"there are no data rows under the header in row {self.header_row}{cause}")

    def second_table(self, number: int, column: int) -> InvalidInputError:
        """The error for other headings below the values, with more values under them."""
        return self.error(number, column, "a second table starts here: give each a sheet of its own")

    def note_short_row(self, number: int, count: int, *, needs_value: bool) -> None:
        """Say that a line of text has only `count` cells. In a list that is an error."""
        if needs_value:
            raise self.error(number, count, "the row ends before its value: is the file cut off?")
        self.context.note("some rows are shorter than the header: their last values count as missing")

    def note_skipped(self, column: int) -> None:
        """Say that a column is not read."""
        name = f" ({self.header[column][:60]})" if column < len(self.header) and self.header[column] else ""
        self.context.note(f"column {column + 1}{name} is skipped")

    def note_half_year(self, number: int) -> None:
        """Say that a row is not read because of its period."""
        self.context.note(f"row {number} is left out: half-years are not stored")

    def check_words(self, words: Mapping[int, InvalidInputError], columns: list[int], values: Floats) -> None:
        """Skip the columns that hold only text. `words` has the error for each column's first, if it has numbers."""
        is_empty = {at: np.isnan(own).all() for at, own in zip(columns, values.T, strict=True)}
        for at, problem in words.items():
            if not is_empty[at] or all(is_empty.values()):
                raise problem
            self.context.note(f"column {at + 1} ({self.header[at]}) is skipped: there is only text")
        if all(is_empty.values()):
            raise InvalidInputError("the table holds no values")

    def _heads_other_series(self, cells: list[Cell], values: Sequence[int]) -> bool:
        names = [(heading(cells[at]), heading(self.header[at])) for at in values]
        return heading(cells[self.period]) == self.period_heading != "" and any(
            new not in ("", old) for new, old in names
        )

    def _beyond_header(self, row: int, column: int, cell: Cell) -> None:
        if self.sheet.separator or is_number(cell):
            hint = ": quote numbers that hold commas" if self.sheet.separator == "," else ""
            raise self.error(row, column, f"{quoted(cell)} stands in a column that has no heading{hint}")
        self.context.note(f"the remarks in column {column + 1} are skipped")

    def _undated(self, number: int, cells: list[Cell]) -> InvalidInputError:
        cell = cells[self.period]
        problem = f"{quoted(cell)} {period_problem(cell)}" if text_of(cell) else "the period is missing"
        return self.error(number, self.period, problem)

    def _holds_data(self, number: int, cells: list[Cell], values: Sequence[int], started: bool) -> bool:
        """Whether a row with no period has numbers, which only a footer may. Raises for a misspelt period."""
        used = filled(cells)
        if not used:
            return False
        label, first = text_of(cells[self.period]), text_of(cells[used[0]])
        if is_half_year(label):
            self.note_half_year(number)
            return False
        prose = bool(_FOOTERS.match(first)) or (len(first.split()) > 3 and used[0] <= self.period)
        prose = prose or any(_FOOTERS.match(text_of(cells[at])) for at in used if at == self.period)
        numeric = any(is_number(cells[at]) for at in values)
        if not started and _LABELS.fullmatch(label):
            numeric = False
        elif not prose and (numeric or re.fullmatch(r"[0-9]{2}[-/.:0-9QqMm]*", label)):
            raise self._undated(number, cells)
        self.context.note(f"row {number} is skipped, as it has no period: {quoted(first)}")
        return numeric

    def finish_numbers(
        self, numbers: NumberReader, place: Callable[[int], tuple[int, int]], *, usually_point: bool
    ) -> Floats:
        """The values that `numbers` collected, once the decimal mark is decided.

        If every number fits both marks, as 1.234 does, the mark is the point where commas separate the cells, or
        where the layout is `usually_point` and the number has one. Otherwise the user must say, and `place` gives
        the row and column of a value's position for that message.
        """
        mark, option = numbers.mark, self.context.options.spell_option
        if mark is None and numbers.doubt:
            position, cell = numbers.doubt
            if self.sheet.separator != "," and not (usually_point and "." in text_of(cell)):
                raise self.error(
                    *place(position),
                    f"the mark in {quoted(cell)} may set off decimals or thousands, and no other number "
                    f"tells which: give {option('decimal')} . or {option('decimal')} ,",
                )
            if "," in text_of(cell):
                self.context.note(
                    f"the comma in {quoted(cell)} sets off thousands; {option('decimal')} , overrides that"
                )
        if numbers.flagged:
            self.context.note(f"flags beside numbers, as in {quoted(numbers.flagged)}, are dropped")
        if "nan" in numbers.marks:
            self.context.note("NaN is read as a missing value")
        if "-" in numbers.marks and "..." in numbers.marks:
            self.context.note("'-' is read as a missing value: where the publisher means zero, write 0")
        if mark == ",":
            self.context.note("the decimal mark is the comma")
        return numbers.finish(mark or ".")
