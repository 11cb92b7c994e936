"""Naming the series in a list with one value a row."""

import numpy as np

from daycast.sources.files.context import folded, unordered_codes
from daycast.sources.files.headings import CODE, DIMENSION, FLAG, heading, says
from daycast.sources.files.keys import Keys, distinct_slots, name_series
from daycast.sources.files.numbers import is_number
from daycast.sources.files.periods import stated_frequency
from daycast.sources.files.spelling import Cell, text_of
from daycast.sources.files.table import Table
from daycast.spreadsheets import unguarded
from daycast_engine.arrays import Ints


def _keyed_names(table: Table, keys: Keys, columns: list[int], series: int) -> list[str]:
    """Each group's series, by the column of series and any other that is needed to tell rows apart."""
    own = columns.index(series)
    names, used = [label[own] for label in keys.labels], {own}
    varying = [at for at, texts in enumerate(zip(*keys.labels, strict=True)) if at != own and len(set(texts)) > 1]
    # A column such as `country` is a key even where no two of its values share a period, unless it is a label.
    splits = len({tuple(label[at] for at in (own, *varying)) for label in keys.labels}) > len(set(names))
    if splits and (
        any(says(keys.headings[at] or "", DIMENSION) and heading(keys.headings[at] or "") != "name" for at in varying)
        or distinct_slots(keys, [own, *varying]) > distinct_slots(keys, [own])
    ):
        named, used = name_series(keys, "list")
        names = [name.id for name in named]
    for at in set(range(len(columns))) - used:
        table.note_skipped(columns[at])
    first: dict[str, str] = {}
    return names if table.has("sequence") else [first.setdefault(folded(name), name) for name in names]


def list_names(
    table: Table, keys: list[int], series: int | None, firsts: list[list[Cell]], groups: Ints, slots: Ints
) -> list[str]:
    """Each group's series. With no column of series, other text names it if periods repeat or a code varies.

    A group is the rows that agree in the columns `keys`, and `firsts` has each group's first row. `groups` and
    `slots` are as in `Keys`. A series that nothing names is given an empty name.
    """
    labels = [tuple(unguarded(text_of(cells[at])) for at in keys) for cells in firsts]
    found = Keys([table.header[at] for at in keys], labels, groups, slots, len(keys))
    if series is not None:
        return _keyed_names(table, found, keys, series)
    varying = [at for at in keys if len({cells[at] for cells in firsts}) > 1]
    telling = [at for at in varying if says(table.header[at], CODE, DIMENSION)]

    def count(columns: list[int]) -> int:
        return len({tuple(cells[at] for at in columns) for cells in firsts})

    def separated(columns: list[int]) -> int:
        return distinct_slots(found, [keys.index(at) for at in columns])

    codes = [at for at in keys if not any(is_number(cells[at]) for cells in firsts)] or keys
    unflagged = [at for at in codes if not says(table.header[at], FLAG)]
    if unflagged and count(unflagged) < count(codes) and separated(unflagged) == separated(codes):
        codes = unflagged  # A flag that changes along a series would split it.
    if count(codes + telling) > count(codes):
        codes = sorted({*codes, *telling})
    names = [".".join(filter(None, (text_of(cells[at]) for at in codes))) for cells in firsts]
    wanted = unordered_codes(names[0]) in map(unordered_codes, table.context.options.select.values())
    is_named = codes and (len(np.unique(slots)) < len(slots) or telling or wanted)
    for at in keys:
        if not (is_named and at in codes):
            table.note_skipped(at)
    return [name if is_named else "" for name in names]


def by_frequency(names: list[str], stated: list[str]) -> list[str]:
    """The names, with their frequencies added if one name has several."""
    pairs = {
        (name, frequency) for name, text in zip(names, stated, strict=True) if (frequency := stated_frequency(text))
    }
    if len(pairs) == len({name for name, _ in pairs}):
        return names
    return [f"{name}.{text}" for name, text in zip(names, stated, strict=True)]
