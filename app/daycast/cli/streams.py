"""Standard output and error in a locale that cannot spell everything, such as ASCII or Windows-1252."""

import codecs
import io
import json
import sys
from typing import TextIO

_ESCAPE = "daycast-escape"


def _escaped(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return json.dumps(error.object[error.start : error.end])[1:-1], error.end


def escape_what_cannot_be_shown() -> None:
    """Print such a character as `\\u20ac`. That is JSON's own spelling, so `--json` stays exact."""
    codecs.register_error(_ESCAPE, _escaped)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_ESCAPE)


def exact_output() -> TextIO:
    """Standard output for data: the bytes that a file would get, whatever the locale and its line ends."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="strict", newline="")
    return sys.stdout
