"""A model fitted once, and the questions that it answers."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from numbers import Real
from typing import Any

from pydantic import TypeAdapter

from daycast.config.faults import validated
from daycast.errors import InvalidInputError
from daycast.ingest import checks
from daycast.modelling.fit_task import FitTask, run_fit
from daycast.modelling.timeline import day_rows
from daycast.notebook import arguments
from daycast.notebook.arguments import Day, Target, told
from daycast.notebook.display import Summary
from daycast.notebook.parts import ContributionNews, Contributions, Members
from daycast.notebook.results import Coefficients, Estimates, Labels, News, Scenario, SmoothedHistory
from daycast.notebook.specification import GivenModel, Specification, specify
from daycast.records import Release
from daycast.reports import contributions, members, scenarios
from daycast.reports.base import target_period
from daycast.reports.contributions import SplitDay
from daycast.reports.estimates import LEVEL, estimate, first_unpublished
from daycast.reports.measured import measure_asked
from daycast.reports.news import NewsRow
from daycast.store import results
from daycast.wording import counted
from daycast_engine import calendar
from daycast_engine.measures import measured
from daycast_engine.model import Fit
from daycast_engine.tracking import Tracker
from daycast_engine.units import MeasureName, Unit
from daycast_engine.vintages import Vintages


def fit(model: GivenModel, data: Vintages, as_of: Day | None = None) -> "Fitted":
    """Fit a model on the vintage of `as_of`, by default the last release day in `data`.

    `model` is a preset's id, a TOML file, or the keys of a model's table as a dictionary. A fit that does not converge
    raises `DaycastError`.
    """
    specification = specify(model, data)
    day = specification.last_release if arguments.is_omitted(as_of) else arguments.day_number(as_of)
    outcome = run_fit(FitTask(specification.model, specification.data, day))
    if not outcome.converged:
        raise InvalidInputError(f"the fit did not converge: {outcome.message}")
    return Fitted(specification, outcome, day)


class Fitted:
    """What `fit` returns. Its parameters stay fixed, and each answer reads only what was released by its day.

    Days default to the last release day in the data. None may precede the fit, which would be look-ahead.
    `measure` and `target` are the API's, so that `target=2020` is that year's average.
    """

    def __init__(self, specification: Specification, outcome: Fit, day: int) -> None:
        self._of, self._first, self._last = specification, day, max(day, specification.last_release)
        with told():
            self._tracker = Tracker(specification.model.dynamics(outcome.parameters), specification.data)
        self.loglike: float = outcome.loglike
        self.warnings: list[str] = list(outcome.warnings)
        likelihood = f"{outcome.loglike:.3f} on {counted(outcome.observations, 'observation')}"
        self.coefficients = Coefficients(
            (coefficient._asdict() for coefficient in outcome.coefficients),
            f"{specification.title}, fitted as of {calendar.to_date(day)}",
            [f"Log-likelihood {likelihood}: {outcome.message}.", *(f"Warning: {own}." for own in self.warnings)],
        )

    def __repr__(self) -> str:
        return f"<fitted as of {calendar.to_date(self._first)}, log-likelihood {self.loglike:.3f}>"

    def summary(self) -> Summary:
        """The fit's outcome, its warnings, and its parameters with their standard errors."""
        return self.coefficients.summary()

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def nowcast(
        self,
        as_of: Day | None = None,
        *,
        level: float = LEVEL,
        measure: MeasureName | None = None,
        target: Target | None = None,
    ) -> Estimates:
        """The estimates of the last, current and next target on one day."""
        estimates = self.path(as_of, as_of, level=level, measure=measure, target=target)
        del estimates[:-3]
        return estimates

    def path(
        self,
        start: Day | None,
        end: Day | None = None,
        *,
        level: float = LEVEL,
        measure: MeasureName | None = None,
        target: Target | None = None,
    ) -> Estimates:
        """Every target's estimate on each day from `start` to `end`."""
        level = arguments.probability(level)
        tracker, label = self._as_asked(measure, target)
        days = self._days(tracker, self._known(start), self._known(end))
        served = (estimate(row, level) for day in days for row in day.estimates if label in (None, row.target))
        rows = ({key: getattr(own, key) for key in Estimates.columns} for own in served)
        return Estimates(rows, self._labels(tracker.unit), level)

    def news(
        self,
        start: Day | None = None,
        end: Day | None = None,
        *,
        measure: MeasureName | None = None,
        target: Target | None = None,
    ) -> News:
        """What moved the estimates on the day `start`, or on each day from `start` to `end`."""
        first, last = self._span(start, end)
        tracker, label = self._as_asked(measure, target)
        rows = []
        for day in self._days(tracker, first, last, from_eve=True):
            rows += [
                {key: getattr(row, key) for key in News.columns} for row in day.news if label in (None, row.target)
            ]
        focus = label or self._focus(day.estimates)
        return News(rows, self._labels(tracker.unit), calendar.to_date(first), calendar.to_date(last), focus)

    def contributions(
        self,
        start: Day | None = None,
        end: Day | None = None,
        *,
        level: float = LEVEL,
        measure: MeasureName | None = None,
        target: Target | None = None,
    ) -> Contributions:
        """Each component's growth and contribution on the day `start`, or on each day from `start` to `end`.

        The target is by default the first that is not yet published on the last day.
        """
        level = arguments.probability(level)
        unit, _, days = self._split(start, end, measure, target, explain=False)
        rows = (own.model_dump() for day, _ in days for own in contributions.parts_of(day, level))
        return Contributions(rows, self._labels(unit), level)

    def contribution_news(
        self,
        start: Day | None = None,
        end: Day | None = None,
        *,
        measure: MeasureName | None = None,
        target: Target | None = None,
    ) -> ContributionNews:
        """What each released value did to each component, on the day `start` or from `start` to `end`."""
        unit, label, days = self._split(start, end, measure, target, explain=True)
        rows = (
            own.model_dump()
            for (before, _), (today, whole) in pairwise(days)
            for _, own in contributions.news_of(whole, self._of.data, before, today)
        )
        titles = {part.name: part.title for day, _ in days[:1] for part in day.split.parts}
        first, last = map(calendar.to_date, self._span(start, end))
        return ContributionNews(rows, self._labels(unit), first, last, label, titles)

    def members(
        self,
        as_of: Day | None = None,
        *,
        level: float = LEVEL,
        measure: MeasureName | None = None,
        target: Target | None = None,
    ) -> Members:
        """A pool's members, with their weights and own estimates of a target, by default the one that is due."""
        level, day = arguments.probability(level), self._known(as_of)
        tracker, label = self._as_asked(measure, target)
        name = measure_asked(self._of.model.measure, measure, label)
        with told():
            label = label or self._focus_on(day)
            rows = members.members_of(self._of.name, self._tracker, calendar.to_date(day), label, name, level)
        return Members((own.model_dump() for own in rows), self._labels(tracker.unit), level)

    def index(self, as_of: Day | None = None, *, component: str | None = None) -> SmoothedHistory:
        """The smoothed high-frequency history as it looked on a day."""
        known = self._known(as_of)
        with told():
            index = self._tracker.index(known, arguments.text("component", component))
        points = zip(index.day.tolist(), index.mean.tolist(), index.variance.tolist(), strict=True)
        rows = ({"date": calendar.to_date(day), "mean": mean, "variance": variance} for day, mean, variance in points)
        return SmoothedHistory(rows, self._labels(index.unit), calendar.to_date(known))

    def scenario(
        self,
        values: Mapping[str, Any] | Sequence[Mapping[str, Any]],
        as_of: Day | None = None,
        *,
        level: float = LEVEL,
        measure: MeasureName | None = None,
        target: Target | None = None,
    ) -> Scenario:
        """What would become of a target, by default the period under way, if `values` were released on a day.

        Each value is a dictionary with `series` and one of `value`, `change` and `percent_change`. Its `period` is by
        default the series' next.
        """
        level, day = arguments.probability(level), calendar.to_date(self._known(as_of))
        tracker, label = self._as_asked(measure, target)
        subject = scenarios.Subject(self._of.name, self._of.model.series, tracker, day, self._check, self._served)
        reply = scenarios.suppose(subject, label, _supposed(values), level)
        return Scenario(reply.model_dump(), self._labels(tracker.unit), level)

    def _check(self, release: Release) -> None:
        logged_by = self._of.name if release.series in self._of.model.logged else None
        a_period = calendar.to_date(self._of.data[release.series].period[0])
        checks.check_values(release, logged_by=logged_by, a_period=a_period)

    def _served(self, row: results.NewsRow) -> NewsRow:
        declared = self._of.series.get(row.series or "")
        return NewsRow.model_validate(row._asdict() | {"category": declared and declared.category})

    def _labels(self, unit: Unit) -> Labels:
        return Labels(self._of.title, unit, self._of.titles)

    def _focus(self, estimates: list[results.EstimateRow]) -> str:
        """The first of a day's targets that is not yet published."""
        return estimates[first_unpublished(self._of.data.get(self._of.model.nowcasts or ""), estimates)].target

    def _focus_on(self, day: int) -> str:
        return self._focus(next(self._days(self._tracker, day, day)).estimates)

    def _split(
        self, start: Day | None, end: Day | None, measure: MeasureName | None, target: Target | None, *, explain: bool
    ) -> tuple[Unit, str, list[tuple[SplitDay, list[results.NewsRow]]]]:
        """The unit, the target, and each day on which that is in view. `explain` adds the eve, and the days' news."""
        first, last = self._span(start, end)
        tracker, label = self._as_asked(measure, target)
        contributions.refuse_a_year(label)
        label, name = label or self._focus_on(last), measure_asked(self._of.model.measure, measure)
        with told():
            if (splitter := contributions.splitter_of(self._tracker.dynamics, self._of.data, label, name)) is None:
                raise contributions.none_in(self._of.name)
            days = [
                (
                    SplitDay(row, splitter.on(calendar.to_day(row.as_of), explain=explain), tracker.unit),
                    [own for own in day.news if own.target == label],
                )
                for day in self._days(tracker, first, last, from_eve=explain)
                for row in day.estimates
                if row.target == label
            ]
        return tracker.unit, label, days

    def _span(self, start: Day | None, end: Day | None) -> tuple[int, int]:
        """Without an end, the one day."""
        first = self._known(start)
        return first, first if arguments.is_omitted(end) else self._known(end)

    def _as_asked(self, measure: MeasureName | None, target: Target | None) -> tuple[Tracker, str | None]:
        """The tracker in the measure asked for, and the target as its rows name it."""
        text = arguments.period_text(target)
        arguments.text("measure", measure)
        with told():
            tracker = measured(self._tracker, measure_asked(self._of.model.measure, measure, text))
        if text is None:
            return tracker, None
        return tracker, calendar.format_period(tracker.frequency, target_period(text, tracker.frequency))

    def _known(self, when: Day | None) -> int:
        day = self._last if arguments.is_omitted(when) else arguments.day_number(when)
        if day < self._first:
            raise InvalidInputError(
                f"{calendar.to_date(day)} is before the fit of {calendar.to_date(self._first)}: fit on an earlier day"
            )
        return day

    def _days(self, tracker: Tracker, first: int, last: int, *, from_eve: bool = False) -> Iterator[results.DayRows]:
        """The rows that the service would store. As there, the day of the fit has no news."""
        if last < first:
            raise InvalidInputError(f"the span from {calendar.to_date(first)} to {calendar.to_date(last)} is empty")
        with told():
            day = tracker.start(max(first - from_eve, self._first))
            yield day_rows(self._of.name, 1, 0, tracker, day)
            while day.state.day < last:
                day = tracker.step(day.state, explain=from_eve)
                yield day_rows(self._of.name, 1, 0, tracker, day)


def _supposed(values: Any) -> list[scenarios.SupposedValue]:
    """One value or several, held to the API's rules. Numbers may be numpy's, and periods dates or those of pandas."""

    def plain(key: str, given: Any) -> Any:
        if key == "period":
            return arguments.period_text(given)
        return float(given) if isinstance(given, Real) and not isinstance(given, bool) else given

    given = [values] if isinstance(values, Mapping) else values
    if not (isinstance(given, list | tuple) and all(isinstance(own, Mapping) for own in given)):
        raise arguments.refusal("values", "dictionaries such as {'series': 'PAYEMS', 'change': 300}", values)
    tables = [{key: plain(key, value) for key, value in own.items()} for own in given]
    return validated(TypeAdapter(list[scenarios.SupposedValue]), tables, "values")
