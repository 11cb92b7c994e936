"""The briefing's sentences. Series' titles are subjects of verbs in the past tense, which fit singular and plural."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from daycast.briefing import spelling
from daycast.briefing.facts import WEEK, Facts, Mover, by_size, reach
from daycast.reports.coming import ComingRelease
from daycast.wording import chance, counted

_MOST_TOLD = 4
_SHARE_WORTH_TELLING = 0.15  # of the week's largest impact
_WILD, _DAYS_JUDGED = 4.0, 60  # a day's move in standard deviations, and for how long one casts doubt
_LONGEST_TITLE, _LONGEST_COMPONENT = 48, 26
_WITHOUT_A_SERIES = {"reestimation": "New parameters", "linearisation": "The model’s nonlinearity"}


class Story:
    """Words for one set of facts. Impacts have a third decimal in a week when all of them are small."""

    def __init__(self, facts: Facts) -> None:
        self.facts, self.movers = facts, facts.movers
        largest = abs(self.movers[0].impact) if self.movers else 0.0
        self.digits = 3 if 0.005 <= largest < 0.05 else 2
        self.target = spelling.period(facts.top.estimate.target)
        self._points = "\xa0points" if facts.top.is_percent else ""

    def figure(self, value: float) -> str:
        """A value in the unit of the estimate."""
        return spelling.number(value) + ("%" if self.facts.top.is_percent else "")

    def name(self, series: str | None, kind: str = "") -> str:
        """A series' title, or what stands in for it in news that has none."""
        return spelling.clipped(self.facts.titles[series], _LONGEST_TITLE) if series else _WITHOUT_A_SERIES[kind]

    def standing(self) -> str:
        """Where the target stands, beside the last published figure, and how sure that is."""
        facts, top = self.facts, self.facts.top
        own, detail = top.estimate, spelling.qualifier(top.estimate.unit)
        unit = f" ({detail})" if detail else "" if top.is_percent else f" ({own.unit})"
        if (figure := facts.own_figure) is not None:
            eve = self._eve()
            differs = f" The model’s own estimate is {self.figure(own.mean)}." if round(own.mean - figure, 2) else ""
            return f"{self.target} is published, and stands at {self.figure(figure)}{unit}.{eve}{differs}"
        after = ""
        if facts.published:
            last = facts.published[-1]
            after = f" The last published figure is {self.figure(last.value)}, for {spelling.period(last.target)}."
        spread = f"The 90% interval runs from {self.figure(own.lower)} to {self.figure(own.upper)}"
        fall = f", and the chance of a fall is {chance(own.probability_negative)}" if top.is_growth else ""
        doubt = "" if top.is_published else f" {spread}{fall}."
        return f"The estimate for {self.target} is {self.figure(own.mean)}{unit}.{doubt}{after}"

    def make_up(self) -> str:
        """The component that adds most and the one that takes off most, to follow the sentences on the target."""
        parts = [own for own in self.facts.parts if round(own.contribution, 2)]
        told = []
        for words, side in (("largest contribution", 1), ("largest drag", -1)):
            if own := [part for part in parts if side * part.contribution > 0]:
                part = max(own, key=lambda part: abs(part.contribution))
                size = spelling.number(part.contribution, signed=True)
                told.append(f"{words} is from {spelling.clipped(part.title, _LONGEST_COMPONENT)} ({size})")
        return f" The {', and the '.join(told)}." if told else ""

    def cautions(self) -> list[str]:
        """The model's warnings, after one for an estimate that has lately left its own intervals far behind."""
        top, recent = self.facts.top, pairwise(self.facts.top.path[-_DAYS_JUDGED:])
        if top.is_published or all(abs(new.mean - old.mean) <= _WILD * old.variance**0.5 for old, new in recent):
            return top.latest.warnings
        wild = "The estimate has lately moved far more than the model allows for, so its intervals are too narrow."
        return [wild, *top.latest.warnings]

    def _eve(self) -> str:
        """What the model said on the day before the target's first release."""
        top = self.facts.top
        own = (top.model.nowcasts, top.estimate.target, "release")
        released = next((row.as_of for row in self.facts.news if (row.series, row.period, row.kind) == own), None)
        if eve := [estimate for estimate in top.path if released and estimate.as_of < released]:
            day, mean = spelling.day(eve[-1].as_of), self.figure(eve[-1].mean)
            return f" On {day}, the eve of its release, the estimate was {mean}."
        return ""

    def week(self) -> list[str]:
        """A sentence on the week's net move, one for each series that mattered, and one for all the rest."""
        before, now = self.facts.before, self.facts.top.estimate
        if before.as_of == now.as_of:
            return [f"This is the first day on which the model estimates {self.target}, so it has no news yet."]
        span = (
            "over the week" if now.as_of - before.as_of == WEEK else f"since it began on {spelling.day(before.as_of)}"
        )
        if not (told := self._worth_telling()):
            why = "no release mattered much" if self.movers else "no release bore on it"
            verb = "hardly moved" if self.movers else "did not move"
            return [f"The estimate {verb} {span}: {why}.", *self._last_move()]
        change, first = now.mean - before.mean, told[0]
        if abs(change) < abs(first.impact) / 4 or not round(change, self.digits):
            lead = f"The estimate changed little {span}, from {self.figure(before.mean)} to {self.figure(now.mean)}, "
            lead += "because the news pulled both ways."
        else:
            verb = "rose" if change > 0 else "fell"
            lead = f"The estimate {verb} by {self._size(change)} {span}, to {self.figure(now.mean)}."
        sentences = [lead, *map(self._told, told)]
        impact = math.fsum(own.impact for own in self.movers[len(told) :])
        if round(impact, self.digits):
            sentences.append(f"All other news together {self._moved(impact)}.")
        return sentences

    def _worth_telling(self) -> list[Mover]:
        least = max(0.005, _SHARE_WORTH_TELLING * abs(self.movers[0].impact)) if self.movers else 0.0
        return [mover for mover in self.movers[:_MOST_TOLD] if abs(mover.impact) >= least]

    def _last_move(self) -> Iterator[str]:
        """For a quiet week: the last day on which the estimate moved visibly."""
        days = [by_size(rows) for _, rows in groupby(self.facts.news, lambda row: row.as_of)]
        for movers in reversed(days):
            if abs(change := math.fsum(own.impact for own in movers)) >= 0.005:
                cause = (max if change > 0 else min)(movers, key=lambda own: own.impact)
                verb = "rose" if change > 0 else "fell"
                day = spelling.day(cause.rows[0].as_of)
                yield f"It last moved on {day}, when it {verb} by {self._size(change)}. {self._told(cause)}"
                return

    def _told(self, mover: Mover) -> str:
        name = self.name(mover.series, mover.kind)
        if mover.series is None:
            return f"{name} {self._moved(mover.impact)}."
        new = [row for row in mover.rows if row.kind == "release"]
        impact, revised = math.fsum(row.impact for row in new), mover.revised_by
        if (row := mover.release) is None or not round(impact, self.digits):
            return f"{name}: {'revised figures' if revised else 'new figures'} {self._moved(mover.impact)}."
        assert row.actual is not None and row.expected is not None and row.period
        actual, expected = (spelling.reading(value, row.unit) for value in (row.actual, row.expected))
        detail = f" {own}" if (own := spelling.qualifier(row.unit)) else ""
        verb = "changed by" if spelling.is_change(row.unit) else "came in at"
        text = f"{name} for {_period(row.period)} {verb} {actual}{detail}, against {expected} expected"
        others = f" With {counted(len(new) - 1, 'other new value')}, that" if len(new) > 1 else " That"
        if not round(revised, self.digits):
            return f"{text}.{others} {self._moved(mover.impact)}."
        return f"{text}.{others} {self._moved(impact)}, and revisions {self._moved(revised, bare=True)}."

    def _size(self, change: float, *, bare: bool = False) -> str:
        return spelling.number(abs(change), self.digits) + ("" if bare else self._points)

    def _moved(self, impact: float, *, bare: bool = False) -> str:
        return f"{'added' if impact > 0 else 'took off'} {self._size(impact, bare=bare)}"

    def outlook(self) -> Sequence[str]:
        """When the target is due, and which release before then is likely to matter most."""
        top, due = self.facts.top, self.facts.coming[self.facts.top.estimate.target]
        sentences = []
        for own in due:
            if (own.series, own.period, own.kind) == (top.model.nowcasts, top.estimate.target, "release"):
                sentences.append(
                    f"The figure for {self.target} is {'overdue' if own.overdue else f'due {_when(own)}'}."
                )
        indicators = (each[0] for each in self.facts.soon if each[0].series != top.model.nowcasts)
        if (watched := max(indicators, key=reach, default=None)) and round(reach(watched), 2):
            sentences.append(
                f"The release to watch in the next weeks is {self.name(watched.series)} for {_period(watched.period)}, "
                f"{_when(watched)}. A typical surprise in it would move the estimate by "
                f"{spelling.number(reach(watched))}{self._points}."
            )
        elif not top.is_published:
            sentences.append("No indicator that is due soon is likely to move the estimate.")
        return sentences


def _when(release: ComingRelease) -> str:
    return f"{'about' if release.estimated else 'on'} {spelling.day(release.likely_date)}"


def _period(label: str) -> str:
    """`March`, `2022 Q1`, or for a week or a day `4 June`."""
    return spelling.period(label, year=False)
