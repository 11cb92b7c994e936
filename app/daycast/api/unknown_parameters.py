"""Parameters that a route does not have. Most are let by, as cache-busters must be.

But to ignore one that asks for another day or unit would answer another question than was put, with a 200.
"""

import re
from collections.abc import Iterator
from difflib import get_close_matches

from fastapi import Request
from fastapi.dependencies.models import Dependant

from daycast.errors import InvalidInputError

# Each is matched against a name in lower case, without its punctuation.
_ASKS_FOR_A_VINTAGE = re.compile(
    r".*vintage.*|realtime.*|as(of|at|on).*|(known|released?|published|publication|pub|valid)(on|at|by|date|day|from|to)"
    r"|(snapshot|edition|revision)(date)?|pointintime|date|day|first(release|print)|outputtype"
)
_ASKS_FOR_A_UNIT = re.compile(
    r".*units?|transform(ation)?s?|measures?|annuali[sz]ed?|saar|yoy|qoq|mom|growth|pct|percent|pch|pca|pc1|log|scale"
    r"|freq(uency)?|aggregation(method)?"
)


def _query_names(dependant: Dependant) -> Iterator[str]:
    for field in dependant.query_params:
        yield from getattr(field.field_info.annotation, "model_fields", [field.alias])
    for inner in dependant.dependencies:
        yield from _query_names(inner)


async def refuse_misleading(request: Request) -> None:
    """Refuse an unknown parameter that is a misspelling, or that plainly asks for a vintage or a unit."""
    if not request.query_params:
        return
    known = list(_query_names(request.scope["route"].dependant))
    for name in request.query_params:
        if name not in known and (advice := _advice(name, known)):
            raise InvalidInputError(f"there is no parameter {name!r}{advice}")


def _advice(name: str, known: list[str]) -> str | None:
    if near := get_close_matches(name.lower(), known, n=1, cutoff=0.78):
        return f" (did you mean {near[0]!r}?)"
    bare = re.sub(r"[\W_]", "", name.lower())
    if _ASKS_FOR_A_VINTAGE.fullmatch(bare):
        way = next((own for own in ("as_of", "released_on") if own in known), None)
        return f": name the day with {way!r}" if way else ": this route answers only for the present"
    if _ASKS_FOR_A_UNIT.fullmatch(bare):
        return ": choose a unit with 'measure'" if "measure" in known else ": this route converts no units"
    return None
