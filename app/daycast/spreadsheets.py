"""Writing users' text to CSV so that a spreadsheet shows it and does not run it.

A spreadsheet takes a cell that starts with `=`, `+`, `-` or `@` for a formula, and may first skip white space and
control characters. An apostrophe in front makes the cell plain text. `unguarded(guarded(text))` is always `text`.
"""

import csv
import unicodedata
from collections.abc import Callable, Iterable
from typing import TextIO

_FORMULA_SIGNS = ("=", "+", "-", "@")
_INVISIBLE = ("Cc", "Cf", "Zs", "Zl", "Zp")
"""Unicode's categories of control characters, zero-width marks and white space."""


def _may_run(text: str) -> bool:
    """Whether text starts with a formula's sign, or with something invisible that could hide one."""
    return bool(text.strip()) and (text.startswith(_FORMULA_SIGNS) or unicodedata.category(text[0]) in _INVISIBLE)


def _looks_guarded(text: str) -> bool:
    # Exports exist in which every leading apostrophe is doubled, so `''tis` must read as `'tis`.
    return text.startswith("''") or (text.startswith("'") and _may_run(text[1:]))


def guarded(text: str) -> str:
    """Text with an apostrophe in front if a spreadsheet might run it, or if `unguarded` would shorten it.

    It is not for numbers: `-1.5` would become text.
    """
    return f"'{text}" if _may_run(text) or _looks_guarded(text) else text


def unguarded(text: str) -> str:
    """Text without the apostrophe that `guarded` put in front."""
    return text[1:] if _looks_guarded(text) else text


class _LineFeeds:
    """Takes rows that end in CR LF, and passes them on ending in LF."""

    def __init__(self, out: TextIO) -> None:
        self._out = out

    def write(self, row: str) -> int:
        return self._out.write(row.removesuffix("\r\n") + "\n")


def row_writer(out: TextIO) -> Callable[[Iterable[object]], object]:
    """A function that writes one row of CSV, ending in a line feed. The caller guards the cells that are text.

    With `lineterminator="\\n"`, some versions of Python leave a cell that holds a carriage return unquoted.
    What follows it then opens a new row, where no guard protects it.
    """
    return csv.writer(_LineFeeds(out), lineterminator="\r\n").writerow
