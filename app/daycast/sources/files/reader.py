"""From bytes or paths to readings: unpack, find each table, and hand it to the layout that it has."""

import gzip
import hashlib
import io
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from pathlib import Path, PurePath, PurePosixPath
from typing import TypeAlias, get_args

from daycast.errors import InvalidInputError
from daycast.records import Release
from daycast.sources.files.context import FileContext
from daycast.sources.files.file_names import NamedDay, named_days
from daycast.sources.files.header import find_table
from daycast.sources.files.limits import LIMITS, MAX_BYTES, MAX_LINE, Budget
from daycast.sources.files.notes import listed, merged
from daycast.sources.files.options import OptionName, OptionSpelling, ReadOptions
from daycast.sources.files.parquet import PARQUET, parquet_sheet
from daycast.sources.files.reading import Reading
from daycast.sources.files.recognition import read_table
from daycast.sources.files.releases import TableContents, without_projections
from daycast.sources.files.sheets import Sheet, text_sheet, xls_sheets, xlsx_sheets
from daycast.sources.files.survey import survey
from daycast.sources.files.table import Table

_ZIP, _GZIP, _XLS = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
_SUFFIXES = {".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xls", ".parquet", ".zip", ".gz"}
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)
_SURVEYED_BYTES = 2_000_000  # A smaller file cannot hold a million values. A workbook needs ten times as much.

_TableReader: TypeAlias = Callable[[Table], TableContents]


@contextmanager
def _within(place: str | None) -> Iterator[None]:
    """Puts the name of a file or sheet before any message."""
    try:
        yield
    except InvalidInputError as error:
        raise type(error)(f"{place}: {error}" if place else str(error)) from None


@contextmanager
def _unpacking() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise InvalidInputError(f"the archive is damaged, cut off or locked ({str(error)[:100]})") from None


def is_data_file(path: PurePath) -> bool:
    """Whether to read a path inside a folder or zip: not hidden, temporary, a README or another type."""
    hidden = any(part.startswith((".", "~", "__MACOSX")) for part in path.parts)
    return not hidden and path.suffix.lower() in _SUFFIXES and "readme" not in path.stem.lower()


class _NoTableError(InvalidInputError):
    """A file with no table, which a zip may hold beside others."""


def _read_sheets(sheets: list[Sheet], context: FileContext, read: _TableReader) -> Iterator[tuple[str, TableContents]]:
    titles, wanted = [sheet.title for sheet in sheets if sheet.title], context.options.sheet
    if wanted and titles:
        sheets = [sheet for sheet in sheets if (sheet.title or "").casefold() == wanted.casefold()]
        if not sheets:
            raise InvalidInputError(
                f"{context.options.spell_option('sheet')} {wanted} is none of its sheets: {listed(titles)}"
            )
    tables = []
    for sheet in sheets:
        place = f"sheet {sheet.title!r}" if sheet.title else None
        with _within(place):
            if (wanted or "readme" not in (sheet.title or "").lower()) and (table := find_table(sheet, context)):
                tables.append((place, table))
            elif place:
                context.note(f"{place} holds no table, and is skipped")
    if not tables:
        raise _NoTableError("no table was found: it needs a column of periods headed 'date', and values beside it")
    context.alone, context.tables = context.alone and len(tables) == 1, len(tables)
    for place, table in tables:
        with _within(place):
            contents = read(table)
        yield place or context.name, contents


def _read_zip(
    content: bytes, context: FileContext, read: _TableReader, nested: bool
) -> Iterator[tuple[str, TableContents]]:
    with _unpacking():
        archive = zipfile.ZipFile(io.BytesIO(content))
    context.budget.spend("zipped files", len(archive.infolist()))
    context.budget.spend("bytes once unzipped", sum(member.file_size for member in archive.infolist()))
    names = archive.namelist()
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in archive.infolist()):
        raise InvalidInputError("the archive uses a compression other than deflate: zip it again")
    if "[Content_Types].xml" in names:
        yield from _read_sheets(xlsx_sheets(content, context), context, read)
        return
    if nested:
        raise InvalidInputError("an archive inside an archive is not read: unpack it first")
    members = sorted(name for name in names if is_data_file(PurePosixPath(name)))
    if not members:
        raise InvalidInputError("the archive holds no CSV, TSV, xlsx or xls file")
    if skipped := [name for name in sorted(set(names) - set(members)) if not name.endswith("/")]:
        context.note(f"skipped in the archive: {listed(skipped)}")
    days, bare = named_days(members, context.options), []
    for name in members:
        own = replace(context, name=name, alone=context.alone and len(members) == 1)
        own.named_day = days.get(name, context.named_day)
        try:
            with _within(name):
                with _unpacking(), archive.open(name) as member:
                    inner = member.read(archive.getinfo(name).file_size + 1)
                yield from _read(inner, own, read, nested=True)
        except _NoTableError:
            bare.append(name)
            if bare == members:
                raise
    if bare:
        context.note(f"skipped in the archive, as they hold no table: {listed(bare)}")


def _read(
    content: bytes, context: FileContext, read: _TableReader, *, nested: bool = False
) -> Iterator[tuple[str, TableContents]]:
    """Each table's place and contents."""
    if content.startswith(_GZIP):
        with _unpacking(), gzip.open(io.BytesIO(content)) as packed:
            while chunk := packed.read(2**20):
                context.budget.spend("bytes once unzipped", len(chunk))
            size = packed.tell()
            packed.seek(0)
            content, context.name = packed.read(size), context.name.removesuffix(".gz")
    if content.startswith(_ZIP):
        return _read_zip(content, context, read, nested)
    if content.startswith(PARQUET):
        return _read_sheets([parquet_sheet(content, context)], context, read)
    sheets = xls_sheets(content, context) if content.startswith(_XLS) else [text_sheet(content, context)]
    return _read_sheets(sheets, context, read)


