"""Numbers, with one decimal mark for a whole table."""

import math
import re
import unicodedata
from array import array
from functools import lru_cache

import numpy as np

from daycast.sources.files.options import ReadOptions
from daycast.sources.files.spelling import Cell, quoted
from daycast_engine.arrays import Floats

MISSING = frozenset(
    {"", ".", "..", "...", ":", "-", "--", "–", "—", "na", "n/a", "n.a.", "#n/a", "#na", "#nv", "nd", "null"}
    | {"nan", "…", "x", "/", "n.a", "n.d.", "n.v.", "nc", "none", "no data", "<na>", "*", "**"}
)
# Bloomberg's and Datastream's errors, Eurostat's flagged colon, and the marks of the BEA, Census and ONS.
_MARKED_MISSING = re.compile(
    r"#n/a .*|\$\$er:.*|: ?[a-z@]{1,4}|[(\[](na|nm|nd|[cdlostuwxz])[)\]]|\.{4,}|-{3,}|-\([0-9a-z]\)"
)
# No flag may be a word for a multiple: 1.5 bn, 2 cr, 2.5B and 900 k are refused.
_FLAGGED = re.compile(
    r"(?:\([pre]\) ?|[pr] )(?P<after>[-+0-9].*)"
    r"|(?P<before>.*[0-9%])(?: +(?!bn|cr)[bcdefinprsuz]{1,3}| ?[PR]| E|[pr]| ?[(\[](?:[A-Za-z]|[0-9]|sd)[)\]]| ?[*†]+)"
)
_MULTIPLE = re.compile(r".*[0-9] ?(k|m|b|t|mn|bn|cr|mio|mrd)")
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity|∞)")
_WHOLE, _POINTED = re.compile(r"-?[0-9]+"), re.compile(r"-?[0-9]+\.?[0-9]*")
_PLAINLY_NOT = re.compile(r"[0-9]+-[0-9]+(-[0-9]+)?|[A-Z]+")  # a date or an id, of which a long file is mostly made
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_WRITTEN = {
    mark: re.compile(
        rf"[+-]?(?:[0-9]+|[1-9][0-9]{{0,2}}([{other}' ])(?:[0-9]{{2,3}}\1)*[0-9]{{3}}|(?=[{mark}][0-9]))"
        rf"(?:[{mark}][0-9]*)?(?:e[+-]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}
_OTHER = {".": ",", ",": "."}


class NumberError(ValueError):
    """A cell that is no finite number. `is_text` if it does not even look like an attempt at one."""

    def __init__(self, cell: Cell, reason: str, *, is_text: bool = False) -> None:
        super().__init__(f"{quoted(cell)} {reason}")
        self.is_text = is_text


def _unflagged(cell: str) -> str:
    text = cell.strip()
    flagged = len(text) < 60 and _FLAGGED.fullmatch(text.replace("\xa0", " "))
    return flagged["after"] or flagged["before"] if flagged else text


def _tidy(cell: str) -> str:
    if is_missing(cell):
        return ""
    text = _unflagged(cell).lower()
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate({0x2212: "-", 0x2013: "-", 0x2019: "'", 0x200B: ""})
    text = text.removesuffix("%").rstrip() or text
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1]
    return "-" + text[:-1] if text.endswith("-") else text


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return isinstance(cell, float) or bool(_POINTED.fullmatch(cell)) or _is_written_number(cell)


@lru_cache(maxsize=2**10)
def _is_written_number(cell: str) -> bool:
    if _PLAINLY_NOT.fullmatch(cell):
        return False
    text = _tidy(cell)
    return any(form.fullmatch(text) for form in _WRITTEN.values())


def is_missing(cell: Cell) -> bool:
    """Whether a cell is empty or holds a mark for a missing value."""
    if not isinstance(cell, str):
        return False
    text = cell.strip().lower()
    return text in MISSING or bool(_MARKED_MISSING.fullmatch(text))


class NumberReader:
    """A table's values in reading order, NaN where missing.

    The first number that only one decimal mark can explain settles the mark. Numbers like 1,234 that come
    before it are corrected in `finish`. Where a missing value would withdraw one, `nan_is_missing` is false.
    """

    def __init__(self, options: ReadOptions, *, nan_is_missing: bool = True) -> None:
        self._nan_is_missing = nan_is_missing
        self.mark: str | None = options.decimal
        self._spell_option = options.spell_option
        self.doubt: tuple[int, Cell] | None = None
        """The position and the cell of the first number that either mark explains."""
        self.flagged: str | None = None
        """The first number that came with a flag."""
        self.marks: set[str] = set()
        """The marks for a missing value that were met, in lower case."""
        self._values = array("d")
        self._doubtful = {".": array("q"), ",": array("q")}

    def add(self, cell: Cell) -> None:
        """Append a cell's value. After a `NumberError`, nothing is appended."""
        if cell == "":
            value = math.nan
        elif isinstance(cell, float):
            value = cell if math.isfinite(cell) else self._read(repr(cell))
        elif len(cell) < 99 and (_POINTED if self.mark == "." else _WHOLE).fullmatch(cell):
            value = float(cell)
        elif self.mark is None and (either := _EITHER.fullmatch(cell)):
            value = self._in_doubt(cell, cell, either[1])
        else:
            value = self._read(cell)
        self._values.append(value)

    def _in_doubt(self, cell: str, text: str, mark: str) -> float:
        self.doubt = self.doubt or (len(self._values), cell)
        self._doubtful[mark].append(len(self._values))
        return float(text.replace(",", "."))

    def _read(self, cell: str) -> float:
        text = _tidy(cell)
        if not text and (self._nan_is_missing or cell.strip().lower() != "nan"):
            self.marks.add(cell.strip().lower()[:9])
            return math.nan
        if not text or _NOT_FINITE.fullmatch(text):
            raise NumberError(cell, "is not a finite number: leave the cell empty if the value is missing")
        if _MULTIPLE.fullmatch(text[:60]):
            raise NumberError(
                cell, "is not a number: its last letters may be a flag or a multiple, so write it in full"
            )
        if not self.flagged and _unflagged(cell) != cell.strip() and is_number(cell):
            self.flagged = cell
        if self.mark is None and (either := _EITHER.fullmatch(text)):
            return self._in_doubt(cell, text, either[1])
        marks = [mark for mark, form in _WRITTEN.items() if form.fullmatch(text)]
        if not marks:
            raise NumberError(cell, "is not a number", is_text=not re.match(r"[-+$€£<>~#=. ]*[0-9]|#", text))
        if self.mark is None and len(marks) == 1:
            self.mark = marks[0]
        mark = self.mark or "."
        if mark not in marks:
            option = self._spell_option("decimal")
            raise NumberError(cell, f"does not have the table's decimal mark, {mark!r} (see {option})")
        value = float(re.sub(f"[{_OTHER[mark]}' ]", "", text).replace(",", "."))
        if not math.isfinite(value):
            raise NumberError(cell, "is too large to be a number")
        return value

    def finish(self, mark: str) -> Floats:
        """All values, given the table's decimal mark."""
        values = np.frombuffer(self._values, dtype=np.float64)
        thousands = np.frombuffer(self._doubtful[_OTHER[mark]], dtype=np.int64)
        values[thousands] = np.round(values[thousands] * 1000)
        return values
