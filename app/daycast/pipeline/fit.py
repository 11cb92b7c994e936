"""New parameter versions."""

import json
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from datetime import UTC, date, datetime
from typing import Any, NamedTuple, TypeAlias

from sqlalchemy import Connection, func, insert, select, update
from threadpoolctl import threadpool_limits

from daycast.errors import InvalidInputError
from daycast.pipeline.claims import Claim, logging_failure
from daycast.store import catalog, journal, tables
from daycast.store.catalog import Record
from daycast.store.database import Database
from daycast_engine import calendar
from daycast_engine.errors import ModelError
from daycast_engine.model import Fit, Model, Parameters
from daycast_engine.vintages import Vintages

Mapper: TypeAlias = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]
"""Like the builtin `map`, perhaps in other processes."""

_AT_ONCE = 16


class FitTask(NamedTuple):
    """All that a fit depends on, fit to be sent to another process."""

    model: Model
    data: Vintages
    day: int
    previous: Parameters | None = None


def run_fit(task: FitTask) -> Fit:
    """A fit, which sees only its day's vintage. Data that it cannot use give an unconverged fit that says why."""
    known = {name: task.data[name].until(task.day) for name in task.model.series if name in task.data}
    data = {name: history for name, history in known.items() if len(history.day)}
    try:
        # On matrices this small threads only cost time, and their number would show in the last digits.
        with threadpool_limits(1):
            fit = task.model.fit(data, task.day, task.previous)
    except ModelError as error:
        return Fit({}, math.nan, False, str(error), 0, 0, ())
    try:
        return fit._replace(
            converged=bool(fit.converged), parameters=json.loads(json.dumps(fit.parameters, allow_nan=False))
        )
    except ValueError:
        return Fit({}, math.nan, False, "the estimates are not finite", fit.iterations, fit.observations, ())


def fit_models(
    database: Database, names: Sequence[str], day: date, *, today: date, map: Mapper = map
) -> Iterator[Record]:
    """Fit each model on the vintage of `day` and yield its version, which is in force from then if it converged."""
    if day > today:
        raise InvalidInputError(f"cannot fit as of {day}, which is in the future (today is {today})")
    # Locks are taken in one order, and for a few models at a time, since on PostgreSQL each holds a connection.
    ordered = sorted(set(names))
    for batch in (ordered[first : first + _AT_ONCE] for first in range(0, len(ordered), _AT_ONCE)):
        with ExitStack() as locks:
            for name in batch:
                locks.enter_context(database.lock(f"model {name}", wait=True))
            started, claims = datetime.now(UTC), [Claim(database, name) for name in batch]
            fits = iter(map(run_fit, [_task(claim, claim.model.settings, day) for claim in claims]))
            for claim in claims:
                with logging_failure(database, "fit", claim.model.id):
                    version = _record(claim, claim.model.settings, day, next(fits), started, scheduled=False)
                yield version


def refit(claim: Claim, day: date, outdated: Record | None, map: Mapper = map) -> None:
    """The scheduled fit of `day`, or an `outdated` one done again on its corrected vintage."""
    started, settings = datetime.now(UTC), outdated.settings if outdated else claim.model.settings
    (fit,) = map(run_fit, [_task(claim, settings, day)])
    _record(claim, settings, day, fit, started, scheduled=outdated.scheduled if outdated else True, redone=outdated)


def _task(claim: Claim, settings: Mapping[str, Any], day: date) -> FitTask:
    with claim.database.read() as connection:
        earlier = _last_before(connection, claim.model.id, day)
    model = catalog.build_model(claim.model.family, settings)
    previous = earlier.parameters if earlier and earlier.settings == settings else None
    return FitTask(model, dict(claim.data), calendar.to_day(day), previous)


def _last_before(connection: Connection, model: str, day: date) -> Record | None:
    version = tables.versions.c
    query = select(tables.versions).where(version.model == model, version.converged, ~version.superseded)
    return connection.execute(query.where(version.as_of < day).order_by(version.as_of.desc()).limit(1)).first()


def _record(
    claim: Claim,
    settings: Mapping[str, Any],
    day: date,
    fit: Fit,
    started: datetime,
    *,
    scheduled: bool,
    redone: Record | None = None,
) -> Record:
    name, version = claim.model.id, tables.versions.c
    dynamics = catalog.build_model(claim.model.family, settings).dynamics(fit.parameters) if fit.converged else None
    with claim.write() as connection:
        same_day = update(tables.versions).where(version.model == name, version.as_of == day)
        # A failed fit displaces nothing, unless it is the true outcome of a fit that is being redone. Even then
        # a model's first parameters stay, since it would otherwise have none.
        if fit.converged or (redone and _last_before(connection, name, day)):
            connection.execute(same_day.values(superseded=True))
            claim.unsettle(connection, day)
        elif redone:
            connection.execute(same_day.values(outdated=False))
        # The first fit by hand takes over from those that the scheduler made for later days.
        by_hand = select(version.number).where(version.model == name, version.converged, ~version.scheduled)
        if fit.converged and not scheduled and not connection.execute(by_hand).first():
            later = update(tables.versions).where(version.model == name, version.as_of > day, version.scheduled)
            connection.execute(later.values(superseded=True))
        number = (connection.scalar(select(func.max(version.number)).where(version.model == name)) or 0) + 1
        row = {
            "model": name,
            "number": number,
            "as_of": day,
            "scheduled": scheduled,
            "converged": fit.converged,
            "settings": settings,
            "parameters": fit.parameters,
            "unit": dynamics and dynamics.unit.label,
            "target_frequency": dynamics and dynamics.target_frequency,
            "loglike": _finite(fit.loglike),
            "iterations": int(fit.iterations),
            "observations": int(fit.observations),
            "message": fit.message,
            "coefficients": [[c.name, _finite(c.value), _finite(c.standard_error)] for c in fit.coefficients],
            "warnings": list(fit.warnings),
            "created_at": datetime.now(UTC),
        }
        stored = connection.execute(insert(tables.versions).returning(tables.versions), row).one()
        journal.add_run(
            connection, "fit", name, started, f"version {number} as of {day}: {fit.message}", ok=fit.converged
        )
        journal.add_event(connection, "fit", model=name, version=number, as_of=day.isoformat(), converged=fit.converged)
    return stored


def _finite(number: float | None) -> float | None:
    return float(number) if number is not None and math.isfinite(number) else None
