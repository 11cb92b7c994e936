"""Periods in pieces: a year in one cell, and its month or quarter in another."""

import re
from functools import lru_cache

from daycast.sources.files.spelling import MONTHS, QUARTER_WORD, ROMAN, Cell, normal_text, text_of

WHOLE_YEAR = "A"
_PARTS = [
    ("M", r"(?:m|mm|monat|month) ?(0?[1-9]|1[0-2])"),
    ("Q", rf"(?:[qtk]|quart|{QUARTER_WORD})\.? ?0?([1-4])"),
    ("Q", rf"([1-4])(?:\.|st|nd|rd|th|er|e|eme|o)? ?(?:q|{QUARTER_WORD})\.?"),
    ("S", r"(?:s|h|half|semester|halbjahr) ?0?([1-3])"),
    ("W", r"(?:w|week) ?([0-9]{1,2})"),
]
_YEARLY = re.compile(r"m13|q05|a01|an|annual( av(erage|g))?|year|jahr(esdurchschnitt)?|annee")


@lru_cache(maxsize=2**12)
def part_of_year(cell: Cell) -> str | None:
    """`M3`, `Q1`, `S1`, `W5` or `WHOLE_YEAR`, for `March`, `Qtr1`, `HALF1`, `W05` or the BLS's `M13`."""
    text = normal_text(cell).removesuffix(".")
    if text in MONTHS:
        return f"M{MONTHS[text]}"
    if text in ROMAN:
        return f"Q{ROMAN[text]}"
    for letter, form in _PARTS:
        if match := re.fullmatch(form, text):
            return f"{letter}{int(match[1])}"
    return WHOLE_YEAR if _YEARLY.fullmatch(text) else None


def year_in(cell: Cell) -> str | None:
    """The year, if that is all that a cell holds."""
    text = normal_text(cell)
    return text if re.fullmatch(r"(1[789]|2[01])[0-9]{2}", text) else None


def joined(year: str, part: str) -> str:
    """The spelling of a part of a year."""
    return year if part == WHOLE_YEAR else f"{year}-{part}"


class YearCarrier:
    """Spells the periods of successive rows or columns, where a year is written once and holds until the next.

    letter: what a part that is a bare number counts: `M`, `Q` or `W`.
    in_order: whether the parts under one year must keep one direction. A January after a December then has no
        year, and is not put in the wrong one.
    """

    def __init__(self, letter: str = "", *, in_order: bool = True) -> None:
        self._letter, self._in_order = letter, in_order
        self._year: str | None = None
        self._seen: dict[str, list[int]] = {}

    def period(self, year: Cell, part: Cell) -> Cell:
        """A spelling of the period. If there is none, the text of the cells, for a message."""
        own = text_of(part)
        if stated := year_in(year) or year_in(part):
            self._year, self._seen = stated, {}
        elif text_of(year):
            self._year = None
        if not own:
            return year
        piece = self._letter + own if self._letter and own.isdecimal() and len(own) < 3 else part
        if not (found := part_of_year(piece)):
            if dated := re.fullmatch(r"([0-9]{4})\W+(.+)|(.+?)\W+([0-9]{4})", own):
                self._year, self._seen = dated[1] or dated[4], {}
                self._keeps_order(part_of_year(dated[2] or dated[3]) or WHOLE_YEAR)
                return part
            return part if year_in(part) else f"{text_of(year)} {own}".strip()
        return joined(self._year, found) if self._year and self._keeps_order(found) else own

    def _keeps_order(self, part: str) -> bool:
        if part == WHOLE_YEAR or not self._in_order:
            return True
        seen = self._seen.setdefault(part[0], [])
        if not seen or seen[-1] != int(part[1:]):
            seen.append(int(part[1:]))
        if len(seen) > 1 and (seen[-2], seen[-1]) in ((12, 1), (4, 1)):
            return False
        return len(seen) < 3 or (seen[-1] > seen[-2]) == (seen[-2] > seen[-3])
