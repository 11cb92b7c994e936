"""Which layout a table has: all are asked, and the one with the most specific evidence reads it."""

import pkgutil
from collections.abc import Iterable
from functools import cache
from importlib import import_module

from daycast.errors import InvalidInputError
from daycast.sources.files import layouts
from daycast.sources.files.layout import Evidence, Layout
from daycast.sources.files.releases import TableContents
from daycast.sources.files.table import Table


@cache
def all_layouts() -> tuple[Layout, ...]:
    """The `LAYOUT` of each module in `layouts`."""
    modules = pkgutil.iter_modules(layouts.__path__, f"{layouts.__name__}.")
    return tuple(import_module(module.name).LAYOUT for module in modules)


def recognise(table: Table, candidates: Iterable[Layout]) -> Layout:
    """The candidate that fits best, whatever their order. A tie is refused, since a guess could misread the file."""
    claims = [(evidence, layout) for layout in candidates if (evidence := layout.fit(table)) is not None]
    strongest = max(evidence for evidence, _ in claims)  # the plain table claims every table
    best = [layout for evidence, layout in claims if evidence == strongest]
    if len(best) > 1:
        names = " and ".join(sorted(repr(layout.name) for layout in best))
        raise InvalidInputError(f"the table fits the layouts {names} equally well: change its headings to suit one")
    return best[0]


def read_table(table: Table) -> TableContents:
    """A table's contents, as the layout that fits it best reads them."""
    layout = recognise(table, all_layouts())
    if layout.fit(table) is not Evidence.FRAME:
        table.refuse_repeated("frequency")
        if table.has_rows_above:
            table.context.note(f"the header is row {table.header_row}; the rows above it are skipped")
        elif not table.header_row:
            table.context.note("the table has no header: its columns are read as period and value")
    return layout.read(table)
