"""Any table that needs its frame: periods across or in pieces, vintages on either axis, keys, several headings.

A value's series is named by its row's keys together with its column's headings.
"""

import hashlib
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from daycast.records import Release
from daycast.sources.files.body import Body, read_body
from daycast.sources.files.body_rows import NONE
from daycast.sources.files.column_names import column_names
from daycast.sources.files.frame import Frame
from daycast.sources.files.keys import Keys, Name, Shape, name_series
from daycast.sources.files.layout import Evidence, Layout
from daycast.sources.files.periods import stated_frequency
from daycast.sources.files.plainness import is_plain
from daycast.sources.files.reading import Description
from daycast.sources.files.releases import (
    SeriesValues,
    TableContents,
    distinct_rows,
    note_released_on_unused,
    positions_by_key,
    undated_releases,
)
from daycast.sources.files.table import Table
from daycast.sources.files.vintages import dated_releases, ranked_releases
from daycast_engine.arrays import Ints

_GENERIC_SHEET = re.compile(
    r"[\W\d_]*(sheet|data|daten|table|tabelle|feuil|hoja|foglio|blad|monthly|quarterly|annual"
    r"|vintages|bls data series)?[\W\d_]*",
    re.IGNORECASE,
)
_FORMATS = {
    "periods": "periods across",
    "parts": "years down and months or quarters across",
    "vintages": "vintages across",
    "ranks": "successive estimates",
}


def _fit(table: Table) -> Evidence | None:
    return Evidence.FRAME if table.frame and not is_plain(table, table.frame) else None


class _Series(NamedTuple):
    """A series' name, and its values' positions among the body's rows and columns."""

    name: Name
    rows: Ints
    columns: Ints


def _row_names(table: Table, frame: Frame, body: Body) -> list[Name]:
    """The name of each of the body's labels."""
    shape: Shape = "list" if frame.listed else "periods down" if frame.down else "periods across"
    leading = sum(at < frame.down[0].column for at in frame.keys) if frame.down else 0
    keys = Keys([*(table.header[at] for at in frame.keys), None], body.labels, body.label_of_row, body.slots, leading)
    contents = None if frame.down else np.unique(np.nan_to_num(body.values, nan=np.inf), axis=0, return_inverse=True)[1]
    names, used = name_series(keys, shape, None if contents is None else contents.ravel())
    for position, at in enumerate(frame.keys):
        if position not in used or (shape == "periods down" and not any(name.id for name in names)):
            table.note_skipped(at)
    return names if any(name.id for name in names) or frame.listed else [Name()] * len(names)


def _grouped(names: list[Name], places: Ints) -> list[tuple[Name, Ints]]:
    """The first name with each id, and the positions in `places` that point to that id."""
    firsts: dict[str, tuple[int, Name]] = {}
    numbers = np.array([firsts.setdefault(name.id, (len(firsts), name))[0] for name in names])[places]
    return [(name, own) for (_, name), own in zip(firsts.values(), positions_by_key(numbers), strict=True)]


def _joined(row: Name, column: Name, *, headed: bool) -> Name:
    """A series' name from its row's and its column's. `headed` is false if the columns share a table's title."""
    id = ".".join(filter(None, (row.id, column.id if headed or not row.id else "")))
    title = ", ".join(filter(None, (row.title, column.title if headed or not row.id else "")))
    if len(id) > 180:  # An id has room for 200 characters.
        id, title = f"{id[:160].rstrip()}~{hashlib.sha256(id.encode()).hexdigest()[:8]}", title or id
    return Name(id, title, *(own or other for own, other in zip(row[2:], column[2:], strict=True)))


def _all_series(table: Table, frame: Frame, body: Body) -> list[_Series]:
    columns = _grouped(column_names(frame), np.arange(len(frame.values)))
    headed = not (frame.across or frame.listed) or len(columns) > 1
    headed = headed or bool(frame.across and any(label.name for label in frame.across.labels.values()))
    found = [
        _Series(_joined(row, column, headed=headed), rows, places)
        for row, rows in _grouped(_row_names(table, frame, body), body.label_of_row)
        for column, places in columns
    ]
    held = [series for series in found if not np.isnan(body.values[np.ix_(series.rows, series.columns)]).all()]
    if len(held) < len(found):
        table.context.note(f"{len(found) - len(held)} of its {len(found)} series hold no values, and are left out")
    if len(held) > 1 and (unnamed := next((series for series in held if not series.name.id), None)):
        raise table.error(body.rows[unnamed.rows[0]], frame.values[unnamed.columns[0]], "no label names this series")
    return held


