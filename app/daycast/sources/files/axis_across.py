"""Finding the rows that date a sheet's columns, and telling periods from vintages where both axes are dates."""

import re
from bisect import bisect_right
from collections import Counter
from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias

from daycast.errors import InvalidInputError
from daycast.sources.files.axis_down import Down
from daycast.sources.files.headings import DETAIL, ID, PERIOD, VALUE, VINTAGE, plain, says
from daycast.sources.files.labels import RANKS, Label, dated_label, is_spelt_period, ranked_label
from daycast.sources.files.numbers import is_missing, is_number
from daycast.sources.files.parts import WHOLE_YEAR, YearCarrier, part_of_year, year_in
from daycast.sources.files.sample import SAMPLED_ROWS, Sample
from daycast.sources.files.spelling import Cell, is_period, parse_period_cell, text_of
from daycast_engine import calendar

_LATEST_YEAR = 2055  # for a year of two digits, where only the order of dates matters
Role: TypeAlias = Literal["periods", "parts", "vintages", "ranks"]
_SEARCHED_ROWS = 100
_SEASON = re.compile(r"^(spring|summer|autumn|fall|winter) [0-9]{4}$", re.IGNORECASE)
_MOST_AHEAD = 0.35  # the share of a vintage's values that may be projections


class Across(NamedTuple):
    """The headings that date the columns.

    role: `parts` are the months or quarters of each row's year, and `ranks` are First, Second and so on.
    rows: the positions in the sample of the rows that hold them.
    labels: by column.
    """

    role: Role
    rows: list[int]
    labels: dict[int, Label]


def _cover(cells: list[Cell], labels: dict[int, Label]) -> bool:
    """Whether labels make up most of their stretch of a row, and no other number stands there or after it."""
    rest = [at for at in range(min(labels), len(cells)) if text_of(cells[at])] if labels else []
    if any(is_number(cells[at]) for at in rest if at not in labels):
        return False
    return 2 * len(labels) > (len(rest) if len(labels) < 2 else bisect_right(rest, max(labels)))


def dates_in(cells: list[Cell], start: int = 0) -> dict[int, Label]:
    """A row's dated headings from a column on, if it is a row of them and not one of numbers that look like years."""
    labels = {}
    for at in range(start, len(cells)):
        if text_of(cells[at]) and (label := dated_label(cells[at])):
            labels[at] = label
        elif labels and is_number(cells[at]):
            return {}
    if not _cover(cells, labels):
        return {}
    spans = [re.fullmatch(r"([0-9]{4})[-/]([0-9]{2})", own.time) for own in labels.values()]
    if len(spans) > 1 and all(span and (int(span[1]) + 1) % 100 == int(span[2]) for span in spans):
        return {}  # financial years, such as 2010-11
    years = [int(year) for own in labels.values() if (year := year_in(own.time))]
    steps = Counter(abs(later - earlier) for earlier, later in pairwise(years))
    return labels if 2 * sum(steps[step] for step in (0, 1, 2, 5, 10)) >= steps.total() else {}


def _parts_in(cells: list[Cell], start: int) -> dict[int, Label]:
    """A row's months or quarters from a column on, if it is a row of them."""
    texts = {at: text_of(cells[at]) for at in range(start, len(cells)) if text_of(cells[at])}
    if [text for text in texts.values() if text.isdecimal()] == [str(month) for month in range(1, 13)]:
        texts = {at: f"M{text:0>2}" if text.isdecimal() else text for at, text in texts.items()}
    found = {at: Label(part) for at, text in texts.items() if (part := part_of_year(text)) and plain(text) != "year"}
    if len(found) < 12:
        # The Census Bureau joins a name to each month: IJAN to IDEC are imports, and EJAN to EDEC exports.
        ends = {at: Label(part_of_year(text[-3:]) or "", text[:-3].strip("_. ")) for at, text in texts.items()}
        ends = {at: label for at, label in ends.items() if label.time.startswith("M") and not dated_label(texts[at])}
        found = ends if len({label.time for label in ends.values()}) == 12 else found
    proper = {label.time for label in found.values() if label.time[0] in "MQ"}
    # M1, M2 and M3 are money, and Q1 to Q5 are questions.
    coded = len(proper) < 4 and all(re.fullmatch(r"[^Qq][0-9]|I+", texts[at]) for at in found)
    if len(proper) < 2 or coded or "Q5" in texts.values():
        return {}
    return found if 2 * len(found) >= sum(at >= min(found) for at in texts) else {}


