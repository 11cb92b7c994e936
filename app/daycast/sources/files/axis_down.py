"""Finding the column that dates a sheet's rows, or the year and the month that do so together."""

import re
from itertools import pairwise
from typing import NamedTuple

from daycast.sources.files import headings
from daycast.sources.files.headings import CODE, DETAIL, PERIOD, PERIOD_HEADINGS, VINTAGE, plain, says
from daycast.sources.files.labels import is_spelt_period
from daycast.sources.files.numbers import is_missing, is_number
from daycast.sources.files.parts import WHOLE_YEAR, part_of_year, year_in
from daycast.sources.files.sample import Sample
from daycast.sources.files.spelling import Cell, is_half_year, is_period, text_of

SEARCHED_COLUMNS = 40
_COUNTED = {"M": headings.MONTH, "Q": headings.QUARTER, "W": headings.WEEK}


class Down(NamedTuple):
    """The columns that date the rows.

    column: holds the period, or the year if there is a `part`.
    first: the position in the sample of the first row that it dates.
    sure: false for bare numbers under no heading such as `date`, which may be codes.
    part: the column of months or quarters. It is `column` itself where they stand below their year.
    letter: what a bare number in `part` counts.
    day: the column of days of the month.
    """

    column: int
    first: int
    sure: bool = True
    part: int | None = None
    letter: str = ""
    day: int | None = None

    @property
    def columns(self) -> set[int]:
        """All of them."""
        return {at for at in (self.column, self.part, self.day) if at is not None}


def _first_row(sample: Sample, column: int) -> int | None:
    """The first row of a column's periods, if most rows with numbers have one from there on."""
    rows = [row for row in range(len(sample)) if sample.has_number(row, column)]
    cells = [sample.cell(row, column) for row in rows]
    dated = [
        bool(text_of(cell)) and bool(is_period(cell) or is_half_year(cell) or part_of_year(cell)) for cell in cells
    ]
    start = next((at for at, own in enumerate(dated) if own and not says(cells[at], PERIOD)), None)
    if start is None or sum(dated[start:]) < 0.6 * sum(bool(text_of(cell)) for cell in cells[start:]):
        return None
    first = rows[start]
    while first and is_period(sample.cell(first - 1, column)):
        first -= 1
    return first if is_period(sample.cell(first, column)) or is_half_year(sample.cell(first, column)) else None


def _is_run(cells: list[Cell]) -> bool:
    """Whether numbers step as years, months like 202001, or Excel's dates do."""
    numbers = [int(text) for cell in cells if re.fullmatch(r"[0-9]{4,8}", text := text_of(cell))]
    steps = {abs(later - earlier) for earlier, later in pairwise(numbers)} - {0}
    if all(re.match(r"1[89]|20", str(number)) and len(str(number)) != 5 for number in numbers):
        return not steps or 1 in steps
    return bool(steps) and steps <= {7, 28, 29, 30, 31, 89, 90, 91, 92, 365, 366}


