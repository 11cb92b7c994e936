"""Writing a configuration into the store. Declaring again updates what is named and removes nothing."""

from typing import Any

from sqlalchemy import Connection, Table, insert, select, update

from daycast.errors import InvalidInputError
from daycast.pipeline import checks, webhooks
from daycast.pipeline.configuration import Configuration, ModelConfig, SeriesConfig
from daycast.sources.remote import SourceConfig
from daycast.store import catalog, journal, tables
from daycast.store.database import Database


def declare(database: Database, configuration: Configuration) -> list[str]:
    """Store all of it or none, and return what the user should know."""
    with database.write() as connection:
        for name, series in configuration.series.items():
            _declare_series(connection, name, series)
        notes = [
            note for name, model in configuration.models.items() for note in _declare_model(connection, name, model)
        ]
        for name, source in configuration.sources.items():
            _declare_source(connection, name, source)
        for name, webhook in configuration.webhooks.items():
            _declare_webhook(connection, name, webhook)
        if default := configuration.default_model:
            catalog.get_model(connection, default)
            connection.execute(update(tables.models).values(is_default=tables.models.c.id == default))
        journal.add_event(connection, "declared", models=list(configuration.models))
    return notes


def _put(connection: Connection, table: Table, name: str, values: dict[str, Any]) -> None:
    if not connection.execute(update(table).where(table.c.id == name).values(values)).rowcount:
        connection.execute(insert(table), {"id": name, **values})


def _declare_series(connection: Connection, name: str, series: SeriesConfig) -> None:
    checks.check_name("series", name)
    held = connection.execute(select(tables.series).where(tables.series.c.id == name)).first()
    if held and held.revision and held.frequency != series.frequency:
        raise InvalidInputError(f"{name} has {held.frequency} values stored, so it cannot become {series.frequency}")
    _put(connection, tables.series, name, series.model_dump(exclude_unset=True))


def _declare_source(connection: Connection, name: str, config: SourceConfig) -> None:
    """New settings are tried at once. Cursors stay, so nothing is fetched twice."""
    checks.check_name("source", name)
    for series in config.series:
        checks.check_name("series", series)
    settings = config.model_dump(mode="json")
    if settings != connection.scalar(select(tables.sources.c.settings).where(tables.sources.c.id == name)):
        afresh = dict.fromkeys(("last_poll_at", "next_poll_at", "error"))
        _put(connection, tables.sources, name, {"settings": settings, "configured": True, "failures": 0, **afresh})
        connection.execute(update(tables.feeds).where(tables.feeds.c.source == name).values(retry_at=None))


def _declare_webhook(connection: Connection, name: str, config: webhooks.WebhookConfig) -> None:
    """Moves are measured from the estimates as they stand when a webhook is declared or changed."""
    checks.check_name("webhook", name)
    for model in config.models:
        catalog.get_model(connection, model)
    settings = config.model_dump(mode="json")
    if settings != connection.scalar(select(tables.webhooks.c.settings).where(tables.webhooks.c.id == name)):
        _put(connection, tables.webhooks, name, {"settings": settings, "baselines": webhooks.baselines(connection)})


def _declare_model(connection: Connection, name: str, config: ModelConfig) -> list[str]:
    model, value = config.model, tables.observations.c
    unfit = select(value.series, value.period_end, value.value).join(tables.releases)
    unfit = unfit.where(value.series.in_(model.logged), value.value <= 0, tables.releases.c.retracted_at.is_(None))
    if found := connection.execute(unfit.limit(1)).first():
        raise InvalidInputError(
            f"{name} takes the log of {found.series}, which is {found.value:g} in the period ending "
            f'{found.period_end}: give it the transform "diff" or "level"'
        )
    settings = catalog.settings_adapter(config.family).dump_python(model, mode="json")
    values = {"title": config.title, "family": config.family, "settings": settings, "reads": sorted(set(model.series))}
    notes = []
    held = connection.execute(select(tables.models).where(tables.models.c.id == name)).first()
    if held and any(version.converged for version in catalog.all_versions(connection, name)):
        before = catalog.build_model(held.family, held.settings)
        if (held.family, before.nowcasts) != (config.family, model.nowcasts):
            raise InvalidInputError(f"{name} has a record under another family or target: give the new model a new id")
        values["reads"] = sorted({*held.reads, *model.series})
        if before != model:
            notes.append(f"{name} has new settings, which take effect at its next fit: `daycast fit {name}`")
    _put(connection, tables.models, name, values)
    declared = list(connection.scalars(select(tables.series.c.id)))
    for series in model.series:
        if series not in declared:
            hint = catalog.suggestion(series, declared)
            notes.append(f"{name} reads {series}, which is not declared{hint}; an import will create it")
    return notes