def _ranks_in(cells: list[Cell], start: int) -> dict[int, Label]:
    labels = {at: label for at in range(start, len(cells)) if (label := ranked_label(cells[at]))}
    ranks = {(own.name, RANKS[own.time]) for own in labels.values()}
    return labels if any(rank and (name, 0) in ranks for name, rank in ranks) and _cover(cells, labels) else {}


def _with_years(sample: Sample, row: int, parts: dict[int, Label]) -> Across | None:
    """Periods from a row of months or quarters, and a row of years just above or below it."""
    for other in (at for at in (row - 1, row + 1, row - 2) if 0 <= at < len(sample)):
        cells = [sample.cell(other, at) for at in range(min(parts), max(parts) + 1)]
        if not any(map(year_in, cells)) or not all(year_in(cell) for cell in cells if is_number(cell)):
            continue
        carrier, labels = YearCarrier(), {}
        for at in range(1, sample.width):
            year = sample.cell(other, at)
            if part := parts.get(at):
                piece = "annual" if part.time == WHOLE_YEAR else part.time
                labels[at] = part._replace(time=text_of(carrier.period(year, piece)))
            elif year_in(year) and not text_of(sample.cell(row, at)):
                labels[at] = Label(text_of(carrier.period(year, "")))
        return Across("periods", sorted((row, other)), labels)
    return None


