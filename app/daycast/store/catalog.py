"""Declared series and models, and the models' parameter versions."""

from collections.abc import Iterable, Mapping
from datetime import date
from difflib import get_close_matches
from functools import cache
from typing import Any, TypeAlias

from pydantic import TypeAdapter
from sqlalchemy import Connection, Row, Table, select

from daycast.errors import NotFoundError, NotReadyError
from daycast.store import tables
from daycast_engine.model import Model
from daycast_engine.models import family

Record: TypeAlias = Row[Any]
"""A row of the table that a function names."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The nearest of `choices` as a question to append to a message, or nothing."""
    by_folded = {choice.casefold(): choice for choice in choices}
    near = get_close_matches(word.casefold(), by_folded, n=1)
    return f" (did you mean {by_folded[near[0]]!r}?)" if near else ""


def _named(connection: Connection, table: Table, noun: str, name: str) -> Record:
    if name.isprintable() and (row := connection.execute(select(table).where(table.c.id == name)).first()):
        return row
    names = list(connection.scalars(select(table.c.id)))
    hint = suggestion(name, names) if names else ": run `daycast init --preset us` to declare some"
    raise NotFoundError(f"there is no {noun} {name!r}{hint}")


def get_series(connection: Connection, name: str) -> Record:
    """One series."""
    return _named(connection, tables.series, "series", name)


def all_series(connection: Connection) -> list[Record]:
    """Every series, by id."""
    return sorted(connection.execute(select(tables.series)), key=lambda row: row.id)


def get_model(connection: Connection, name: str) -> Record:
    """One model."""
    return _named(connection, tables.models, "model", name)


def all_models(connection: Connection) -> list[Record]:
    """Every model: the default, then the rest by id."""
    return sorted(connection.execute(select(tables.models)), key=lambda row: (not row.is_default, row.id))


@cache
def settings_adapter(family_name: str) -> TypeAdapter[Model]:
    """Validates and dumps a family's settings."""
    return TypeAdapter(family(family_name))


def build_model(family_name: str, settings: Mapping[str, Any]) -> Model:
    """The engine's model for stored settings: a model's present ones, or those that a version was fitted with."""
    return settings_adapter(family_name).validate_python(settings)


def all_versions(connection: Connection, model: str) -> list[Record]:
    """Every fit that a model ever had, oldest first."""
    version = tables.versions.c
    return list(connection.execute(select(tables.versions).where(version.model == model).order_by(version.number)))


def version_in_force(connection: Connection, model: str, day: date) -> Record:
    """The latest converged fit dated no later than `day`."""
    version = tables.versions.c
    query = select(tables.versions).where(version.model == model, version.converged, ~version.superseded)
    if found := connection.execute(query.where(version.as_of <= day).order_by(version.as_of.desc()).limit(1)).first():
        return found
    raise NotReadyError(f"{model} has no parameters in force on {day}: run `daycast fit {model} --as-of {day}`")
