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
Row: TypeAlias = tuple[int, list[Cell]]
"""A row's number, from 1, and its cells."""

# English, German, French, Italian, Spanish, Portuguese, Dutch, the Scandinavian languages and Polish, unaccented.
_MONTH_NAMES = (
    "january januar janner janvier janv gennaio enero janeiro januari styczen",
    "february februar fevrier fevr febbraio febrero fevereiro februari luty",
    "march marz maerz mrz mars marzo marco maart mrt marts marzec",
    "april avril aprile abril kwiecien",
    "may mai maggio mayo maio mei maj",
    "june juni juin giugno junio junho czerwiec",
    "july juli juillet juil luglio julio julho lipiec",
    "august aout agosto augustus augusti sierpien",
    "september sept septembre settembre septiembre setembro wrzesien",
    "october oktober octobre ottobre octubre outubro pazdziernik",
    "november novembre noviembre novembro listopad",
    "december dezember decembre dicembre diciembre dezembro desember grudzien",
)
MONTHS = {
    spelling: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for spelling in (name, name[:3])
    if spelling != "jui"
}
ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
QUARTER_WORD = "quarter|qtr|quartal|trimestre|trim|kwartaal|kvartal"
_FLAG = re.compile(
    r"(?<=\w)\.?( ?[(\[]([pref]|[0-9]|yr[0-9]{4}\w*|prov\w*\.?|prel\w*\.?|rev\w*\.?|note [0-9]+)[)\]]| ?[*†]+"
    r"| [pre]| [0-9][)/]|(?<=[0-9])[pr])$"
)
_HALF_YEAR = re.compile(r"[0-9]{4}[- :]?(s|h|b|half) ?0?[1-3]|(s|h|half ?)[12][- ]?[0-9]{4}|[12]h[- ]?[0-9]{4}")
_CENTURY = "(?:19|20)[0-9]{2}"
DATE_IN_TEXT = re.compile(
    rf"(?<![0-9])(?:{_CENTURY}(?P<mark>[-_./]?)[01][0-9](?P=mark)[0-3][0-9]"
    rf"|[0-3]?[0-9][-_./][0-3]?[0-9][-_./]{_CENTURY}"
    rf"|{_CENTURY}[-_: ]?q[1-4]|q[1-4][-_ ]?{_CENTURY}|{_CENTURY}(?:[-_:]?m[01]?|[-_:]?[01])[0-9]"
    rf"|(?:(?<!\w)[0-3]?[0-9][-_ ]?)?(?:{'|'.join(MONTHS)})\.?"
    rf"(?:(?: [0-3]?[0-9],)?[-_ ]?{_CENTURY}|-[0-9]{{2}}))(?![0-9])",
    re.IGNORECASE,
)
"""A day, month or quarter inside a heading or a file's name."""
_TIME = re.compile(r"(?<=\d)[t ]\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([ap]m|z|uhr|[+-]\d\d(:?\d\d)?)?$")
_ISO_DAY = re.compile(r"(19|20)[0-9]{2}-[0-9]{2}-[0-9]{2}")
_EXCEL_EPOCH = calendar.to_day(date(1899, 12, 30))
_NAME = r"(?P<name>[a-z]{3,11})\.?(?: de)?"
_YEAR, _SHORT_YEAR = r"(?P<year>\d{4})", r"(?P<year>\d{4}|\d\d)"
_NTH_QUARTER = rf"(?P<quarter>\d|i{{1,3}}|iv)(?:\.|st|nd|rd|th|er|e|eme|o)? ?(?:{QUARTER_WORD})\.?"
_FORMS: list[tuple[Frequency, str]] = [
    ("daily", _YEAR + r"[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)"),
    ("daily", _YEAR + r"(?P<month>\d\d)(?P<day>\d\d)"),
    ("daily", r"(?P<day>\d\d?)(?P<mark>[-/.]) ?(?P<month>\d\d?)(?P=mark) ?" + _SHORT_YEAR),
    ("daily", _YEAR + r"m(?P<month>\d\d)d(?P<day>\d\d)"),
    ("daily", r"(?P<day>\d\d?)(?:\.|st|nd|rd|th|er| de)?[- /]?" + _NAME + r"[- /]?" + _SHORT_YEAR),
    ("daily", _NAME + r" (?P<day>\d\d?),? " + _YEAR),
    ("quarterly", _YEAR + r"[-:/._ ]{0,3}[qtk](?P<quarter>\d\d?)"),
    ("quarterly", r"[qt](?P<quarter>\d)[-:/._ ]{0,3}" + _SHORT_YEAR),
    ("quarterly", r"(?P<quarter>\d)q[- ]?" + _SHORT_YEAR),
    ("quarterly", _YEAR + rf"[-, ]+(?:{QUARTER_WORD})\.? ?(?P<quarter>\d)"),
    ("quarterly", _YEAR + rf"[-, ]+{_NTH_QUARTER}"),
    ("quarterly", rf"(?:{QUARTER_WORD})\.? ?(?P<quarter>\d)[-, ]+" + _YEAR),
    ("quarterly", rf"{_NTH_QUARTER}[-, ]+(?:de )?" + _YEAR),
    ("quarterly", _YEAR + r"[-:/. ]+(?P<quarter>i{1,3}|iv)"),
    ("monthly", _YEAR + r"(?:[-:/]|[-:_ .]?mm?)(?P<month>\d\d?)"),
    ("monthly", _YEAR + r"(?P<month>\d\d)"),
    ("monthly", r"(?P<month>\d\d?)[-/.]" + _YEAR),
    ("monthly", _NAME + r"[-/, ]{0,2}" + _SHORT_YEAR),
    ("monthly", _YEAR + r"[- ]" + _NAME),
    ("weekly", _YEAR + r"[- ]?w(?P<week>\d\d?)"),
    ("annual", _YEAR + r"(?:[- ]?(?:m13|jj00|annual))?"),
    ("annual", r"(?:annual |yr|x)" + _YEAR),
]
_PATTERNS = [(frequency, re.compile(form, re.ASCII)) for frequency, form in _FORMS]