def _check_agreement(tables: list[tuple[str, TableContents]], option: OptionSpelling) -> None:
    """Two tables of one file must not say different things of one series on one day."""
    frequencies: dict[str, tuple[str, str]] = {}
    seen: dict[tuple[str, date], tuple[int, Release]] = {}
    for at, (place, table) in enumerate(tables if len(tables) > 1 else []):
        for release in table.releases:
            frequency, source = frequencies.setdefault(release.series, (release.frequency, place))
            other, earlier = seen.setdefault((release.series, release.released_on), (at, release))
            differs = other != at and any(
                earlier.values.get(period, value) != value for period, value in release.values.items()
            )
            if differs or frequency != release.frequency:
                raise InvalidInputError(
                    f"{tables[other][0] if differs else source} and {place} disagree about {release.series}: "
                    f"read one at a time (see {option('sheet')} and {option('series')})"
                )


def _fingerprint(content: bytes, options: ReadOptions) -> str:
    chosen = [(name, value) for name in get_args(OptionName) if (value := getattr(options, name)) is not None]
    return hashlib.sha256(hashlib.sha256(content).digest() + repr(sorted(chosen)).encode()).hexdigest()[:32]


def _contents(table: Table) -> TableContents:
    context, contents = table.context, read_table(table)
    if context.named_day and not contents.dated and not any(release.undated for release in contents.releases):
        contents = contents._replace(dated=True)
    return contents if context.options.keep_early else without_projections(context, contents)


def _counted(table: Table) -> TableContents:
    survey(table)
    return TableContents("", [], [], False)


def _may_pass_a_limit(content: bytes) -> bool:
    """Whether a file is large enough to be counted before it is parsed."""
    if content.startswith((_GZIP, PARQUET)):
        return len(content) > _SURVEYED_BYTES // 1000
    if not content.startswith(_ZIP):
        # Short rows count as wide as their header.
        width = max(map(len, content[:MAX_LINE].split(b"\n", 20)[:20]))
        return len(content) > _SURVEYED_BYTES or width * content.count(b"\n") > LIMITS["cells"]
    with _unpacking():
        archive = zipfile.ZipFile(io.BytesIO(content))
    size = sum(member.file_size for member in archive.infolist())
    return size > (10 * _SURVEYED_BYTES if "[Content_Types].xml" in archive.namelist() else _SURVEYED_BYTES)


def _reading(
    content: bytes, name: str, options: ReadOptions, alone: bool, named_day: NamedDay | None = None
) -> Reading:
    context = FileContext(name, options, alone, named_day=named_day)
    with _within(name):
        context.budget.spend("bytes", len(content))
        if _may_pass_a_limit(content):
            list(_read(content, FileContext(name, options, alone, named_day=named_day), _counted))
        tables = list(_read(content, context, _contents))
        _check_agreement(tables, options.spell_option)
        contents = [table for _, table in tables]
        releases = [release for table in contents for release in table.releases]
        descriptions = tuple(description for table in contents for description in table.descriptions)
        if alone and not (releases or descriptions or options.select):
            raise InvalidInputError("; ".join(["there is nothing to import", *merged(context.notes)]))
    releases.sort(key=lambda release: (release.released_on, release.series))
    formats = ", ".join(dict.fromkeys(table.format for table in contents))
    dated = all(table.dated for table in contents)
    return Reading(
        name, formats, tuple(releases), descriptions, merged(context.notes), dated, _fingerprint(content, options)
    )


def read_file(content: bytes, name: str, options: ReadOptions) -> Reading:
    """Everything in one file, or an `InvalidInputError` that names the place and the cause."""
    return _reading(content, name, options, alone=True)


def content_of(path: Path) -> bytes:
    """A file's bytes. One that is too large is refused unread."""
    with _within(str(path)):
        try:
            Budget().spend("bytes", path.stat().st_size)
            with path.open("rb") as file:
                return file.read() if path.is_file() else file.read(MAX_BYTES + 1)
        except OSError as error:
            raise InvalidInputError(f"the file cannot be read: {error.strerror}") from None


def data_files(folder: Path) -> list[Path]:
    """The files to read in a folder and the folders below it, by name."""
    return sorted(path for path in folder.rglob("*") if is_data_file(path.relative_to(folder)) and path.is_file())


def read_paths(paths: Iterable[Path], options: ReadOptions) -> Iterator[Reading]:
    """One reading per file. Over several files, `options.series` picks a series and renames none.

    Files whose names differ only in a date are vintages of that date, unless they have release days of their own.
    """
    files = []
    for path in paths:
        if not path.exists():
            raise InvalidInputError(f"{path}: there is no such file or folder")
        inside = data_files(path) if path.is_dir() else [path]
        if not inside:
            raise InvalidInputError(f"{path}: the folder holds no CSV, TSV, xlsx, xls or zip file")
        files += inside
    anything, days = False, named_days([str(file) for file in files], options)
    for file in files:
        reading = _reading(content_of(file), str(file), options, len(files) == 1, days.get(str(file)))
        anything = anything or bool(reading.releases or reading.descriptions)
        yield reading
    if files and options.series and not anything:
        raise InvalidInputError(
            f"none of the files holds the series {options.series} (see {options.spell_option('series')})"
        )
