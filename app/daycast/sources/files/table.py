"""Finding the header of a sheet, and the data rows among titles and footnotes."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

from daycast.errors import InvalidInputError
from daycast.sources.files.context import FileContext
from daycast.sources.files.numbers import NumberReader, is_missing, is_number
from daycast.sources.files.sheets import Row, Sheet
from daycast.sources.files.spelling import Cell, is_period, period_problem, quoted, text_of
from daycast_engine.arrays import Floats

PERIOD_HEADINGS = (
    *("timeperiod", "periodstartdate", "observationdate", "sasdate", "referenceperiod", "period", "date"),
    *("datum", "periode", "weekending", "time", "day", "week", "month", "quarter", "year"),
    *("monat", "quartal", "jahr"),
)
_LABELS = re.compile(r"(transform|factors)\W*", re.IGNORECASE)
_FOOTERS = re.compile(
    r"(grand )?(total|sum|summe|average|mean|source|quelle|note|footnote)s?\b|[*†©#]|\(?[0-9a-z]\) ",
    re.IGNORECASE,
)
_SEARCHED_ROWS = 300


def heading(cell: Cell) -> str:
    """A heading without case, spaces, punctuation or an SDMX label: `Series ID` gives `seriesid`."""
    return re.sub(r"[\W_]", "", text_of(cell).casefold().partition(": ")[0])


def _filled(cells: Sequence[Cell]) -> list[int]:
    return [at for at, cell in enumerate(cells) if text_of(cell)]


@dataclass
class Table:
    """A header and the rows below it, which can be read only once.

    `header_row` is the header's number in the sheet, or 0 if it has none. `period` is the column that labels the
    rows: their periods, or a specification's series ids. Columns count from 0 here, and from 1 in messages.
    """

    sheet: Sheet
    header_row: int
    header: list[str]
    period: int
    below: Iterator[Row]
    context: FileContext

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
        footer: Row | None = None
        for number, cells in self.below:
            count = len(cells)
            if count < width:
                if not _filled(cells):
                    continue
                self.context.budget.spend("cells", width - count)
                cells.extend([""] * (width - count))
            if not is_dated(cells[self.period]):
                if self._holds_data(number, cells, values, started):
                    footer = footer or (number, cells)
                continue
            if footer:
                raise self._undated(*footer)
            if count > width or unnamed:
                for at in chain(unnamed, range(width, count)):
                    if not is_missing(cells[at]):
                        self._beyond_header(number, at, cells[at])
            if count <= values[-1] and self.sheet.separator:
                if len(values) == 1 and width > 2:
                    raise self.error(number, count, "the row ends before its value: is the file cut off?")
                self.context.note("some rows are shorter than the header: their last values count as missing")
            started = True
            yield number, cells
        if not started:
            raise InvalidInputError(f"there are no data rows under the header in row {self.header_row}")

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
        filled = _filled(cells)
        if not filled:
            return False
        label, first = text_of(cells[self.period]), text_of(cells[filled[0]])
        prose = bool(_FOOTERS.match(first)) or (len(first.split()) > 3 and filled[0] <= self.period)
        prose = prose or any(_FOOTERS.match(text_of(cells[at])) for at in filled if at == self.period)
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
        if mark == ",":
            self.context.note("the decimal mark is the comma")
        return numbers.finish(mark or ".")


def _named_header(head: list[Row]) -> tuple[int, int] | None:
    """The first row that has a period heading and no date or number beside it, and that heading's column."""
    found = None
    for at, (_, cells) in enumerate(head):
        names = [heading(cell) for cell in cells]
        if found and found[1] < len(cells) and is_period(cells[found[1]]):
            break
        if {"seriesid", "seriesname", "frequency"} <= set(names) and not set(names) & set(PERIOD_HEADINGS):
            return at, names.index("seriesid")
        if {"name", "frequency", "sa", "class"} <= set(names) and not set(names) & set(PERIOD_HEADINGS):
            return at, names.index("name")
        column = next((names.index(name) for name in PERIOD_HEADINGS if name in names), None)
        if column is not None and len(_filled(cells)) > 1:
            if not found and _is_record(cells):
                continue
            if not found or len(_filled(cells)) >= len(_filled(head[found[0]][1])):
                found = at, column
    return found


