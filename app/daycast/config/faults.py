"""What is wrong with a table of settings, in the words of someone who writes TOML and has not seen the code."""

import json
import re
from collections.abc import Mapping, Sequence
from datetime import date, time
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from daycast.errors import InvalidInputError, suggestion

_Valid = TypeVar("_Valid")
_LONGEST_QUOTE = 60
_UNKNOWN_KEY = ("extra_forbidden", "unexpected_keyword_argument")
_TABLE, _LIST = "a table of keys and values", "a list in square brackets"
_EXPECTED = {
    **dict.fromkeys(("dict", "mapping", "model", "dataclass"), _TABLE),
    **dict.fromkeys(("list", "tuple", "set", "frozen", "sequence"), _LIST),
    "string": "text in quotes",
    "int": "a whole number",
    "float": "a number",
    "finite": "a finite number",
    "bool": "true or false",
    "date": "a day, as in 2019-12-31",
    "time": 'a time of day, as in "08:30"',
    "path": "a path in quotes",
    "zoneinfo": "a time zone, as in Europe/Zurich",
}
"""By the first word of pydantic's code for the fault, as in `int_parsing`."""
_BOUNDS = {"gt": "above {}", "ge": "of at least {}", "lt": "below {}", "le": "of at most {}"}


def validated(adapter: TypeAdapter[_Valid], table: Any, place: str, other_keys: Sequence[str] = ()) -> _Valid:
    """A table as its type, or an error that names each faulty key and suggests the nearest valid word.

    `other_keys` are valid too, and were taken out of the table before.
    """
    try:
        return adapter.validate_python(table)
    except ValidationError as error:
        unknown, by_key = [], dict[str, list[Mapping[str, Any]]]()
        for fault in error.errors():
            path = _path(fault, table)
            key = (place + "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in path)).lstrip(".")
            if fault["type"] in _UNKNOWN_KEY:
                unknown.append(f"{key}: unknown key{suggestion(str(path[-1]), [*_keys(adapter), *other_keys])}")
            else:
                by_key.setdefault(key, []).append(fault)
        others = [f"{key}: {described(*faults)}" for key, faults in by_key.items()]
        raise InvalidInputError("; ".join([*unknown, *others])) from None


def described(fault: Mapping[str, Any], *alternatives: Mapping[str, Any]) -> str:
    """One value's fault. A value that may be of several kinds has a fault for each of them."""
    kind, context = fault["type"], fault.get("ctx", {})
    if kind == "missing":
        return "it is missing"
    if kind == "union_tag_not_found":
        return f"it needs the key {context['discriminator']}"
    if choices := re.findall(r"'(\w+)'", str(context.get("expected") or context.get("expected_tags"))):
        given = fault["input"].get("kind") if "tag" in context else fault["input"]
        return none_of(given, choices)
    if wanted := dict.fromkeys(filter(None, map(_expected, (fault, *alternatives)))):
        return f"expected {' or '.join(wanted)}, not {quoted(fault['input'])}"
    return fault["msg"].removeprefix("Value error, ")


def none_of(given: Any, choices: Sequence[str]) -> str:
    """Says that a value is not among those allowed, and which of them may be meant."""
    return f"{quoted(given)} is none of {', '.join(choices)}{suggestion(str(given), choices)}"


def quoted(given: Any) -> str:
    """A value as its writer would know it again."""
    if isinstance(given, Mapping):
        return "a table" if given else "an empty table"
    if isinstance(given, list | tuple | set):
        return f"a list of {len(given)}" if given else "an empty list"
    if isinstance(given, bool):
        return json.dumps(given)
    if isinstance(given, str):
        return repr(given[:_LONGEST_QUOTE])
    return str(given) if given is None or isinstance(given, int | float | date | time) else "what was given"


def _expected(fault: Mapping[str, Any]) -> str | None:
    kind, context = fault["type"], fault.get("ctx", {})
    if kind == "literal_error":
        return context["expected"]
    if kind == "string_pattern_mismatch":
        return f"text of the form {context['pattern']}"
    if "min_length" in context or "max_length" in context:
        least = context.get("min_length")
        count = f"at least {least}" if least else f"at most {context['max_length']}"
        return f"{count} {'characters' if kind.startswith('string') else 'entry' if least == 1 else 'entries'}"
    if bounds := [words.format(context[name]) for name, words in _BOUNDS.items() if name in context]:
        return f"a number {bounds[0]}"
    return _EXPECTED.get(kind.partition("_")[0])


def _path(fault: Mapping[str, Any], table: Any) -> list[str | int]:
    """The keys and positions that lead to a fault. Pydantic puts the names of types among them, and those go."""
    path = []
    for part in fault["loc"]:
        if (isinstance(table, Mapping) and part in table) or (
            isinstance(table, list | tuple) and isinstance(part, int) and part < len(table)
        ):
            table = table[part]
            path.append(part)
    return [*path, *fault["loc"][-1:]] if fault["type"] == "missing" else path


def _keys(adapter: TypeAdapter[Any]) -> list[str]:
    """Every key that a table of this type can hold, at any depth."""
    schema = adapter.json_schema()
    return [key for table in (schema, *schema.get("$defs", {}).values()) for key in table.get("properties", ())]
