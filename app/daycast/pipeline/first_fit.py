"""The fit that a model gets by itself once its data are in, if nobody has fitted it by hand."""

from collections.abc import Iterable
from datetime import date

from sqlalchemy import Connection, exists, select

from daycast.pipeline.claims import Claim, logging_failure
from daycast.pipeline.fit import refit
from daycast.store import catalog, tables
from daycast.store.catalog import Record
from daycast.store.database import Database
from daycast.store.polling import source_state
from daycast_engine import calendar
from daycast_engine.vintages import Vintages

_GIVEN_UP_AFTER = 3  # failures in a row, after which a series is no longer waited for


def awaiting_first_fit(connection: Connection, models: Iterable[Record]) -> dict[str, int]:
    """Those of `models` that should be fitted now, each with a number that rises whenever its data change.

    After a first fit that failed, only new data or new settings earn another.
    """
    version, feed = tables.versions.c, tables.feeds.c
    settled = set(connection.scalars(select(version.model).where(version.converged | ~version.scheduled)))
    if not (unfitted := [model for model in models if model.id not in settled]):
        return {}
    revisions = {row.id: row.revision for row in catalog.all_series(connection) if row.revision}
    given_up = set(connection.scalars(select(feed.id).where(feed.failures >= _GIVEN_UP_AFTER)))
    backfills = [
        set(row.settings["series"])
        for row in connection.execute(select(tables.sources))
        if source_state(row) == "waiting"
    ]
    return {
        model.id: sum(revisions.get(series, 0) for series in model.reads)
        for model in unfitted
        if revisions.keys() & set(model.reads)
        and revisions.keys() | given_up >= set(model.reads)
        and not any(not series or series & set(model.reads) for series in backfills)
        and _worth_trying(connection, model)
    }


def _worth_trying(connection: Connection, model: Record) -> bool:
    if not (failed := catalog.all_versions(connection, model.id)):
        return True
    release = tables.releases.c
    since = (release.received_at > failed[-1].created_at) | (release.retracted_at > failed[-1].created_at)
    news = exists().where(release.series.in_(model.reads), release.size > 0, since)
    return failed[-1].settings != model.settings or bool(connection.scalar(select(news)))


def first_fit(database: Database, name: str, today: date) -> bool | None:
    """Fit a model that is awaiting it, and say whether it now has parameters. None if there was nothing to do."""
    with database.lock(f"model {name}", wait=False) as held, logging_failure(database, "fit", name):
        with database.read() as connection:
            if not (held and awaiting_first_fit(connection, [catalog.get_model(connection, name)])):
                return None
        claim = Claim(database, name)
        days = fit_days(claim.data, catalog.build_model(claim.model.family, claim.model.settings).nowcasts, today)
        for day in days:
            refit(claim, day, None)
        if today not in days and not _converged(claim):
            refit(claim, today, None)
        return _converged(claim)


def fit_days(data: Vintages, target: str | None, today: date) -> list[date]:
    """The new year's day before the last quarter's path begins, and the day by which every series had a vintage.

    The first is a day of scheduled refits under every setting. It moves on to the target's first vintage.
    """
    path_begins = calendar.first_day("quarterly", calendar.shift("quarterly", calendar.to_day(today), -2))
    opening = date(calendar.to_date(path_begins).year, 1, 1)
    begun = {name: min(calendar.to_date(history.first_vintage), today) for name, history in data.items()}
    earliest = begun[target] if target in begun else min(begun.values(), default=today)
    return sorted({max(opening, earliest), max([opening, *begun.values()])})


def _converged(claim: Claim) -> bool:
    with claim.database.read() as connection:
        return any(version.converged for version in catalog.all_versions(connection, claim.model.id))
