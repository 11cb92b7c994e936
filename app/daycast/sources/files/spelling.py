"""The ways in which people spell a period or a day."""

import re
import unicodedata
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from daycast_engine import calendar
from daycast_engine.calendar import Frequency, PeriodError

Cell: TypeAlias = str | float
"""Text, or a workbook's number. A workbook's date is ISO text."""

_MONTH_NAMES = (
    "january januar janvier janv gennaio",
    "february februar fevrier fevr febbraio",
    "march marz mrz mars marzo",
    "april avril aprile",
    "may mai maggio",
    "june juni juin giugno",
    "july juli juillet juil luglio",
    "august aout agosto",
    "september sept septembre settembre",
    "october oktober octobre ottobre",
    "november novembre",
    "december dezember decembre dicembre",
)
_MONTHS = {
    spelling: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for spelling in (name, name[:3])
    if spelling != "jui"
}
_TIME = re.compile(r"(?<=\d)[t ]\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([ap]m|z|[+-]\d\d(:?\d\d)?)?$")
_ISO_DAY = re.compile(r"(19|20)[0-9]{2}-[0-9]{2}-[0-9]{2}")
_EXCEL_EPOCH = calendar.to_day(date(1899, 12, 30))
_NAME = r"(?P<name>[a-z]{3,9})\.?"
_YEAR, _SHORT_YEAR = r"(?P<year>\d{4})", r"(?P<year>\d{4}|\d\d)"
_FORMS: list[tuple[Frequency, str]] = [
    ("daily", _YEAR + r"[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)"),
    ("daily", _YEAR + r"(?P<month>\d\d)(?P<day>\d\d)"),
    ("daily", r"(?P<day>\d\d?)(?P<mark>[-/.]) ?(?P<month>\d\d?)(?P=mark) ?" + _SHORT_YEAR),
    ("daily", r"(?P<day>\d\d?)\.?[- /]?" + _NAME + r"[- /]?" + _SHORT_YEAR),
    ("daily", _NAME + r" (?P<day>\d\d?),? " + _YEAR),
    ("quarterly", _YEAR + r"[-:/._ ]{0,3}[qt](?P<quarter>\d\d?)"),
    ("quarterly", r"[qt](?P<quarter>\d)[-:/._ ]{0,3}" + _SHORT_YEAR),
    ("quarterly", r"(?P<quarter>\d)q[- ]?" + _SHORT_YEAR),
    ("monthly", _YEAR + r"(?:[-:/]|[-:_ ]?m)(?P<month>\d\d?)"),
    ("monthly", _YEAR + r"(?P<month>\d\d)"),
    ("monthly", r"(?P<month>\d\d?)[-/.]" + _YEAR),
    ("monthly", _NAME + r"[-/, ]{0,2}" + _SHORT_YEAR),
    ("monthly", _YEAR + r"[- ]" + _NAME),
    ("weekly", _YEAR + r"[- ]?w(?P<week>\d\d?)"),
    ("annual", _YEAR),
]
_PATTERNS = [(frequency, re.compile(form, re.ASCII)) for frequency, form in _FORMS]


class ParsedPeriod(NamedTuple):
    """The frequency that a spelling shows (`daily` for any date), and the last day of what it names.

    A date like 01/02/2020 has a `mark`; its `day` is read day first and `swapped` month first, and either is
    None if there is no such date.
    """

    frequency: Frequency
    day: int | None
    swapped: int | None = None
    mark: str | None = None
    short_year: bool = False


def text_of(cell: Cell) -> str:
    """A cell as trimmed text."""
    return cell.strip() if isinstance(cell, str) else repr(cell).removesuffix(".0")


def quoted(cell: Cell) -> str:
    """A cell quoted for a message."""
    text = text_of(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def full_year(short: int, this_year: int) -> int:
    """The latest year that ends in two given digits and is not after next year."""
    return this_year + 1 - (this_year + 1 - short) % 100


def _day(year: int, month: int, day: int) -> int | None:
    try:
        return calendar.to_day(date(year, month, day))
    except ValueError:
        return None


def _parsed(frequency: Frequency, parts: dict[str, str], this_year: int) -> ParsedPeriod | None:
    short = len(parts["year"]) == 2
    year = full_year(int(parts["year"]), this_year) if short else int(parts["year"])
    if not calendar.FIRST_YEAR <= year <= calendar.LAST_YEAR:
        raise PeriodError(f"lies outside the years {calendar.FIRST_YEAR} to {calendar.LAST_YEAR}")
    if frequency == "weekly":
        try:
            return ParsedPeriod(frequency, calendar.to_day(date.fromisocalendar(year, int(parts["week"]), 7)))
        except ValueError:
            return None
    month = _MONTHS.get(parts["name"], 0) if "name" in parts else int(parts.get("month", 1))
    if "quarter" in parts:
        month = 3 * int(parts["quarter"])
    day = _day(year, month, int(parts.get("day", 1)))
    if "mark" in parts:
        swapped = _day(year, int(parts["day"]), month)
        return None if day is None and swapped is None else ParsedPeriod(frequency, day, swapped, parts["mark"], short)
    return None if day is None else ParsedPeriod(frequency, calendar.period_of(frequency, day), short_year=short)


@lru_cache(maxsize=2**14)
def parse_period_cell(cell: Cell, this_year: int) -> ParsedPeriod:
    """What a cell names. The `PeriodError` completes a sentence that starts with the cell."""
    text = text_of(cell)[:60].lower()
    if _ISO_DAY.fullmatch(text):
        with suppress(ValueError):
            return ParsedPeriod("daily", calendar.to_day(date.fromisoformat(text)))
    if not text.isascii():
        text = re.sub("[\u2010-\u2015\u2212]", "-", unicodedata.normalize("NFKD", text))
        text = "".join(c for c in text if unicodedata.category(c) not in ("Mn", "Cf"))
    text = _TIME.sub("", " ".join(text.split())).removesuffix(".0")
    if re.fullmatch(r"[0-9]{5}(\.[0-9]+)?|(2[3-9]|[3-9][0-9])[0-9]{2}", text):
        return ParsedPeriod("daily", _EXCEL_EPOCH + int(float(text)))
    for frequency, form in _PATTERNS:
        if (match := form.fullmatch(text)) and (spelt := _parsed(frequency, match.groupdict(), this_year)):
            return spelt
    raise PeriodError("is no period or date: write it as 2019Q4, 2019-12 or 2019-12-31")


def period_problem(cell: Cell) -> PeriodError | None:
    """Why a cell cannot be read as a period, if it cannot."""
    try:
        parse_period_cell(cell, 2000)
    except PeriodError as error:
        return error
    return None


def is_period(cell: Cell) -> bool:
    """Whether a cell can be read as a period."""
    return period_problem(cell) is None
