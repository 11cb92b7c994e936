"""Recomputing a model from its releases, to compare with what is stored.

Days that an older revision of the family computed in another way cannot be recomputed. They are checked against
themselves instead: each day's news must add up to its change.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from typing import NamedTuple, TypeVar

from daycast.modelling.plan import plan_versions
from daycast.modelling.progress import current_through
from daycast.modelling.timeline import day_rows, tracker_of, walk
from daycast.store import catalog, results
from daycast.store.catalog import ModelRow
from daycast.store.database import Connection, Database
from daycast.store.results import DayRows, EstimateRow, NewsRow
from daycast.store.versions import all_versions
from daycast_engine import calendar
from daycast_engine.models import family
from daycast_engine.state import StateError

TOLERANCE = 1e-9
_BATCH_EVERY = 180  # days between checks against one run over the whole history
_MOST_FAULTS = 20
_NOT_COMPARED = ("position", "family_revision")  # the order of a day's news follows the series' ids, which may change
_Row = TypeVar("_Row", EstimateRow, NewsRow)


class Verdict(NamedTuple):
    """`days` were recomputed. The counts of other stored days say why they were not."""

    days: int
    waiting: int
    """A late release or a new fit has marked them for replay."""
    largest_gap: float
    faults: list[str]
    older: int = 0
    """Another revision of the family computed them."""


def verify(database: Database, name: str, progress: Callable[[date, date], None] = lambda done, last: None) -> Verdict:
    """Compare every settled day's estimates and news, and the stored states. Nothing is written."""
    with database.read() as connection:
        model = catalog.get_model(connection, name)
        if not ((last := current_through(model)) and model.advanced_through):
            return Verdict(0, 0, 0.0, [])
        check = _Check(database, connection, model, last, progress)
        opening, code, days, older = min(check.plan.in_force), family(model.family), 0, 0
        stretches = results.family_revisions(connection, name) or [(opening, code.revision)]
        ends = [first - timedelta(1) for first, _ in stretches[1:]]
        for (first, revision), end in zip([(opening, stretches[0][1]), *stretches[1:]], [*ends, last], strict=True):
            first, end = max(first, opening), min(end, last)
            if first > end:
                continue
            if code.same_estimates_since <= revision <= code.revision:
                check.recompute(first, end, revision)
                days += (end - first).days + 1
            else:
                check.add_up(first, end)
                older += (end - first).days + 1
    waiting = (model.advanced_through - opening).days + 1 - days - older
    return Verdict(days, waiting, check.largest_gap, check.faults, older)


class _Check:
    def __init__(
        self,
        database: Database,
        connection: Connection,
        model: ModelRow,
        last: date,
        progress: Callable[[date, date], None],
    ) -> None:
        self._connection, self._model, self._last, self._progress = connection, model, last, progress
        self._data, self._revision = database.histories.load(connection, model.reads), family(model.family).revision
        self.plan = plan_versions(all_versions(connection, model.id))
        self.largest_gap = 0.0
        self.faults: list[str] = []

    def _estimates(self, day: date) -> list[EstimateRow]:
        return results.estimates_on(self._connection, self._model.id, [day])

    def recompute(self, first: date, last: date, revision: int) -> None:
        """Compare days that `revision` stored. An older one may have followed fewer targets."""
        name, published = self._model.id, self._estimates(first - timedelta(1))
        for fresh in walk(self._model, self.plan, self._data, first, last, None, published):
            if len(self.faults) >= _MOST_FAULTS:
                return
            stored = self._estimates(day := calendar.to_date(fresh.state.day))
            targets = {row.target for row in (fresh.estimates if revision == self._revision or not stored else stored)}
            self._compare("estimate", day, stored, fresh.estimates, targets)
            self._compare("news", day, results.news_on(self._connection, name, day), fresh.news, targets)
            if (self._last - day).days % _BATCH_EVERY == 0 and (version := self.plan.version_on(day)):
                tracker = tracker_of(self._model, version, self._data)
                batch = day_rows(name, version.number, revision, tracker, tracker.start(fresh.state.day))
                self._compare("estimate", day, stored, batch.estimates, targets)
            if (self._last - day).days < results.STATES_KEPT:
                self._compare_state(day, fresh)
            self._progress(day, self._last)

    def add_up(self, first: date, last: date) -> None:
        """Check days against themselves."""
        before = {row.target: row.mean for row in self._estimates(first - timedelta(1))}
        for day in (first + timedelta(days) for days in range((last - first).days + 1)):
            if len(self.faults) >= _MOST_FAULTS:
                return
            impacts = defaultdict(list)
            for news in results.news_on(self._connection, self._model.id, day):
                impacts[news.target].append(news.impact)
            if not (stored := self._estimates(day)):
                self.faults.append(f"{day}: no estimates are stored")
            for row in stored:
                moved, told = row.mean - before.get(row.target, math.nan), impacts[row.target]
                size = max(1.0, abs(row.mean), *map(abs, told))
                if abs(moved - math.fsum(told)) > TOLERANCE * size or not row.variance >= 0:
                    self.faults.append(f"{day}: the estimate for {row.target} does not follow from its news")
            before = {row.target: row.mean for row in stored}
            self._progress(day, self._last)

    def _compare(self, what: str, day: date, stored: Sequence[_Row], fresh: Sequence[_Row], targets: set[str]) -> None:
        fresh = [row for row in fresh if row.target in targets]
        if len(stored) != len(fresh):
            self.faults.append(f"{day}: {len(stored)} {what} rows are stored, and {len(fresh)} expected")
            return
        for old, new in zip(sorted(stored, key=_subject), sorted(fresh, key=_subject), strict=True):
            for column, was, value in zip(new._fields, old, new, strict=True):
                if isinstance(value, float) and isinstance(was, float):
                    gap = abs(value - was) / max(1.0, abs(value))
                    self.largest_gap = max(self.largest_gap, gap)
                else:
                    gap = 0.0 if value == was or column in _NOT_COMPARED else math.inf
                if not gap <= TOLERANCE:
                    self.faults.append(f"{day}: {what} for {new.target} has {column} {was}, not {value}")

    def _compare_state(self, day: date, fresh: DayRows) -> None:
        name, mean = self._model.id, fresh.state.mean
        try:
            stored = results.stored_state(self._connection, name, day, self._revision)
        except StateError as error:
            self.faults.append(f"{day}: {error}; `daycast advance {name}` rebuilds it from the releases")
            return
        if stored and (len(stored.mean) != len(mean) or abs(stored.mean - mean).max() > TOLERANCE):
            self.faults.append(f"{day}: the stored state differs from the releases")


def _subject(row: EstimateRow | NewsRow) -> tuple[str, str]:
    return row.target, (row.series or "") if isinstance(row, NewsRow) else ""