def _is_record(cells: list[Cell]) -> bool:
    """Whether a row is a detail such as `Date, 2024-01-31`, or data."""
    filled = _filled(cells)
    return len(filled) == 2 and (is_period(cells[filled[1]]) or is_number(cells[filled[1]]))


def _first_data_row(head: list[Row]) -> tuple[int, int] | None:
    """The first row that starts with a period and goes on with values, and the period's column."""
    for at, (_, cells) in enumerate(head):
        column, *rest = _filled(cells)
        if is_period(cells[column]) and any(is_number(cells[c]) or is_missing(cells[c]) for c in rest):
            while at and column < len(head[at - 1][1]) and _only_period(head[at - 1][1], column):
                at -= 1
            return at, column
    return None


def _only_period(cells: list[Cell], column: int) -> bool:
    """Whether a row just above the data belongs to it: it has only a period, or has numbers."""
    others = [cells[at] for at in _filled(cells) if at != column]
    return any(map(is_number, others)) if others else is_period(cells[column])


def _nearest_header(head: list[Row], first: int, column: int) -> int | None:
    """The topmost of the adjoining rows above the data that give every value column its own name."""
    needed = {at for _, cells in head[first:] for at in _filled(cells) if at > column and is_number(cells[at])}
    found = None
    for at in reversed(range(first)):
        number, cells = head[at]
        if not needed <= set(_filled(cells)) or (found is not None and number + 1 < head[found][0]):
            break
        if found is not None and text_of(head[found][1][column]) and not _is_units(head[found][1], column):
            break
        found = at
    return found


def _is_units(cells: list[Cell], column: int) -> bool:
    return heading(cells[column]) in ("unit", "units", "einheit")


def find_table(sheet: Sheet, context: FileContext) -> Table | None:
    """The sheet's table, if it has one.

    Its header is a row with a heading such as `date`. Failing that, it is the row above the first that starts with
    a period. Two columns of periods and numbers need no header.
    """
    head = list(islice((row for row in sheet.rows if _filled(row[1])), _SEARCHED_ROWS))
    named, data = _named_header(head), _first_data_row(head)
    if named:
        at, column = named
    elif data and (nearest := _nearest_header(head, *data)) is not None:
        at, column = nearest, data[1]
    elif data and all(len(_filled(cells)) <= 2 for _, cells in head[data[0] :]):
        context.note("the table has no header: its columns are read as period and value")
        header = [""] * data[1] + ["date", "value"]
        return Table(sheet, 0, header, data[1], chain(head[data[0] :], sheet.rows), context)
    else:
        return None
    number, cells = head[at]
    header = [" ".join(text_of(cell).split()) for cell in cells[: _filled(cells)[-1] + 1]]
    if at:
        context.note(f"the header is row {number}; the rows above it are skipped")
    table = Table(sheet, number, header, column, chain(head[at + 1 :], sheet.rows), context)
    return _with_years(table, head[at + 1 :])


def _with_years(table: Table, sample: list[Row]) -> Table:
    """Joins a column of years to a period column that holds only the quarter or the month."""
    year, part = table.column("year", "jahr"), table.period
    letter = {"quarter": "Q", "quartal": "Q", "month": "M", "monat": "M"}.get(heading(table.header[part]))
    if year is None or year == part:
        return table
    table.header[year] = ""
    if not letter or any(len(cells) > part and is_period(cells[part]) for _, cells in sample):
        letter = ""

    def joined(rows: Iterator[Row]) -> Iterator[Row]:
        for number, cells in rows:
            if len(cells) > max(year, part) and is_period(cells[year]):
                own = text_of(cells[part])
                if letter:
                    cells[part] = f"{text_of(cells[year])} {letter if own.isdigit() else ''}{own}"
                cells[year] = ""
            yield number, cells

    table.below = joined(table.below)
    return table
