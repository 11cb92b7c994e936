"""The releases that are held: stored, and waiting for someone to confirm or correct them."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import NamedTuple

from sqlalchemy import Connection, delete, insert, select

from daycast.store import tables
from daycast.store.releases import ReleaseRow

_hold = tables.holds.c


class Hold(NamedTuple):
    """A held release, all the values that it gave, and the periods that look wrong."""

    release: ReleaseRow
    said: dict[date, float | None]
    doubted: frozenset[date]


def holds_of(connection: Connection, series: str) -> list[Hold]:
    """A series' held releases, in order of arrival."""
    query = select(_hold.said, _hold.doubted, tables.releases).join_from(tables.holds, tables.releases)
    own = query.where(tables.releases.c.series + "" == series)  # so that the search starts from the few holds
    return [
        Hold(
            ReleaseRow(*release),
            {date.fromisoformat(period): value for period, value in said.items()},
            frozenset(map(date.fromisoformat, doubted)),
        )
        for said, doubted, *release in connection.execute(own.order_by(_hold.release_id))
    ]


def add_hold(connection: Connection, id: int, said: Mapping[date, float | None], doubted: Iterable[date]) -> None:
    """Keep what a release that is stored as held would need in order to be let through."""
    values = {period.isoformat(): value for period, value in said.items()}
    connection.execute(insert(tables.holds), {"release_id": id, "said": values, "doubted": sorted(map(str, doubted))})


def end_hold(connection: Connection, id: int) -> None:
    """Forget a hold, because its release has been let through."""
    connection.execute(delete(tables.holds).where(_hold.release_id == id))
