"""The short ways to name a model's series in TOML, spelt out into a table for each series.

"PAYEMS"                                        a plain string takes the default settings
"DE_SURVEY_*"                                   `*` and `?` match the declared series
{ series = ["UNRATE", "TCU"], transform = … }   a list, or a wildcard, shares the other keys
"""

import re
from collections.abc import Collection
from typing import Any

from daycast.errors import InvalidInputError


def spelt_out(settings: dict[str, Any], declared: Collection[str], place: str) -> dict[str, Any]:
    """A model's table in its long form. What is no shorthand is left for validation to judge.

    A wildcard passes over the target, the series that are named in full, and those that an earlier one matched.
    """
    settings = dict(settings)
    if isinstance(settings.get("target"), str):
        settings["target"] = {"series": settings["target"]}
    if not isinstance(given := settings.get("indicators"), list | tuple):
        return settings
    entries: list[Any] = []
    for entry in ({"series": entry} if isinstance(entry, str) else entry for entry in given):
        shared = isinstance(entry, dict) and isinstance(entry.get("series"), list)
        entries += [{**entry, "series": name} for name in entry["series"]] if shared else [entry]
    taken = {_series(entry) for entry in (settings.get("target"), *entries)}
    settings["indicators"] = []
    for entry in entries:
        if (name := _series(entry)) is None or name in declared or not set(name) & set("*?"):
            settings["indicators"].append(entry)
            continue
        pattern = re.compile(re.escape(name).replace(r"\*", ".*").replace(r"\?", "."))
        if not (matched := sorted(filter(pattern.fullmatch, declared))):
            raise InvalidInputError(f"{place}.indicators: {name!r} matches no series: declare or import them first")
        settings["indicators"] += [{**entry, "series": series} for series in matched if series not in taken]
        taken.update(matched)
    return settings


def _series(entry: Any) -> str | None:
    return entry["series"] if isinstance(entry, dict) and isinstance(entry.get("series"), str) else None
