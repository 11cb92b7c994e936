"""A sheet's frame: where its periods, vintages, keys and values lie.

Each value has labels to its side, in the columns of its row, and labels above it, in the rows of headings. Either
kind may tell its period, its vintage or its series. The frame says which does what.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from daycast.sources.files.axis_across import Across, find_across
from daycast.sources.files.axis_down import Down, find_down, further_dates, holds_parts
from daycast.sources.files.headings import (
    CODE,
    DETAIL,
    FLAG,
    LINE,
    PERIOD,
    PERIOD_HEADINGS,
    VALUE,
    VINTAGE,
    plain,
    says,
)
from daycast.sources.files.labels import dated_label, is_spelt_period, ranked_label
from daycast.sources.files.numbers import is_missing, is_number
from daycast.sources.files.parts import part_of_year, year_in
from daycast.sources.files.sample import Sample
from daycast.sources.files.spelling import Cell, is_period, parse_period_cell, text_of


@dataclass
class Frame:
    """The parts that a sheet's rows and columns play. Rows are positions in `sample`, and columns count from 0.

    first: the first row below the headings.
    down: the columns that give the rows' periods. Each serves the values up to the next.
    across: the headings that date the columns.
    vintage: the column that gives the rows' vintages.
    part: the column that gives the rows' months or quarters, where the years run across.
    values: the columns of numbers.
    keys: the columns that may tell one row's series from another's.
    listed: whether a heading such as `value` marks the only column of values.
    """

    sample: Sample
    first: int
    down: list[Down]
    across: Across | None
    vintage: int | None = None
    part: int | None = None
    values: list[int] = field(default_factory=list)
    keys: list[int] = field(default_factory=list)
    listed: bool = False

    def heading(self, column: int) -> str:
        """A column's heading: that in the row of dates across or of `date`, or else the nearest above its data."""
        own = "" if self._header is None else self.sample.cell(self._header, column)
        own = own or next(reversed(self.sample.column(column, self._top, self.first)), "")
        return " ".join(text_of(own).split())

    @cached_property
    def _header(self) -> int | None:
        if self.across:
            return self.across.rows[-1]
        rows = reversed(range(self._top, self.first))
        return next((row for row in rows if says(self.sample.cell(row, self.down[0].column), PERIOD)), None)

    @cached_property
    def _top(self) -> int:
        """The first row that can head a column. Above periods across, a row with one text is the table's title."""
        if not self.across or self.down:
            return max(self.first - 12, 0)
        top = self.across.rows[0]
        has_stubs = any(self.sample.column(at, top, self.first) for at in range(min(self.across.labels)))
        return top - (top > 0 and not has_stubs and len(self.sample.filled(top - 1)) > 1)

    def cells(self, column: int) -> list[Cell]:
        """The first cells below a column's heading, without marks for a missing value."""
        rows = self.sample.rows[self.first :]
        own = (cells[column] for _, cells in rows if column < len(cells) and not is_missing(cells[column]))
        return list(islice(own, 40))

    @cached_property
    def periods_repeat(self) -> bool:
        """Whether two of the sample's rows have one period."""
        columns = sorted(self.down[0].columns) if self.down else []
        rows = [tuple(self.sample.cell(row, at) for at in columns) for row in range(self.first, len(self.sample))]
        dated = [row for row in rows if any(map(is_period, row))]
        return len(set(dated)) < len(dated)


def _mostly(cells: list[Cell], test: Callable[[Cell], object]) -> bool:
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


def _is_named_by_number(cell: Cell) -> bool:
    return not is_number(cell) and bool(re.search("[0-9]{2}", text_of(cell)))


def _is_vintage_column(frame: Frame, column: int) -> bool:
    """By its heading, or as a further column of dates that tells apart the rows of one period."""
    title, cells = frame.heading(column), frame.cells(column)
    if says(title, VINTAGE):
        if (
            plain(title) in ("vintage", "edition", "release")
            and len(set(cells)) > 1
            and _mostly(cells, _is_named_by_number)
        ):
            return True  # `Spring 2020` is then refused, and does not become a series.
        # In a list, Excel's dates count too, and so do mere counts of releases, which are then refused.
        numbered = frame.listed and _mostly(cells, is_period)
        numbered = numbered or (frame.listed and frame.periods_repeat and _mostly(cells, is_number))
        return numbered or _mostly(cells, lambda cell: dated_label(cell) or ranked_label(cell))
    if not frame.down or says(title, DETAIL) or re.search("end|to$|until", plain(title)):
        return False
    if not _mostly(cells, is_spelt_period):
        return False
    sample, own = frame.sample, [*frame.down[0].columns, column]
    rows = {tuple(sample.cell(row, at) for at in own) for row in range(frame.first, len(sample))}
    rows = {row for row in rows if all(map(text_of, row)) and is_period(row[-1])}
    return len(rows) > len({row[:-1] for row in rows})


