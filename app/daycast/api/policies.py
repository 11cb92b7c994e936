"""What a route declares about itself to the layers around it: who may call it, and whether its replies are kept.

Those layers run before FastAPI has chosen a route, so `Policies` finds the declaration from the method and the path.
A route's cost is declared beside it too, with `COSTLY`, `LARGE`, `Writer` or `Importer` from `service`.
"""

from collections.abc import Callable, Iterable
from enum import Enum, auto
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

from fastapi import APIRouter
from fastapi.routing import APIRoute

_Endpoint = TypeVar("_Endpoint", bound=Callable[..., Any])
_API_PREFIX = "/v1/"


class Access(Enum):
    """Who may call a route."""

    ANYONE = auto()
    READER = auto()
    """Needs a key only where read keys are configured."""
    WRITER = auto()


class Caching(Enum):
    """How long a route's replies hold."""

    UNTIL_NEXT_EVENT = auto()
    REMADE = auto()
    """It tells of things that change without an event, such as heartbeats. A client may still get 304."""
    NONE = auto()
    """The reply passes by the cache untouched."""


class Policy(NamedTuple):
    """A route's declaration. `takes_file` gives its body the larger limit of an import."""

    access: Access
    caching: Caching
    takes_file: bool = False


def policy(**declared: Access | Caching | bool) -> Callable[[_Endpoint], _Endpoint]:
    """Declare the fields in which a route differs from the usual `Policy` of its method."""

    def declare(endpoint: _Endpoint) -> _Endpoint:
        vars(endpoint)["declared_policy"] = declared
        return endpoint

    return declare


def _usual(method: str) -> Policy:
    """Any method but GET is a write, so a new route is closed until someone opens it."""
    if method == "GET":
        return Policy(Access.READER, Caching.UNTIL_NEXT_EVENT)
    return Policy(Access.READER if method == "OPTIONS" else Access.WRITER, Caching.NONE)


class Policies:
    """The declarations of an application's routes."""

    def __init__(self, routers: Iterable[APIRouter]) -> None:
        self._routes = [route for router in routers for route in router.routes if isinstance(route, APIRoute)]
        self.of = lru_cache(maxsize=512)(self._find)

    def _find(self, method: str, path: str) -> Policy:
        usual = _usual(method)
        for route in self._routes:
            if method in (route.methods or ()) and route.path_regex.match(path):
                return usual._replace(**vars(route.endpoint).get("declared_policy", {}))
        # What no route answers is a page, which holds no data, or a mistake.
        is_page = usual.access is Access.READER and not path.startswith(_API_PREFIX)
        return Policy(Access.ANYONE if is_page else usual.access, Caching.NONE)
