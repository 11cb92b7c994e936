"""Notes that say the same of many series, columns or files, said once."""

import re
from collections.abc import Iterable, Sequence

# What is said of one subject, and of several. The text that follows must be the same for notes to be joined.
_WORDINGS = [
    ("{} is taken to be ", "{} are taken to be "),
    ("{} has no release days", "{} have no release days"),
    ("{} has periods ", "{} have periods "),
    ("{} is dated ", "{} are dated "),
    ("no value of {} repeats ", "no values of {} repeat "),
    ("column {} is skipped", "columns {} are skipped"),
    ("column {} holds ", "columns {} hold "),
    ("row {} is left out", "rows {} are left out"),
    ("sheet {} holds no table, and is ", "sheets {} hold no table, and are "),
]
_PATTERNS = [
    (re.compile(re.escape(wording).replace(r"\{\}", "(.+?)") + "(.*)"), wording == several, several)
    for one, several in _WORDINGS
    for wording in (one, several)
]
_MORE = re.compile(r" and ([0-9]+ more|others)$")
_MOST_NOTES = 200


def listed(names: Sequence[str], most: int = 8) -> str:
    """`A, B, C and 4 more`."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def _parts(note: str) -> tuple[tuple[str, str], list[str], bool]:
    """What a note says, of whom, and whether it leaves some of them unnamed."""
    for pattern, is_plural, several in _PATTERNS:
        if match := pattern.fullmatch(note):
            named = _MORE.sub("", match[1]) if is_plural else match[1]
            return (several, match[2]), named.split(", ") if is_plural else [named], named != match[1]
    return ("", note), [], False


def _joined(notes: list[str]) -> str:
    if len(notes) == 1:
        return notes[0]
    parts = [_parts(note) for note in notes]
    (several, rest), subjects = parts[0][0], list(dict.fromkeys(name for _, names, _ in parts for name in names))
    who = ", ".join(subjects[:5]) + " and others" if any(more for *_, more in parts) else listed(subjects, 5)
    return several.format(who) + rest


def merged(notes: Iterable[str]) -> tuple[str, ...]:
    """One file's notes, with those that differ only in their subject joined."""
    groups: dict[tuple[str, str], list[str]] = {}
    for note in notes:
        groups.setdefault(_parts(note)[0], []).append(note)
    lines = [_joined(group) for group in groups.values()]
    return (*lines[:_MOST_NOTES], "further notes are left out") if len(lines) > _MOST_NOTES else tuple(lines)


def grouped_notes(files: Iterable[tuple[str, Iterable[str]]]) -> list[str]:
    """Lines such as `a.csv, b.csv: the decimal mark is the comma`, from each file's name and notes."""
    groups: dict[tuple[str, str], tuple[list[str], dict[str, None]]] = {}
    for name, notes in files:
        for note in notes:
            names, texts = groups.setdefault(_parts(note)[0], ([], {}))
            names.append(name)
            texts[note] = None
    return [f"{listed(names, 2)}: {_joined(list(texts))}" for names, texts in groups.values()]
