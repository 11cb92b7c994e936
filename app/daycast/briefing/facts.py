"""All that a briefing says, from the same reports as the API's replies."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from typing import NamedTuple

from daycast.reports import coming, contributions, estimates, indices, news, published
from daycast.reports.base import Span
from daycast.reports.coming import ComingRelease
from daycast.reports.estimates import Estimate
from daycast.reports.headline import Headline, headline, parts_of
from daycast.reports.news import NewsRow
from daycast.store import catalog
from daycast.store.database import Database
from daycast_engine import calendar
from daycast_engine.calendar import Frequency
from daycast_engine.news import Kind
from daycast_engine.units import MeasureName

WEEK = timedelta(7)
_PAST_PERIODS = {"quarterly": 5, "monthly": 9}
_INDEX_SHOWN, _LOOKS_AHEAD = timedelta(730), timedelta(21)


class Mover(NamedTuple):
    """The news of one series over a span, or that of a kind which has no series, such as a refit."""

    series: str | None
    kind: Kind
    rows: list[NewsRow]

    @property
    def impact(self) -> float:
        """That of all its rows."""
        return math.fsum(row.impact for row in self.rows)

    @property
    def release(self) -> NewsRow | None:
        """The new value that mattered most, if it had any."""
        new = (row for row in self.rows if row.kind == "release" and None not in (row.actual, row.expected))
        return max(new, key=lambda row: abs(row.impact), default=None)

    @property
    def revised_by(self) -> float:
        """The impact of its revisions."""
        return math.fsum(row.impact for row in self.rows if row.kind == "revision")


class Facts(NamedTuple):
    """A target on a day. All estimates and impacts are in the unit of the headline's."""

    top: Headline
    titles: Mapping[str, str]  # of every series
    beside: list[Estimate]  # the targets in view, this one among them
    news: list[NewsRow]  # since the first day of the path
    parts: list[contributions.Contribution]  # none for a year, or for a model without components
    published: list[published.Figure]  # the last few periods, in that day's vintage
    history: indices.IndexPage | None  # the recent history of a model that estimates no published series
    coming: dict[str, list[ComingRelease]]  # the same releases, weighed on this target and on the one after it

    @property
    def day(self) -> date:
        """The day of the briefing."""
        return self.top.estimate.as_of

    @property
    def frequency(self) -> Frequency:
        """That of the target."""
        return calendar.read_period(self.top.estimate.target)[0]

    @property
    def before(self) -> Estimate:
        """The estimate of a week before, or the first if the path is shorter."""
        return next(own for own in self.top.path if own.as_of >= self.day - WEEK)

    @property
    def movers(self) -> list[Mover]:
        """The news since `before`, the largest first."""
        return by_size(row for row in self.news if row.as_of > self.before.as_of)

    @property
    def own_figure(self) -> float | None:
        """What has been published for the target, if anything."""
        return next((own.value for own in self.published if own.target == self.top.estimate.target), None)

    @property
    def soon(self) -> list[tuple[ComingRelease, ...]]:
        """The new values that can move a target, for three weeks from the first. Each is weighed on each target."""
        due = [
            each
            for each in zip(*self.coming.values(), strict=True)
            if each[0].kind == "release" and not (each[0].overdue or each[0].with_target) and any(map(reach, each))
        ]
        last = min((each[0].likely_date for each in due), default=self.day) + _LOOKS_AHEAD
        return [each for each in due if each[0].likely_date <= last]


def reach(release: ComingRelease) -> float:
    """How far a surprise of one standard deviation would move the target while that is still unpublished."""
    return 0.0 if release.after_target or release.with_target else abs(release.one_sigma_impact or 0.0)


def by_size(rows: Iterable[NewsRow]) -> list[Mover]:
    """News by series, in the order of its net impact. What the model makes no use of is left out."""
    groups: dict[tuple[str | None, Kind], list[NewsRow]] = defaultdict(list)
    for row in rows:
        if row.impact:
            groups[row.series, "release" if row.series else row.kind].append(row)
    return sorted((Mover(*key, own) for key, own in groups.items()), key=lambda mover: -abs(mover.impact))


def gather(
    database: Database,
    model: str,
    *,
    today: date,
    as_of: date | None = None,
    target: str | None = None,
    measure: MeasureName | None = None,
) -> Facts:
    """The facts on `as_of`, by default the last stored day, of `target`, by default the first not yet published."""
    top = headline(database, model, today=today, as_of=as_of, target=target, measure=measure)
    day, label = top.estimate.as_of, top.estimate.target
    frequency = calendar.read_period(label)[0]
    with database.read() as connection:
        titles = {row.id: row.title or row.id for row in catalog.all_series(connection)}
    beside = estimates.year_averages(database, model, day) if frequency == "annual" else top.latest.estimates
    if all(own.target != label for own in beside):
        beside = [top.estimate, *beside]
    told = news.rows(database, model, label, Span(top.path[0].as_of + timedelta(1), day), measure=measure).items

    figures, index = [], None
    if top.model.nowcasts is None:
        index = indices.index(database, model, None, day, Span(day - _INDEX_SHOWN, day), today=today)
    elif frequency in _PAST_PERIODS:
        first = calendar.shift(frequency, calendar.read_period(top.latest.focus)[1], -_PAST_PERIODS[frequency])
        span = Span(calendar.to_date(first))
        figures = published.published(database, model, day, span, today=today, measure=measure).items
    ahead = [own.target for own in beside if own.target >= label][:2]
    due = {own: coming.releases(database, model, own, day, Span(), today=today, measure=measure).items for own in ahead}
    return Facts(top, titles, beside, told, parts_of(database, top, measure), figures, index, due)
