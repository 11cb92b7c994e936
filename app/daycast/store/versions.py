"""Parameter versions: every fit that a model has had. `modelling.plan` decides which of them are in force."""

from datetime import date, datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam, func, insert, select, update

from daycast.store import tables
from daycast.store.queries import fetch_all, select_as
from daycast_engine.calendar import Frequency

_version = tables.versions.c


class VersionRow(NamedTuple):
    """A row of `tables.versions`, which describes the columns."""

    model: str
    number: int
    as_of: date
    scheduled: bool
    converged: bool
    superseded: bool
    outdated: bool
    settings: dict[str, Any]
    parameters: dict[str, Any]
    unit: str | None
    target_frequency: Frequency | None
    loglike: float | None
    iterations: int
    observations: int
    message: str
    coefficients: list[tuple[str, float | None, float | None]]
    warnings: list[str]
    created_at: datetime
    is_percent: bool
    family_revision: int


_VERSIONS = select_as(VersionRow, tables.versions).where(_version.model == bindparam("model")).order_by(_version.number)


def all_versions(connection: Connection, model: str) -> list[VersionRow]:
    """Every fit that a model ever had, oldest first."""
    return fetch_all(connection, VersionRow, _VERSIONS, model=model)


def fitted_models(connection: Connection) -> dict[str, date]:
    """The models that have had a converged fit, each with the day of its earliest."""
    days = select(_version.model, func.min(_version.as_of)).where(_version.converged).group_by(_version.model)
    return {row[0]: row[1] for row in connection.execute(days)}


def models_fitted_by_hand(connection: Connection) -> set[str]:
    """The models for which someone has asked for a fit, whether or not it converged."""
    return set(connection.scalars(select(_version.model).where(~_version.scheduled).distinct()))


def target_frequency(connection: Connection, model: str) -> Frequency | None:
    """The frequency of a model's targets, or None before its first converged fit."""
    query = select(_version.target_frequency).where(_version.model == model, _version.converged)
    return connection.scalar(query.order_by(_version.number.desc()).limit(1))


def add_version(connection: Connection, version: VersionRow) -> None:
    """Store a new fit."""
    connection.execute(insert(tables.versions), version._asdict())


def rewrite_version(connection: Connection, version: VersionRow) -> None:
    """Store a version in place of the one with its number."""
    own = update(tables.versions).where(_version.model == version.model, _version.number == version.number)
    connection.execute(own.values(version._asdict()))