class ParsedPeriod(NamedTuple):
    """The frequency that a spelling shows (`daily` for any date), and the last day of what it names.

    A date like 01/02/2020 has a `mark`; its `day` is read day first and `swapped` month first, and either is
    None if there is no such date. A number like 2020.25 has no `day` until its whole column is known.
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


def unaccented(text: str) -> str:
    """Text without accents, and with plain hyphens and spaces."""
    if text.isascii():
        return text
    text = re.sub("[\u2010-\u2015\u2212]", "-", unicodedata.normalize("NFKD", text))
    return "".join(c for c in text if unicodedata.category(c) not in ("Mn", "Cf"))


@lru_cache(maxsize=2**10)
def normal_text(cell: Cell) -> str:
    """A period's cell in lower case, without accents, a time of day or a flag such as `(p)`."""
    text = " ".join(unaccented(text_of(cell)[:60].lower()).split())
    return _FLAG.sub("", _TIME.sub("", text)).removesuffix(".0")


def is_half_year(cell: Cell) -> bool:
    """Whether a cell names a half-year, which no series can have."""
    return bool(_HALF_YEAR.fullmatch(normal_text(cell)))


def find_date(text: str) -> re.Match[str] | None:
    """The day, month or quarter in a text that holds just one."""
    found = list(DATE_IN_TEXT.finditer(text))
    return found[0] if len(found) == 1 and is_period(found[0][0].replace("_", "-")) else None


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
    month = MONTHS.get(parts["name"], 0) if "name" in parts else int(parts.get("month", 1))
    if "quarter" in parts:
        month = 3 * (ROMAN.get(parts["quarter"]) or int(parts["quarter"]))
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
    text = normal_text(cell)
    if re.fullmatch(r"(1[89]|20)[0-9]{2}[.,][0-9]+", text):
        return ParsedPeriod("monthly", None)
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


@lru_cache(maxsize=2**14)
def is_period(cell: Cell) -> bool:
    """Whether a cell can be read as a period."""
    return period_problem(cell) is None


def is_decimal_year(cell: Cell) -> bool:
    """Whether a cell is a number like 2020.25, which is a period only in a column of periods."""
    return is_period(cell) and parse_period_cell(cell, 2000) == ParsedPeriod("monthly", None)
