"""Stepping a model's stored state forward, with its refits and the replays that late releases call for."""

from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

from daycast.config.families import build_model
from daycast.errors import InvalidInputError, NotReadyError
from daycast.modelling.checkout import ModelCheckout, logging_failure
from daycast.modelling.fit import refit
from daycast.modelling.plan import plan_versions
from daycast.modelling.progress import settled_up_to
from daycast.modelling.timeline import walk
from daycast.store import journal, results
from daycast.store.database import Database
from daycast.store.results import DayRows
from daycast_engine import calendar
from daycast_engine.selection import Mapper
from daycast_engine.state import StateError

_BATCH_DAYS, _BATCH_ROWS = 92, 20_000  # a transaction ends on the first whole day that reaches either


class Advanced(NamedTuple):
    """What an advance did. `restated` are the first and last day whose stored estimates were replaced."""

    through: date
    days: int
    refits: int
    restated: tuple[date, date] | None


def advance(
    database: Database,
    name: str,
    through: date,
    *,
    today: date,
    wait: bool = True,
    progress: Callable[[date, date], None] = lambda done, last: None,
    map: Mapper = map,
) -> Advanced | None:
    """Bring a model's estimates up to `through`, or to its last stored day if that is later.

    Returns None if another process is at work on the model and `wait` is false. `progress` hears of each day
    done, and may raise to stop: the days stored so far stay. `map` runs the refits.
    """
    if through > today:
        raise InvalidInputError(f"cannot advance through {through}, which is in the future (today is {today})")
    with database.lock(f"model {name}", wait=wait) as held, logging_failure(database, "advance", name):
        return _advance(ModelCheckout(database, name), through, progress, map) if held else None


def _advance(checkout: ModelCheckout, through: date, progress: Callable[[date, date], None], map: Mapper) -> Advanced:
    started, model, stored_through = datetime.now(UTC), checkout.model, checkout.model.advanced_through
    last = max(through, stored_through or through)
    plan = plan_versions(checkout.versions, settings=build_model(model.family, model.settings), through=last)
    if not plan.in_force:
        raise NotReadyError(f"{model.id} has no converged fit yet: run `daycast fit {model.id}` first")
    if last < (opening := min(plan.in_force)):
        raise NotReadyError(f"{model.id} has no parameters before {opening}: fit it as of an earlier day")

    # Days are stored up to the eve of each refit, so a long run that is stopped keeps what it has done.
    notes, computed = _drop_damaged_states(checkout), []
    for due in [*plan.due, None]:
        end = due.day - timedelta(1) if due else last
        computed += _compute_through(checkout, end, lambda day: progress(day, last), stored_through)
        if due:
            refit(checkout, due, map)

    restated = None
    if computed and stored_through and min(computed) <= stored_through:
        restated = (min(computed), stored_through)
        notes.append(f"restated {restated[0]} to {restated[1]}")
    if computed:
        message = "; ".join([f"{len(computed)} days, through {last}", *notes])
        with checkout.database.write() as connection:
            journal.add_run(connection, "advance", model.id, started, message, restated=restated)
    return Advanced(last, len(computed), len(plan.due), restated)


def _compute_through(
    checkout: ModelCheckout, last: date, progress: Callable[[date], None], stored_through: date | None
) -> list[date]:
    """Compute and store the days from the first unsettled one to `last`, and return them."""
    plan, settled = plan_versions(checkout.versions), checkout.model.settled_through
    if (first := max(min(plan.in_force), settled + timedelta(1) if settled else date.min)) > last:
        return []
    with checkout.database.read() as connection:
        state = results.stored_state(connection, checkout.model.id, settled) if settled else None
    days: list[date] = []
    batch: list[DayRows] = []
    for rows in walk(checkout.model, plan, checkout.data, first, last, state):
        days.append(calendar.to_date(rows.state.day))
        batch.append(rows)
        if len(batch) >= _BATCH_DAYS or sum(len(day.news) for day in batch) >= _BATCH_ROWS or days[-1] == last:
            _commit(checkout, batch, stored_through)
            batch = []
        progress(days[-1])
    return days


def _drop_damaged_states(checkout: ModelCheckout) -> list[str]:
    """Mark the days whose state is damaged for replay, and say so."""
    settled = checkout.model.settled_through
    for day in (settled - timedelta(back) for back in reversed(range(results.STATES_KEPT))) if settled else ():
        try:
            with checkout.database.read() as connection:
                results.stored_state(connection, checkout.model.id, day)
        except StateError as error:
            with checkout.write() as connection:
                checkout.unsettle(connection, day)
            return [f"{error}; it was rebuilt from the releases"]
    return []


def _commit(checkout: ModelCheckout, days: Sequence[DayRows], stored_through: date | None) -> None:
    """One transaction for some days' state, estimates and news, and the event that announces them."""
    last = calendar.to_date(days[-1].state.day)
    first = last - timedelta(len(days) - 1)
    with checkout.write() as connection:
        results.replace_days(connection, checkout.model.id, days)
        checkout.model = settled_up_to(checkout.model, last)
        restated = stored_through is not None and first <= stored_through
        span = {"from": first.isoformat(), "as_of": last.isoformat()}
        journal.add_event(connection, "estimate", model=checkout.model.id, restated=restated, **span)
