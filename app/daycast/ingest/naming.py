"""Removing and renaming series and models. Each is one transaction with an entry in the run log."""

import re
from collections.abc import Iterable
from datetime import date
from typing import Any

from daycast.config.families import build_model
from daycast.config.files import check_model_id
from daycast.errors import InvalidInputError
from daycast.ingest import checks
from daycast.ingest.corrections import Correction, logged
from daycast.store import catalog, journal, naming, outbox, polling, versions
from daycast.store.catalog import ModelRow
from daycast.store.database import Connection, Database
from daycast.store.versions import VersionRow
from daycast.wording import counted, listed
from daycast_engine.calendar import FIRST_YEAR
from daycast_engine.errors import ModelError

_BEFORE_ALL = date(FIRST_YEAR, 1, 1)
_TOML = "if a TOML file still declares {}, change it too, or the next `daycast init` brings it back"


def remove_series(database: Database, name: str, *, by: str, dry_run: bool = False) -> Correction:
    """Delete a series that no model reads, with all of its releases."""
    with database.write(dry_run=dry_run) as connection:
        catalog.get_series(connection, name)
        readers = [model for model in catalog.all_models(connection) if name in model.reads]
        if present := [model.id for model in readers if name in build_model(model.family, model.settings).series]:
            raise InvalidInputError(f"{name} is read by {listed(present, 100)}: drop it there, or remove the model")
        if readers:
            raise InvalidInputError(
                f"{name} is behind the past estimates of {listed((model.id for model in readers), 100)}: "
                f"`daycast rebuild {readers[0].id}` recomputes them without it"
            )
        releases, values = naming.delete_series(connection, name)
        notes = [f"the source {source} no longer polls it" for source in _follow_in_sources(connection, name, None)]
        journal.add_event(connection, "removed", series=name)
        summary = f"Removes the series {name}, with {counted(values, 'value')} in {counted(releases, 'release')}."
        return logged(connection, "remove", by, summary, notes=[*notes, _TOML.format(name)])


def remove_model(database: Database, name: str, *, by: str, dry_run: bool = False) -> Correction:
    """Delete a model with its fits, estimates and news. Its series stay."""
    with database.lock(f"model {name}", wait=True), database.write(dry_run=dry_run) as connection:
        for series in catalog.get_model(connection, name).reads:
            catalog.mark_dropped(connection, series)
        fits, days = naming.delete_model(connection, name)
        notes = [
            f"the webhook {hook} had no other model, and is turned off" for hook in _follow_in_hooks(connection, name)
        ]
        journal.add_event(connection, "removed", model=name)
        summary = f"Removes the model {name}, with {counted(fits, 'fit')} and {counted(days, 'day')} of estimates."
        return logged(connection, "remove", by, summary, notes=[*notes, _TOML.format(name)])


def rename_series(database: Database, old: str, new: str, *, by: str, dry_run: bool = False) -> Correction:
    """Give a series another id, in its releases, in the models that read it and in the sources that poll it."""
    checks.check_name("series", new)
    with database.write(dry_run=dry_run) as connection:
        series, models = catalog.get_series(connection, old), catalog.all_models(connection)
        if catalog.find_series(connection, new):
            raise InvalidInputError(f"there is a series {new} already: remove it first, or choose another id")
        if both := [model.id for model in models if old in model.reads and new in model.reads]:
            raise InvalidInputError(f"{listed(both)} reads both {old} and {new}: choose another id")
        catalog.refuse_new_dots(connection, new)
        naming.rename_series(connection, old, new)
        readers = [model for model in models if old in model.reads]
        for model in readers:
            _rename_in_model(connection, model, old, new)
        if series.revision:  # a model that was waiting for a series of this name now has its values
            catalog.mark_series_changed(connection, new, _BEFORE_ALL, appended=False, only=_awaiting(models, new))
        users = [*(model.id for model in readers), *_follow_in_sources(connection, old, new)]
        journal.add_event(connection, "renamed", series=new, previous=old)
        summary = f"Renames the series {old} to {new}" + (f", also in {listed(users)}." if users else ".")
        notes = [_TOML.format(old), f"a file that calls it {old} now needs `--series {new}`, or a new heading"]
        return logged(connection, "rename", by, summary, notes=notes)


