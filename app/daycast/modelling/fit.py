"""New parameter versions."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from datetime import UTC, date, datetime, timedelta
from typing import Any

from daycast.config.families import build_model
from daycast.errors import InvalidInputError
from daycast.modelling.checkout import ModelCheckout, logging_failure
from daycast.modelling.fit_task import FitTask, run_fit
from daycast.modelling.plan import DueFit, plan_versions
from daycast.store import journal, versions
from daycast.store.database import Database
from daycast.store.versions import VersionRow
from daycast_engine import calendar
from daycast_engine.model import Fit
from daycast_engine.selection import Mapper

_AT_ONCE = 16


def fit_models(
    database: Database, names: Sequence[str], day: date, *, today: date, map: Mapper = map
) -> Iterator[VersionRow]:
    """Fit each model on the vintage of `day` and yield its version, which is in force from then if it converged."""
    if day > today:
        raise InvalidInputError(f"cannot fit as of {day}, which is in the future (today is {today})")
    # Locks are taken in one order, and for a few models at a time, since on PostgreSQL each holds a connection.
    ordered = sorted(set(names))
    for batch in (ordered[first : first + _AT_ONCE] for first in range(0, len(ordered), _AT_ONCE)):
        with ExitStack() as locks:
            for name in batch:
                locks.enter_context(database.lock(f"model {name}", wait=True))
            started, checkouts = datetime.now(UTC), [ModelCheckout(database, name) for name in batch]
            fits = iter(map(run_fit, [_task(checkout, checkout.model.settings, day) for checkout in checkouts]))
            for checkout in checkouts:
                with logging_failure(database, "fit", checkout.model.id):
                    version = _record(checkout, checkout.model.settings, day, next(fits), started, scheduled=False)
                yield version


def refit(checkout: ModelCheckout, due: DueFit, map: Mapper = map) -> None:
    """Make a fit that is due. One that is redone keeps the settings that it had."""
    started, old = datetime.now(UTC), due.redoes
    settings = old.settings if old else checkout.model.settings
    (fit,) = map(run_fit, [_task(checkout, settings, due.day)])
    _record(checkout, settings, due.day, fit, started, scheduled=old.scheduled if old else True, redone=bool(old))


def _task(checkout: ModelCheckout, settings: Mapping[str, Any], day: date) -> FitTask:
    earlier = plan_versions(checkout.versions).version_on(day - timedelta(1))
    previous = earlier.parameters if earlier and earlier.settings == settings else None
    return FitTask(build_model(checkout.model.family, settings), dict(checkout.data), calendar.to_day(day), previous)


def _record(
    checkout: ModelCheckout,
    settings: Mapping[str, Any],
    day: date,
    fit: Fit,
    started: datetime,
    *,
    scheduled: bool,
    redone: bool = False,
) -> VersionRow:
    """Store a fit as the model's next version, with all that the plan makes of it, in one transaction."""
    name, number = checkout.model.id, max((version.number for version in checkout.versions), default=0) + 1
    dynamics = build_model(checkout.model.family, settings).dynamics(fit.parameters) if fit.converged else None
    version = VersionRow(
        model=name,
        number=number,
        as_of=day,
        scheduled=scheduled,
        converged=fit.converged,
        superseded=False,
        outdated=False,
        settings=dict(settings),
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
    )
    with checkout.write() as connection:
        versions.add_version(connection, version)
        checkout.follow(connection, plan_versions(checkout.versions, new_fit=version, redone=redone))
        message = f"version {number} as of {day}: {fit.message}"
        journal.add_run(connection, "fit", name, started, message, ok=fit.converged)
        journal.add_event(connection, "fit", model=name, version=number, as_of=day.isoformat(), converged=fit.converged)
    return version


def _finite(number: float | None) -> float | None:
    return float(number) if number is not None and math.isfinite(number) else None
