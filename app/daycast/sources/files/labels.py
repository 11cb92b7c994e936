"""Headings that date their column: `2019Q4`, `GDP_2019Q4`, `Sep-61 [1958 prices]`, `Second release`."""

import re
from functools import lru_cache
from typing import NamedTuple

from daycast.sources.files.numbers import is_number
from daycast.sources.files.parts import year_in
from daycast.sources.files.spelling import Cell, find_date, is_half_year, is_period, text_of

LATEST = 99
"""The rank of an estimate that may have come at any time after the others."""
RANKS = {
    **dict.fromkeys(("first", "1st", "advance", "initial"), 0),
    **dict.fromkeys(("second", "2nd", "preliminary"), 1),
    **{"third": 2, "3rd": 2, "fourth": 3, "4th": 3},
    **dict.fromkeys(("most recent", "latest", "final", "current"), LATEST),
}
_RANKED = re.compile(rf"(?:(.+?) )??({'|'.join(RANKS)})(?: (?:release|estimate|print|vintage))?", re.IGNORECASE)
_NO_NAME = re.compile(r"(vintage|release[ds]?|edition|as of|published|stand)( (of|on|vom))?", re.IGNORECASE)
# What may follow a vintage without naming a series. M1 to M3 and QNA are the ONS's successive estimates.
_TAG = re.compile(
    rf"\b({'|'.join(RANKS)}|m[1-3]|qna|vintage|release|edition|estimate|[pr]|[0-9]{{4}} prices)\b", re.IGNORECASE
)
_COMPACT = re.compile(r"(19|20)[0-9]{2}[01][0-9]([0-3][0-9])?")


class Label(NamedTuple):
    """The time that a heading tells, and the name that stands before it, if any."""

    time: str
    name: str = ""


def is_spelt_period(cell: Cell) -> bool:
    """Whether a cell is a period that could not be a number."""
    return not is_number(cell) and is_period(cell)


@lru_cache(maxsize=2**14)
def dated_label(cell: Cell) -> Label | None:
    """The period or day in a heading. Of numbers, only those like 2019, 201912 and 20191231 count."""
    text = " ".join(text_of(cell)[:200].split())
    if is_number(cell):
        return Label(text) if year_in(cell) or (_COMPACT.fullmatch(text) and is_period(text)) else None
    if is_period(text) or is_half_year(text):
        return Label(text)
    text = text.partition("[")[0]
    if "=" in text or not (found := find_date(text)):
        return None
    before, after = text[: found.start()], _TAG.sub("", text[found.end() :])
    name = " ".join(filter(None, (own.strip(" _.,-:()") for own in (before, after))))
    return Label(found[0].replace("_", "-"), "" if before in ("X", "v") or _NO_NAME.fullmatch(name) else name)


def ranked_label(cell: Cell) -> Label | None:
    """The key of `RANKS` in a heading such as `Second`, `GDP first release` or `Most_Recent`."""
    match = _RANKED.fullmatch(" ".join(re.split(r"[-_\s]+", text_of(cell)[:200])))
    return Label(match[2].lower(), match[1] or "") if match else None
