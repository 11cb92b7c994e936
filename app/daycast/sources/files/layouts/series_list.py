"""A row per series, and no values: the New York Fed's specification workbook, and EA-MD-QD's sheet `info`."""

import re

from daycast.sources.files.headings import heading
from daycast.sources.files.layout import Evidence, Layout
from daycast.sources.files.periods import stated_frequency
from daycast.sources.files.reading import Description, Transform
from daycast.sources.files.releases import TableContents
from daycast.sources.files.spelling import quoted, text_of
from daycast.sources.files.table import Table

_NEW_YORK: dict[str, Transform] = {
    "lin": "level",
    "log": "log",
    "chg": "difference",
    "ch1": "difference over a year",
    "pch": "percent change",
    "pc1": "percent change over a year",
    "pca": "annualised percent change",
}
# A half leaves it open whether to difference once more. A series in doubt ends up differenced once.
_EURO_AREA: dict[str, Transform] = {
    "1": "log",
    "1.5": "log difference",
    "2": "log difference",
    "2.5": "log difference",
    "3": "second log difference",
    "4": "level",
    "4.5": "difference",
    "5": "difference",
    "5.5": "difference",
    "6": "second difference",
}
_CLASSES = {"R": "Real", "N": "Nominal", "F": "Financial", "C": "Confidence"}
_BLOCK = re.compile(r"block ?[0-9]*[-_ ]*(.+)", re.IGNORECASE)


def _adjusted(row: dict[str, str]) -> bool | None:
    """`SA` tells of the source's series. With `SA_d`, EA-MD-QD's authors have adjusted one that came raw."""
    if row.get("sa", "").upper() == "NSA":
        return row.get("sad") == "1"
    return True if row.get("sa", "").upper() in ("SA", "SCA", "MSA") else None


def _details(about: Description, row: dict[str, str], blocks: tuple[str, ...]) -> Description:
    """`row` maps headings, as `heading` gives them, to texts."""
    lag = row.get("lagdays") or row.get("publicationlag") or row.get("delay") or ""
    return about._replace(
        title=row.get("seriesname") or row.get("title") or row.get("description") or None,
        units=row.get("units") or row.get("unit") or None,
        category=row.get("category") or _CLASSES.get(row.get("class", "")),
        transform=_NEW_YORK.get(row.get("transformation", "").lower())
        or _EURO_AREA.get(row.get("tr1") or row.get("tr", "")),
        seasonally_adjusted=_adjusted(row),
        lag_days=int(lag) if re.fullmatch(r"-?[0-9]{1,3}", lag) else None,
        blocks=blocks,
        in_model={"0": False, "1": True}.get(row.get("model", "")),
    )


def _fit(table: Table) -> Evidence | None:
    return Evidence.SIGNATURE if table.period_heading in ("seriesid", "name") and table.has("frequency") else None


def _read(table: Table) -> TableContents:
    frequency_at = table.column("frequency")
    assert frequency_at is not None
    table.refuse_repeated("seriesname", "units", "category")
    blocks = {at: match[1] for at, name in enumerate(table.header) if (match := _BLOCK.fullmatch(name))}
    headings, described = [heading(name) for name in table.header], []
    for number, cells in table.below:
        texts = [text_of(cell) for cell in cells] + [""] * len(table.header)
        if sum(map(bool, texts)) < 2:
            continue
        if not texts[table.period]:
            raise table.error(number, table.period, "the series is missing")
        if (frequency := stated_frequency(texts[frequency_at])) is None:
            raise table.error(number, frequency_at, f"{quoted(texts[frequency_at])} is none of d, w, m, q and a")
        own = tuple(name for at, name in blocks.items() if texts[at] == "1")
        row = dict(zip(headings, texts, strict=False))
        described.append(_details(Description(texts[table.period], frequency), row, own))
    ids = table.context.series_ids([description.series for description in described])
    table.context.note("titles, frequencies, units and categories are stored; blocks and transformations are not")
    format = "New York Fed spec" if table.period_heading == "seriesid" else LAYOUT.name
    return TableContents(format, [], [described[at]._replace(series=ids[at]) for at in ids], True)


LAYOUT = Layout("list of series", _fit, _read)
