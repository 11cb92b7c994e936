"""Recomputing a model's whole record under today's settings and code."""

from collections.abc import Callable
from datetime import UTC, date, datetime
from typing import NamedTuple

from daycast.config.families import build_model
from daycast.errors import InvalidInputError, NotReadyError
from daycast.modelling.checkout import ModelCheckout, logging_failure
from daycast.modelling.first_fit import all_begun_by
from daycast.modelling.fit import as_version, fit_task, store_version
from daycast.modelling.fit_task import run_fit
from daycast.modelling.plan import DueFit, plan_versions
from daycast.modelling.timeline import walk
from daycast.store import catalog, journal, results
from daycast.store.catalog import ModelRow
from daycast.store.database import Database
from daycast.store.results import DayRows
from daycast.store.versions import VersionRow, all_versions
from daycast_engine import calendar
from daycast_engine.selection import Mapper
from daycast_engine.vintages import Vintages


class RecordSpan(NamedTuple):
    """The days of a model's record: from its first fit to its last estimate, if it has any."""

    first: date
    last: date | None


def record_span(database: Database, name: str) -> RecordSpan:
    """What a rebuild would replace."""
    with database.read() as connection:
        model, plan = catalog.get_model(connection, name), plan_versions(all_versions(connection, name))
    if not plan.in_force:
        raise NotReadyError(f"{name} has no record to rebuild: run `daycast fit {name}` first")
    return RecordSpan(min(plan.in_force), model.advanced_through)


def rebuild(
    database: Database, name: str, *, map: Mapper = map, progress: Callable[[str], None] = lambda state: None
) -> list[VersionRow]:
    """Replace the record with that of a model first fitted on the same day, and return its versions.

    All is computed first and stored in one transaction, so readers see the old record until they see the new one.
    """
    with database.lock(f"model {name}", wait=True), logging_failure(database, "rebuild", name):
        started, (first, last), checkout = datetime.now(UTC), record_span(database, name), ModelCheckout(database, name)
        reads = sorted(set(build_model(checkout.model.family, checkout.model.settings).series))
        model = checkout.model._replace(reads=reads, settings_since=None, settled_through=None)
        data = {series: history for series, history in checkout.data.items() if series in reads}
        fits = _fits(model, checkout.versions, data, first, last or first, map, progress)
        days: list[DayRows] = []
        for day in walk(model, plan_versions(fits), data, first, last) if last else ():
            days.append(day)
            if len(days) > results.STATES_KEPT:  # only the last states are stored, and the others are large
                old = days[-1 - results.STATES_KEPT]
                days[-1 - results.STATES_KEPT] = old._replace(state=old.state._replace(checkpoints=()))
            progress(f"{calendar.to_date(day.state.day)} of {last}")

        with checkout.write() as connection:
            checkout.follow(connection, plan_versions(checkout.versions, starts_over=True))
            for version in fits:
                store_version(connection, version, started)
            for series in set(checkout.model.reads) - set(reads):
                catalog.mark_dropped(connection, series)
            checkout.model = checkout.model._replace(reads=reads, settings_since=None, settled_through=last)
            results.drop_days(connection, name)
            if last:
                results.replace_days(connection, name, days)
                span = {"from": first.isoformat(), "as_of": last.isoformat()}
                journal.add_event(connection, "estimate", model=name, restated=True, **span)
            message = f"{len(days)} days and {len(fits)} fits, under today's settings"
            journal.add_run(connection, "rebuild", name, started, message, restated=(first, last) if last else None)
        return fits


def _fits(
    model: ModelRow,
    stored: list[VersionRow],
    data: Vintages,
    first: date,
    last: date,
    map: Mapper,
    progress: Callable[[str], None],
) -> list[VersionRow]:
    """The first fit and the scheduled ones after it, numbered after the `stored` versions."""
    scheduled, fits = plan_versions(stored).in_force[first].scheduled, list[VersionRow]()
    refits = build_model(model.family, model.settings).refits(calendar.to_day(first), calendar.to_day(last))
    days = {first, *(calendar.to_date(day) for day in refits)}
    if scheduled and first < (joined := all_begun_by(data, last)):  # as after the scheduler's own first fit
        days.add(joined)
    for day in sorted(days):
        progress(f"the fit of {day}")
        due = DueFit(day, model.settings)
        (fit,) = map(run_fit, [fit_task(model, fits, data, due)])
        if day == first and not fit.converged:
            raise InvalidInputError(f"{model.id} is unchanged, because its fit as of {day} failed: {fit.message}")
        fits.append(as_version(model, stored + fits, due, fit, scheduled=scheduled or day > first))
    return fits
