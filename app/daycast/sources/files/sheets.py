"""Rows of cells, from delimited text or a workbook."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import chain, islice
from typing import Any, NamedTuple

from daycast.errors import DaycastError, InvalidInputError, TooLargeError
from daycast.sources.files.context import FileContext
from daycast.sources.files.limits import MAX_LINE
from daycast.sources.files.options import OptionSpelling
from daycast.sources.files.spelling import Cell, Row, is_decimal_year, is_period

_EMPTY_CELLS = (None,) * 256
_SEPARATORS = "\t;|,"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Runs of high bytes are other scripts; the pairs are UTF-8 inside a file that is not all UTF-8.
_NOT_WESTERN = re.compile(rb"[\xa1-\xff]{4}|[\x81-\x9f][\x40-\xff][\x81-\x8f]|\xc3[\x80-\xbf]|\xe2\x80")


class Sheet(NamedTuple):
    """Rows that can be read once. Text has a separator, and a workbook's sheet has a title.

    An xlsx sheet's `size` is its count of rows and of numbers, which is known before any is parsed.
    """

    rows: Iterator[Row]
    separator: str | None = None
    title: str | None = None
    size: tuple[int, int] | None = None


def _chunks(content: bytes, encoding: str) -> Iterator[str]:
    text = io.TextIOWrapper(io.BytesIO(content), encoding, newline=None)
    return iter(lambda: text.read(MAX_LINE), "")


def _decodes(content: bytes, encoding: str, option: OptionSpelling) -> bool:
    try:
        return not any("\0" in chunk for chunk in _chunks(content, encoding))
    except UnicodeError:
        return False
    except (LookupError, ValueError):
        raise InvalidInputError(f"{option('encoding')} {encoding} is no text encoding: try utf-8 or cp1252") from None


def _encoding(content: bytes, context: FileContext) -> str:
    option = context.options.spell_option
    stated = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    stated = stated or context.options.encoding
    if stated:
        if not _decodes(content, stated, option):
            raise InvalidInputError(
                f"the file is not {stated} text: it is damaged, or needs another {option('encoding')}"
            )
        return stated
    head = content[:4096]
    if head.count(0) > len(head) // 4:
        guesses = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    else:
        guesses = ["utf-8", "cp1252"]
    for guess in guesses:
        if _decodes(content, guess, option):
            if guess == "cp1252" and (odd := _NOT_WESTERN.search(content)):
                line = content.count(b"\n", 0, odd.start()) + 1
                raise InvalidInputError(
                    f"row {line}: the text is neither UTF-8 nor Western: give its {option('encoding')}"
                )
            if guess != "utf-8":
                context.note(f"the text is read as {guess}; {option('encoding')} overrides that")
            return guess
    raise InvalidInputError(
        f"the file is no CSV, TSV, xlsx, xls or zip file; if it is text, give its {option('encoding')}"
    )


def _separator(sample: list[str]) -> str:
    """The separator that sets a period apart on most lines, or else splits most lines."""
    if stated := re.fullmatch(r'"?sep=([\t;|,])"?', sample[0].rstrip("\n"), re.IGNORECASE):
        return stated[1]

    tabs = [line.count("\t") for line in sample if not re.search(r"[,;]\t", line)]
    if tabs and tabs[0] and 2 * tabs.count(tabs[0]) > len(sample) and (tabs[0] > 3 or "\\" in sample[0]):
        return "\t"

    def dates(cell: str) -> bool:
        return is_period(cell) and not is_decimal_year(cell)

    def score(separator: str) -> tuple[int, int]:
        split = [line[:2000].split(separator)[:30] for line in sample if separator in line]
        return sum(any(dates(cell.strip(' "\n')) for cell in cells) for cells in split), len(split)

    return max(_SEPARATORS, key=score)


def text_sheet(content: bytes, context: FileContext) -> Sheet:
    """Delimited text, whatever its encoding, line ends and separator."""
    encoding = _encoding(content, context)
    unfinished = 0
    for chunk in _chunks(content, encoding):
        # No chunk is longer than the limit, so only a line that runs on from the chunk before can be.
        ends = chunk.find("\n")
        if unfinished + (len(chunk) if ends < 0 else ends) > MAX_LINE:
            raise TooLargeError(f"a line is longer than the limit of {MAX_LINE:,} characters")
        unfinished = unfinished + len(chunk) if ends < 0 else len(chunk) - chunk.rfind("\n") - 1
        context.budget.spend("rows", chunk.count("\n"))
    lines = io.TextIOWrapper(io.BytesIO(content), encoding, newline=None)
    sample = list(islice(lines, 120))
    opening = "".join(line[:200] for line in sample).lstrip()
    if not opening:
        raise InvalidInputError("the file is empty")
    if kind := re.match(r"(<[!?a-zA-Z])|(\{|\[\s*[{\[])|(%PDF)", opening):
        what = ("a web page or XML", "JSON", "a PDF")[(kind.lastindex or 1) - 1]
        raise InvalidInputError(f"the file is {what}, not a table: save it as CSV or xlsx")
    separator = _separator(sample)
    for chunk in _chunks(content, encoding):
        context.budget.spend("cells", chunk.count(separator) + chunk.count("\n"))

    def rows() -> Iterator[Row]:
        reader: Any = csv.reader(chain(sample, lines), delimiter=separator, skipinitialspace=True, strict=True)
        number = 0
        try:
            for number, cells in enumerate(reader, 1):
                yield number, cells
        except csv.Error as error:
            raise InvalidInputError(f"row {number + 1}: a quotation mark is out of place ({error})") from None

    return Sheet(rows(), separator)


def _cell(value: object) -> Cell:
    if isinstance(value, date):
        return value.isoformat()[:10]
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value)


def _damaged(error: Exception) -> InvalidInputError:
    return InvalidInputError(f"the workbook is damaged, or locked with a password ({str(error)[:100]})")


def _trimmed(values: Sequence[object]) -> Sequence[object]:
    """A row without the thousands of empty cells that a stray format can leave at its end."""
    end = len(values)
    while end > 256 and values[end - 256 : end] == _EMPTY_CELLS:
        end -= 256
    return values[:end]


def _workbook_rows(rows: Iterator[Any], context: FileContext, spent: tuple[int, int] = (0, 0)) -> Iterator[Row]:
    """`spent` is the rows and cells that were counted beforehand. Those that the file leaves out come on top."""
    cells = -spent[1]
    try:
        for number, values in enumerate(rows, 1):
            if number > spent[0]:
                context.budget.spend("rows", 1)
            if (cells := cells + len(values)) > 0:
                context.budget.spend("cells", cells)
                cells = 0
            if values:
                yield number, ["" if value is None else _cell(value) for value in _trimmed(values)]
    except DaycastError:
        raise
    except Exception as error:  # Both libraries report damage with many kinds of error.
        raise _damaged(error) from None


def _count_tags(archive: zipfile.ZipFile, name: str, context: FileContext) -> tuple[int, int, int]:
    """Spend and return the rows and cells that a sheet's XML spells out, and return its numbers."""
    rows = cells = numbers = 0
    with archive.open(name) as part:
        while chunk := part.read(2**22):
            own = chunk.count(b"<row"), chunk.count(b"<c ") + chunk.count(b"<c>")
            context.budget.spend("rows", own[0])
            context.budget.spend("cells", own[1])
            rows, cells = rows + own[0], cells + own[1]
            numbers += chunk.count(b"<v>") - chunk.count(b' t="s') - chunk.count(b' t="e"')
    return rows, cells, numbers


