"""New parameter versions."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from datetime import UTC, date, datetime, timedelta

from daycast.config.families import build_model, fit_alike
from daycast.errors import InvalidInputError
from daycast.modelling.checkout import ModelCheckout, logging_failure
from daycast.modelling.fit_task import FitTask, run_fit
from daycast.modelling.plan import DueFit, plan_versions, settings_on
from daycast.store import journal, versions
from daycast.store.catalog import ModelRow
from daycast.store.database import Connection, Database
from daycast.store.versions import VersionRow
from daycast_engine import calendar
from daycast_engine.model import Fit
from daycast_engine.selection import Mapper
from daycast_engine.vintages import Vintages

_AT_ONCE = 16


def fit_models(
    database: Database, names: Sequence[str], day: date, *, today: date, map: Mapper = map
) -> Iterator[VersionRow]:
    """Fit each model on the vintage of `day` and yield its version, which is in force from then if it converged.

    A day before a change of settings is fitted under the settings that it had.
    """
    if day > today:
        raise InvalidInputError(f"cannot fit as of {day}, which is in the future (today is {today})")
    # Locks are taken in one order, and for a few models at a time, since on PostgreSQL each holds a connection.
    ordered = sorted(set(names))
    for batch in (ordered[first : first + _AT_ONCE] for first in range(0, len(ordered), _AT_ONCE)):
        with ExitStack() as locks:
            for name in batch:
                locks.enter_context(database.lock(f"model {name}", wait=True))
            started, checkouts = datetime.now(UTC), [ModelCheckout(database, name) for name in batch]
            asked = [DueFit(day, settings_on(own.model, plan_versions(own.versions), day)) for own in checkouts]
            tasks = [
                fit_task(own.model, own.versions, own.data, due) for own, due in zip(checkouts, asked, strict=True)
            ]
            fits = iter(map(run_fit, tasks))
            for checkout, due in zip(checkouts, asked, strict=True):
                with logging_failure(database, "fit", checkout.model.id):
                    version = _record(checkout, due, next(fits), started, scheduled=False)
                yield version


def refit(checkout: ModelCheckout, due: DueFit, map: Mapper = map) -> VersionRow:
    """Make a fit that is due."""
    started = datetime.now(UTC)
    (fit,) = map(run_fit, [fit_task(checkout.model, checkout.versions, checkout.data, due)])
    return _record(checkout, due, fit, started, scheduled=due.redoes.scheduled if due.redoes else True)


def fit_task(model: ModelRow, stored: Sequence[VersionRow], data: Vintages, due: DueFit) -> FitTask:
    """All that a fit depends on. A warm start takes the parameters of the day before, if their settings are its own."""
    earlier = plan_versions(stored).version_on(due.day - timedelta(1))
    previous = earlier.parameters if earlier and fit_alike(model.family, earlier.settings, due.settings) else None
    return FitTask(build_model(model.family, due.settings), dict(data), calendar.to_day(due.day), previous)


def as_version(model: ModelRow, stored: Sequence[VersionRow], due: DueFit, fit: Fit, *, scheduled: bool) -> VersionRow:
    """A fit as the version that follows the `stored` ones."""
    settings = build_model(model.family, due.settings)
    dynamics = settings.dynamics(fit.parameters) if fit.converged else None
    return VersionRow(
        model=model.id,
        number=max((version.number for version in stored), default=0) + 1,
        as_of=due.day,
        scheduled=scheduled,
        converged=fit.converged,
        superseded=False,
        outdated=False,
        settings=dict(due.settings),
        parameters=dict(fit.parameters),
        unit=dynamics.unit.label if dynamics else None,
        target_frequency=dynamics.target_frequency if dynamics else None,
        loglike=_finite(fit.loglike),
        iterations=int(fit.iterations),
        observations=int(fit.observations),
        message=fit.message,
        coefficients=[(c.name, _finite(c.value), _finite(c.standard_error)) for c in fit.coefficients],
        warnings=list(fit.warnings),
        created_at=datetime.now(UTC),
        is_percent=bool(dynamics and dynamics.unit.is_percent),
        family_revision=settings.revision,
    )


def store_version(connection: Connection, version: VersionRow, started: datetime) -> None:
    """Store a version with its entry in the run log and its event."""
    name, number, day, converged = version.model, version.number, version.as_of, version.converged
    versions.add_version(connection, version)
    journal.add_run(connection, "fit", name, started, f"version {number} as of {day}: {version.message}", ok=converged)
    journal.add_event(connection, "fit", model=name, version=number, as_of=day.isoformat(), converged=converged)


def _record(checkout: ModelCheckout, due: DueFit, fit: Fit, started: datetime, *, scheduled: bool) -> VersionRow:
    """Store a fit, with all that the plan makes of it, in one transaction."""
    version = as_version(checkout.model, checkout.versions, due, fit, scheduled=scheduled)
    with checkout.write() as connection:
        store_version(connection, version, started)
        plan = plan_versions(checkout.versions, new_fit=version, redone=bool(due.redoes), model=checkout.model)
        checkout.follow(connection, plan)
    return version


def _finite(number: float | None) -> float | None:
    return float(number) if number is not None and math.isfinite(number) else None
