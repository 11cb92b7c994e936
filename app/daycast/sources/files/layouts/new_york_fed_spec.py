"""The New York Fed's specification workbook: a row per series, and no values."""

from daycast.sources.files.layout import Evidence, Layout
from daycast.sources.files.periods import stated_frequency
from daycast.sources.files.reading import Description
from daycast.sources.files.releases import TableContents
from daycast.sources.files.spelling import quoted, text_of
from daycast.sources.files.table import Table


def _fit(table: Table) -> Evidence | None:
    return Evidence.SIGNATURE if table.period_heading == "seriesid" and table.has("frequency") else None


def _read(table: Table) -> TableContents:
    frequency_at = table.column("frequency")
    assert frequency_at is not None
    columns = [table.column(name) for name in ("seriesname", "units", "category")]
    described = []
    for number, cells in table.below:
        texts = [text_of(cell) for cell in cells] + [""] * len(table.header)
        if sum(map(bool, texts)) < 2:
            continue
        if not texts[table.period]:
            raise table.error(number, table.period, "the series is missing")
        if (frequency := stated_frequency(texts[frequency_at])) is None:
            raise table.error(number, frequency_at, f"{quoted(texts[frequency_at])} is none of d, w, m, q and a")
        details = (None if at is None else texts[at] or None for at in columns)
        described.append(Description(texts[table.period], frequency, *details))
    ids = table.context.series_ids([description.series for description in described])
    table.context.note("titles, frequencies, units and categories are read; blocks and transformations are not")
    return TableContents("New York Fed spec", [], [described[at]._replace(series=ids[at]) for at in ids], True)


LAYOUT = Layout("New York Fed spec", _fit, _read)
