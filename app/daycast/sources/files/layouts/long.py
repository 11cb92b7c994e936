"""Tables with one value a row: ALFRED's real-time periods, Daycast's export, and series/date/value lists."""

from array import array
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from daycast.errors import InvalidInputError
from daycast.records import Release
from daycast.sources.files.headings import (
    PERIOD_HEADINGS,
    SERIES_HEADINGS,
    START_HEADINGS,
    VALUE_HEADINGS,
    heading,
)
from daycast.sources.files.layout import Evidence, Layout
from daycast.sources.files.list_names import by_frequency, list_names
from daycast.sources.files.numbers import NumberError, NumberReader, is_missing
from daycast.sources.files.periods import DateReader, stated_frequency
from daycast.sources.files.reading import Description
from daycast.sources.files.releases import (
    SeriesValues,
    TableContents,
    as_releases,
    distinct_rows,
    note_released_on_unused,
    positions_by_key,
    undated_releases,
)
from daycast.sources.files.spelling import Cell, quoted, text_of
from daycast.sources.files.table import Table
from daycast.spreadsheets import unguarded
from daycast_engine import calendar
from daycast_engine.arrays import Floats, Ints

_OPEN = -1
_FOREVER = 2**20
_SEQUENCES = 2**16


class _Roles(NamedTuple):
    """The column that holds each part of a row. `start` and `end` are the days between which a value held."""

    value: int
    series: int | None
    start: int | None
    end: int | None
    day_kind: int | None
    sequence: int | None


class _Rows(NamedTuple):
    """The table's data rows, as arrays of shape (rows,).

    number: the row's number in the sheet.
    group: the same for rows that agree in the columns that name the series.
    period, start, end: indexes from `DateReader.index`; `_OPEN` where there is no start or end.
    turn: orders the releases of one day. It is twice the sequence, plus 1 if the day is assumed.
    """

    number: Ints
    group: Ints
    period: Ints
    start: Ints
    end: Ints
    turn: Ints


def _roles(table: Table) -> _Roles:
    table.refuse_repeated("obsvalue")
    value = table.column(*VALUE_HEADINGS)
    start = table.column(*START_HEADINGS)
    end = table.column("realtimeend", "realtimeenddate")
    others = [at for at, name in enumerate(table.header) if name and at not in (table.period, start, end)]
    if value is None:
        assert start is not None
        if len(others) != 1:
            raise table.error(table.header_row, start, "a table with release days needs a column headed 'value'")
        value = others[0]
    if start is None and end is not None:
        raise table.error(table.header_row, end, "this column needs realtime_start beside it")
    series = table.column(*SERIES_HEADINGS)
    return _Roles(value, series, start, end, table.column("daykind"), table.column("sequence"))


def _is_open(end: Cell) -> bool:
    """Whether an end is empty, or in the year 9999 however spelt; 2958465 is Excel's 9999-12-31."""
    return is_missing(end) or ("9999" in text_of(end) and len(text_of(end)) > 7) or text_of(end) == "2958465"


def _turn(table: Table, roles: _Roles, number: int, cells: list[Cell]) -> int:
    kind = "" if roles.day_kind is None else text_of(cells[roles.day_kind]).lower()
    if roles.day_kind is not None and kind not in ("", "actual", "assumed"):
        raise table.error(number, roles.day_kind, f"{quoted(kind)} is neither 'actual' nor 'assumed'")
    sequence = "" if roles.sequence is None else text_of(cells[roles.sequence]).removesuffix(".0")
    if roles.sequence is not None and sequence and not (sequence.isdecimal() and len(sequence) < 5):
        raise table.error(number, roles.sequence, f"{quoted(sequence)} is no whole number below 10000")
    return 2 * int(sequence or 1) + (kind == "assumed")


def _collect(table: Table, roles: _Roles, keys: list[int], dates: DateReader) -> tuple[_Rows, Floats, list[list[Cell]]]:
    """The rows, their values, and the first row of each group: rows that agree in the columns `keys`."""
    numbers, index, flat = (
        NumberReader(table.context.options, nan_is_missing=roles.start is None),
        dates.index,
        array("q"),
    )
    key_of = itemgetter(*keys) if keys else lambda _: None
    group_of: dict[object, int] = {}
    firsts: list[list[Cell]] = []
    known: dict[Cell, int] = {}
    ends: dict[Cell, int] = {}
    has_turns = roles.day_kind is not None or roles.sequence is not None
    for number, cells in table.rows(dates.accepts, [roles.value]):
        group = group_of.get(key_of(cells))
        if group is None:
            if roles.series is not None and not text_of(cells[roles.series]):
                raise table.error(number, roles.series, "the series is missing")
            group = group_of[key_of(cells)] = len(firsts)
            firsts.append(cells)
        start = end = _OPEN
        if roles.start is not None:
            cell = cells[roles.start]
            start = known[cell] if cell in known else known.setdefault(cell, index(cell, number, roles.start))
        if roles.end is not None:
            cell = cells[roles.end]
            if cell not in ends:
                ends[cell] = _OPEN if _is_open(cell) else index(cell, number, roles.end)
            end = ends[cell]
        cell = cells[table.period]
        period = known[cell] if cell in known else known.setdefault(cell, index(cell, number, table.period))
        turn = _turn(table, roles, number, cells) if has_turns else 2
        flat.fromlist([number, group, period, start, end, turn])
        try:
            numbers.add(cells[roles.value])
        except NumberError as error:
            raise table.error(number, roles.value, error) from None
    rows = _Rows(*np.frombuffer(flat, dtype=np.int64).reshape(-1, len(_Rows._fields)).T)
    return (
        rows,
        table.finish_numbers(
            numbers, lambda at: (rows.number[at], roles.value), usually_point=roles.sequence is not None
        ),
        firsts,
    )


