"""The fit that a model gets by itself once its data are in, if nobody has fitted it by hand."""

from collections.abc import Iterable
from datetime import date

from daycast.config.families import build_model
from daycast.modelling.checkout import ModelCheckout, logging_failure
from daycast.modelling.fit import refit
from daycast.modelling.plan import DueFit
from daycast.store import catalog, polling, releases, versions
from daycast.store.catalog import ModelRow
from daycast.store.database import Connection, Database
from daycast_engine import calendar
from daycast_engine.vintages import Vintages

_GIVEN_UP_AFTER = 3  # failures in a row, after which a series is no longer waited for


def awaiting_first_fit(connection: Connection, models: Iterable[ModelRow]) -> dict[str, int]:
    """Those of `models` that should be fitted now, each with a number that rises whenever its data change.

    After a first fit that failed, only new data or new settings earn another.
    """
    settled = versions.fitted_models(connection).keys() | versions.models_fitted_by_hand(connection)
    if not (unfitted := [model for model in models if model.id not in settled]):
        return {}
    revisions = {row.id: row.revision for row in catalog.all_series(connection) if row.revision}
    given_up = {feed.id for feed in polling.feeds(connection, only_failing=True) if feed.failures >= _GIVEN_UP_AFTER}
    backfills = [set(row.settings["series"]) for row in polling.all_sources(connection) if row.state == "waiting"]
    return {
        model.id: sum(revisions.get(series, 0) for series in model.reads)
        for model in unfitted
        if revisions.keys() & set(model.reads)
        and revisions.keys() | given_up >= set(model.reads)
        and not any(not series or series & set(model.reads) for series in backfills)
        and _worth_trying(connection, model)
    }


def lacking(connection: Connection, name: str) -> list[str]:
    """The series that a model needs for its first fit and that have no data yet."""
    model = catalog.get_model(connection, name)
    if name in versions.fitted_models(connection):
        return []
    return catalog.without_values(connection, build_model(model.family, model.settings).needed)


def _worth_trying(connection: Connection, model: ModelRow) -> bool:
    if not (failed := versions.all_versions(connection, model.id)):
        return True
    last = failed[-1]
    return last.settings != model.settings or releases.changed_since(connection, model.reads, last.created_at)


def first_fit(database: Database, name: str, today: date, *, from_last_release: bool = False) -> bool | None:
    """Fit a model that is awaiting it, and say whether it now has parameters. None if there was nothing to do.

    Its record opens shortly before today, or shortly before its data end.
    """
    with database.lock(f"model {name}", wait=False) as held, logging_failure(database, "fit", name):
        with database.read() as connection:
            if not (held and awaiting_first_fit(connection, [catalog.get_model(connection, name)])):
                return None
        checkout = ModelCheckout(database, name)
        data, target = checkout.data, build_model(checkout.model.family, checkout.model.settings).nowcasts
        ends = (calendar.to_date(int(history.day.max())) for history in data.values() if len(history.day))
        days = first_fit_days(data, target, min(max(ends, default=today), today) if from_last_release else today)
        for day in days:
            refit(checkout, DueFit(day, checkout.model.settings))
        if today not in days and not _converged(checkout):
            refit(checkout, DueFit(today, checkout.model.settings))
        return _converged(checkout)


def first_fit_days(data: Vintages, target: str | None, today: date) -> list[date]:
    """The new year's day before the last quarter's path begins, and the day by which every series had a vintage.

    The first is a day of scheduled refits under every setting. It moves on to the target's first vintage.
    """
    path_begins = calendar.first_day("quarterly", calendar.shift("quarterly", calendar.to_day(today), -2))
    opening = date(calendar.to_date(path_begins).year, 1, 1)
    begun = {name: min(calendar.to_date(history.first_vintage), today) for name, history in data.items()}
    earliest = begun[target] if target in begun else min(begun.values(), default=today)
    return sorted({max(opening, earliest), max(opening, all_begun_by(data, today))})


def all_begun_by(data: Vintages, last: date) -> date:
    """The day of the latest first vintage up to `last`."""
    begun = (calendar.to_date(history.first_vintage) for history in data.values())
    return max((day for day in begun if day <= last), default=date.min)


def _converged(checkout: ModelCheckout) -> bool:
    return any(version.converged for version in checkout.versions)
