"""Counting what a large table holds before it is parsed, so that one past a limit is refused in seconds."""

from collections.abc import Iterator
from itertools import chain, compress, islice, repeat
from operator import itemgetter

from daycast.sources.files.frame import Frame
from daycast.sources.files.headings import SERIES_HEADINGS, heading
from daycast.sources.files.layout import Evidence
from daycast.sources.files.numbers import MISSING, is_number
from daycast.sources.files.recognition import all_layouts, recognise
from daycast.sources.files.spelling import Cell
from daycast.sources.files.table import Table

_BLANK = MISSING | {mark.upper() for mark in MISSING} | {"NaN", ": ", " ", "(NA)", "(D)", "#N/A N/A"}
_CELLS_AT_A_TIME = 2_000
_DATED = (Evidence.FILE_NAME, Evidence.PERIOD_HEADING, Evidence.HEADING_PATTERN)


def _batches(table: Table, frame: Frame) -> Iterator[list[list[Cell]]]:
    rows = map(itemgetter(1), chain(frame.sample.rows[frame.first :], table.sheet.rows))
    return iter(lambda: list(islice(rows, _CELLS_AT_A_TIME // frame.sample.width + 1)), [])


def _has_release_days(table: Table, frame: Frame) -> bool:
    """Whether values may share their releases. If not, each has an assumed one of its own."""
    context = table.context
    if context.options.released_on or context.named_day or frame.vintage is not None:
        return True
    if frame.across:
        return frame.across.role == "vintages"
    layout = recognise(table, all_layouts())
    return table.has("validfrom") or layout.fit(table) in _DATED


def _release_columns(table: Table, frame: Frame) -> list[int]:
    """In a list with release days, the columns whose distinct pairs of cells are the releases."""
    if frame.vintage is None or not frame.listed:
        return []
    return [frame.vintage, *(at for at in frame.keys if heading(frame.heading(at)) in SERIES_HEADINGS)][:2]


def survey(table: Table) -> None:
    """Spend no more cells, values and releases than reading would. The table's rows are used up."""
    frame, budget, options = table.frame, table.context.budget, table.context.options
    if not frame or options.series or options.select:
        return
    width, one_each = frame.sample.width, not _has_release_days(table, frame)
    columns = {at for at in frame.values if not (cells := frame.cells(at)) or is_number(cells[0])}

    def spend_values(count: int) -> None:
        budget.spend("values", count)
        budget.spend("releases", count if one_each else 0)

    if table.sheet.size:
        height, numbers = table.sheet.size
        return spend_values(max(numbers - height * (width - len(columns)) - frame.first * width, 0))
    mask, pair = [at in columns for at in range(width)], _release_columns(table, frame)
    seen: set[int] = set()
    for rows in _batches(table, frame):
        lengths = list(map(len, rows))
        if min(lengths) < len(table.header):
            budget.spend("cells", sum(max(len(table.header) - length, 0) for length in lengths if length))
            rows = [row for row in rows if len(row) > max(pair, default=0)]
        cells = list(chain.from_iterable(map(compress, rows, repeat(mask))))
        spend_values(len(cells) - sum(map(_BLANK.__contains__, cells)))
        if pair:
            before = len(seen)
            seen.update(map(hash, map(itemgetter(*pair), rows)))
            budget.spend("releases", len(seen) - before)