def _heads_values(sample: Sample, row: int, labels: dict[int, Label]) -> bool:
    """Whether numbers stand under a row's labels, with something to their left, and not more periods."""
    below = [cell for cell in sample.column(min(labels), row + 1) if not is_missing(cell)]
    alike = [
        cell for cell in below if dated_label(cell) and is_number(cell) == is_number(sample.cell(row, min(labels)))
    ]
    if len(below) > 1 and len(alike) > 0.7 * len(below):
        return False
    return any(is_number(cell) for at in [*labels][:: len(labels) // 20 + 1] for cell in sample.column(at, row + 1))


def _days(cell: Cell) -> tuple[int, int] | None:
    """The first and last day that a cell may stand for."""
    if not is_period(cell):
        return None
    spelt = parse_period_cell(cell, _LATEST_YEAR)
    days = [day for day in (spelt.day, spelt.swapped) if day is not None]
    return (calendar.first_day(spelt.frequency, min(days)), max(days)) if days else None


def _role_of_dates(sample: Sample, down: Down, labels: dict[int, Label]) -> Role | None:
    """What dated headings are, beside dated rows. A vintage holds next to no period that had not begun."""
    spans = {at: span for at in [*labels][:: len(labels) // 40 + 1] if (span := _days(labels[at].time))}
    rows = {row: span for row in range(down.first, len(sample)) if (span := _days(sample.cell(row, down.column)))}
    held = [(rows[row], spans[at]) for row in rows for at in spans if is_number(sample.cell(row, at))]
    if not held:
        return None
    ahead = sum(row[0] > column[1] for row, column in held) / len(held)
    behind = sum(column[0] > row[1] for row, column in held) / len(held)
    title, named = sample.heading(down.column, down.first), any(own.name for own in labels.values())
    years = all(year_in(own.time) for own in labels.values())
    ends = sorted({last for _, last in rows.values()})
    is_daily = len(ends) > 2 and min(b - a for a, b in pairwise(ends)) < 5
    if not ahead or (behind > ahead and ahead <= _MOST_AHEAD):
        if years and len(held) == len(rows) * len(spans) and len(sample) < SAMPLED_ROWS:
            return None  # No column is longer than another, so the years are only names.
        return None if is_daily and all(first < last for first, last in spans.values()) else "vintages"
    if named or (years and says(title, PERIOD)):
        return None
    if says(title, VINTAGE) or (ahead > behind and behind <= _MOST_AHEAD):
        return "periods"
    raise InvalidInputError(
        f"row {sample.rows[down.first][0]}: both the rows and the columns are dated, and the values do not show which "
        "are the vintages: put the vintages down the rows, under the heading 'vintage'"
    )


def _describes_series(sample: Sample, down: Down, row: int, labels: dict[int, Label]) -> bool:
    """Whether a row of dates is a detail of each column's series, such as its start or its last update."""
    side = [sample.cell(at, down.column) for at in range(down.first)]
    if says(side[row], DETAIL) and not plain(side[row]).startswith("stand"):
        return True
    if any(own.name for own in labels.values()):
        return False
    coded = (at for at, label in enumerate(side) if says(label, ID) or plain(label) in ("code", "desc"))
    has_own_codes = any(len({sample.cell(at, column) for column in labels}) == len(labels) for at in coded if at != row)
    is_update = says(side[row], DETAIL) and sample.cell(0, min(labels)) != sample.cell(0, max(labels)) and row > 0
    return has_own_codes or is_update or len({own.time for own in labels.values()}) < min(2, len(labels))


def _dates_over_dated_rows(sample: Sample, down: Down, dated: dict[int, dict[int, Label]]) -> Across | None:
    """The vintages, or the periods, in the headings. Of several rows, the most exact counts for each column."""
    usable = {row: own for row, own in dated.items() if not _describes_series(sample, down, row, own)}

    def exactness(row: int) -> tuple[int, int]:
        spans = [span for own in usable[row].values() if (span := _days(own.time))]
        return -min((last - first for first, last in spans), default=0), row

    labels: dict[int, Label] = {}
    for row in sorted(usable, key=exactness):
        labels |= {at: own._replace(name=own.name or labels.get(at, own).name) for at, own in usable[row].items()}
    labels = dict(sorted(labels.items()))
    rows = range(down.first, min(down.first + 10, len(sample)))
    columns = {at for row in rows for at in sample.filled(row) if at > down.column and is_number(sample.cell(row, at))}
    if len(labels) == 1:  # A single date is a vintage only as the heading of the only column.
        row = down.first - 1
        if [*usable] != [row] or says(sample.cell(row, down.column), DETAIL, VINTAGE) or len(columns) > 1:
            return None
    role = _role_of_dates(sample, down, labels) if labels and 2 * len(labels) >= len(columns) else None
    return Across(role, sorted(usable), labels) if role else None


def _has_dated_numbers(sample: Sample, down: Down, column: int) -> bool:
    return bool(dated_label(sample.heading(column, down.first))) and any(
        map(is_number, sample.column(column, down.first))
    )


def _beside_dated_rows(sample: Sample, down: Down) -> Across | None:
    start, dated = max(down.columns) + 1, {}
    by_year = down.part is None and all(year_in(c) for c in sample.column(down.column, down.first) if is_period(c))
    leftmost = next(
        (at for at in range(start) if at not in down.columns and _has_dated_numbers(sample, down, at)), start
    )
    for row in reversed(range(down.first)):
        cells = sample.rows[row][1]
        if sum(bool(_SEASON.search(text_of(cell))) for cell in cells) > 1:
            raise InvalidInputError(
                f"row {sample.rows[row][0]}: a season dates no vintage: write its month, as 2019-05"
            )
        if by_year and (parts := _parts_in(cells, start)):
            return _under_years(sample, row, parts)
        if labels := dates_in(["" if at in down.columns else cell for at, cell in enumerate(cells)], leftmost):
            dated[row] = labels
        elif not dated and (ranks := _ranks_in(cells, start)):
            dated_above = (dates_in(sample.rows[at][1], start) for at in range(row))
            if any(len(own) > 1 for own in dated_above):
                continue
            if by_year and {own.time for own in ranks.values()} & {"fourth", "4th"}:
                raise InvalidInputError(
                    f"row {sample.rows[row][0]}: First to Fourth may be quarters or releases: head quarters Q1 to Q4"
                )
            return Across("ranks", [row], ranks)
    return _dates_over_dated_rows(sample, down, dated)


def _under_years(sample: Sample, row: int, parts: dict[int, Label]) -> Across:
    months = [int(own.time[1:]) for own in parts.values() if own.time[0] == "M"]
    if months and months[0] not in (1, 12) and (12, 1) in pairwise(months):
        raise InvalidInputError(
            f"row {sample.rows[row][0]}: the months run from one year into the next, so their years are not known: "
            "write each period in full, as 2019-12"
        )
    return Across("parts", [row], parts)


def find_across(sample: Sample, down: Down | None) -> Across | None:
    """The headings that date the columns, if any do."""
    if down and down.sure:
        listed = any(says(cell, VALUE) for cell in sample.rows[down.first - 1][1]) and down.first == 1
        return None if listed else _beside_dated_rows(sample, down)
    for row in range(min(len(sample) - 1, _SEARCHED_ROWS)):
        cells, after = sample.rows[row][1], sample.rows[row + 1][1]
        if (parts := _parts_in(cells, 0)) and (across := _with_years(sample, row, parts)):
            return across
        labels = dates_in(cells, 0 if is_number(after[0]) else 1)
        if not labels or _parts_in(after, 0) or not _heads_values(sample, row, labels):
            continue
        if len(labels) > 1 or (is_number(sample.cell(row + 1, min(labels))) and not is_period(cells[0])):
            finer = dates_in(after, 1)
            if len(finer) > len(labels) and all(is_spelt_period(own.time) for own in finer.values()):
                continue
            return Across("periods", [row], labels)
    return None
