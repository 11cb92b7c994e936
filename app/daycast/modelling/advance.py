"""Stepping a model's stored state forward, with its refits and the replays that late releases call for."""

from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

from daycast.errors import InvalidInputError, NotReadyError
from daycast.modelling.checkout import ModelCheckout, logging_failure
from daycast.modelling.fit import refit
from daycast.modelling.plan import Plan
from daycast.modelling.progress import settled_up_to
from daycast.modelling.timeline import revision_of, walk
from daycast.store import journal, results
from daycast.store.database import Database
from daycast.store.results import DayRows
from daycast.store.versions import VersionRow
from daycast_engine import calendar
from daycast_engine.selection import Mapper
from daycast_engine.state import DayState, StateError

_BATCH_DAYS, _BATCH_ROWS = 92, 20_000  # a transaction ends on the first whole day that reaches either


class Advanced(NamedTuple):
    """What an advance did. `restated` are the first and last day whose stored estimates were replaced."""

    through: date
    days: int
    refits: int
    restated: tuple[date, date] | None
    failed: VersionRow | None = None
    """The latest scheduled fit, if it failed and so left older parameters in force."""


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
        return _Advance(ModelCheckout(database, name), through, progress).run(map) if held else None


class _Advance:
    """One run. Each batch of days is stored with the run log's entry so far, so no restatement goes unlogged."""

    def __init__(self, checkout: ModelCheckout, through: date, progress: Callable[[date, date], None]) -> None:
        self._checkout, self._progress, self._started = checkout, progress, datetime.now(UTC)
        self._stored_through = checkout.model.advanced_through
        self._last = max(through, self._stored_through or through)
        self._days = 0
        self._restated: tuple[date, date] | None = None
        self._notes: list[str] = []
        self._entry: int | None = None
        self._states: dict[date, DayState | None] = {}  # as they were stored when the run began, until it refits

    def run(self, map: Mapper) -> Advanced:
        checkout, name, refits = self._checkout, self._checkout.model.id, 0
        if not (plan := checkout.plan_through(self._last)).in_force:
            raise NotReadyError(f"{name} has no converged fit yet: run `daycast fit {name}` first")
        if self._last < (opening := min(plan.in_force)):
            raise NotReadyError(f"{name} has no parameters before {opening}: fit it as of an earlier day")
        self._read_states()
        # Days are stored up to the eve of each refit, so a long run that is stopped keeps what it has done.
        while plan.due:
            self._compute_through(plan, plan.due[0].day - timedelta(1))
            refit(checkout, plan.due[0], map)
            self._states.clear()
            plan, refits = checkout.plan_through(self._last), refits + 1
        self._compute_through(plan, self._last)
        return Advanced(self._last, self._days, refits, self._restated, plan.failed)

    def _compute_through(self, plan: Plan, last: date) -> None:
        """Compute and store the days from the first unsettled one to `last`."""
        model, settled = self._checkout.model, self._checkout.model.settled_through
        if (first := max(min(plan.in_force), settled + timedelta(1) if settled else date.min)) > last:
            return
        eve, revision = first - timedelta(1), revision_of(model)
        stored = []
        if not (state := self._states.get(eve)):
            with self._checkout.database.read() as connection:
                state = results.stored_state(connection, model.id, eve, revision)
                stored = [] if state else results.estimates_on(connection, model.id, [eve])
        if published := [row for row in stored if row.family_revision != revision]:
            self._notes.append(f"the state of revision {published[0].family_revision} was rebuilt under {revision}")
        batch: list[DayRows] = []
        for rows in walk(model, plan, self._checkout.data, first, last, state, published):
            day = calendar.to_date(rows.state.day)
            batch.append(rows)
            if len(batch) >= _BATCH_DAYS or sum(len(own.news) for own in batch) >= _BATCH_ROWS or day == last:
                self._commit(batch)
                batch = []
            self._progress(day, self._last)

    def _read_states(self) -> None:
        """Read the stored states. The days from a damaged one on are marked for replay, and the log says so."""
        checkout, model = self._checkout, self._checkout.model
        if not (settled := model.settled_through):
            return
        try:
            with checkout.database.read() as connection:
                for day in (settled - timedelta(back) for back in reversed(range(results.STATES_KEPT))):
                    self._states[day] = results.stored_state(connection, model.id, day, revision_of(model))
        except StateError as error:
            with checkout.write() as connection:
                checkout.unsettle(connection, day)
            self._notes.append(f"{error}; it was rebuilt from the releases")

    def _commit(self, days: Sequence[DayRows]) -> None:
        """One transaction for some days' state, estimates and news, their event and the run log."""
        checkout, name, last = self._checkout, self._checkout.model.id, calendar.to_date(days[-1].state.day)
        first, stored_through = last - timedelta(len(days) - 1), self._stored_through or date.min
        self._days += len(days)
        if first <= stored_through:
            begun, reached = self._restated or (first, first)
            self._restated = (min(begun, first), max(reached, min(last, stored_through)))
        restated = ["restated {} to {}".format(*self._restated)] if self._restated else []
        message = "; ".join([f"{self._days} days, through {last}", *self._notes, *restated])
        with checkout.write() as connection:
            results.replace_days(connection, name, days)
            checkout.model = settled_up_to(checkout.model, last)
            span = {"from": first.isoformat(), "as_of": last.isoformat()}
            journal.add_event(connection, "estimate", model=name, restated=first <= stored_through, **span)
            self._entry = journal.add_run(
                connection, "advance", name, self._started, message, restated=self._restated, replacing=self._entry
            )
