"""Between a model's settings as TOML and the store hold them, and the engine's `Model`."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from daycast_engine.model import Model
from daycast_engine.models import family

MEMBERS = "members"
"""The key under which a model holds others, each a `model.Member` whose settings are of its own family."""


@cache
def settings_adapter(family_name: str) -> TypeAdapter[Model]:
    """Validates and dumps a family's settings."""
    return TypeAdapter(family(family_name))


def build_model(family_name: str, settings: Mapping[str, Any]) -> Model:
    """The engine's model for stored settings: a model's present ones, or those that a version was fitted with."""
    if members := settings.get(MEMBERS):
        built = [{**own, "settings": build_model(own["family"], own["settings"])} for own in members]
        settings = {**settings, MEMBERS: built}
    return settings_adapter(family_name).validate_python(settings)


def stored_settings(family_name: str, model: Model) -> dict[str, Any]:
    """A model's settings as plain JSON, from which `build_model` makes it again."""
    settings = settings_adapter(family_name).dump_python(model, mode="json")
    for stored, member in zip(settings.get(MEMBERS, ()), getattr(model, MEMBERS, ()), strict=True):
        stored["settings"] = stored_settings(member.family, member.settings)
    return settings


def fit_alike(family_name: str, first: Mapping[str, Any], second: Mapping[str, Any]) -> bool:
    """Whether two sets of settings give the same fit on a day. They may differ in `refit` and in `measure`."""
    one, other = build_model(family_name, first), build_model(family_name, second)
    return replace(one, refit=other.refit, measure=None) == replace(other, measure=None)