def _spans(table: Table, roles: _Roles, rows: _Rows, dates: DateReader) -> tuple[Ints, Ints]:
    """Each row's first and last day."""
    assert roles.start is not None
    today = table.context.options.today
    starts, ends, closed = dates.release_days(rows.start), np.full(len(rows.end), _FOREVER), rows.end != _OPEN
    ends[closed] = dates.release_days(rows.end[closed])
    if len(late := np.flatnonzero(starts > calendar.to_day(today))):
        day = calendar.to_date(starts[late[0]])
        raise table.error(rows.number[late[0]], roles.start, f"the release day {day} is after today ({today})")
    # A value that was replaced on its own day ends the day before it starts.
    if len(early := np.flatnonzero(ends < starts - (roles.sequence is not None))):
        raise table.error(rows.number[early[0]], roles.end or 0, "the value ends before it starts")
    if roles.sequence is None and closed.all() and (last := ends == ends.max()).sum() > 1:
        table.context.note(f"no value outlasts {calendar.to_date(ends.max())}: that is read as the end of the download")
        ends[last] = _FOREVER
    ends[ends >= calendar.to_day(today)] = _FOREVER
    return starts, ends


def _dated_releases(table: Table, at: int, column: SeriesValues, rows: _Rows) -> list[Release]:
    """One series' releases; here `rows.start` and `rows.end` are days."""
    column, when = _changes(table, at, column, rows)
    return as_releases(table.context, column, when, when // _SEQUENCES, when % 2 == 1)


def _changes(table: Table, at: int, column: SeriesValues, rows: _Rows) -> tuple[SeriesValues, Ints]:
    """A series' values and withdrawals, and for each its day and turn as one number.

    Rows with the same first day and turn make one release. A value that ends before the next value of its period
    starts, or that has no next, is withdrawn on the day after its end.
    """
    when = rows.start * _SEQUENCES + rows.turn
    order = distinct_rows(table, column, column.periods * (2 * _FOREVER * _SEQUENCES) + when, rows.number, at)
    column, starts, ends, when = column.take(order), rows.start[order], rows.end[order], when[order]
    successor = np.append(np.where(np.diff(column.periods) == 0, starts[1:], _FOREVER + 1), _FOREVER + 1)
    gone = np.flatnonzero((ends + 1 < successor) & ~np.isnan(column.values))
    column = column._replace(
        periods=np.append(column.periods, column.periods[gone]),
        values=np.append(column.values, np.full(len(gone), np.nan)),
    )
    return column, np.append(when, (ends[gone] + 1) * _SEQUENCES + 2)


def _fit(table: Table) -> Evidence | None:
    return Evidence.COLUMN_ROLE if table.has(*VALUE_HEADINGS, *START_HEADINGS) else None


def _read(table: Table) -> TableContents:
    roles = _roles(table)
    context, dates = table.context, DateReader(table)
    details = [table.column(name) for name in ("frequency", "title", "units", "category")]
    spare = [at for at, name in enumerate(table.header) if name and heading(name) not in PERIOD_HEADINGS]
    keys = [at for at in spare if at not in (*roles, *details, table.period)]
    if roles.series is not None:
        others = [at for at in keys if table.frame and at in table.frame.keys]
        for at in keys:
            if at not in others:
                table.note_skipped(at)
        keys = sorted([roles.series, *others])
    rows, values, firsts = _collect(table, roles, keys if details[0] is None else [*keys, details[0]], dates)
    if np.isnan(values).all() and roles.start is None:
        raise InvalidInputError("the table holds no values")
    names = list_names(table, keys, roles.series, firsts, rows.group, rows.period * _FOREVER + rows.start + 1)
    names = [name or table.header[roles.value] for name in names]
    if details[0] is not None:
        names = by_frequency(names, [text_of(cells[details[0]]) for cells in firsts])
    distinct = {name: at for at, name in enumerate(dict.fromkeys(names))}
    generic = names[0] == table.header[roles.value] and heading(names[0]) in VALUE_HEADINGS
    ids = context.series_ids(
        list(distinct), named=roles.series is not None or not generic, any_order=roles.series is None
    )
    dates.resolve_days(list(ids.values()))
    if roles.start is not None:
        starts, ends = _spans(table, roles, rows, dates)
        rows = rows._replace(start=starts, end=ends)
        note_released_on_unused(context)
    contents = TableContents(
        "table" if roles.series is None and roles.start is None else "long", [], [], roles.start is not None
    )
    for position, own in enumerate(positions_by_key(np.array([distinct[name] for name in names])[rows.group])):
        own = own if contents.dated else own[~np.isnan(values[own])]
        if position not in ids or not len(own):
            continue
        first = firsts[rows.group[own[0]]]
        stated, *texts = ("" if at is None else unguarded(text_of(first[at])) for at in details)
        own = own[dates.of_one_frequency(ids[position], rows.period[own], stated_frequency(stated))]
        if not len(own):
            continue
        part = _Rows(*(field[own] for field in rows))
        frequency, periods = dates.periods_of(ids[position], part.period, part.number, stated_frequency(stated))
        column = SeriesValues(ids[position], frequency, periods, values[own])
        if contents.dated:
            contents.releases.extend(_dated_releases(table, roles.value, column, part))
        else:
            single = distinct_rows(table, column, periods, part.number, roles.value)
            contents.releases.extend(undated_releases(context, column.take(single)))
        if any(texts):
            title, units, category = (text or None for text in texts)
            contents.descriptions.append(Description(column.series, frequency, title, units, category))
    return contents


LAYOUT = Layout("long", _fit, _read)