def xlsx_sheets(content: bytes, context: FileContext) -> list[Sheet]:
    """The sheets of an Office Open XML workbook, with the last computed values of formulas."""
    from openpyxl.reader.excel import ExcelReader

    try:
        reader = ExcelReader(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
        # Some publishers write timestamps there that openpyxl rejects.
        reader.read_properties = lambda: None
        wanted = (context.options.sheet or "").casefold()
        with warnings.catch_warnings(action="ignore"):  # of styles, which are not read
            # Loading the sheets parses any that does not state its size, so they are counted before that.
            reader.read_manifest()
            reader.read_workbook()
            counts = {
                own.name: _count_tags(reader.archive, link.target, context)
                for own, link in reader.parser.find_sheets()
                if link.target in reader.valid_files
                and (own.name.casefold() == wanted if wanted else own.state == "visible")
            }
            reader.read()
    except DaycastError:
        raise
    except Exception as error:
        raise _damaged(error) from None
    sheets = []
    for sheet in reader.wb.worksheets:
        sheet.reset_dimensions()
        rows, cells, numbers = counts.get(sheet.title, (0, 0, 0))
        if sheet.sheet_state == "visible" or wanted:
            own_rows = _workbook_rows(sheet.iter_rows(values_only=True), context, (rows, cells))
            sheets.append(Sheet(own_rows, title=sheet.title, size=(rows, numbers)))
    return sheets


def xls_sheets(content: bytes, context: FileContext) -> list[Sheet]:
    """The sheets of an Excel 97 workbook."""
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)
    except Exception as error:
        raise _damaged(error) from None

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    return [
        Sheet(_workbook_rows(([*map(value, row)] for row in sheet.get_rows()), context), title=sheet.name)
        for sheet in book.sheets()
        if not sheet.visibility or context.options.sheet
    ]
