"""The results that take an estimate apart: by component, and by a pool's members."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date
from typing import TYPE_CHECKING

from daycast.notebook import plots
from daycast.notebook.display import Grid, Row, Rows, Summary, figure
from daycast.notebook.results import Labels, on_days
from daycast.reports.contributions import ComponentNews, Contribution
from daycast.reports.members import MemberEstimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _between(lower: float | None, upper: float | None) -> str:
    return "" if lower is None else f"{figure(lower)} to {figure(upper)}"


class Contributions(Rows):
    """One target's components by day. A day's contributions add up to its estimate."""

    columns = tuple(Contribution.model_fields)

    def __init__(self, rows: Iterable[Row], labels: Labels, level: float) -> None:
        super().__init__(rows)
        self._labels, self._level = labels, level

    def summary(self) -> Summary:
        """Each component on the last day, and over a span of days how far its contribution moved."""
        if not self:
            return Summary.of(self._labels.heading("contributions"), "The target is not in view on these days.")
        began, ended = self[0]["as_of"], self[-1]["as_of"]
        first, last = ([row for row in self if row["as_of"] == day] for day in (began, ended))
        sizes = [row["contribution"] for row in last]
        moves = [size - row["contribution"] for size, row in zip(sizes, first, strict=True)]
        rows = [
            (
                *(row["title"], figure(row["growth"]), _between(row["growth_lower"], row["growth_upper"])),
                *(figure(row["contribution"], "+,.2f"), _between(row["lower"], row["upper"]), figure(move, "+,.2f")),
            )
            for row, move in zip(last, moves, strict=True)
        ]
        rows.append(("estimate", "", "", figure(math.fsum(sizes), "+,.2f"), "", figure(math.fsum(moves), "+,.2f")))
        interval = f"{100 * self._level:g}% interval"
        headers = ("component", "growth", interval, "contribution", interval, f"since {began}")
        shown = -1 if began == ended else None
        heading = self._labels.heading(f"contributions to {self[0]['target']} on {ended}")
        return Summary.of(heading, Grid(headers[:shown], [row[:shown] for row in rows]))

    def _draw(self, axes: "Axes") -> None:
        days, unit = list(dict.fromkeys(row["as_of"] for row in self)), self._labels.unit.label
        title = f"Contributions to {self[0]['target']} {on_days(days[0], days[-1])}"
        if len(days) == 1:
            plots.parts(axes, title, unit, [(row["title"], row["contribution"]) for row in self], "estimate")
            return
        each = len(self) // len(days)
        sizes = [(self[k]["title"], [row["contribution"] for row in self[k::each]]) for k in range(each)]
        plots.stacked(axes, title, unit, days, sizes)


class ContributionNews(Rows):
    """What each value did to each component's contribution to one target."""

    columns = tuple(ComponentNews.model_fields)

    def __init__(
        self, rows: Iterable[Row], labels: Labels, first: date, last: date, target: str, titles: Mapping[str, str]
    ) -> None:
        super().__init__(rows)
        self._labels, self._titles = labels, titles
        self._what = f"{target} by component {on_days(first, last)}"

    def _totals(self) -> list[tuple[str, float, str, float]]:
        """Each component's title and change, with its largest cause and that one's impact."""
        impacts: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        for row in self:
            impacts[row["component"]][self._labels.cause(row)] += row["impact"]
        return [
            (self._titles[name], math.fsum(own.values()), *max(own.items(), key=lambda pair: abs(pair[1])))
            for name, own in impacts.items()
        ]

    def summary(self) -> Summary:
        """How far each contribution moved, and what moved it most."""
        heading = self._labels.heading(f"news of {self._what}")
        if not self:
            return Summary.of(heading, "Nothing moved the contributions.")
        rows = [
            (title, cause, figure(impact, "+,.3f"), figure(change, "+,.3f"))
            for title, change, cause, impact in self._totals()
        ]
        rows.append(("estimate", "", "", figure(math.fsum(row["impact"] for row in self), "+,.3f")))
        return Summary.of(heading, Grid(("component", "largest cause", "its impact", "all news"), rows, left=2))

    def _draw(self, axes: "Axes") -> None:
        sizes = [(title, change) for title, change, *_ in self._totals()]
        plots.parts(axes, f"What moved {self._what}", f"impact ({self._labels.unit.label})", sizes, "all news")


class Members(Rows):
    """A pool's members on one day."""

    columns = tuple(MemberEstimate.model_fields)

    def __init__(self, rows: Iterable[Row], labels: Labels, level: float) -> None:
        super().__init__(rows)
        self._labels, self._level = labels, level

    @property
    def _what(self) -> str:
        return f"members' estimates of {self[0]['target']} on {self[0]['as_of']}"

    def summary(self) -> Summary:
        """Each member's weight and estimate."""
        rows = [
            (row["member"], figure(row["weight"], ".0%"), figure(row["mean"]), _between(row["lower"], row["upper"]))
            for row in self
        ]
        headers = ("member", "weight", "estimate", f"{100 * self._level:g}% interval")
        return Summary.of(self._labels.heading(self._what), Grid(headers, rows))

    def _draw(self, axes: "Axes") -> None:
        names = [f"{row['member']}\nweight {row['weight']:.0%}" for row in self]
        plots.intervals(axes, f"{self._labels.title}: {self._what}", names, self, self._level)
