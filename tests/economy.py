"""A small simulated economy in a store, for tests of the service."""

from datetime import date
from functools import cache

from sqlalchemy import select

from daycast.config.files import Configuration, SeriesConfig, model_config
from daycast.demo import ECONOMY
from daycast.ingest.declare import declare
from daycast.ingest.releases import ingest
from daycast.ingest.writing import Intake
from daycast.modelling.advance import advance
from daycast.modelling.fit import fit_models
from daycast.modelling.plan import version_in_force
from daycast.records import Release
from daycast.store import results, tables
from daycast.store.versions import all_versions
from daycast_engine import calendar
from daycast_engine.models.evans.simulation import simulate

TODAY, FITTED = date(2020, 3, 31), date(2019, 11, 1)
SERIES = {"SIM_GDP": "quarterly", "SIM_JOBS": "monthly", "SIM_OUTPUT": "monthly", "SIM_RETAIL": "monthly"}
READS = {"target": {"series": "SIM_GDP"}, "indicators": [{"series": name} for name in list(SERIES)[1:]]}
MODELS = {"evans": {"family": "evans", "order": 1, **READS}, "bridge": {"family": "bridge", "factors": 1, **READS}}


@cache
def releases():
    """Every release up to TODAY, oldest first."""
    data = simulate(ECONOMY, calendar.to_day(date(2008, 1, 1)), calendar.to_day(TODAY), 3).data
    found = [
        Release(name, frequency, calendar.to_date(day), {calendar.to_date(period): float(value)})
        for name, frequency in SERIES.items()
        for period, day, value in zip(data[name].period, data[name].day, data[name].value, strict=True)
    ]
    return sorted(found, key=lambda release: release.released_on)


def declare_economy(database, **settings):
    series = {name: SeriesConfig(frequency=frequency, simulated=True) for name, frequency in SERIES.items()}
    models = {name: model_config(name, {**table, **settings}) for name, table in MODELS.items()}
    return declare(database, Configuration(series, models, {}, None), TODAY)


def store(database, arriving):
    with database.write() as connection:
        stored = ingest(connection, arriving, Intake(TODAY, "test"))
    return [receipt for own in stored.values() for receipt in own.receipts]


def fit(database, model, day=FITTED):
    return next(fit_models(database, [model], day, today=TODAY))


def run(database, model, arriving, through=TODAY):
    """Declare, store, fit and advance."""
    declare_economy(database)
    store(database, arriving)
    assert fit(database, model).converged
    advance(database, model, through, today=TODAY)
    return database


def record(database, model, through=TODAY):
    """A model's stored numbers, keyed so that two stores can be compared."""
    e = tables.estimates.c
    with database.read() as connection:
        estimates = connection.execute(select(tables.estimates).where(e.model == model, e.as_of <= through)).all()
        news = list(results.news(connection, model, date.min, through))
    return {
        **{(row.as_of, row.target, key): getattr(row, key) for row in estimates for key in ("mean", "variance")},
        **{(row.as_of, row.target, row.kind, row.series, row.period): row.impact for row in news},
    }


def in_force(connection, model, day=TODAY):
    return version_in_force(model, all_versions(connection, model), day)
