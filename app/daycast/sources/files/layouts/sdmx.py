"""SDMX-CSV 1.0 and 2.x, the ECB's `csvdata` with or without history, and the OECD's editions."""

from array import array
from collections.abc import Iterator
from datetime import UTC, datetime

import numpy as np

from daycast.records import Release
from daycast.sources.files.context import folded
from daycast.sources.files.headings import DETAIL, FLAG, VINTAGE, heading, says
from daycast.sources.files.labels import dated_label
from daycast.sources.files.layout import Evidence, Layout
from daycast.sources.files.numbers import NumberError, NumberReader
from daycast.sources.files.periods import DateReader, stated_frequency
from daycast.sources.files.reading import Description
from daycast.sources.files.releases import (
    SeriesValues,
    TableContents,
    as_release,
    distinct_rows,
    note_released_on_unused,
    positions_by_key,
    undated_releases,
)
from daycast.sources.files.spelling import Cell, Row, quoted, text_of
from daycast.sources.files.table import Table
from daycast.sources.files.vintages import dated_releases
from daycast_engine import calendar
from daycast_engine.arrays import Ints

_NOT_DIMENSIONS = {"dataflow", "structure", "structureid", "structurename", "action", "lastupdate"}
_NEVER = (-(2**62), 0)


def _code(cells: list[Cell], at: int | None) -> str:
    return "" if at is None or at >= len(cells) else text_of(cells[at]).partition(": ")[0]


def _deletes(cells: list[Cell], action: int | None) -> bool:
    return _code(cells, action).lower() in ("d", "delete")


def _without_wildcards(table: Table, rows: Iterator[Row], action: int | None, needed: list[int]) -> Iterator[Row]:
    for number, cells in rows:
        if _deletes(cells, action) and not all(_code(cells, at) for at in needed):
            raise table.error(number, action or 0, "a deletion must name its series and period in full")
        yield number, cells


def _moment(table: Table, number: int, cells: list[Cell], at: int | None) -> tuple[int, int]:
    """A timestamp in milliseconds, and its day on the publisher's own clock."""
    if at is None or not (text := text_of(cells[at])):
        return _NEVER
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise table.error(number, at, f"{quoted(text)} is no timestamp") from None
    if moment.year < calendar.FIRST_YEAR:
        raise table.error(number, at, f"{quoted(text)} lies before the year {calendar.FIRST_YEAR}")
    return round(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() * 1000), calendar.to_day(moment.date())


def _history(table: Table, column: SeriesValues, times: Ints) -> list[Release]:
    """Each day's last word on each period. `times` has shape (rows, 4): the moment and day from, then to."""
    began, ended = np.flatnonzero(times[:, 0] != _NEVER[0]), np.flatnonzero(times[:, 2] != _NEVER[0])
    # An end is a withdrawal that a value starting on the same day overrides.
    events = [(times[at, 2], 0, times[at, 3], column.periods[at], np.nan) for at in ended]
    events += [(times[at, 0], 1, times[at, 1], column.periods[at], column.values[at]) for at in began]
    last = {(day, period): value for _, _, day, period, value in sorted(events, key=lambda event: event[:2])}
    days, periods = np.array(list(last), dtype=np.int64).T
    column = column._replace(periods=periods, values=np.array(list(last.values())))
    today = calendar.to_day(table.context.options.today)
    if (days > today).any():
        table.context.note("changes dated after today are left out")
    return [
        as_release(table.context, column.take(own), days[own[0]])
        for own in positions_by_key(days)
        if days[own[0]] <= today
    ]


def _edition(cells: list[Cell], at: int) -> str:
    label = dated_label(code := _code(cells, at))
    return label.time if label else code


def _dimensions(table: Table, value: int, edition: int | None) -> tuple[list[int], bool]:
    """The columns that name a series, and whether they stand between the period and the value, as is not usual."""
    side = range(table.period) if value > table.period else range(len(table.header) - 1, table.period, -1)
    usual = [at for at in side if table.header[at] and heading(table.header[at]) not in _NOT_DIMENSIONS]
    between = [at for at in range(table.period + 1, value) if not says(table.header[at], FLAG, DETAIL)]
    found = usual or [at for at in between if heading(table.header[at]) != "timeperiod"]
    if edition is not None:
        # The OECD follows each code with its label, under a heading that is not in capitals.
        found = [at for at in found if at != edition and not says(table.header[at], VINTAGE)]
        found = [at for at in found if table.header[at].partition(": ")[0].isupper()] or found
    return found, not usual