def _ids(table: Table, found: list[_Series]) -> dict[int, str]:
    names, title = [series.name.id for series in found], (table.sheet.title or "").strip()
    if names == [""] and not _GENERIC_SHEET.fullmatch(title):
        names = [title]
        if not table.context.options.series:
            table.context.note(
                f"series are called after their sheets; see {table.context.options.spell_option('series')}"
            )
    return table.context.series_ids([name or "value" for name in names], named=any(names), any_order=True)


def _recur(vintages: Ints) -> bool:
    """Whether a vintage comes back after another."""
    vintages = vintages[vintages != NONE]
    return int(np.count_nonzero(np.diff(vintages))) >= len(np.unique(vintages))


def _releases(table: Table, frame: Frame, body: Body, series: _Series, id: str) -> list[Release]:
    cells = np.ix_(series.rows, series.columns)
    values, spellings, vintages = body.values[cells].ravel(), body.periods[cells].ravel(), body.vintages[cells].ravel()
    rows = np.repeat(body.rows[series.rows], len(series.columns))
    places = np.tile(np.array(frame.values)[series.columns], len(series.rows))
    stated = stated_frequency(series.name.frequency)
    held = np.flatnonzero(~np.isnan(values) & (spellings != NONE))
    # A vendor may state the frequency of a series that it has converted, so the dates count for more.
    stated = stated if stated == "annual" or len(np.unique(spellings[held])) == 1 else None
    held = held[body.dates.of_one_frequency(id, spellings[held])]
    if not len(held):
        return []
    stated = stated if body.dates.spelt_frequency(spellings[held[0]]) == "daily" else None
    frequency, periods = body.dates.periods_of(id, spellings[held], rows[held], stated, shared=True)
    column = SeriesValues(id, frequency, periods, values[held])
    vintages = vintages[held]
    # Neighbouring columns may be two vintages of one day.
    in_columns = frame.across and frame.across.role == "vintages" and not _recur(body.vintages[0, series.columns])
    turns = places[held] if in_columns else vintages + 1
    single = distinct_rows(table, column, periods * (int(turns.max()) + 1) + turns, rows[held], places[held])
    column, vintages = column.take(single), vintages[single]
    if body.is_ranked:
        labels = frame.across.labels.values() if frame.across else []
        monthly = any(label.time == "most recent" for label in labels) and frequency == "quarterly"
        return ranked_releases(table.context, column, vintages, monthly=monthly)
    if vintages[0] == NONE:
        return undated_releases(table.context, column)
    return dated_releases(
        body.vintage_dates,
        column,
        vintages,
        turns[single],
        is_matrix=frame.across is not None and frame.across.role != "parts",
    )


def _read(table: Table) -> TableContents:
    frame, context = table.frame, table.context
    assert frame
    header = [frame.heading(at) for at in range(frame.sample.width)]
    table = replace(table, header=header, period=frame.down[0].column if frame.down else frame.values[0])
    body = read_body(table, frame)
    found = _all_series(table, frame, body)
    ids = _ids(table, found)
    body.dates.resolve_days(list(ids.values()))
    body.vintage_dates.resolve_days(None, body.dates.day_first)
    dated = not body.is_ranked and bool((body.vintages != NONE).any())
    if dated:
        note_released_on_unused(context)
    format = _FORMATS[frame.across.role] if frame.across else "list" if frame.listed else "table"
    contents = TableContents("vintages down" if dated and not frame.down else format, [], [], dated)
    for position, id in ids.items():
        releases, name = _releases(table, frame, body, found[position], id), found[position].name
        contents.releases.extend(releases)
        title = name.title if name.title != id else ""
        if releases and (title or name.units or name.adjustment):
            adjusted = name.adjustment.lower().startswith("seasonally") if name.adjustment else None
            about = Description(id, releases[0].frequency, title or None, name.units or None)
            contents.descriptions.append(about._replace(seasonally_adjusted=adjusted))
    return contents


LAYOUT = Layout("crosstab", _fit, _read)