def rename_model(database: Database, old: str, new: str, *, by: str, dry_run: bool = False) -> Correction:
    """Give a model another id. Its record and its webhooks follow."""
    check_model_id(new)
    with database.lock(f"model {old}", wait=True), database.write(dry_run=dry_run) as connection:
        catalog.get_model(connection, old)
        if catalog.find_model(connection, new):
            raise InvalidInputError(f"there is a model {new} already: remove it first, or choose another id")
        naming.rename_model(connection, old, new)
        _follow_in_hooks(connection, old, new)
        journal.add_event(connection, "renamed", model=new, previous=old)
        notes = [_TOML.format(old), f"its addresses now begin /v1/models/{new}"]
        return logged(connection, "rename", by, f"Renames the model {old} to {new}.", notes=notes)


def _awaiting(models: Iterable[ModelRow], series: str) -> list[str]:
    return [model.id for model in models if series in model.reads]


def _follow_in_sources(connection: Connection, old: str, new: str | None) -> list[str]:
    """Rename or drop a series in the sources that poll it, and return their ids."""
    polled = [source for source in polling.all_sources(connection) if old in source.settings["series"]]
    for source in polled:
        series = dict(source.settings["series"])
        if new in series:
            raise InvalidInputError(f"the source {source.id} polls a series {new} already: choose another id")
        key = series.pop(old)
        changes = {"series": series | {new: key}} if new else {"series": series} if series else {"enabled": False}
        polling.put_source(connection, source._replace(settings=source.settings | changes))
    return [source.id for source in polled]


def _follow_in_hooks(connection: Connection, old: str, new: str | None = None) -> list[str]:
    """Rename or drop a model in the webhooks, and return those that are turned off: no models would mean all."""
    turned_off = []
    for hook in outbox.all_webhooks(connection).values():
        models = [name for own in hook.settings["models"] if (name := new if own == old else own)]
        baselines = {name: marks for own, marks in hook.baselines.items() if (name := new if own == old else own)}
        settings = hook.settings | {"models": models}
        if hook.settings["models"] and not models:
            settings["enabled"] = False
            turned_off.append(hook.id)
        outbox.put_webhook(connection, hook._replace(settings=settings, baselines=baselines))
    return turned_off


def _rename_in_model(connection: Connection, model: ModelRow, old: str, new: str) -> None:
    """Each family lays out its own JSON, so the name is replaced wherever it stands, and the result is checked."""
    try:
        settings = _replaced(model.settings, old, new)
        _check_renamed(
            build_model(model.family, model.settings).series, build_model(model.family, settings).series, old, new
        )
        for version in versions.all_versions(connection, model.id):
            versions.rewrite_version(connection, _renamed_version(model.family, version, old, new))
    except (ModelError, ValueError, KeyError, TypeError):
        raise InvalidInputError(
            f"{old} cannot be renamed, because the word has another meaning in the settings of {model.id}"
        ) from None
    reads = sorted(_replaced(model.reads, old, new))
    catalog.put_model(connection, model._replace(settings=settings, reads=reads, revision=model.revision + 1))


def _renamed_version(family: str, version: VersionRow, old: str, new: str) -> VersionRow:
    in_brackets = re.compile(rf"(?<=[\[,]){re.escape(old)}(?=[\],])")  # as in `loading[PAYEMS,f1]`
    renamed = version._replace(
        settings=_replaced(version.settings, old, new),
        parameters=_replaced(version.parameters, old, new),
        coefficients=[
            (in_brackets.sub(lambda _: new, name), value, error) for name, value, error in version.coefficients
        ],
    )
    if version.converged:
        inputs = (build_model(family, own.settings).dynamics(own.parameters).inputs for own in (version, renamed))
        before, after = ([series for one in own for series in one.sources] for own in inputs)
        _check_renamed(before, after, old, new)
    return renamed


def _check_renamed(before: Iterable[str], after: Iterable[str], old: str, new: str) -> None:
    if _replaced(list(before), old, new) != list(after):
        raise ValueError(old)


def _replaced(value: Any, old: str, new: str) -> Any:
    if isinstance(value, dict):
        return {key: _replaced(inner, old, new) for key, inner in value.items()}
    if isinstance(value, list):
        return [_replaced(inner, old, new) for inner in value]
    return new if value == old else value