def _fit(table: Table) -> Evidence | None:
    return Evidence.SIGNATURE if table.period_heading == "timeperiod" and table.has("obsvalue") else None


def _read(table: Table) -> TableContents:
    value = table.column("obsvalue")
    assert value is not None
    context, dates = table.context, DateReader(table)
    key, action, start, end = (table.column(name) for name in ("key", "action", "validfrom", "validto"))
    details = [table.column("freq"), table.column("title"), table.column("unit", "unitmeasure")]
    edition, editions = table.frame.vintage if table.frame and start is None else None, DateReader(table)
    edition = edition if edition is not None and says(table.header[edition], VINTAGE) else None
    dimensions, is_after = _dimensions(table, value, edition)
    numbers, flat = NumberReader(context.options), array("q")
    firsts: dict[str, tuple[int, list[Cell]]] = {}
    spellings: dict[str, str] = {}
    naming = dimensions if key is None else [key]
    table.below = _without_wildcards(table, table.below, action, [*naming, table.period])
    for number, cells in table.rows(dates.accepts, [value]):
        deletes, codes = _deletes(cells, action), [_code(cells, at) for at in naming]
        began, ended = _moment(table, number, cells, start), _moment(table, number, cells, end)
        if start is not None and began == _NEVER and not (deletes and ended != _NEVER):
            raise table.error(number, start, "the time from which the value holds is missing")
        name = ".".join(code.rstrip(".") for code in codes)
        group = firsts.setdefault(spellings.setdefault(folded(name), name), (len(firsts), cells))[0]
        period = dates.index(cells[table.period], number, table.period)
        vintage = 0 if edition is None else editions.index(_edition(cells, edition), number, edition)
        flat.extend((number, group, period, deletes, *began, *ended, vintage))
        try:
            numbers.add("" if deletes or cells[value] == "NaN" else cells[value])
        except NumberError as error:
            raise table.error(number, value, error) from None
    rows = np.array(flat, dtype=np.int64).reshape(-1, 9)
    values = table.finish_numbers(numbers, lambda at: (rows[at, 0], value), usually_point=True)
    ids = context.series_ids(
        [name or "value" for name in firsts], named=any(firsts) and not (is_after and key is None and len(firsts) == 1)
    )
    dates.resolve_days(list(ids.values()))
    contents = TableContents("SDMX-CSV", [], [], start is not None or edition is not None)
    editions.resolve_days(None)
    if contents.dated:
        note_released_on_unused(context)
    for own, (position, first) in zip(positions_by_key(rows[:, 1]), firsts.values(), strict=True):
        own = own if start is not None else own[~np.isnan(values[own]) | (rows[own, 3] == 1)]
        if position not in ids or not len(own):
            continue
        stated = stated_frequency(_code(first, details[0]).replace("B", "D"))
        own = own[dates.of_one_frequency(ids[position], rows[own, 2], stated)]
        if not len(own):
            continue
        frequency, periods = dates.periods_of(ids[position], rows[own, 2], rows[own, 0], stated)
        column = SeriesValues(ids[position], frequency, periods, values[own])
        if start is not None:
            contents.releases.extend(_history(table, column, rows[own, 4:8]))
        elif edition is not None:
            single = distinct_rows(table, column, periods * len(rows) + rows[own, 8], rows[own, 0], value)
            vintages = rows[own[single], 8]
            contents.releases.extend(dated_releases(editions, column.take(single), vintages, vintages))
        else:
            contents.releases.extend(
                undated_releases(context, column.take(distinct_rows(table, column, periods, rows[own, 0], value)))
            )
        if any(texts := [None if at is None else text_of(first[at]) or None for at in details[1:]]):
            contents.descriptions.append(Description(column.series, frequency, texts[0], texts[1]))
    return contents


LAYOUT = Layout("SDMX-CSV", _fit, _read)
