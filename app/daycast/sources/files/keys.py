"""Naming series by the labels of their rows: the publisher's codes make the id, and its words the title."""

import re
from collections.abc import Iterable
from enum import IntEnum, auto
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from daycast.sources.files import headings
from daycast.sources.files.headings import plain, says
from daycast_engine.arrays import Ints

Shape: TypeAlias = Literal["list", "periods down", "periods across"]
_CODED = re.compile(r"[A-Z0-9_][A-Z0-9_.@:/-]{0,60}")


class _Role(IntEnum):
    """What a column of labels holds, from the best for an id to the last resort."""

    ID = auto()
    CODE = auto()
    CODE_BY_LOOKS = auto()
    WORDS = auto()
    UNIT = auto()
    SECTION = auto()
    DETAIL = auto()
    LINE = auto()


class Name(NamedTuple):
    """What a series' labels say of it. An empty `id` means that they do not name it."""

    id: str = ""
    title: str = ""
    units: str = ""
    frequency: str = ""
    adjustment: str = ""


class Keys(NamedTuple):
    """The columns that may name series.

    headings: one for each column; None for the titles of the sections that rows stand under.
    labels: each distinct combination of the columns' texts.
    of_row: each row's place in `labels`, of shape (rows,).
    slots: of shape (rows,), equal for rows with the same period and vintage. Such rows belong to different series.
    leading: how many of the columns stand before the period, as dimensions do.
    """

    headings: list[str | None]
    labels: list[tuple[str, ...]]
    of_row: Ints
    slots: Ints
    leading: int = 0


def looks_coded(texts: Iterable[str]) -> bool:
    """Whether labels are codes, and not words."""
    return all(_CODED.fullmatch(text) for text in texts if text)


def _role(title: str | None, texts: set[str]) -> _Role:
    if title is None:
        return _Role.SECTION
    counts = all(text.isdecimal() and len(text) < 4 and text[0] != "0" for text in texts if text)
    if says(title, headings.LINE) or (not title and counts):
        return _Role.LINE
    if says(title, headings.FLAG, headings.DETAIL) or not any(texts):
        return _Role.DETAIL
    if says(title, headings.CODE) or "\\" in title:
        return _Role.ID if says(title, headings.ID) else _Role.CODE
    if looks_coded(texts):
        return _Role.CODE_BY_LOOKS
    return _Role.UNIT if says(title, headings.UNIT, headings.FREQUENCY) else _Role.WORDS


def _numbered(keys: Keys, columns: list[int]) -> Ints:
    """For each row, a number for its texts in `columns`."""
    seen: dict[tuple[str, ...], int] = {}
    return np.array([seen.setdefault(tuple(own[at] for at in columns), len(seen)) for own in keys.labels])[keys.of_row]


def distinct_slots(keys: Keys, columns: list[int]) -> int:
    """How many rows differ in their slot or in these columns."""
    slots = np.unique(keys.slots, return_inverse=True)[1]
    return len(np.unique(_numbered(keys, columns) * len(slots) + slots))


def _always_used(keys: Keys, roles: list[_Role], varies: list[bool], shape: Shape) -> list[int]:
    """The columns that are in an id even if fewer would do, so that the id is the same in a wider download."""

    def having(*wanted: _Role) -> list[int]:
        return [at for at, role in enumerate(roles) if role in wanted]

    def headed(*patterns: re.Pattern[str]) -> list[int]:
        return [at for at, title in enumerate(keys.headings) if title and says(title, *patterns)]

    if shape == "periods down":
        return [at for at in {*having(_Role.ID, _Role.CODE), *headed(headings.DIMENSION)} if varies[at]]
    if having(_Role.ID) and not having(_Role.CODE):
        return having(_Role.ID)[:1]
    by_looks = having(_Role.CODE_BY_LOOKS)
    if set(by_looks) <= set(headed(headings.UNIT, headings.FREQUENCY)):
        by_looks = []
    if shape == "periods across":
        return having(_Role.ID, _Role.CODE) or by_looks or having(_Role.WORDS) or list(range(len(roles)))[:1]
    codes = having(_Role.ID, _Role.CODE) + [at for at in by_looks if at < keys.leading]
    named = [at for at, title in enumerate(keys.headings) if title and plain(title) in headings.SERIES_HEADINGS]
    varying = [at for at in headed(headings.DIMENSION) if varies[at]]
    return [
        *codes,
        *([] if having(_Role.ID, _Role.CODE) else named + varying),
        *(at for at in headed(headings.FREQUENCY) if varies[at]),
    ]


def name_series(keys: Keys, shape: Shape, contents: Ints | None = None) -> tuple[list[Name], set[int]]:
    """The name of each of `keys.labels`, and the columns that went into the names.

    Further columns join an id where rows would otherwise collide. With periods across, `contents` is equal for rows
    with the same values, so that a row that is printed twice under one code remains one series.
    """
    texts = [set(column) for column in zip(*keys.labels, strict=True)]
    roles = [_role(title, own) for title, own in zip(keys.headings, texts, strict=True)]
    base = sorted(set(_always_used(keys, roles, [len(own) > 1 for own in texts], shape)))
    extra = [at for at in range(len(roles)) if at not in base and len(texts[at]) > 1]
    extra = [at for at in extra if roles[at] != _Role.LINE or shape == "periods across"]
    most = distinct_slots(keys, base + extra) if extra else 0
    for at in sorted(extra, key=lambda at: (roles[at], at), reverse=True):
        if distinct_slots(keys, base + (fewer := [other for other in extra if other != at])) == most:
            extra = fewer
    extended = np.ones(len(keys.labels), dtype=bool)
    if contents is not None:
        groups, kinds = _numbered(keys, base), contents if base and roles[base[0]] < _Role.WORDS else keys.of_row
        slots, counts = np.unique(
            np.unique(np.c_[groups, keys.slots, kinds], axis=0)[:, :2], axis=0, return_counts=True
        )
        extended[keys.of_row] = np.isin(groups, slots[counts > 1, 0])
    words = [at for at, role in enumerate(roles) if role == _Role.WORDS]
    details = [
        next((at for at, title in enumerate(keys.headings) if title and says(title, role)), None)
        for role in (headings.UNIT, headings.FREQUENCY)
    ]
    names = []
    for own, is_extended in zip(keys.labels, extended, strict=True):
        used = base if any(own[at] for at in base) or shape != "periods across" else words
        used = (sorted(used + extra) if contents is None else used + extra) if is_extended else used
        id = ".".join(own[at] for at in dict.fromkeys(used) if own[at])
        title = ", ".join(own[at] for at in words if own[at])
        names.append(Name(id, title, *("" if at is None else own[at] for at in details)))
    return names, {*base, *extra, *words, *(at for at in details if at is not None)}
