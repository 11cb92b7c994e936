"""Whether a table's frame adds anything to its header. If it does not, a layout that needs only the header reads it."""

import re

from daycast.sources.files import headings
from daycast.sources.files.column_names import is_code_label, is_detail_label
from daycast.sources.files.frame import Frame
from daycast.sources.files.headings import heading, says
from daycast.sources.files.numbers import is_number
from daycast.sources.files.spelling import is_period, parse_period_cell, text_of
from daycast.sources.files.table import Table

_ALFRED = re.compile(r"(.+[_ ])?[0-9]{4}-?[0-9]{2}-?[0-9]{2}")


def _has_alfreds_vintages(table: Table, frame: Frame) -> bool:
    """Whether a column of periods stands beside one row of release days."""
    across = frame.across
    if not across or across.role != "vintages" or frame.periods_repeat or frame.down[0].part is not None:
        return False
    if [frame.sample.rows[row][0] for row in across.rows] != [table.header_row] or len(table.header) <= frame.values[
        -1
    ]:
        return False
    if any(frame.sample.has_number(row, -1) for row in range(across.rows[0] + 1, frame.first)):
        return False
    labels = across.labels.values()
    is_named = len(set(labels)) == len(labels) and (table.context.tables == 1 or any(own.name for own in labels))
    return is_named and all(_ALFRED.fullmatch(table.header[at]) for at in frame.values)


def _has_same_periods(table: Table, frame: Frame) -> bool:
    """Whether the header's column of periods gives each row the period that the frame does."""
    down, sample = frame.down[0], frame.sample
    if len(frame.down) > 1 or down.part is None:
        return len(frame.down) == 1 and table.period == down.column
    rows = [row for row in range(frame.first, len(sample)) if text_of(sample.cell(row, down.part))]
    has_all_years = all(text_of(sample.cell(row, down.column)) for row in rows)
    return table.joins_years and table.period == down.part and has_all_years and down.day is None


def _has_release_days(frame: Frame, column: int) -> bool:
    """Whether a list's vintages are whole days, under one of the long layout's headings."""
    name, cells = heading(frame.heading(column)), frame.cells(column)
    are_days = all(is_period(cell) and parse_period_cell(cell, 2000).frequency == "daily" for cell in cells)
    is_list = frame.listed or (len(frame.values) == 1 and not frame.keys)
    return name.startswith("realtime") or (name in headings.START_HEADINGS and are_days and is_list)


def _has_keys(frame: Frame) -> bool:
    """Whether a column beside several of values may name series."""
    for at in (at for at in frame.keys if frame.heading(at)):
        title = frame.heading(at)
        is_text = not says(title, headings.FLAG) and not all(map(is_number, frame.cells(at)))
        if frame.periods_repeat or (is_text and (at < frame.values[0] or says(title, headings.DIMENSION))):
            return True
    return False


def _names_each_column(table: Table, frame: Frame) -> bool:
    """Whether the header gives every column of values its own name, and no other row has the publisher's codes."""
    label = table.header[table.period]
    if frame.first == 1 and table.header_row:
        return True
    if not table.header_row or not says(label, headings.PERIOD):
        side = [text_of(frame.sample.cell(row, frame.down[0].column)) for row in range(frame.first)]
        has_flags = frame.first > 1 and any(says(frame.heading(at), headings.FLAG) for at in frame.keys)
        if has_flags or is_detail_label(label) or any(map(is_code_label, side)):
            return False
    names = [table.header[at] if at < len(table.header) else "" for at in frame.values]
    return frame.first <= 1 or (all(names) and len(set(names)) == len(names))


def is_plain(table: Table, frame: Frame) -> bool:
    """Whether one row of headings and one column of periods say all there is to say."""
    if not table.is_headed or frame.across:
        return table.is_headed and _has_alfreds_vintages(table, frame)
    if table.period_heading in ("seriesid", "name") and table.has("frequency"):
        return True
    if table.period_heading == "sasdate" or (table.period_heading == "timeperiod" and table.has("obsvalue")):
        return True
    if not _has_same_periods(table, frame):
        return False
    if frame.vintage is not None:
        return _has_release_days(frame, frame.vintage)
    if frame.listed:
        own = [heading(name) for name in table.header]
        repeats = any(own.count(name) > 1 for name in ("frequency", *headings.SERIES_HEADINGS))
        return table.has(*headings.VALUE_HEADINGS) and not repeats
    return not _has_keys(frame) and _names_each_column(table, frame)
