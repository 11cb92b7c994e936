"""Finding a sheet's table: its header among titles and notes, and its frame."""

import re
from collections.abc import Iterator
from itertools import chain, islice

from daycast.sources.files.context import FileContext
from daycast.sources.files.frame import find_frame
from daycast.sources.files.headings import PERIOD_HEADINGS, heading
from daycast.sources.files.numbers import is_missing, is_number
from daycast.sources.files.sample import SAMPLED_ROWS, Sample, filled
from daycast.sources.files.sheets import Sheet
from daycast.sources.files.spelling import (
    Cell,
    Row,
    find_date,
    is_half_year,
    is_period,
    parse_period_cell,
    text_of,
    unaccented,
)
from daycast.sources.files.table import Table
from daycast_engine import calendar

_UPDATED = re.compile(r"(last ?updated?|release date|stand\b|derniere mise a jour|publishing ?date)", re.IGNORECASE)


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
        if column is not None and len(filled(cells)) > 1:
            if not found and _is_record(cells):
                continue
            if not found or len(filled(cells)) >= len(filled(head[found[0]][1])):
                found = at, column
    return found


def _is_record(cells: list[Cell]) -> bool:
    """Whether a row is a detail such as `Date, 2024-01-31`, or data."""
    used = filled(cells)
    return len(used) == 2 and (is_period(cells[used[1]]) or is_number(cells[used[1]]))


def _first_data_row(head: list[Row]) -> tuple[int, int] | None:
    """The first row that starts with a period and goes on with values, and the period's column."""
    for at, (_, cells) in enumerate(head):
        column, *rest = filled(cells)
        if (is_period(cells[column]) or is_half_year(cells[column])) and any(
            is_number(cells[c]) or is_missing(cells[c]) for c in rest
        ):
            while at and column < len(head[at - 1][1]) and _only_period(head[at - 1][1], column):
                at -= 1
            return at, column
    return None


def _only_period(cells: list[Cell], column: int) -> bool:
    """Whether a row just above the data belongs to it: it has only a period, or has numbers."""
    others = [cells[at] for at in filled(cells) if at != column]
    return any(map(is_number, others)) if others else is_period(cells[column])


def _nearest_header(head: list[Row], first: int, column: int) -> int | None:
    """The topmost of the adjoining rows above the data that give every value column its own name."""
    needed = {at for _, cells in head[first:] for at in filled(cells) if at > column and is_number(cells[at])}
    found = None
    for at in reversed(range(first)):
        number, cells = head[at]
        if not needed <= set(filled(cells)) or (found is not None and number + 1 < head[found][0]):
            break
        if found is not None and text_of(head[found][1][column]) and not _is_units(head[found][1], column):
            break
        found = at
    return found


def _is_units(cells: list[Cell], column: int) -> bool:
    return heading(cells[column]) in ("unit", "units", "einheit")


def _headed_table(sheet: Sheet, head: list[Row], context: FileContext) -> Table | None:
    """The table under a header with one row, if there is one.

    Its header is a row with a heading such as `date`. Failing that, it is the row above the first that starts with
    a period. Two columns of periods and numbers need no header.
    """
    named, data = _named_header(head), _first_data_row(head)
    if named:
        at, column = named
    elif data and (nearest := _nearest_header(head, *data)) is not None:
        at, column = nearest, data[1]
    elif data and all(len(filled(cells)) <= 2 for _, cells in head[data[0] :]):
        header = [""] * data[1] + ["date", "value"]
        return Table(sheet, 0, header, data[1], chain(head[data[0] :], sheet.rows), context)
    else:
        return None
    number, cells = head[at]
    header = [" ".join(text_of(cell).split()) for cell in cells[: filled(cells)[-1] + 1]]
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
                cells = list(cells)
                own = text_of(cells[part])
                if letter:
                    cells[part] = f"{text_of(cells[year])} {letter if own.isdigit() else ''}{own}"
                cells[year] = ""
            yield number, cells

    table.below, table.joins_years = joined(table.below), bool(letter)
    return table


def _note_update(head: list[Row], context: FileContext) -> None:
    """Keep the day in a line such as `Last updated on: October 30, 2025`, if it can mean only one."""
    for _, cells in head[:20]:
        line = unaccented(" ".join(text_of(cell)[:100] for cell in cells[:3]).strip())
        if _UPDATED.match(line) and (found := find_date(line)):
            spelt = parse_period_cell(found[0].replace("_", "-"), context.options.today.year)
            days = [calendar.to_date(day) for day in (spelt.day, spelt.swapped) if day is not None]
            if (
                spelt.frequency == "daily"
                and (len(set(days)) == 1 or spelt.mark == ".")
                and days[0] <= context.options.today
            ):
                context.updated_on = max(days[0], context.updated_on or days[0])


def _is_index(table: Table, head: list[Row]) -> bool:
    """Whether a sheet only lists a workbook's contents, so that a cell such as `Quarter` or `Time` heads nothing."""
    if table.period_heading in ("seriesid", "name"):
        return False
    below = [cells for number, cells in head if number > table.header_row]
    if any(is_period(cell) for cells in below for cell in cells[table.period : table.period + 1]):
        return False
    return any(map(is_period, table.header)) or not any(is_number(cell) for cells in below for cell in cells)


def find_table(sheet: Sheet, context: FileContext) -> Table | None:
    """The sheet's table, if it has one."""
    head = list(islice((row for row in sheet.rows if filled(row[1])), SAMPLED_ROWS))
    _note_update(head, context)
    frame, table = find_frame(Sample(head)) if head else None, _headed_table(sheet, head, context)
    if table is None:
        return Table(sheet, 0, [""], 0, iter(()), context, frame, is_headed=False) if frame else None
    if sheet.title and not frame and _is_index(table, head):
        return None
    table.frame, table.has_rows_above = frame, head[0][0] < table.header_row
    return table
