"""The two ways to a record in a measure: from the stored rows, or by running the filter again."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date, timedelta
from functools import cache, lru_cache
from itertools import groupby, islice, pairwise

import numpy as np

from daycast.modelling.plan import plan_versions
from daycast.modelling.timeline import day_rows, dynamics_of, news_rows, revision_of, tracker_of
from daycast.reports.base import explained
from daycast.reports.measured.months import Month, months
from daycast.reports.measured.record import Record
from daycast.store import results
from daycast.store.catalog import ModelRow
from daycast.store.database import Connection, Database
from daycast.store.results import EstimateRow, NewsRow, NewsSum
from daycast.store.versions import VersionRow
from daycast_engine import calendar, measures, tracking
from daycast_engine.measures import Measure, MeasureOrAverage, ServedDay
from daycast_engine.news import Cause
from daycast_engine.vintages import Vintages

_ROWS_AT_ONCE = 2000


@lru_cache(maxsize=2**14)
def _period(label: str) -> int:
    return calendar.read_period(label)[1]


class _Derived(Record, ABC):
    def __init__(
        self,
        database: Database,
        connection: Connection,
        model: ModelRow,
        versions: Sequence[VersionRow],
        name: MeasureOrAverage,
    ) -> None:
        super().__init__(connection, model)
        self.versions, self.name = versions, name
        self.data: Vintages = database.histories.load(connection, model.reads)

    @abstractmethod
    def _news(self, target: str | None, first: date, last: date) -> Iterator[NewsRow]: ...

    def news(self, target: str | None, first: date, last: date, series: str | None = None) -> Iterator[NewsRow]:
        return (row for row in self._news(target, first, last) if series in (None, row.series))

    def news_sums(self, target: str | None, first: date, last: date) -> Iterator[NewsSum]:
        return (
            NewsSum(row.as_of, row.target, row.series, row.kind, row.impact, 1)
            for row in self._news(target, first, last)
        )


class Restated(_Derived):
    """For a measure that follows from each stored estimate alone."""

    def estimates(self, target: str | None, first: date, last: date) -> Iterator[EstimateRow]:
        return self._restated(super().estimates(target, first, last))

    def estimates_on(self, days: Collection[date]) -> list[EstimateRow]:
        return list(self._restated(super().estimates_on(days)))

    def _measure(self, number: int) -> Measure:
        version = next(own for own in self.versions if own.number == number)
        with explained(self.model.id):
            return Measure.of(self.name, dynamics_of(self.model, version).target_input)

    def _restated(self, stored: Iterable[EstimateRow]) -> Iterator[EstimateRow]:
        for number, own in groupby(stored, lambda row: row.parameter_version):
            measure = self._measure(number)
            while rows := list(islice(own, _ROWS_AT_ONCE)):
                columns = [(_period(row.target), calendar.to_day(row.as_of), row.mean, row.variance) for row in rows]
                targets, days, old_mean, old_variance = map(np.array, zip(*columns, strict=True))
                means, variances = measures.restate_estimates(measure, self.data, targets, days, old_mean, old_variance)
                unit = measure.unit
                for row, mean, variance in zip(rows, means.tolist(), variances.tolist(), strict=True):
                    yield row._replace(mean=mean, variance=variance, unit=unit.label, is_percent=unit.is_percent)

    def _news(self, target: str | None, first: date, last: date) -> Iterator[NewsRow]:
        measure_of = cache(self._measure)

        def served(rows: list[EstimateRow]) -> ServedDay:
            targets, means = np.array([_period(row.target) for row in rows]), np.array([row.mean for row in rows])
            return ServedDay(measure_of(rows[0].parameter_version), calendar.to_day(rows[0].as_of), targets, means)

        eve = first - timedelta(first > date.min)
        stored = groupby(Record.estimates(self, target, eve, last), lambda row: row.as_of)
        around = {today[0].as_of: (before, today) for before, today in pairwise(list(own) for _, own in stored)}
        for day, own in groupby(Record.news(self, target, first, last), lambda row: row.as_of):
            if day in around:
                before, today = map(served, around[day])
                rows = measures.restate_news(before, today, self.data, [_in_the_engine(row) for row in own])
                yield from news_rows(self.model.id, day, today.measure.frequency, self.data, rows)


def _in_the_engine(row: NewsRow) -> tracking.NewsRow:
    period = None if row.period is None else _period(row.period)
    cause = Cause(row.kind, row.release_id, row.series, period, row.actual, row.expected, row.unit, row.note)
    return tracking.NewsRow(_period(row.target), cause, row.weight, row.impact)


class Recomputed(_Derived):
    """For a measure that needs several periods jointly. It runs over the stored days, under their parameters."""

    def estimates(self, target: str | None, first: date, last: date) -> Iterator[EstimateRow]:
        found = self._months(target, first, last, explain=False)
        return (row for month in found for row in month.estimates if target in (None, row.target))

    def estimates_on(self, days: Collection[date]) -> list[EstimateRow]:
        model, plan, found = self.model, plan_versions(self.versions), []
        for day in sorted({row.as_of for row in super().estimates_on(days)}):
            if version := plan.version_on(day):
                with explained(model.id):
                    tracker = measures.measured(tracker_of(model, version, self.data), self.name)
                    outcome = tracker.start(calendar.to_day(day))
                found += day_rows(model.id, version.number, revision_of(model), tracker, outcome).estimates
        return found

    def _news(self, target: str | None, first: date, last: date) -> Iterator[NewsRow]:
        found = self._months(target, first, last, explain=True)
        return (row for month in found for row in month.news or () if target in (None, row.target))

    def _months(self, target: str | None, first: date, last: date, *, explain: bool) -> Iterator[Month]:
        """The stored days of a span, and of them only those on which `target` may be in view."""
        plan = plan_versions(self.versions)
        opening, closing = results.estimated_days(self.connection, self.model.id, last)
        if not (opening and closing):
            return
        first = max(first, opening, min(plan.in_force))
        if target:
            frequency, period = calendar.read_period(target)
            first = max(first, calendar.to_date(calendar.shift(frequency, period, -2) + 1))
        with explained(self.model.id):
            for month in months(self.model, plan, self.data, self.name, first, closing, explain=explain):
                yield month
                end = calendar.to_date(month.state.day)
                if target and all(row.target > target for row in month.estimates if row.as_of == end):
                    return
