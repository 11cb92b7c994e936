"""Writing a configuration into the store. Declaring again updates what is named and removes nothing."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta

from daycast.config.families import MEMBERS, build_model, stored_settings
from daycast.config.files import Configuration, ModelConfig, SeriesConfig
from daycast.config.webhooks import WebhookConfig
from daycast.errors import InvalidInputError, suggestion
from daycast.ingest import checks
from daycast.sources.remote import SourceConfig
from daycast.store import catalog, journal, outbox, polling, releases, results, versions
from daycast.store.catalog import ModelRow
from daycast.store.database import Connection, Database
from daycast_engine.calendar import Frequency
from daycast_engine.errors import ModelError
from daycast_engine.models import families_that_take


def declare(database: Database, configuration: Configuration, today: date | None = None) -> list[str]:
    """Store all of it or none, and return what the user should know."""
    with database.write() as connection:
        return declare_within(connection, configuration, today or date.today())


def declare_within(connection: Connection, configuration: Configuration, today: date) -> list[str]:
    """The same, inside the caller's write transaction."""
    notes = []
    # A preset that has gained a new default must not move the one that a database's readers already get from it.
    keeps_default = configuration.shipped and any(
        model.is_default and model.id in configuration.models for model in catalog.all_models(connection)
    )
    for name, series in configuration.series.items():
        notes += _declare_series(connection, name, series)
    frequencies = {series.id: series.frequency for series in catalog.all_series(connection)}
    if faults := [fault for name, own in configuration.models.items() if (fault := _misfit(name, own, frequencies))]:
        raise InvalidInputError("\n".join(faults))
    for name, model in configuration.models.items():
        notes += _declare_model(connection, name, model, today)
    notes += _pools_left_behind(connection, configuration)
    for name, source in configuration.sources.items():
        _declare_source(connection, name, source)
    for name, webhook in configuration.webhooks.items():
        _declare_webhook(connection, name, webhook)
    if (default := configuration.default_model) and not keeps_default:
        catalog.get_model(connection, default)
        catalog.set_default_model(connection, default)
    journal.add_event(connection, "declared", models=list(configuration.models))
    return notes


def _pools_left_behind(connection: Connection, configuration: Configuration) -> list[str]:
    """A pool holds copies of its members, so it does not follow one that is declared again without it."""
    return [
        f"{pool.id} keeps its own copy of {member.name}, with other settings: declare the pool again to change that"
        for pool in catalog.all_models(connection)
        if pool.id not in configuration.models
        for member in getattr(build_model(pool.family, pool.settings), MEMBERS, ())
        if member.name in configuration.models and member.settings != configuration.models[member.name].model
    ]


def _misfit(name: str, config: ModelConfig, frequencies: Mapping[str, Frequency]) -> str | None:
    """Why a model could never be fitted on series of these frequencies, and which families could."""
    if not (faults := config.model.unsuitable(frequencies)):
        return None
    target = config.model.nowcasts
    indicators = [series for series in config.model.series if series != target and series in frequencies]
    hint = "Change these series, or leave them out"
    if target is None or target in frequencies:
        able = [own for own in families_that_take(target, indicators, frequencies) if own != config.family]
        hint += f", or use the family {' or '.join(able)}" if able else ""
    return f"models.{name} cannot work in the family {config.family}: {'; '.join(faults)}. {hint}"


def _declare_series(connection: Connection, name: str, series: SeriesConfig) -> list[str]:
    checks.check_name("series", name)
    held = catalog.find_series(connection, name)
    if held and held.revision and held.frequency != series.frequency:
        raise InvalidInputError(f"{name} has {held.frequency} values stored, so it cannot become {series.frequency}")
    catalog.put_series(connection, name, series.model_dump(exclude_unset=True))
    if held and series.lag_days not in (None, held.lag_days) and releases.assumed_spans(connection, [name]):
        return [f"{name} has a new lag_days, and its stored days stay: `daycast redate {name}` moves the assumed ones"]
    return []


def _declare_source(connection: Connection, name: str, config: SourceConfig) -> None:
    """New settings are tried at once. Cursors stay, so nothing is fetched twice."""
    checks.check_name("source", name)
    for series in config.series:
        checks.check_name("series", series)
    settings = config.model_dump(mode="json")
    held = polling.find_source(connection, name) or polling.SourceRow(name, {})
    if settings != held.settings:
        afresh = polling.SourceRow(name, settings, last_success_at=held.last_success_at, leased_by=held.leased_by)
        polling.put_source(connection, afresh)
        polling.retry_feeds_now(connection, name)


def _declare_webhook(connection: Connection, name: str, config: WebhookConfig) -> None:
    """Moves are measured from the estimates as they stand when a webhook is declared or changed."""
    checks.check_name("webhook", name)
    for model in config.models:
        row = catalog.get_model(connection, model)
        try:
            replace(build_model(row.family, row.settings), measure=config.measure)
        except ModelError as error:
            raise InvalidInputError(f"webhooks.{name}, for {model}: {error}") from None
    settings = config.model_dump(mode="json", exclude_none=True)
    held = outbox.all_webhooks(connection).get(name)
    if held is None or settings != held.settings:
        baselines: outbox.Baselines = {}
        for estimate in results.settled_estimates(connection):
            baselines.setdefault(estimate.model, {})[estimate.target] = [estimate.as_of.isoformat(), estimate.mean]
        outbox.put_webhook(connection, outbox.WebhookRow(name, settings, baselines))


def _declare_model(connection: Connection, name: str, config: ModelConfig, today: date) -> list[str]:
    model = config.model
    if found := releases.any_value_not_positive(connection, model.logged):
        raise InvalidInputError(
            f"{name} takes the log of {found.series}, which is {found.value:g} in the period ending "
            f'{found.period_end}: give it the transform "diff" or "level"'
        )
    settings = stored_settings(config.family, model)
    held = catalog.find_model(connection, name) or ModelRow(name, config.title, config.family, settings, [])
    row = held._replace(title=config.title, family=config.family, settings=settings, reads=sorted(set(model.series)))
    notes = []
    if fitted := [version.as_of for version in versions.all_versions(connection, name) if version.converged]:
        before = build_model(held.family, held.settings)
        if (held.family, before.nowcasts) != (config.family, model.nowcasts):
            raise InvalidInputError(f"{name} has a record under another family or target: give the new model a new id")
        row = row._replace(reads=sorted({*held.reads, *model.series}))
        if replace(before, measure=None) != replace(model, measure=None):  # nothing stored depends on the measure
            # No stored day but today's changes. The new revision stops any advance that is under way.
            since = min(held.advanced_through + timedelta(1), today) if held.advanced_through else min(fitted)
            touched = min(held.touched_from or since, since)
            row = row._replace(settings_since=since, touched_from=touched, revision=held.revision + 1)
            past = f"; `daycast rebuild {name}` applies them to the past too" if held.advanced_through else ""
            notes.append(f"{name} has new settings, which apply from {since} on{past}")
    for series in set(held.reads) - set(row.reads):
        catalog.mark_dropped(connection, series)
    catalog.put_model(connection, row)
    declared = [series.id for series in catalog.all_series(connection)]
    for series in model.series:
        if series not in declared:
            hint = suggestion(series, declared)
            notes.append(f"{name} reads {series}, which is not declared{hint}; an import will create it")
    return notes
