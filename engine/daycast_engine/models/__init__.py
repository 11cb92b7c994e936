"""The model families. Each is a module or package here, named as in TOML, that exports its class as `FAMILY`."""

import importlib
import pkgutil
from collections.abc import Mapping, Sequence
from functools import cache

from daycast_engine.calendar import Frequency
from daycast_engine.errors import ModelError
from daycast_engine.model import Model


def family_names() -> list[str]:
    """The values that a model's `family` setting can take."""
    return sorted(module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_"))


@cache
def family(name: str) -> type[Model]:
    """The settings class of a family."""
    if name not in family_names():
        raise ModelError(f"there is no model family {name!r}: choose from {', '.join(family_names())}")
    return importlib.import_module(f"{__name__}.{name}").FAMILY


def families_that_take(
    target: str | None, indicators: Sequence[str], frequencies: Mapping[str, Frequency]
) -> list[str]:
    """The names of the families that can model this target, or none, with these indicators.

    `frequencies` must have every series named.
    """
    own, others = None if target is None else frequencies[target], [frequencies[name] for name in indicators]
    return [name for name in family_names() if family(name).takes(own, others)]


def families_with_order_search() -> list[str]:
    """The names of the families that can compare their orders."""
    return [name for name in family_names() if family(name).order_search is not Model.order_search]
