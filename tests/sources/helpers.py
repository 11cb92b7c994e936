"""Small tools for the tests of sources."""

import io
import json
import zipfile
from datetime import date

from pydantic import TypeAdapter

from daycast.sources.files import ReadOptions, read_file
from daycast.sources.remote import SourceConfig

TODAY = date(2024, 6, 30)


def read(content, name="table.csv", **options):
    content = content.encode() if isinstance(content, str) else content
    return read_file(content, name, ReadOptions(**{"today": TODAY, **options}))


def changes(releases):
    """(series, period, day) → value or None, for what each release really changes: what a store would keep."""
    held, found = {}, {}
    for release in releases:
        own = held.setdefault(release.series, {})
        for period, value in {**dict.fromkeys(own if release.complete else ()), **release.values}.items():
            if own.get(period) != value:
                own[period] = found[release.series, str(period), str(release.released_on)] = value
    return found


def latest(reading):
    """(series, period) → the last value."""
    return {key[:2]: value for key, value in changes(reading.releases).items()}


def workbook(**sheets):
    import openpyxl

    book, out = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(out)
    return out.getvalue()


def zipped(files):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return out.getvalue()


def config(**table):
    return TypeAdapter(SourceConfig).validate_python(table)


def poll(source, cursors, today):
    """Every feed's new releases. Cursors go through JSON, as they do when stored."""
    releases = []
    for feed in source.feeds():
        fetched = source.fetch(feed, cursors.get(feed, {}), today)
        cursors[feed] = json.loads(json.dumps(fetched.cursor))
        releases += fetched.releases
    return releases