def _vagueness(frame: Frame, column: int) -> tuple[bool, bool]:
    """Of several columns that tell the vintage, one with days is best, and then one with any dates."""
    times = [label.time for cell in frame.cells(column) if (label := dated_label(cell)) and is_period(label.time)]
    return not any(parse_period_cell(time, 2000).frequency == "daily" for time in times), not times


def _is_key(frame: Frame, column: int) -> bool:
    """Whether a column that holds no values may name series. Dates, measurements and flags among values do not."""
    cells, title = frame.cells(column), frame.heading(column)
    if not frame.sample.column(column, frame.first):
        return False
    if frame.down and (says(title, PERIOD) or _repeats_period(frame, column)):
        return False
    if frame.across and column > frame.values[0]:
        has_title = bool(frame.sample.cell(frame.across.rows[-1], column)) and not says(title, FLAG)
        return has_title and not _mostly(cells, is_number)
    is_measured = _mostly(cells, is_number) and not all(text_of(cell).isdecimal() for cell in cells if is_number(cell))
    return says(title, CODE) or not (is_measured or _mostly(cells, is_spelt_period))


def _repeats_period(frame: Frame, column: int) -> bool:
    """Whether a column holds the period, or a piece of it, in other words."""
    sample, rows = frame.sample, range(frame.first, min(frame.first + 10, len(frame.sample)))
    return any(
        all(
            (own := sample.cell(row, column)) == (other := sample.cell(row, at))
            or (part_of_year(own) and part_of_year(own) == part_of_year(other))
            for row in rows
        )
        for at in frame.down[0].columns
    )


def _holds_values(frame: Frame, column: int) -> bool:
    """In a table with a column for each series."""
    title, cells, before = frame.heading(column), frame.cells(column), column < frame.down[0].column
    if not cells:
        return not before and bool(title) and not says(title, FLAG)
    if before and (
        not title or says(title, LINE) or title.startswith(".") or (frame.first > 1 and is_period(cells[0]))
    ):
        return False
    if frame.first == 1 and (
        plain(title) in PERIOD_HEADINGS or (says(title, CODE) and (before or frame.periods_repeat))
    ):
        return False
    return is_number(cells[0]) or _mostly(cells, is_number)


def _columns_across(frame: Frame, across: Across) -> list[int]:
    """The dated columns. A date that spans several headings below it dates each of them."""
    sample, last = frame.sample, None
    for column in range(min(across.labels), sample.width):
        if any(text_of(sample.cell(row, column)) for row in across.rows):
            last = across.labels.get(column)
        elif (
            last and sample.column(column, across.rows[-1] + 1, frame.first) and _mostly(frame.cells(column), is_number)
        ):
            across.labels[column] = last
    return sorted(across.labels)


def _below_headings(sample: Sample, across: Across) -> int:
    """The first row below the dates across and any further headings, which have text under those dates."""
    first = across.rows[-1] + 1
    for row in range(first, len(sample)):
        cells = [sample.cell(row, at) for at in across.labels]
        if any(map(is_number, cells)):
            break
        if not all(map(is_missing, cells)):
            first = row + 1
    return first


def find_frame(sample: Sample) -> Frame | None:
    """The frame of a sheet that has periods and numbers."""
    down = find_down(sample)
    across = find_across(sample, down)
    if across and (across.role == "periods"):
        frame = Frame(sample, _below_headings(sample, across), [], across, down.column if down and down.sure else None)
    elif down:
        frame = Frame(sample, down.first, [down] if across else [down, *further_dates(sample, down)], across)
    else:
        return None
    taken = {at for own in frame.down for at in own.columns} | {frame.vintage}
    free = [at for at in range(sample.width) if at not in taken]
    if across:
        frame.values = _columns_across(frame, across)
        free = [at for at in free if at not in across.labels]
    elif len(frame.down) == 1:
        frame.values = [at for at in free if says(frame.heading(at), VALUE)]
        frame.listed = len(frame.values) == 1
    if frame.vintage is None and not (across and across.role in ("vintages", "ranks")):
        found = [at for at in free[:200] if _is_vintage_column(frame, at)]
        frame.vintage = min(found, key=lambda at: _vagueness(frame, at), default=None)
        free = [at for at in free if at not in found]
    if across and not frame.down and all(year_in(label.time) for label in across.labels.values()):
        frame.part = next((at for at in free[:200] if holds_parts(frame.heading(at), frame.cells(at))), None)
        free = [at for at in free if at != frame.part]
    if not across and not frame.listed:
        frame.values = [at for at in free if _holds_values(frame, at)]
    if not (values := set(frame.values)):
        return None
    frame.keys = [at for at in free if at not in values and _is_key(frame, at)]
    return frame
