"""Checking an import's releases, and working out what they change, before the write lock is taken.

A plan is made on a snapshot, and remembers its `Basis`: all that it took from the store. Under the lock it is used only
if that still stands. Otherwise the releases are checked and planned again there, so whatever another writer stored
meanwhile counts just as if the import had begun after it.
"""

from collections.abc import Collection, Iterable, Mapping
from datetime import date
from typing import Any, NamedTuple

from daycast.ingest import checks
from daycast.ingest.releases import SeriesPlan, by_series, plan_series
from daycast.ingest.writing import Intake
from daycast.records import Release
from daycast.store import catalog, releases
from daycast.store.catalog import ModelRow, SeriesRow
from daycast.store.database import Connection
from daycast.store.releases import Tally
from daycast_engine.calendar import Frequency


class Basis(NamedTuple):
    """A series' frequency, its record, and the id, family, settings and last day of each model that reads it."""

    frequency: Frequency
    record: Tally | None
    readers: list[tuple[str, str, dict[str, Any], date | None]]


Plans = Mapping[str, tuple[Basis, SeriesPlan]]
"""By series."""


def _basis(series: SeriesRow, tallies: Mapping[str, Tally], models: Iterable[ModelRow]) -> Basis:
    readers = [(own.id, own.family, own.settings, own.advanced_through) for own in models if series.id in own.reads]
    return Basis(series.frequency, tallies.get(series.id), readers)


def plan_ahead(
    connection: Connection,
    arrivals: Iterable[Release],
    frequencies: Mapping[str, Frequency],
    intake: Intake,
    unsettled: Collection[str],
) -> Plans:
    """Check one file's releases, and plan them. It only reads. `frequencies` are for series that nobody declared.

    The `unsettled` series are checked and not planned, because an earlier file of this import will change them first.
    """
    grouped, models, plans = by_series(arrivals), catalog.all_models(connection), {}
    declared, tallies = catalog.named_series(connection, grouped), releases.tallies(connection, grouped)
    for name, arriving in grouped.items():
        series = declared.get(name) or SeriesRow(name, frequencies[name])
        if name in unsettled:
            checks.check_arrivals(connection, series, arriving, models, intake.today)
        else:
            plan = plan_series(connection, series, arriving, models, intake, blank=name not in tallies)
            plans[name] = _basis(series, tallies, models), plan
    return plans


def still_valid(connection: Connection, plans: Plans) -> dict[str, SeriesPlan]:
    """The plans whose basis stands, inside a write transaction in which their series are declared."""
    declared, tallies = catalog.named_series(connection, plans), releases.tallies(connection, plans)
    models = catalog.all_models(connection)
    return {name: plan for name, (basis, plan) in plans.items() if basis == _basis(declared[name], tallies, models)}