def _may_hold_periods(sample: Sample, column: int) -> bool:
    """A quick test that rules out most columns of values."""
    cells = sample.column(column)
    is_leftmost = column <= max(sample.filled(len(sample) * share // 4)[0] for share in range(4)) + 1
    return (
        is_leftmost
        or not all(map(is_number, cells[-12:][:6] + cells[-1:]))
        or any(says(cell, PERIOD) for cell in cells[:60] if isinstance(cell, str))
    )


def _candidates(sample: Sample) -> list[Down]:
    """The columns of periods, likeliest first: by their heading, then the leftmost, then any other."""
    ranked = []
    for column in range(min(sample.width, SEARCHED_COLUMNS)):
        if not _may_hold_periods(sample, column) or (first := _first_row(sample, column)) is None:
            continue
        cells, title = sample.column(column, first), sample.heading(column, first)
        # In a block of metadata, `Quarter` above a column of values is its frequency.
        headers = (
            row for row in reversed(range(first)) if not says(sample.cell(row, 0), headings.FREQUENCY) or row == 0
        )
        name = next((plain(cell) for row in headers if says(cell := sample.cell(row, column), PERIOD)), None)
        spelt = 2 * sum(map(is_spelt_period, cells)) > len(cells)
        if name:
            ranked.append((PERIOD_HEADINGS.index(name) if name in PERIOD_HEADINGS else 50, column, Down(column, first)))
        elif not any(sample.column(before, first, first + 3) for before in range(column)):
            ranked.append((60, column, Down(column, first, spelt or (_is_run(cells) and not says(title, CODE)))))
        elif spelt and len(set(cells)) > 1 and not says(title, VINTAGE, DETAIL):
            ranked.append((70, column, Down(column, first, sure=False)))
    return [down for *_, down in sorted(ranked)]


def part_letter(title: Cell) -> str:
    """`M`, `Q` or `W` for a heading such as `month`, which tells what a bare number counts."""
    return next((own for own, role in _COUNTED.items() if says(title, role)), "")


def holds_parts(title: Cell, cells: list[Cell]) -> bool:
    """Whether a column holds the months, quarters or weeks of years that are given elsewhere."""
    parts = [part for cell in cells if (part := part_of_year(cell)) and part != WHOLE_YEAR]
    counted = [cell for cell in cells if part_letter(title) and re.fullmatch(r"[0-9]{1,2}", text_of(cell))]
    if 2 * len(parts + counted) <= len(cells):
        return False
    # Under any other heading, S1, M2 and MAR are likelier a sector, an aggregate and a country.
    worded = all(re.fullmatch(r"Q[1-4]|M[0-9]{2}|.{4,}|.[a-z]{2}", text_of(cell)) for cell in cells[:3])
    return says(title, PERIOD) or not text_of(title) or (len(set(parts)) > 1 and worded) or len(set(parts)) >= 12


def _part_column(sample: Sample, down: Down) -> Down | None:
    """`down` with the column of months, quarters or weeks that goes with its years."""
    for column in range(min(sample.width, SEARCHED_COLUMNS)):
        title = sample.heading(column, down.first)
        if column != down.column and holds_parts(title, sample.column(column, down.first)):
            days = (at for at in range(sample.width) if says(sample.heading(at, down.first), headings.DAY))
            day = next(days, None) if part_letter(title) == "M" else None
            return down._replace(part=column, letter=part_letter(title), sure=True, day=day)
    return None


def find_down(sample: Sample) -> Down | None:
    """The columns that date the rows, if any do."""
    if not (candidates := _candidates(sample)):
        return None
    down = candidates[0]
    cells = sample.column(down.column, down.first)
    if any(part_of_year(cell) not in (None, WHOLE_YEAR) for cell in cells):
        return down._replace(part=down.column, sure=True)
    years = [year for cell in cells if (year := year_in(cell))]
    only_years = len(years) == sum(map(is_period, cells))
    if only_years and (joined := _part_column(sample, down)):
        return joined
    for other in candidates[1:]:
        title = sample.heading(other.column, other.first)
        in_year = all(
            text_of(sample.cell(row, down.column)) in text_of(sample.cell(row, other.column))
            for row in range(other.first, min(other.first + 5, len(sample)))
        )
        # Haver writes each period as a number, and its last day beside it.
        is_havers = any(plain(cell) in ("excellast", "excel") for cell in sample.column(other.column, 0, other.first))
        if is_havers or (only_years and in_year and len(set(years)) < len(years) and not says(title, VINTAGE)):
            return other._replace(sure=True)
    return down


def _dates_its_neighbour(sample: Sample, down: Down, column: int) -> bool:
    cells = [cell for cell in sample.column(column, down.first, down.first + 20) if not is_missing(cell)]
    if not cells or not is_period(cells[0]):
        return False
    title, own = (plain(sample.heading(at, down.first)) for at in (down.column, column))
    if says(title, PERIOD) and own.rstrip("0123456789") == title:
        return True
    if not is_spelt_period(cells[0]) or own in PERIOD_HEADINGS or says(own, VINTAGE, DETAIL):
        return False
    return not own or not sample.heading(column + 1, down.first) or bool(re.search("date|datum|time|period", own))


def further_dates(sample: Sample, down: Down) -> list[Down]:
    """The other columns of periods, where each series or group of series has its own."""

    def has_numbers(column: int) -> bool:
        return any(map(is_number, sample.column(column, down.first)))

    return [
        Down(column, down.first)
        for column in range(down.column + 2, sample.width - 1)
        if _dates_its_neighbour(sample, down, column)
        and has_numbers(column + 1)
        and any(map(has_numbers, range(down.column + 1, column)))
    ]
