"""Deleting a series or a model, or giving it another id, in every table that refers to it by a column.

Settings and parameters name them too, inside JSON. Those are left to the caller.
"""

from typing import NamedTuple

from sqlalchemy import Connection, Table, delete, func, insert, select, update

from daycast.store import tables
from daycast.store.queries import upsert
from daycast.store.releases import next_release_id
from daycast.store.retention import rename_expired_runs

_OF_A_MODEL = (tables.versions, tables.states, tables.estimates, tables.news)


class Deleted(NamedTuple):
    """The releases and values of a series, or the fits and days of a model."""

    groups: int
    members: int


def _move(connection: Connection, parent: Table, old: str, new: str, *children: tuple[Table, str]) -> None:
    """Foreign keys forbid changing an id in place, so the row is copied, its children follow, and then it goes."""
    row = connection.execute(select(parent).where(parent.c.id == old)).one()
    connection.execute(insert(parent), row._asdict() | {"id": new})
    for table, column in children:
        connection.execute(update(table).where(table.c[column] == old).values({column: new}))
    connection.execute(delete(parent).where(parent.c.id == old))


def rename_series(connection: Connection, old: str, new: str) -> None:
    """Give a series another id, in its releases, its news, and the sources' notes on it."""
    _forget_polls(connection, new)
    named = (tables.releases, tables.observations, tables.news, tables.announcements)
    _move(connection, tables.series, old, new, *((table, "series") for table in named), (tables.feeds, "id"))


def rename_model(connection: Connection, old: str, new: str) -> None:
    """Give a model another id, in its record and in the run log."""
    _move(connection, tables.models, old, new, *((table, "model") for table in _OF_A_MODEL))
    run = tables.runs.c
    own = (run.subject == old, run.kind.in_(("fit", "advance", "rebuild")))
    connection.execute(update(tables.runs).where(*own).values(subject=new))
    rename_expired_runs(connection, old, new)


def _forget_polls(connection: Connection, series: str) -> None:
    connection.execute(delete(tables.feeds).where(tables.feeds.c.id == series))
    connection.execute(delete(tables.announcements).where(tables.announcements.c.series == series))


def delete_series(connection: Connection, name: str) -> Deleted:
    """Delete a series with all of its releases."""
    upsert(connection, tables.spent_ids, tables.releases.name, {"last": next_release_id(connection) - 1})
    own = tables.releases.c.series == name
    connection.execute(
        delete(tables.holds).where(tables.holds.c.release_id.in_(select(tables.releases.c.id).where(own)))
    )
    values = connection.execute(delete(tables.observations).where(tables.observations.c.series == name)).rowcount
    releases = connection.execute(delete(tables.releases).where(own)).rowcount
    _forget_polls(connection, name)
    connection.execute(delete(tables.series).where(tables.series.c.id == name))
    return Deleted(releases, values)


def delete_model(connection: Connection, name: str) -> Deleted:
    """Delete a model with its fits, estimates and news."""
    estimate = tables.estimates.c
    days = connection.execute(select(func.count(estimate.as_of.distinct())).where(estimate.model == name)).scalar_one()
    fits, *_ = (connection.execute(delete(table).where(table.c.model == name)).rowcount for table in _OF_A_MODEL)
    connection.execute(delete(tables.models).where(tables.models.c.id == name))
    return Deleted(fits, days)
