"""Stepping a model's stored state forward, with its refits and the replays that late releases call for."""

from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

from daycast.errors import InvalidInputError, NotReadyError
from daycast.pipeline.claims import Claim, logging_failure
from daycast.pipeline.fit import Mapper, refit
from daycast.pipeline.timeline import in_force, walk
from daycast.store import catalog, journal, results
from daycast.store.catalog import Record
from daycast.store.database import Database
from daycast.store.results import DayRows
from daycast_engine import calendar
from daycast_engine.state import StateError

_BATCH_DAYS, _BATCH_ROWS = 92, 20_000  # a transaction ends on the first whole day that reaches either


class Advanced(NamedTuple):
    """What an advance did. `restated` are the first and last day whose stored estimates were replaced."""

    through: date
    days: int
    refits: int
    restated: tuple[date, date] | None


def is_behind(model: Record, today: date) -> bool:
    """Whether a fitted model has days to compute or releases to take in."""
    return model.settled_through is None or model.settled_through < today or model.touched_from is not None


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
        return _advance(Claim(database, name), through, progress, map) if held else None


def _advance(claim: Claim, through: date, progress: Callable[[date, date], None], map: Mapper) -> Advanced:
    started, name, stored_through = datetime.now(UTC), claim.model.id, claim.model.advanced_through
    versions = _versions(claim)
    if not (schedule := in_force(versions)):
        raise NotReadyError(f"{name} has no converged fit yet: run `daycast fit {name}` first")
    opening, last = min(schedule), calendar.to_day(max(through, stored_through or through))
    if last < opening:
        raise NotReadyError(f"{name} has no parameters before {calendar.to_date(opening)}: fit it as of an earlier day")

    tried = {calendar.to_day(v.as_of): v for v in versions if v.scheduled and not v.superseded} | schedule
    redo = {day: version for day, version in tried.items() if version.outdated}
    scheduled = catalog.build_model(claim.model.family, claim.model.settings).refits(opening, last)
    due = sorted({*(day for day in redo if day <= last), *(day for day in scheduled if day not in tried)})

    # Days are stored up to the eve of each refit, so a long run that is stopped keeps what it has done.
    computed: list[int] = []
    notes = _drop_damaged_states(claim)
    for stop in [*due, last + 1]:
        settled = claim.model.settled_through
        first = max(opening, calendar.to_day(settled) + 1 if settled else opening)
        if first < stop:
            with claim.database.read() as connection:
                state = settled and results.stored_state(connection, name, settled)
            batch: list[DayRows] = []
            for day in walk(claim.model, versions, claim.data, first, stop - 1, state):
                batch.append(day)
                if (
                    len(batch) >= _BATCH_DAYS
                    or sum(len(d.news) for d in batch) >= _BATCH_ROWS
                    or day.state.day == stop - 1
                ):
                    _commit(claim, batch, stored_through)
                    batch = []
                progress(calendar.to_date(day.state.day), calendar.to_date(last))
            computed += range(first, stop)
        if stop <= last:
            refit(claim, calendar.to_date(stop), redo.get(stop), map)
            versions = _versions(claim)

    restated = None
    if computed and stored_through and min(computed) <= calendar.to_day(stored_through):
        restated = (calendar.to_date(min(computed)), stored_through)
        notes.append(f"restated {restated[0]} to {restated[1]}")
    if computed:
        message = "; ".join([f"{len(computed)} days, through {calendar.to_date(last)}", *notes])
        with claim.database.write() as connection:
            journal.add_run(connection, "advance", name, started, message, restated=restated)
    return Advanced(calendar.to_date(last), len(computed), len(due), restated)


def _versions(claim: Claim) -> list[Record]:
    with claim.database.read() as connection:
        return catalog.all_versions(connection, claim.model.id)


def _drop_damaged_states(claim: Claim) -> list[str]:
    """Mark the days whose state is damaged for replay, and say so."""
    settled = claim.model.settled_through
    for day in (settled - timedelta(back) for back in reversed(range(results.STATES_KEPT))) if settled else ():
        try:
            with claim.database.read() as connection:
                results.stored_state(connection, claim.model.id, day)
        except StateError as error:
            with claim.write() as connection:
                claim.unsettle(connection, day)
            return [f"{error}; it was rebuilt from the releases"]
    return []


def _commit(claim: Claim, days: Sequence[DayRows], stored_through: date | None) -> None:
    """One transaction for some days' state, estimates and news, and the event that announces them."""
    last = calendar.to_date(days[-1].state.day)
    first = last - timedelta(len(days) - 1)
    with claim.write() as connection:
        results.replace_days(connection, claim.model.id, days)
        claim.update(connection, settled_through=last, advanced_through=max(last, stored_through or last))
        restated = stored_through is not None and first <= stored_through
        span = {"from": first.isoformat(), "as_of": last.isoformat()}
        journal.add_event(connection, "estimate", model=claim.model.id, restated=restated, **span)
