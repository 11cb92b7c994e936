"""Naming series by the rows above their columns: headings in several rows, and blocks of metadata."""

import re
from typing import NamedTuple

from daycast.sources.files import headings
from daycast.sources.files.frame import Frame
from daycast.sources.files.headings import plain, says
from daycast.sources.files.keys import Name, looks_coded
from daycast.sources.files.numbers import is_number
from daycast.sources.files.spelling import text_of

_ADJUSTMENT = re.compile(r"(not )?seasonally adjusted|original|unadjusted", re.IGNORECASE)
_CODE_IN_TITLE = re.compile(r"(.+) \(([A-Z][A-Z0-9_]{2,})\)")


class _Level(NamedTuple):
    """A row above the values: its label at the side, and its text over each column of values."""

    label: str
    texts: list[str]


def _texts(frame: Frame, row: int) -> list[str]:
    """A row's text over each column of values. A heading over a series' own dates counts as the series'."""
    own = [" ".join(text_of(frame.sample.cell(row, at)).split()) for at in frame.values]
    if len(frame.down) > 1:
        starts = {down.column + 1 for down in frame.down}
        over_dates = [text_of(frame.sample.cell(row, at - 1)) if at in starts else "" for at in frame.values]
        own = [
            text or ("" if says(other, headings.PERIOD) else other) for text, other in zip(own, over_dates, strict=True)
        ]
    return own


def _levels(frame: Frame) -> list[_Level]:
    dated = frame.across.rows if frame.across else []
    side = range(min(frame.down[0].column + 1, frame.values[0])) if frame.down else []
    levels = []
    for row in range(frame.first):
        if row not in dated and any(texts := _texts(frame, row)):
            labels = [text for at in side if (text := text_of(frame.sample.cell(row, at)))] or [""]
            levels.append(_Level(labels[-1] if says(labels[-1], headings.PERIOD) else labels[0], texts))
    return levels


def is_code_label(label: str) -> bool:
    """Whether a row with this label holds the series' codes."""
    return says(label, headings.ID) or plain(label) in ("code", "id")


def is_detail_label(label: str) -> bool:
    """Whether a row with this label describes the series, and does not name them."""
    roles = (headings.DETAIL, headings.UNIT, headings.FREQUENCY, headings.FLAG, headings.VINTAGE)
    return says(label, *roles) or (label.startswith(".") and plain(label) != "desc")


def _spread(levels: list[_Level]) -> list[_Level]:
    """Each heading carried to the right over blanks, until the next heading in its row or in a row above."""
    spread, starts = [], [False] * len(levels[0].texts) if levels else []
    for level in levels:
        texts = list(level.texts)
        for at in range(1, len(texts)):
            texts[at] = texts[at] or ("" if starts[at] else texts[at - 1])
        starts = [start or bool(text) for start, text in zip(starts, level.texts, strict=True)]
        spread.append(level._replace(texts=texts))
    return spread


def _unfitness(level: _Level) -> tuple[bool, ...]:
    """Orders rows that could each name the columns: the header, then codes, then titles, and `Value` last."""
    is_generic = says(level.texts[0], headings.VALUE) or level.texts[0].startswith("PX_")
    is_coded = looks_coded(level.texts) and not level.texts[0].isalpha()
    is_title = not level.label or says(level.label, headings.TITLE)
    return is_generic, not says(level.label, headings.PERIOD), not is_coded, not is_title


def _id_levels(levels: list[_Level], times: list[str]) -> list[_Level]:
    """The fewest rows that tell the columns apart: the codes, or one row of names, or several rows of headings."""

    def count(chosen: list[_Level]) -> int:
        return len(set(zip(times, *(level.texts for level in chosen), strict=True)))

    codes = [level for level in levels if is_code_label(level.label) and all(level.texts)][:1]
    if count(codes) == len(times) and (codes or any(times)):
        return codes
    naming = [level for level in levels if not is_detail_label(level.label)] or levels[-1:]
    whole = [level for level in naming if all(level.texts) and count([level]) == len(times)]
    whole = [level for level in whole if not all(map(is_number, level.texts))] or whole
    if whole and not codes:
        return [min(whole, key=_unfitness)]
    chosen = _spread(naming + [level for level in levels if says(level.label, headings.UNIT)])
    most = count(chosen)
    # Titles and units go first, and the rows nearest the values stay if they can.
    for level in sorted(chosen, key=lambda level: (len(set(level.texts)) > 1, not says(level.label, headings.UNIT))):
        fewer = [other for other in chosen if other is not level]
        names_all = bool(fewer) and all(map(any, zip(*(own.texts for own in fewer), strict=True)))
        if names_all and count(fewer) == most and not is_code_label(level.label):
            chosen = fewer
    return chosen


def _one_series(frame: Frame) -> Name:
    """What the lines above a table say of the one series in it, as `Series Id: CUUR0000SA0` does."""
    sample, found = frame.sample, Name()
    top = frame.across.rows[0] if frame.across else frame.first - 1
    for row in range(top):
        label, text, *_ = [" ".join(text_of(sample.cell(row, at)).split()) for at in sample.filled(row)] + [""]
        if not text and ": " in label:
            label, text = label.split(": ", 1)
        elif not text and _ADJUSTMENT.fullmatch(label):
            found = found._replace(adjustment=label)
        elif not text and not found.title:
            coded = _CODE_IN_TITLE.fullmatch(label) if frame.across and frame.across.role == "ranks" else None
            found = found._replace(id=coded[2], title=coded[1]) if coded else found._replace(title=label)
        if text and is_code_label(label):
            found = found._replace(id=text)
        elif text and (says(label, headings.TITLE) or plain(label) == "seriestitle"):
            found = found._replace(title=text)
        elif text and says(label, headings.UNIT):
            found = found._replace(units=text)
    return found


def column_names(frame: Frame) -> list[Name]:
    """What the headings say of each column of values."""
    if frame.listed and len(frame.sample.filled(frame.first - 1)) > 1:
        return [_one_series(frame)]
    labels = [frame.across.labels[at] for at in frame.values] if frame.across else []
    # A month may now and then have had two vintages.
    share = 0.75 if frame.across and frame.across.role == "vintages" else 1
    if labels and len(set(labels)) >= share * len(labels):
        shared = _one_series(frame)
        return [Name(label.name) if label.name else shared for label in labels]
    levels = _levels(frame)
    chosen = _id_levels(levels, [" ".join(label) for label in labels] or [""] * len(frame.values))
    used = [level.texts for level in chosen]

    def row(role: re.Pattern[str]) -> list[str] | None:
        return next((level.texts for level in levels if says(level.label, role)), None)

    blank = [""] * len(frame.values)
    unlabelled = [level.texts for level in levels if not level.label and all(level.texts) and level.texts not in used]
    is_coded = len(chosen) == 1 and (is_code_label(chosen[0].label) or looks_coded(used[0]))
    titles = row(headings.TITLE) or (unlabelled[0] if unlabelled and is_coded else blank)
    adjustments = next((own.texts for own in levels if all(map(_ADJUSTMENT.fullmatch, own.texts))), blank)
    ids = [".".join(filter(None, own)) for own in zip([label.name for label in labels] or blank, *used, strict=True)]
    details = (row(headings.UNIT) or blank, row(headings.FREQUENCY) or blank, adjustments)
    return [Name(*own) for own in zip(ids, titles, *details, strict=True)]
